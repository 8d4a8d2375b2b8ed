"""Coarse-grained topologies: what they exclude, and what is said of faulty ones."""

import random
import re
import shutil
import warnings

import numpy as np
import pytest
from command_line import ROOT

from genpy.core.errors import InputError, InputWarning
from genpy.forcefields.cg.kbgo import build_kbgo_system
from genpy.forcefields.cg.system import build_bead_system

SYSTEMS = ROOT / "tests/regression/systems/beads"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SYSTEMS, tmp_path / "beads")


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.DOTALL)
    assert count == 1
    path.write_text(text)


@pytest.mark.parametrize(
    ("table", "file_name"),
    [
        ("atomtypes", "atom_types.itp"),
        ("flexible_local_angle", "flexible_local_angle.itp"),
        ("flexible_local_dihedral_angle", "flexible_local_dihedral.itp"),
        ("basestacktypes", "atom_types.itp"),
        ("basepairtypes", "atom_types.itp"),
        ("basecrosstypes", "atom_types.itp"),
        ("cgdnaexvtypes", "atom_types.itp"),
        ("cg_IDR_HPS_atomtypes", "atom_types.itp"),
        ("cg_KH_atomtypes", "atom_types.itp"),
        ("cg_pair_energy_MJ_96", "pair_energy_MJ_96.itp"),
    ],
)
def test_a_missing_table_is_named_with_its_source(folder, table, file_name):
    edit(folder / "tables.itp", rf"\[ {table} \][^[]*", "")
    with pytest.raises(InputError, match=rf":\d+: .*\[ {table} \].*{file_name}.*genesis_cg_tool"):
        build_bead_system(folder / "complex.top", "RESIDCG")


@pytest.mark.parametrize(
    ("name", "pattern", "replacement", "message"),
    [
        ("complex.top", "ON 1 - 5 : 1 - 5", "ON 1 - 6 : 1 - 5", r"complex.top:\d+: .* chains, 1 - 5"),
        ("complex.top", "A 3 - 3", "G 3 - 3", "one of OFF, A, B"),
        ("proteins.itp", "cg_IDR_HPS_region", "cg_IDR_MPIPI_region", "needs the Mpipi model"),
        ("proteins.itp", "cg_IDR_HPS_region", "multicontact", "needs multi-basin"),
        ("proteins.itp", "15 20", "15 21", "run from 1 to 20"),
        ("proteins.itp", "15 20", "20 15", "ends before it begins"),
        ("proteins.itp", "1 2 3 22", "1 2 3 10", r"proteins.itp:\d+: \[ angles \] function 10"),
        ("proteins.itp", "1 2 3 22", "1 2 1 22", "names an atom twice"),
        ("proteins.itp", "4.0 0.015", "4.0 0", "width of a Gaussian"),
        ("proteins.itp", "4.0 0.015", "4.0", "the function and 3 parameters"),
        ("tables.itp", "LYS 1 10 ", "ARG 1 10 ", "has no row for LYS"),
        ("tables.itp", "LYS 1 10 ", "LYS 1 11 ", "3 times as many numbers"),
        ("duplex.itp", "\n1 DS ", "\n1 DP ", "must follow its sugar"),
    ],
)
def test_a_fault_is_named(folder, name, pattern, replacement, message):
    edit(folder / name, pattern, replacement)
    with pytest.raises(InputError, match=message):
        build_bead_system(folder / "complex.top", "RESIDCG")


def test_unused_tables_of_newer_models_are_idle(folder):
    edit(
        folder / "tables.itp", r"\Z", "[ cg_IDR_MPIPI_atomtypes ]\nALA 71.08 0\n[ cg_IDR_MPIPI_pairs ]\nALA ALA 1 1 2\n"
    )
    assert len(build_bead_system(folder / "complex.top", "RESIDCG").atoms) == 114


def test_terms_that_genesis_drops_are_computed_with_a_warning():
    with pytest.warns(InputWarning, match="GENESIS leaves it out"):
        system = build_bead_system(SYSTEMS / "rod_go.top", "RESIDCG")
    assert np.count_nonzero(system.torsions.fade == 2) == 9


def test_terms_may_take_their_parameters_from_types(folder):
    edit(folder / "cago.top", r"\n1 2 1 0.383 20000\n", "\n1 2 1\n")
    edit(folder / "cago.top", r"\[ moleculetype", "[ bondtypes ]\nLYS ALA 1 0.4 100\n[ moleculetype")
    assert build_bead_system(folder / "cago.top", "CAGO").bonds.rest[:2].tolist() == pytest.approx([4.0, 3.83])


def test_an_infinite_strand_stacks_on_itself():
    plain, closed = (build_bead_system(SYSTEMS / "endless.top", "RESIDCG", infinite_dna=flag) for flag in (False, True))
    assert sorted(set(map(tuple, closed.stacks.atoms.tolist())) - set(map(tuple, plain.stacks.atoms.tolist()))) == [
        (61, 62, 2),
        (124, 125, 65),
    ]


def test_a_kbgo_contact_must_name_two_beads(folder):
    edit(folder / "kbgo.prm", "NBFIX\n", "NBFIX\nG3 G3 -1.0 5.0\n")
    with pytest.raises(InputError, match=r"kbgo.prm:\d+: this contact does not name two single beads"):
        build_kbgo_system([folder / "kbgo.rtf"], [folder / "kbgo.prm"], [], folder / "kbgo.psf")


def test_damaged_files_give_a_system_or_a_message(folder):
    rng, refused = random.Random(11), 0
    for _ in range(60):
        path = folder / rng.choice(["complex.top", "proteins.itp", "proteins.itp", "tables.itp"])
        sound = path.read_text()
        word = rng.choice(list(re.finditer(r"\S+", sound)))
        path.write_text(
            sound[: word.start()] + rng.choice(["", "x", "-1", "0", "1e99", "nan", "2 2"]) + sound[word.end() :]
        )
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                system = build_bead_system(folder / "complex.top", "RESIDCG")
            assert np.isfinite(system.torsions.series).all() and np.isfinite(system.pairs.specific.terms).all()
        except InputError as error:
            refused += error.place is not None
        path.write_text(sound)
    assert refused > 20
