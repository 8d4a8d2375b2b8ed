from dataclasses import dataclass, field, fields, make_dataclass, replace

import numpy as np
from partition_samples import sample

from genpy.core.system import Harmonic, System, Terms
from genpy.formats.genesis import partition_arrays as module
from genpy.formats.genesis.partition_arrays import partition_arrays, take_partition
from genpy.formats.genesis.per_rank_rst import read_per_rank_rst, write_per_rank_rst
from genpy.formats.genesis.rst import Restart, RestartKind

# Released files hold these arrays. Never edit the list to follow a rename: give the field its "stored_as".
FORMAT_1 = """
    numbers owned total_atoms reference turns group/2 expression/2 coulomb_constant exclusions cmap_grids/0
    atoms/names atoms/types atoms/residue_names atoms/residue_numbers atoms/segments atoms/molecule_numbers
    atoms/masses atoms/charges
    lennard_jones/types lennard_jones/c12 lennard_jones/c6
    pairs_14/atoms pairs_14/c12 pairs_14/c6 pairs_14/charge_scale
    bonds/atoms bonds/k bonds/rest
    angles/atoms angles/k angles/rest
    cosine_angles/atoms cosine_angles/k cosine_angles/rest
    urey_bradleys/atoms urey_bradleys/k urey_bradleys/rest
    dihedrals/atoms dihedrals/k dihedrals/periodicity dihedrals/phase
    rb_dihedrals/atoms rb_dihedrals/coefficients
    impropers/atoms impropers/k impropers/rest
    periodic_impropers/atoms periodic_impropers/k periodic_impropers/periodicity periodic_impropers/phase
    cmaps/atoms cmaps/grid
    rigid_waters/atoms rigid_waters/oh rigid_waters/hh
    water_sites/atoms water_sites/distance
"""


def with_every_kind_of_term():
    partition = sample("damp_peptide")
    filled = {
        name: type(table)(*(np.ones((1, *values.shape[1:]), values.dtype) for values in vars(table).values()))
        for name, table in vars(partition.system).items()
        if isinstance(table, Terms)
    }
    return replace(partition, system=replace(partition.system, **filled))


def test_the_names_of_format_1_are_still_written_and_read(tmp_path):
    partition = with_every_kind_of_term()
    assert set(FORMAT_1.split()) - set(partition_arrays(partition)) == set()
    # This also fails for a new kind of term whose names are too long for a restart file.
    write_per_rank_rst(tmp_path / "a.rst", partition, Restart(RestartKind.MD, partition.positions), 0, 1)
    found = read_per_rank_rst(tmp_path / "a.rst").partition
    np.testing.assert_equal(partition_arrays(found), partition_arrays(partition))


def test_a_new_kind_of_term_is_stored_and_a_renamed_one_keeps_its_stored_names(monkeypatch):
    @dataclass(frozen=True)
    class Morse(Terms):
        depth: np.ndarray = field(metadata={"stored_as": "d"})

    more = [
        ("morse_bonds", Morse, field(default_factory=lambda: Morse.empty(2))),
        ("springs", Harmonic, field(default_factory=lambda: Harmonic.empty(2), metadata={"stored_as": "ties"})),
    ]
    later = make_dataclass("Later", more, bases=(System,), frozen=True)
    monkeypatch.setattr(module, "System", later)
    partition = sample("damp_peptide")
    bonds = partition.system.bonds
    values = {column.name: getattr(partition.system, column.name) for column in fields(System)}
    system = later(**values, morse_bonds=Morse(bonds.atoms, bonds.k), springs=bonds)
    arrays = partition_arrays(replace(partition, system=system))
    assert {"morse_bonds/atoms", "morse_bonds/d", "ties/rest"} <= set(arrays)
    found = take_partition(arrays, partition.positions).system
    assert not arrays
    np.testing.assert_array_equal(found.morse_bonds.depth, bonds.k)
    np.testing.assert_array_equal(found.springs.rest, bonds.rest)
