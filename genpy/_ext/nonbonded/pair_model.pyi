from enum import IntEnum

import numpy as np
from numpy.typing import DTypeLike

from genpy.core.arrays import Floats
from genpy.forces.nonbonded.pair_tables import PairTables

EWALD_TERMS: int

class PairForm(IntEnum):
    LINEAR_TABLE = ...
    LINEAR_TABLE_EXACT_LJ = ...
    CUBIC_TABLE = ...
    DIRECT = ...
    EWALD_TRUNCATED = ...
    EWALD_FADED = ...
    EWALD_SWITCHED = ...
    EWALD_FORCE_SWITCHED = ...

class PairFunction:
    real: np.dtype[np.floating]
    def __init__(
        self,
        real: DTypeLike,
        form: PairForm,
        tables: PairTables | None,
        *,
        cutoff: float,
        coulomb: float,
        switch_distance: float = 0,
        lj: Floats | None = None,
        formula: tuple[PairForm, Floats, Floats] | None = None,
        reach: float = 0.0,
    ) -> None: ...
