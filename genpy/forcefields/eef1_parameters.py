"""What EEF1 knows of each atom: its solvation in water and in a hydrocarbon, and its radius."""

import numpy as np

from genpy.core.arrays import Floats, floats
from genpy.core.errors import FilePath, InputError
from genpy.core.system import Atoms
from genpy.forcefields.charmm_parameters import CharmmParameters
from genpy.formats.charmm.eef1 import Solvation, read_eef1

_UNLISTED_HYDROGEN = Solvation(0, 0, 0, 0, 0, 3.5)


def solvation_table(atoms: Atoms, path: FilePath, has_membrane: bool) -> Floats:
    """(n_atoms, 2, 6): the fields of `Solvation` when dry and when wet. Without a membrane both are water's."""
    solvents = read_eef1(path)
    types, kinds = np.unique(atoms.types, return_inverse=True)
    columns = []
    for solvent in ("CHEX" if has_membrane else "WATER", "WATER"):
        if solvent not in solvents:
            raise InputError(f"there is no block {solvent}. Is this a table such as CHARMM's solvpar.inp?", path)
        rows = solvents[solvent]
        if missing := [name for name in types if name not in rows and not name.startswith("H")]:
            first = atoms.describe(int(np.isin(atoms.types, missing).argmax()))
            raise InputError(
                f"block {solvent} has no solvation parameters for type {', '.join(missing)}; the first such is "
                f"{first}. Add the rows, or use the table that goes with the topology.",
                path,
            )
        columns.append([rows.get(name, _UNLISTED_HYDROGEN) for name in types])
    return floats(columns).reshape(2, -1, len(Solvation._fields)).transpose(1, 0, 2)[kinds]


def contact_radii(atoms: Atoms, parameters: CharmmParameters) -> Floats:
    """Half of each atom's Lennard-Jones r_min, Å. An NBFIX entry or a depth of zero hides it in the system's tables."""
    types, kinds = np.unique(atoms.types, return_inverse=True)
    return floats([parameters.last("nonbonded", (name,))[0].values[2] for name in types.tolist()])[kinds]
