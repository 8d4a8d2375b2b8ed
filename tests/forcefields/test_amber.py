from dataclasses import replace

import numpy as np
import parmed
import pytest
from hypothesis import given
from openmm import app
from topology_energy import OPENMM_COULOMB, bonded_energies, openmm_energies, pair_energies
from topology_samples import (
    REFERENCE_BUILDS,
    SYSTEMS,
    chain_and_water,
    collected_warnings,
    damaged,
    needs_builds,
    prmtop_text,
    quick,
)

from genpy.core.errors import InputError
from genpy.forcefields.amber import build_amber_system
from genpy.formats.amber.inpcrd import read_inpcrd

pytestmark = pytest.mark.filterwarnings("error::genpy.core.errors.InputWarning")


def build(folder, changes=()):
    """`changes` gives whole arrays by flag, None to drop one, or single values by (flag, index)."""
    arrays = chain_and_water()
    for key, value in dict(changes).items():
        if isinstance(key, tuple):
            arrays[key[0]][key[1]] = value
        else:
            arrays[key] = value
    (folder / "a.prmtop").write_text(prmtop_text({flag: array for flag, array in arrays.items() if array is not None}))
    return build_amber_system(folder / "a.prmtop")


def test_atoms_and_terms(tmp_path):
    system = build(tmp_path)
    assert system.atoms.describe(6) == "atom 7 (WAT 2 H1)"
    assert system.atoms.molecule_numbers.tolist() == [1] * 5 + [2] * 4
    np.testing.assert_allclose(system.atoms.charges[:2], [0.5, -0.25])
    assert system.dihedrals.periodicity.tolist() == [3, 1, 1]
    assert system.periodic_impropers.atoms.tolist() == [[0, 2, 1, 3]]
    assert len(system.exclusions) == 9 + 6


def test_each_14_pair_has_the_scaling_of_its_dihedral(tmp_path):
    pairs = build(tmp_path).pairs_14
    assert pairs.atoms.tolist() == [[0, 3], [1, 4]]
    np.testing.assert_allclose([pairs.charge_scale, pairs.c12, pairs.c6], [[1 / 1.2, 1], [5e5, 1e6], [350, 700]])


def test_old_files_scale_all_14_pairs_alike(tmp_path):
    pairs = build(tmp_path, {"SCEE_SCALE_FACTOR": None, "SCNB_SCALE_FACTOR": None}).pairs_14
    np.testing.assert_allclose([pairs.charge_scale, pairs.c6], [[1 / 1.2] * 2, [350] * 2])


def test_an_extra_point_becomes_a_site_and_loses_its_bond(tmp_path):
    system = build(tmp_path)
    assert (system.water_sites.atoms.tolist(), system.water_sites.distance.tolist()) == ([[8, 5, 6, 7]], [0.15])
    assert len(system.bonds) == 7
    assert 8 not in system.bonds.atoms


@pytest.mark.parametrize(
    "changes",
    [
        {("EXCLUDED_ATOMS_LIST", 9): 6},
        {("DIHEDRALS_WITHOUT_HYDROGEN", 2): -6, ("DIHEDRALS_WITHOUT_HYDROGEN", 7): 6},
        {("DIHEDRALS_WITHOUT_HYDROGEN", 12): -9},
    ],
    ids=["extra exclusion", "second term scales", "pair not counted"],
)
def test_says_where_genesis_would_differ(tmp_path, changes):
    with collected_warnings() as notes:
        build(tmp_path, changes)
    assert len(notes) == 1
    assert "GENESIS derives other ones" in notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"LENNARD_JONES_CCOEF": [0.0, 120.0]}, "LENNARD_JONES_CCOEF: 12-6-4"),
        ({"HBOND_ACOEF": [7557.0]}, "HBOND_ACOEF: 10-12"),
        ({"IPOL": [1]}, "IPOL: polarisable"),
        ({"POLARIZABILITY": [0.5] * 9}, "POLARIZABILITY: polarisable"),
        ({"CHARMM_UREY_BRADLEY_COUNT": [1, 1]}, "CHAMBER"),
        ({"NEW_TERM": [1]}, "NEW_TERM is unknown"),
        ({"BOX_DIMENSIONS": [109.471219, 40.0, 40.0, 40.0]}, "octahedral"),
        ({("POINTERS", 27): 2}, "octahedral"),
        ({("POINTERS", 20): 1}, "perturbed"),
        ({("POINTERS", 29): 1}, "water caps"),
        ({("POINTERS", 12): 6}, "constraint terms"),
        ({("POINTERS", 0): 99_999_999}, "ATOM_NAME should hold 99999999"),
        ({"POINTERS": [9, 3]}, "at least 30 counts"),
        ({("MASS", 4): 0.0}, r"atom 5 \(PEN 1 C5\) is an extra point"),
        ({("MASS", 8): 3.0}, r"atom 9 \(WAT 2 EPW\) is an extra point"),
        ({("MASS", 0): -1.0}, "negative"),
        ({("BONDS_INC_HYDROGEN", 0): 27}, "does not exist"),
        ({("BONDS_INC_HYDROGEN", 2): 5}, "does not exist"),
        ({("BONDS_INC_HYDROGEN", 0): 15}, "an atom twice"),
        ({("ATOM_TYPE_INDEX", 0): 4}, "between 1 and 3"),
        ({("RESIDUE_POINTER", 0): 2}, "start at 1"),
        ({("NONBONDED_PARM_INDEX", 1): 3}, "symmetric"),
        ({("NUMBER_EXCLUDED_ATOMS", 0): 2}, "add up to 16"),
        ({("DIHEDRAL_PERIODICITY", 0): 2.5}, "whole number"),
        ({("SCNB_SCALE_FACTOR", 1): 0.0}, "SCNB_SCALE_FACTOR: .* above zero"),
        ({("DIHEDRALS_WITHOUT_HYDROGEN", 7): 6}, "counted by two dihedrals"),
        ({"CMAP_INDEX": [1, 2, 3, 4, 5, 1]}, "CMAP_COUNT is missing"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(InputError, match=rf"a\.prmtop(:\d+)?: .*{message}"):
        build(tmp_path, changes)


@quick
@given(damaged(prmtop_text(chain_and_water())))
@pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning")
def test_damage_gives_a_message_or_a_sound_system(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "damaged.prmtop"
    path.write_text(text)
    try:
        system = build_amber_system(path)
    except InputError as error:
        assert error.place.path == path
    else:
        for atoms in (system.exclusions, system.bonds.atoms, system.dihedrals.atoms, system.water_sites.atoms):
            assert np.all((atoms >= 0) & (atoms < len(system.atoms)))


@pytest.fixture(scope="module", params=["amber_opc", "amber_tip3p"])
def peptide(request):
    folder = SYSTEMS / request.param
    system = build_amber_system(folder / "system.prmtop")
    return folder, system, read_inpcrd(folder / "system.inpcrd")


def test_parmed_sees_the_same_atoms(peptide):
    folder, system, _ = peptide
    theirs = parmed.amber.AmberParm(str(folder / "system.prmtop")).atoms
    atoms = system.atoms
    ours = zip(atoms.names, atoms.types, atoms.residue_names, atoms.residue_numbers, atoms.masses, strict=True)
    assert list(ours) == [(a.name, a.type, a.residue.name, a.residue.idx + 1, a.mass) for a in theirs]
    np.testing.assert_allclose(atoms.charges, [a.charge for a in theirs])


def test_openmm_gives_the_same_energy(peptide):
    folder, system, start = peptide
    theirs = app.AmberPrmtopFile(str(folder / "system.prmtop")).createSystem(rigidWater=False)
    pairs, bonded = openmm_energies(theirs, start.positions)
    # Both evaluate the same formulas in double precision; the sums run over up to nine million pairs.
    assert sum(bonded_energies(system, start.positions).values()) == pytest.approx(bonded, abs=1e-5)
    ours = pair_energies(replace(system, coulomb_constant=OPENMM_COULOMB), start.positions)
    assert ours.sum() == pytest.approx(pairs, rel=1e-8)


def test_genesis_gives_the_same_energy(peptide):
    # Step 0 of example.inp in GENESIS 2.1.5 spdyn, which prints four decimals.
    expected = {
        "amber_opc": (16.8444, 43.3273, 0, 18.9531, 2.4044, 3.3695, 1946.1966),
        "amber_tip3p": (10.4839, 45.9202, 0, 45.2449, 1.5048, 0, 1579.2598),
    }
    folder, system, start = peptide
    system = replace(system, bonds=system.bonds.select(np.all(system.atoms.masses[system.bonds.atoms] > 2, axis=1)))
    lennard_jones, _ = pair_energies(system, start.positions, start.box.round(4), cutoff=8.0)
    found = (*bonded_energies(system, start.positions).values(), lennard_jones)
    assert found == pytest.approx(expected[folder.name], abs=1e-4)


@needs_builds
@pytest.mark.parametrize(
    ("name", "n_pairs", "charge_scales", "n_sites"),
    [("glycam/glycam.top", 5207, {1.0, 1 / 1.2}, 0), ("amber_tip4/tip4p_box.top", 0, set(), 6114)],
)
def test_files_of_tleap(name, n_pairs, charge_scales, n_sites):
    system = build_amber_system(REFERENCE_BUILDS / name)
    found = len(system.pairs_14), set(system.pairs_14.charge_scale), len(system.water_sites)
    assert found == (n_pairs, charge_scales, n_sites)
