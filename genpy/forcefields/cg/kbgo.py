"""The Go model of Karanicolas and Brooks (2002), in the CHARMM files that the MMTSB server writes.

Each bead has a type of its own. NONBONDED gives its repulsion, and each row of NBFIX is a native contact.
"""

from collections.abc import Sequence

import numpy as np

from genpy.core.arrays import floats, indices
from genpy.core.bond_graph import union_of_pairs
from genpy.core.cg_system import CgAtoms, CgSystem, KaranicolasBrooksPairs, no_lennard_jones
from genpy.core.errors import FilePath, InputError
from genpy.forcefields.cg.molecule import contacts_of
from genpy.forcefields.charmm import charmm_system
from genpy.forcefields.charmm_parameters import CharmmParameters


def build_kbgo_system(
    topfiles: Sequence[FilePath], parfiles: Sequence[FilePath], strfiles: Sequence[FilePath], psffile: FilePath
) -> CgSystem:
    parameters = CharmmParameters(topfiles, parfiles, strfiles)
    plain = charmm_system(parameters, psffile)
    if len(plain.cmaps) or len(plain.urey_bradleys) or len(plain.impropers):
        message = "forcefield = KBGO has no impropers, Urey-Bradley or CMAP terms. Is this an all-atom system?"
        raise InputError(message, psffile)
    names, first_beads, kinds, counts = np.unique(
        plain.atoms.types, return_index=True, return_inverse=True, return_counts=True
    )
    numbers = {name: number for number, name in enumerate(names.tolist())}
    depths, radii = floats([parameters.last("nonbonded", (name,))[0].values[1:3] for name in numbers]).T
    entries = [entry for entry in parameters.all_of("NBFIX") if set(entry.types) <= numbers.keys()]
    ends = indices([[numbers[name] for name in entry.types] for entry in entries]).reshape(-1, 2)
    if (unclear := (counts[ends] > 1).any(axis=1) | (ends[:, 0] == ends[:, 1])).any():
        message = "this contact does not name two single beads. Under KBGO, give each bead a type of its own."
        raise InputError(message, entries[unclear.argmax()].place)
    contact_depths, distances = floats([entry.values[:2] for entry in entries]).reshape(-1, 2).T
    contacts = contacts_of("KBGO", indices(first_beads[ends]), distances, np.abs(contact_depths))
    return CgSystem(
        atoms=CgAtoms(**vars(plain.atoms), kinds=indices(kinds)),
        coulomb_constant=plain.coulomb_constant,
        lennard_jones=no_lennard_jones(len(kinds)),
        exclusions=union_of_pairs(plain.bonds.atoms, plain.angles.atoms[:, ::2], contacts.atoms),
        bonds=plain.bonds,
        angles=plain.angles,
        dihedrals=plain.dihedrals,
        pairs=KaranicolasBrooksPairs(radii, np.abs(depths)),
        contacts=contacts,
    )
