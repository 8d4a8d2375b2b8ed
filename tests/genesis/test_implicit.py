"""Implicit solvents from a deck: what is refused or noted, and the same numbers on several ranks."""

from dataclasses import replace

import numpy as np
import pytest
from command_line import run_program
from deck_samples import BOX, DAMP, SYSTEMS, deck_text
from engine_samples import ONE_MACHINE, make_system
from in_process import simulation_of
from info_table import TOLERANCES, differences, read_table

from genpy.control.deck import read_deck
from genpy.core.arrays import indices
from genpy.core.errors import InputError, InputWarning, Place
from genpy.engine.hardware import Hardware
from genpy.forcefields.elements import find_elements
from genpy.forcefields.gbsa_parameters import radii_by_element, surface_spheres
from genpy.genesis.dialects import ATDYN

TABLE = DAMP / "solvation.txt"
NO_BOX = {"ENERGY": {"electrostatic": "CUTOFF"}, "BOUNDARY": {"type": "NOBC", **dict.fromkeys(BOX)}}


def solvent(model, table=TABLE, **energy):
    return {"INPUT": {"eef1file": None if model == "GBSA" else table}, "ENERGY": {"implicit_solvent": model, **energy}}


def deck_of(folder, *changes):
    (folder / "run.inp").write_text(deck_text(NO_BOX, *changes))
    return read_deck(folder / "run.inp", ATDYN)


def set_up(folder, *changes):
    return simulation_of(deck_of(folder, *changes), Hardware(ONE_MACHINE.kernels, 1))


def molecule(types, masses, bonds):
    atoms = replace(make_system(len(types), masses=np.array(masses)).atoms, types=np.array(types))
    return atoms, indices(bonds), find_elements(atoms, indices(bonds))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([solvent("GBSA"), {"BOUNDARY": {"type": "PBC", **BOX}}], "GBSA has no box"),
        ([solvent("IMIC", forcefield="AMBER")], "IMIC has no parameters for AMBER"),
        ([solvent("GBSA", forcefield="GROAMBER")], "GBSA has no parameters for GROAMBER"),
        ([solvent("GBSA"), {"INPUT": {"rstfile": "run().rst"}}], "per-rank files lack what implicit_solvent"),
        ([solvent("EEF1", None)], "EEF1 needs eef1file"),
        ([solvent("GBSA", gbsa_vdw_offset=1.3)], r"Born radius of atom 2 \(.*\) is 1.2 Å"),
    ],
)
def test_unsuitable_decks_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        set_up(tmp_path, *changes)


def test_missing_solvation_parameters_are_named(tmp_path):
    lines = TABLE.read_text().splitlines(keepends=True)
    (tmp_path / "few").write_text("".join(line for line in lines if not line.startswith(("CT2A", "SOD"))))
    with pytest.raises(InputError, match="few: block WATER has no solvation parameters for type CT2A, SOD"):
        set_up(tmp_path, solvent("EEF1", tmp_path / "few"))
    (tmp_path / "wet").write_text("".join(lines[lines.index("WATER\n") :]))
    with pytest.raises(InputError, match="wet: there is no block CHEX"):
        set_up(tmp_path, solvent("IMM1", tmp_path / "wet"))


def test_a_prmtop_without_radii_is_refused(tmp_path):
    system = SYSTEMS / "amber_dry"
    (tmp_path / "top").write_text((system / "system.prmtop").read_text().replace("FLAG RADII", "FLAG ATOM_BFACTOR"))
    files = dict.fromkeys(("topfile", "parfile", "psffile", "pdbfile"))
    files |= {"prmtopfile": tmp_path / "top", "ambcrdfile": system / "system.inpcrd"}
    with pytest.raises(InputError, match="top: GB/SA needs %FLAG RADII"):
        set_up(tmp_path, solvent("GBSA", forcefield="AMBER"), {"INPUT": files})


def test_atoms_without_their_own_gbsa_parameters_are_named():
    atoms, bonds, elements = molecule(["CE2", "HE2", "HE2", "F1"], [12, 1, 1, 19], [(0, 1), (0, 2), (0, 3)])
    with pytest.warns(InputWarning, match="general Born radius .* type F1"):
        assert radii_by_element(atoms, elements, Place("run.inp"))[3].tolist() == [1.5, 0.8]
    with (
        pytest.warns(InputWarning, match="general LCPO sphere .* type F1"),
        pytest.raises(InputError, match=r"LCPO .* for atom 1 .*: C with 3 bonds, 2 of them to hydrogen"),
    ):
        surface_spheres(atoms, bonds, elements, np.zeros(4, np.bool_), Place("run.inp"))


def test_repartitioned_masses_keep_their_elements():
    *_, elements = molecule(["N", "H", "CAL", "X"], [11.99, 3.024, 40.08, 79.9], [(0, 1)])
    assert elements.tolist() == ["N", "H", "Ca", "Br"]


def test_dynamics_takes_the_temperature_of_the_bath_unless_it_is_zero(tmp_path):
    given = solvent("EEF1", eef1_temperature=350)
    assert deck_of(tmp_path, given)["ENERGY"].real("eef1_temperature") == 300
    assert deck_of(tmp_path, given, {"ENSEMBLE": {"temperature": 0}})["ENERGY"].real("eef1_temperature") == 350


@pytest.mark.parametrize(
    ("ranks", "model"),
    [(4, solvent("GBSA", switchdist=4, cutoffdist=5, pairlistdist=6)), (3, solvent("IMM1", imm1_memb_thick=9))],
    ids=["GBSA", "IMM1"],
)
def test_ranks_give_the_numbers_of_one_process(tmp_path, ranks, model):
    deck_of(tmp_path, model)
    runs = [run_program("atdyn", "run.inp", folder=tmp_path, ranks=count) for count in (1, ranks)]
    assert [run.returncode for run in runs] == [0, 0], runs[1].stderr
    assert differences(*(read_table(run.stdout) for run in runs), TOLERANCES["atdyn"]) == []
