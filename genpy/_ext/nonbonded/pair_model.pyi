from numpy.typing import DTypeLike

from genpy.core.arrays import Floats
from genpy.forces.nonbonded.cutoff_forms import PairForm
from genpy.forces.nonbonded.pair_tables import PairTables

EWALD_TERMS: int

class PairFunction:
    def __init__(
        self,
        real: DTypeLike,
        form: PairForm,
        tables: PairTables | None,
        *,
        cutoff: float,
        coulomb: float,
        lj: Floats | None = None,
        reach: float = 0.0,
        force_form: PairForm | None = None,
    ) -> None: ...
