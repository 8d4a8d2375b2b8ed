import shutil
from dataclasses import replace

import numpy as np
import parmed
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openmm import app
from topology_energy import OPENMM_COULOMB, bonded_energies, openmm_energies, pair_energies
from topology_samples import (
    CHAIN_POSITIONS,
    CHAIN_TOP,
    REFERENCE_BUILDS,
    SYSTEMS,
    collected_warnings,
    damaged,
    edited,
    needs_builds,
    quick,
)

from genpy.core.errors import InputError
from genpy.forcefields.gromacs import build_gromacs_system
from genpy.formats.gromacs.gro import read_gro

pytestmark = pytest.mark.filterwarnings("error::genpy.core.errors.InputWarning")

WITH_WATER = ("Chain 1", "Chain 1\nSOL 2")
UREY_BRADLEY = ("3 4 5 1 115 300", "3 4 5 5 115 300 0.22 15000")
IMPROPER = ("1 2 3 4 9", "1 2 3 4 9\n2 1 3 4 2 35 120")
PAIR_TYPE = ("[ bondtypes ]", "[ pairtypes ]\nA A 1 0.3 0.1\n[ bondtypes ]")
RYCKAERT_BELLEMANS = ("9 0 0.6 3\n[ moleculetype ]", "3 9.28 12.16 -13.12 -3.06 26.24 -31.5\n[ moleculetype ]")


def build(folder, *changes, martini=False, **options):
    (folder / "a.top").write_text(edited(CHAIN_TOP, *changes))
    return build_gromacs_system(folder / "a.top", martini=martini, **options)


def assert_openmm_agrees(path, system, positions):
    pairs, bonded = openmm_energies(app.GromacsTopFile(str(path)).createSystem(), positions)
    # Both evaluate the same formulas in double precision.
    assert sum(bonded_energies(system, positions).values()) == pytest.approx(bonded, rel=1e-9)
    ours = pair_energies(replace(system, coulomb_constant=OPENMM_COULOMB), positions)
    assert ours.sum() == pytest.approx(pairs, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ([], None),
        ([RYCKAERT_BELLEMANS], None),
        ([("1 2 3 4 9", "1 2 3 4 9\n2 1 3 4 4 180 4.6 2")], None),
        ([("[ bondtypes ]", "[ nonbond_params ]\nA2 A 1 0.4 2.0\n[ bondtypes ]")], None),
        ([("[ bondtypes ]", "[ nonbond_params ]\nA2 A 1 0 0\n[ bondtypes ]")], "switches a pair off"),
        ([("1 2 yes", "1 3 yes")], "comb-rule 3"),
        ([("A2 6 12.0  0.0 A 0.34", "A2 A 6 12.0 0.0 A 0.39")], "share a bonded name"),
        ([UREY_BRADLEY], "Urey-Bradley terms are computed"),
        ([IMPROPER], "harmonic impropers are computed"),
        ([PAIR_TYPE], "special 1-4 parameters are computed"),
        ([("1 4 1", "1 4 1 0.3 0.2")], "special 1-4 parameters are computed"),
        ([("[ pairs ]", "[ exclusions ]\n1 5\n[ pairs ]")], "exclusions and 1-4 pairs"),
        ([("3 4 5 1 115", "3 4 5 2 115")], "angles follow their function number"),
    ],
)
def test_openmm_gives_the_same_energy_and_genesis_is_named_where_it_does_not(tmp_path, changes, note):
    with collected_warnings() as notes:
        system = build(tmp_path, *changes)
    assert [note in found for found in notes] == [True] * (note is not None)
    assert_openmm_agrees(tmp_path / "a.top", system, CHAIN_POSITIONS)


def test_omitting_like_genesis_gives_the_energy_without_those_terms_and_says_so(tmp_path):
    plain = build(tmp_path)
    with collected_warnings() as notes:
        system = build(tmp_path, UREY_BRADLEY, IMPROPER, PAIR_TYPE, omit_like_genesis=True)
    assert ["LEFT OUT" in note for note in notes] == [True] * 3
    assert bonded_energies(system, CHAIN_POSITIONS) == bonded_energies(plain, CHAIN_POSITIONS)
    np.testing.assert_array_equal(pair_energies(system, CHAIN_POSITIONS), pair_energies(plain, CHAIN_POSITIONS))


def test_atoms_take_from_their_type_what_they_lack(tmp_path):
    system = build(tmp_path, WITH_WATER)
    assert system.atoms.charges[:3].tolist() == [0.5, -0.1, 0.0]
    assert system.atoms.masses[:3].tolist() == [12.0, 14.0, 13.0]
    assert system.atoms.describe(3) == "atom 4 (Chai PEN 2 C4)"
    assert system.atoms.describe(12) == "atom 13 (SOL SOL 1 MW)"
    assert len(system.lennard_jones.c6) == 4  # A is A2, and HW is MW


def test_four_site_water(tmp_path):
    system = build(tmp_path, WITH_WATER)
    assert system.rigid_waters.atoms.tolist() == [[5, 6, 7], [9, 10, 11]]
    np.testing.assert_allclose([system.rigid_waters.oh, system.rigid_waters.hh], [[0.9572] * 2, [1.5139] * 2])
    assert system.water_sites.atoms.tolist() == [[8, 5, 6, 7], [12, 9, 10, 11]]
    np.testing.assert_allclose(system.water_sites.distance, 0.15, rtol=1e-5)  # TIP4P's published distance
    assert len(system.exclusions) == 9 + 2 * 6


def test_an_unlisted_14_pair_stays_excluded(tmp_path):
    with collected_warnings() as notes:
        system = build(tmp_path, ("2 5 1\n", ""))
    assert system.pairs_14.atoms.tolist() == [[0, 3]]
    assert [1, 4] in system.exclusions.tolist()
    assert ["exclusions and 1-4 pairs" in note for note in notes] == [True]


def test_a_spring_excludes_nothing(tmp_path):
    with collected_warnings() as notes:
        system = build(tmp_path, ("[ pairs ]", "1 5 6 0.5 500\n[ pairs ]"))
    assert "function 6" in notes[0]
    assert system.bonds.atoms[-1].tolist() == [0, 4]
    assert [0, 4] not in system.exclusions.tolist()


def test_bonded_names_and_dihedral_types_of_two_atoms(tmp_path):
    changes = [("A2 6 12.0", "A2 A 6 12.0"), ("X A A X 9", "A A 9"), ("2 3 4 5 9 0 0.6 3", "2 3 4 5 9")]
    assert bonded_energies(build(tmp_path, *changes), CHAIN_POSITIONS) == bonded_energies(
        build(tmp_path), CHAIN_POSITIONS
    )


def test_a_repeated_dihedral_type_counts_once(tmp_path):
    with collected_warnings() as notes:
        system = build(tmp_path, ("A B A A 9 180 0.7 2", "A B A A 9 180 0.7 2\nA A B A 9 180 0.7 2"))
    assert system.dihedrals.periodicity.tolist() == [1, 2, 3]
    assert ["GENESIS chooses otherwise" in note for note in notes] == [True]


@quick
@given(st.lists(st.tuples(st.sampled_from(["Chain", "SOL"]), st.integers(0, 3)), max_size=4))
def test_copies_are_numbered_in_order(tmp_path_factory, blocks):
    rows = "".join(f"\n{name} {copies}" for name, copies in blocks)
    system = build(tmp_path_factory.getbasetemp(), ("Chain 1", "Chain 1" + rows))
    sizes = np.array([5] + [5 if name == "Chain" else 4 for name, copies in blocks for _ in range(copies)])
    starts = np.cumsum(sizes) - sizes
    np.testing.assert_array_equal(system.atoms.molecule_numbers, np.repeat(np.arange(len(sizes)) + 1, sizes))
    assert system.bonds.atoms.tolist() == [[s + i, s + i + 1] for s in starts[sizes == 5] for i in range(4)]
    np.testing.assert_allclose(system.bonds.rest, [1.5, 1.5, 1.6, 1.4] * np.count_nonzero(sizes == 5))
    np.testing.assert_array_equal(system.water_sites.atoms[:, 1], starts[sizes == 4])
    assert system.exclusions.dtype == system.dihedrals.periodicity.dtype == np.int32


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 B 1 PEN", "2 Q 1 PEN", '25: the atom type "Q" is not in'),
        ("2 B 1 PEN", "3 B 1 PEN", "25: .* should be 2"),
        ("C3 3 0.0 13.0", "C3 3 0.0 0.0", "26: this atom needs a mass"),
        ("C3 3 0.0 13.0", "C3 3 0.0 13.0 B 0.0 13.0", "26: a B state"),
        ("0.14 200000", "0.14 200000 0.15 200000", "33: .* B state"),
        ("0.14 200000", "0.14", "33: expected 2 parameters"),
        ("4 5 1 0.14 200000", "4 5 1", r"33: \[ bondtypes \] has no function 1 for A A2"),
        ("4 5 1 0.14", "4 5 2 0.14", r"33: \[ bonds \] function 2 is not supported"),
        ("4 5 1 0.14", "4 6 1 0.14", "33: .* run from 1 to 5"),
        ("4 5 1 0.14", "4 4 1 0.14", "33: .* twice"),
        ("3 4 5 1 115", "3 4 5 10 115", r"40: \[ angles \] function 10"),
        ("1 2 3 4 9", "1 2 3 4 8", r"42: \[ dihedrals \] function 8"),
        ("4 5 9 0 0.6 3", "4 5 9 0 0.6 2.5", "43: a multiplicity"),
        ("1 4 1", "1 5 1", "35: .* excluded"),
        ("2 5 1", "4 1 1", "36: .* listed once"),
        ("1 2 yes", "1 2 no", r"35: \[ pairtypes \] lacks A A"),
        ("1 2 yes", "2 2 yes", "2: .* Buckingham"),
        ("1 2 yes", "1 4 yes", "2: comb-rule"),
        ("1 2 yes 0.5 0.8\n", "", r" a topology needs \[ defaults \]"),
        ("-0.1 A 0.31", "-0.1 S 0.31", "5: .* Drude"),
        ("A 0.31 0.70", "A -0.31 0.70", "5: Lennard-Jones parameters"),
        ("[ bondtypes ]", "B 6 14.0 -0.1 A 0.32 0.7\n[ bondtypes ]", "10: B already has other parameters at .*:5"),
        ("[ angletypes ]", "B A 1 0.2 1000\n[ angletypes ]", "13: A B already has other parameters at .*:11"),
        ("X A A X 9 0 0.6 3", "A B A A 9 0 0.6 4", "19: .* already has other parameters at .*:17"),
        ("[ pairs ]", "[ pair ]", r"34: \[ pair \] is not supported here. Did you mean \[ pairs \]"),
        ("[ pairs ]", "[ constraints ]", r"34: \[ constraints \] is not supported"),
        ("[ pairs ]", "[ position_restraints ]", "34: .* POSI"),
        ("[ pairs ]", "[ cmap ]", r"34: \[ cmap \]"),
        ("[ pairs ]", "[ virtual_sitesn ]", r"34: \[ virtual_sitesn \] .* four-site water"),
        ("[ pairs ]", "[ polarization ]", r"34: \[ polarization \]"),
        ("[ bondtypes ]", "[ flexible_local_angle ]", r"10: \[ flexible_local_angle \]"),
        ("1 1 0.09572", "3 1 0.09572", r"52: \[ settles \]"),
        ("0.128012065 0.128012065", "0.1 0.2", "54: .* two equal weights"),
        ("4 1 2 3 1 0.128", "4 1 2 3 4 0.128", r"54: \[ virtual_sites3 \] function 4"),
        ("MW 1 -1.04", "MW 1 -1.04 1.0", "50: a virtual site must have no mass"),
        ("SOL 2\n[ atoms ]", "SOL 2\n[ bonds ]", "45: .* has no \\[ atoms"),
        ("Chain 1", "Chain 99999999999", "58: .* the limit is"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"a\.top:{message}"):
        build(tmp_path, WITH_WATER, (old, new))


@quick
@given(damaged(CHAIN_TOP.replace("[ molecules ]\nChain 1\n", "")))
@pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning")
def test_damage_gives_a_message_or_a_sound_system(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "damaged.top"
    path.write_text(text + "\n[ molecules ]\nChain 1\nSOL 2\n")
    try:
        system = build_gromacs_system(path, martini=False)
    except InputError as error:
        assert error.place.path == path
    else:
        for atoms in (system.exclusions, system.bonds.atoms, system.dihedrals.atoms, system.water_sites.atoms):
            assert np.all((atoms >= 0) & (atoms < len(system.atoms)))


def test_a_macro_from_outside_makes_water_flexible():
    path = SYSTEMS / "groamber" / "system.top"
    rigid, flexible = (build_gromacs_system(path, martini=False, defines=given) for given in ({}, {"FLEXIBLE": ""}))
    assert len(flexible.rigid_waters) == 0
    assert len(flexible.angles) - len(rigid.angles) == len(rigid.rigid_waters) == 1036
    np.testing.assert_array_equal(flexible.exclusions, rigid.exclusions)


def test_parmed_reads_the_same_peptide(tmp_path):
    path = shutil.copytree(SYSTEMS / "groamber", tmp_path / "copy") / "system.top"
    path.write_text(edited(path.read_text(), ("SOL     1036", "SOL 3")))
    system = build_gromacs_system(path, martini=False)
    theirs = parmed.gromacs.GromacsTopologyFile(str(path))
    atoms = system.atoms
    ours = zip(atoms.names, atoms.types, atoms.residue_names, atoms.masses, atoms.charges, strict=True)
    assert list(ours) == [(a.name, a.type, a.residue.name, a.mass, a.charge) for a in theirs.atoms]
    assert system.pairs_14.atoms.tolist() == [[pair.atom1.idx, pair.atom2.idx] for pair in theirs.adjusts]
    np.testing.assert_allclose(
        system.angles.k, [angle.type.k for angle in theirs.angles if angle.atom1.residue.name != "SOL"]
    )


# Step 0 of example.inp in GENESIS 2.1.5 spdyn, which prints four decimals.
def test_genesis_gives_the_same_energy_for_the_peptide():
    system = build_gromacs_system(SYSTEMS / "groamber" / "system.top", martini=False)
    start = read_gro(SYSTEMS / "groamber" / "system.gro")
    system = replace(system, bonds=system.bonds.select(np.all(system.atoms.masses[system.bonds.atoms] > 2, axis=1)))
    lennard_jones, _ = pair_energies(system, start.positions, start.box, cutoff=8.0)
    found = (*bonded_energies(system, start.positions).values(), lennard_jones)
    assert found == pytest.approx((10.6276, 45.8811, 0, 46.9353, 0, 0, 1578.1935), abs=1e-4)


def test_genesis_gives_the_same_bonded_energy_for_martini():
    system = build_gromacs_system(SYSTEMS / "martini" / "system.top", martini=True)
    found = bonded_energies(system, read_gro(SYSTEMS / "martini" / "system.gro").positions)
    assert (found["bond"], found["angle"]) == pytest.approx((587.7548, 189.4795), abs=1e-4)
    assert (len(system.exclusions), len(system.pairs_14)) == (len(system.bonds), 0)
    water = system.lennard_jones.types[128 * 12]
    assert system.lennard_jones.c6[water, water] == pytest.approx(4 * 5.0 / 4.184 * 4.7**6, rel=1e-5)


@needs_builds
@pytest.mark.parametrize(
    ("name", "martini", "counts"),
    [("bpti/bpti.top", False, (27712, 3241, 2347, 8938)), ("dppc_martini/system.top", True, (9010, 0, 0, 0))],
)
def test_files_of_gromacs(name, martini, counts):
    system = build_gromacs_system(REFERENCE_BUILDS / name, martini=martini)
    assert tuple(map(len, (system.atoms, system.dihedrals, system.pairs_14, system.rigid_waters))) == counts
