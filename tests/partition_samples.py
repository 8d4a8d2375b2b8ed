"""Small systems as partitions, and comparisons that do not depend on the order of terms."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
from deck_samples import DAMP, PEPTIDE, SYSTEMS

from genpy.core.partition import whole_partition
from genpy.core.system import Terms
from genpy.forcefields.amber import build_amber_system
from genpy.forcefields.charmm import build_charmm_system
from genpy.forcefields.gromacs import build_gromacs_system
from genpy.formats.amber.inpcrd import read_inpcrd
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.structure.pdb import read_pdb

NAMES = ("damp_peptide", "amber_opc", "groamber", "martini")


@cache
def sample(name):
    """A whole system, with every optional part of a partition filled."""
    folder = SYSTEMS / name
    if name == "damp_peptide":
        system = build_charmm_system([PEPTIDE / "peptide.rtf"], [PEPTIDE / "peptide.prm"], [], DAMP / "system.psf")
        positions = read_pdb(DAMP / "system.pdb").positions
    elif name.startswith("amber"):
        system, positions = (
            build_amber_system(folder / "system.prmtop"),
            read_inpcrd(folder / "system.inpcrd").positions,
        )
    else:
        system = build_gromacs_system(folder / "system.top", martini=name == "martini", defines={})
        positions = read_gro(folder / "system.gro").positions
    numbers = np.arange(len(positions), dtype=np.int32)
    groups = {2: ("every seventh, in Å", numbers[::7].copy())}
    return replace(
        whole_partition(system, positions), reference=positions + 1, draw_order=numbers[::-1].copy(), groups=groups
    )


def random_owners(partition, count, seed=0):
    return np.random.default_rng(seed).integers(count, size=len(partition.numbers)).astype(np.int32)


def tables(system):
    values = {field.name: getattr(system, field.name) for field in fields(system)}
    found = {name: value for name, value in values.items() if isinstance(value, Terms)}
    return found | {"exclusions": Terms(system.exclusions)}


def sorted_rows(table):
    """Atoms and parameters side by side. Terms on the same atoms stay in their order."""
    if not len(table):
        return np.empty(0)
    return np.column_stack([getattr(table, column.name) for column in fields(table)])[np.lexsort(table.atoms.T)]


def assert_same_partition(found, expected):
    owned = expected.owned
    for name in ("numbers", "owned", "total_atoms", "draw_order"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)
    for name in ("positions", "reference"):
        np.testing.assert_array_equal(getattr(found, name)[owned], getattr(expected, name)[owned], name)
    np.testing.assert_equal(found.groups, expected.groups)
    for name in ("atoms", "lennard_jones"):
        np.testing.assert_equal(vars(getattr(found.system, name)), vars(getattr(expected.system, name)))
    np.testing.assert_equal(found.system.cmap_grids, expected.system.cmap_grids)
    assert found.system.coulomb_constant == expected.system.coulomb_constant
    for name, table in tables(found.system).items():
        assert table.atoms.dtype == np.int32
        np.testing.assert_array_equal(sorted_rows(table), sorted_rows(tables(expected.system)[name]), name)
