from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from genpy.core.arrays import indices
from genpy.core.system import Atoms
from genpy.dynamics.minimize.residue_geometry import AMBER, CHARMM, CHARMM19
from genpy.dynamics.minimize.structure_check import ChiralCentres, Rings
from genpy.forcefields.charmm import build_charmm_system
from genpy.formats.structure.pdb import read_pdb

ROOT = Path(__file__).parents[2]
PEPTIDE = ROOT / "data/peptide/peptide"
TANGLED = ROOT / "tests/regression/systems/tangled_peptides/system"


def load(stem):
    files = [PEPTIDE.with_suffix(".rtf")], [PEPTIDE.with_suffix(".prm")], [], stem.with_suffix(".psf")
    return build_charmm_system(*files).atoms, read_pdb(stem.with_suffix(".pdb")).positions


def atoms_named(*residues):
    rows = [(name, residue, n) for n, (residue, names) in enumerate(residues, 1) for name in names.split()]
    names, residue_names, numbers = map(np.array, zip(*rows, strict=True))
    ones = np.ones(len(rows))
    return Atoms(names, names, residue_names, indices(numbers), np.full(len(rows), "A"), indices(ones), ones, ones)


def test_a_sound_peptide_has_no_suspect_centre_and_its_mirror_image_has_only_those():
    atoms, positions = load(PEPTIDE)
    centres = ChiralCentres(atoms, CHARMM)
    assert (len(Rings(atoms, CHARMM)), len(centres)) == (2, 5)
    assert centres.suspects(positions, None) == []
    assert [suspect.group for suspect in centres.suspects(-positions, None)] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("box", [None, np.array([30.0, 31.0, 32.0])])
def test_faults_are_found_even_in_molecules_that_the_box_splits(box):
    atoms, positions = load(TANGLED)
    if box is not None:
        positions = (positions - positions[[32, 67, 168], [0, 1, 2]]) % box
    # GENESIS printed these figures before the positions were rounded to 0.001 Å.
    assert Rings(atoms, CHARMM).suspects(positions, box) == [(0, 31, pytest.approx(1.770, abs=0.002))]
    assert ChiralCentres(atoms, CHARMM).suspects(positions, box) == [
        (3, 67, pytest.approx(176.897, abs=0.1)),
        (9, 168, pytest.approx(177.914, abs=0.1)),
    ]


def test_a_repaired_ring_shrinks_toward_its_first_atom_and_nothing_else_moves():
    atoms, positions = load(TANGLED)
    expected = positions.copy()
    expected[32:42] = 0.8 * positions[31] + 0.2 * positions[32:42]
    assert sorted(Rings(atoms, CHARMM).repair(positions, None, [0])) == list(range(32, 42))
    np.testing.assert_allclose(positions, expected, atol=1e-14)


def test_a_repaired_centre_has_its_hydrogen_on_the_other_side():
    atoms, positions = load(TANGLED)
    centres, expected = ChiralCentres(atoms, CHARMM), positions.copy()
    expected[68] = 2 * positions[67] - positions[68]
    assert centres.repair(positions, None, [3]).tolist() == [68]
    np.testing.assert_allclose(positions, expected, atol=1e-14)
    assert [suspect.group for suspect in centres.suspects(positions, None)] == [9]


def test_segments_that_share_residue_numbers_are_kept_apart():
    atoms = atoms_named(("ALA", "N CA HA CB C"))
    twice = Atoms(*(np.tile(getattr(atoms, field.name), 2) for field in fields(Atoms)))
    assert len(ChiralCentres(replace(twice, segments=np.repeat(["A", "B"], 5)), CHARMM)) == 2


def test_groups_are_numbered_by_residue_and_then_as_the_tables_list_them():
    atoms = atoms_named(("DA5", "N9 C8 C4' C3'"), ("WAT", "O"), ("HIE", "CG CD2"), ("HSE", "CG CD2"), ("U", "N1 C2"))
    suspects = Rings(atoms, AMBER).suspects(np.outer(np.arange(len(atoms)), [2.0, 0.0, 0.0]), None)
    assert [(suspect.group, suspect.atom) for suspect in suspects] == [(0, 2), (1, 0), (2, 5), (3, 9)]


@pytest.mark.filterwarnings("error")
def test_a_centre_that_lacks_an_atom_or_has_collapsed_is_counted_but_not_judged():
    atoms = atoms_named(("ALA", "N CA CB C"), ("ALA", "N CA HA CB C"))
    positions = np.random.default_rng(0).normal(size=(9, 3))
    positions[4:] = 0.0
    centres = ChiralCentres(atoms, CHARMM)
    assert len(centres) == 2
    assert centres.suspects(positions, None) == centres.suspects(-positions, None) == []


@pytest.mark.parametrize("geometry", [AMBER, CHARMM, CHARMM19])
@pytest.mark.parametrize("kind", [Rings, ChiralCentres])
def test_a_system_without_standard_residues_has_no_groups(kind, geometry):
    groups, positions = kind(atoms_named(("TIP3", "OH2 H1 H2")), geometry), np.eye(3)
    assert (len(groups), groups.suspects(positions, None), len(groups.repair(positions, None, []))) == (0, [], 0)
