from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from genpy._ext.engine.state import State
from genpy.control.deck import parse_deck
from genpy.core.errors import InputError
from genpy.core.partition import whole_partition
from genpy.core.system import Atoms, System
from genpy.core.units import PS_PER_AKMA
from genpy.engine.communicator import ALONE
from genpy.forces.build import Hamiltonian
from genpy.formats.genesis.rst import Restart, RestartKind, read_rst, write_rst
from genpy.genesis.dialects import ATDYN, SPDYN
from genpy.genesis.external import ExternalForces
from genpy.genesis.groups import PartitionGroups
from genpy.genesis.input import DeckInput
from genpy.genesis.system import with_selections

# Atoms 1 and 2 are 5 Å apart, the angle 1-2-3 is a right angle, and atom 6 has no mass.
POSITIONS = np.array([[0, 0, 0], [3, 4, 0], [3, 4, 2], [1, 6, 3], [-2, 1, 1], [9, 9, 9.0]])
NAMES, NUMBERS = np.full(6, "C"), np.array([1, 1, 2, 2, 3, 4], np.int32)
ATOMS = Atoms(NAMES, NAMES, NAMES, NUMBERS, NAMES, NUMBERS, np.array([12, 1, 14, 16, 12, 0.0]), np.full(6, 0.5))
PERIODS = "eneout_period = 1; nbupdate_period = 1; stoptr_period = 1"
OPEN = "type = NOBC"
BOX = "box_size_x = 40; box_size_y = 40; box_size_z = 40"
SPHERE = f"{OPEN}; spherical_pot = YES; nfunctions = 1; center1 = 0 0 0; radius1 = 7"
STEERED = "steered_md = YES; final_value = 9"
MOVED = "; target_function = 1"


def restraint(function, groups, reference=None, more=""):
    text = f"nfunctions = 1; function1 = {function}; select_index1 = {groups}; constant1 = 2{more}"
    return text if reference is None else f"{text}; reference1 = {reference}"


DISTANCE = restraint("DIST", "1 2", 5.2, MOVED)


def write_structure(name, positions):
    rows = (f"ATOM  {n:5d}  C   C   A   1    {x:8.3f}{y:8.3f}{z:8.3f}\n" for n, (x, y, z) in enumerate(positions, 1))
    Path(name).write_text("".join(rows))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_structure("start.pdb", POSITIONS)
    write_structure("ref.pdb", 1.2 * POSITIONS)
    Path("pca.vec").write_text("0.25\n" * 15)


class Run:
    """A deck's external forces after the first evaluation. Sections are given as lines joined by semicolons."""

    def __init__(self, dialect=ATDYN, restart=None, **given):
        sections = {
            "input": "psffile = a; parfile = b; pdbfile = start.pdb; reffile = ref.pdb"
            + "; rstfile = c" * bool(restart),
            "energy": "electrostatic = CUTOFF",
            "dynamics": "integrator = VVER; nsteps = 4; timestep = 0.002; " + PERIODS,
            "selection": "; ".join(f"group{n} = ai:{n}" for n in range(1, 7)) + "; group7 = ai:1-5",
        }
        for name, text in ({"boundary": BOX} | given).items():
            sections[name] = f"{sections.get(name, '')}; {text}"
        lines = [line for name, text in sections.items() for line in (f"[{name.upper()}]", *text.split(";"))]
        deck = parse_deck(lines, "run.inp", dialect)
        positions = restart.positions if restart else POSITIONS
        piece = with_selections(deck, whole_partition(System(ATOMS, 1.0, None, None), POSITIONS))
        groups = PartitionGroups(piece, {number: members for number, (_, members) in piece.groups.items()}, ALONE)
        n_notes = len(deck.notes)
        self.external = ExternalForces(deck, DeckInput(replace(piece, positions=positions), groups, restart))
        self.state = State(positions, ATOMS.masses, [40] * 3 if deck["BOUNDARY"].text("type") == "PBC" else None)
        self.potential = Hamiltonian(self.external.specs).build(self.state, None)
        self.external.attach(dict(zip(self.external.specs, self.potential.terms, strict=True)))
        self.potential.compute()
        self.single_point = self.external.single_point_columns()
        self.external.start()
        self.notes = "\n".join(deck.notes[n_notes:])

    def step(self, number):
        self.state.step = number
        self.potential.compute()
        return self.external.columns()

    def restart(self):
        self.external.store(restart := Restart(RestartKind.MD, self.state.positions))
        write_rst("run.rst", restart)
        return read_rst("run.rst")


def test_a_plain_deck_has_nothing():
    run = Run()
    assert not run.potential.terms
    assert run.step(0) == run.external.last_columns() == run.single_point == {}
    assert not (run.notes or run.external.fixed.any() or run.external.pins_centre or run.external.outside_total)
    assert run.restart().spherical is None


TWO = restraint("POSI", 2) + "; function2 = ANGLE; select_index2 = 1 2 3; constant2 = 3; reference2 = 60"
TWO = TWO.replace("nfunctions = 1", "nfunctions = 2")


def test_columns_of_atdyn():
    run, angle = Run(restraints=TWO), 3 * (np.pi / 6) ** 2
    listed = {"RESTRAINT001": 2.0, "RESTRAINT002": angle, "RESTR_CVS001": 0.0, "RESTR_CVS002": np.pi / 2}
    assert run.single_point == pytest.approx(listed)
    assert run.step(1) == pytest.approx({"RESTRAINT_TOTAL": 2 + angle} | listed)
    assert list(run.step(1)) == ["RESTRAINT_TOTAL", *listed]
    assert run.external.split_energies() == pytest.approx((2.0, angle))
    assert run.external.pins_centre


def test_columns_of_spdyn():
    run = Run(SPDYN, restraints=restraint("RMSD", 7, 0.1), energy="efield_y = 0.1; efield_normal = YES")
    assert list(run.single_point) == ["ELECTRIC FIELD", "RMSD", "RESTRAINT_TOTAL"]
    assert list(run.step(1)) == ["EFIELD_Y", "RMSD", "RMSD_target", "RESTRAINT_TOTAL"]
    assert run.step(1)["RMSD"] == pytest.approx(0.2 * np.sqrt(POSITIONS[:5].var(axis=0).sum()))
    assert not run.external.pins_centre


@pytest.mark.parametrize(("function", "flag"), [(("POSI", 7), "pressure_position"), (("RMSD", 7, 0), "pressure_rmsd")])
def test_pressure_flags(function, flag):
    outside = Run(restraints=restraint(*function)).state
    inside = Run(restraints=restraint(*function) + f"; {flag} = YES").state
    assert not (outside.virial.any() or inside.external_virial.any())
    assert inside.virial.all()
    assert np.array_equal(inside.virial, outside.external_virial)


def test_steering_starts_at_the_present_value():
    run = Run(restraints=DISTANCE, dynamics=STEERED)
    assert run.single_point["SMD_CV"] == 5.2
    assert [run.step(step)["SMD_CV"] for step in range(5)] == pytest.approx([5, 6, 7, 8, 9])
    assert "far from" not in run.notes


def test_a_steered_angle_starts_at_its_value_in_degrees():
    run = Run(restraints=restraint("ANGLE", "1 2 3", 0, MOVED), dynamics="steered_md = YES; final_value = 130")
    assert [run.step(step)["SMD_CV"] for step in (0, 1, 4)] == pytest.approx([90, 100, 130])


@pytest.mark.parametrize("dialect", [ATDYN, SPDYN])
def test_a_continued_run_sees_the_targets_of_an_unbroken_one(dialect):
    whole = Run(dialect, restraints=DISTANCE, dynamics=STEERED)
    whole.step(2)
    # Four more steps at the same pace.
    rest = Run(dialect, whole.restart(), restraints=DISTANCE, dynamics="steered_md = YES; final_value = 11")
    assert np.array_equal(rest.state.forces, whole.state.forces)
    for step in range(3):
        assert rest.step(step)["RESTRAINT_TOTAL"] == pytest.approx(whole.step(2 + step)["RESTRAINT_TOTAL"])
    assert "goes on from where it stood" in rest.notes


@pytest.mark.parametrize(
    ("restraints", "initial", "start", "note"),
    [
        (DISTANCE, "; initial_value = 5.1", 5.1, "moves from 5.1000"),
        (DISTANCE, "; initial_value = 0", 5.0, "moves from 5.0000"),
        (DISTANCE.replace("1 2", "2 3"), "", 2.0, "that of another restraint"),
    ],
)
def test_a_stored_target_gives_way(restraints, initial, start, note):
    first = Run(restraints=DISTANCE, dynamics=STEERED)
    first.step(4)
    run = Run(ATDYN, first.restart(), restraints=restraints, dynamics=STEERED + initial)
    assert run.step(2)["SMD_CV"] == pytest.approx((start + 9) / 2)
    assert note in run.notes


def test_a_target_stored_for_another_structure_is_not_used():
    sections = {"restraints": restraint("RMSD", 7, 0.6, MOVED), "dynamics": STEERED}
    restart = Run(**sections).restart()
    write_structure("ref.pdb", 0.8 * POSITIONS)
    assert "that of another restraint" in Run(ATDYN, restart, **sections).notes


def test_a_run_without_a_target_drops_the_stored_one():
    restart = Run(restraints=DISTANCE, dynamics=STEERED).restart()
    assert restart.extra
    assert not Run(ATDYN, restart).restart().extra


@pytest.mark.parametrize(("initial", "far"), [(120, True), (95, False), (-268, False)])
def test_a_far_initial_value_is_pointed_out(initial, far):
    run = Run(restraints=restraint("ANGLE", "1 2 3", 0, MOVED), dynamics=f"{STEERED}; initial_value = {initial}")
    assert ("far from the structure's 90.0000" in run.notes) == far


def test_targeted_md_is_as_stiff_as_the_time_step_allows():
    run = Run(restraints=restraint("RMSDMASS", 7, 0.1, MOVED), dynamics="target_md = YES; final_value = 0.2")
    assert run.single_point["RESTRAINT001"] == 0
    row = run.step(4)
    rmsd, stiffness = row["RESTR_CVS001"], ATOMS.masses.sum() / (0.002 / PS_PER_AKMA) ** 2
    assert row["TMD_CV"] == pytest.approx(0.2)
    assert row["RESTRAINT001"] == pytest.approx(stiffness * rmsd * (rmsd - 0.2))


def test_the_wall_survives_a_restart():
    first = Run(boundary=SPHERE + "; constant = 3")
    assert first.external.fixed.tolist() == [False, False, True, True, False, True]
    assert first.external.outside_total == ("SPOT",)
    first.state.positions[0] = [0, 9, 0]
    run = Run(ATDYN, first.restart(), boundary=f"{OPEN}; spherical_pot = YES; constant = 8")
    assert np.array_equal(run.external.fixed, first.external.fixed)
    assert run.external.last_columns() == pytest.approx({"SPOT": 3 * 2**2})
    assert "constant has no effect" in run.notes
    assert "spheres are not used" in Run(ATDYN, first.restart(), boundary=OPEN).notes


PC = {"restraints": restraint("PC", 7, 1), "input": "modefile = pca.vec"}
NO_FIT = "fitting_method = NO; force_no_fitting = YES"


@pytest.mark.parametrize(
    ("dialect", "sections", "note"),
    [
        (ATDYN, {"restraints": restraint("DIST", "1 2", 1, "; weight_dist1 = 2; exponent_dist1 = 2")}, "every weight"),
        (ATDYN, {"restraints": restraint("POSI", 7).replace("= 2", "= 1e4")}, "atom 4 (C C 2 C) starts 1.4 Å"),
        (ATDYN, {"restraints": restraint("POSI", 2, more="; verbose = YES")}, "group2 holds atom 2 (C C 1 C)"),
        (ATDYN, {"restraints": restraint("RMSDMASS", 7, 1)}, "squared masses"),
        (SPDYN, {"restraints": restraint("RMSDMASS", 7, 1)}, "pulls all atoms alike"),
        (SPDYN, {"restraints": restraint("RMSD", 7, 1, "; pressure_rmsd = YES")}, "pressure differs from spdyn's"),
        (SPDYN, {"restraints": restraint("RMSD", 7, 3), "dynamics": STEERED}, "step 0 pull toward this reference"),
        (ATDYN, {"restraints": restraint("RMSD", 7, 1), "fitting": NO_FIT}, "undefined without a fit"),
        (ATDYN, PC, "pressure differs from atdyn's"),
        (ATDYN, PC | {"restraints": restraint("PC", 7, 1, "; exponent1 = 4")}, "exponent1 has no effect"),
        (ATDYN, PC | {"restraints": restraint("PC", "7 1", 1)}, "first of these groups only"),
        (ATDYN, {"boundary": SPHERE + "; modify_ratio = 2"}, "modify_ratio has no effect"),
        (SPDYN, {"energy": "efield_virial = YES"}, "efield_virial has no effect"),
    ],
)
def test_notes(dialect, sections, note):
    assert note in Run(dialect, **sections).notes


BARE = Restart(RestartKind.MD, POSITIONS)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"restraints": restraint("DISTMASS", "1 6", 1)}, "group6 has no mass"),
        ({"restraints": restraint("ANGLE", "1 2 2", 90)}, "entries 2 and 3 of select_index1 select the same atoms"),
        (PC | {"restraints": restraint("PC", 7, 1, "; mode1 = 2")}, "there is no mode 2: pca.vec holds 1"),
        ({"boundary": OPEN, "energy": "efield_x = 1; efield_normal = YES"}, "efield_normal rescales"),
        ({"boundary": SPHERE + "; fix_layer = 8"}, "the spherical potential fixes every atom"),
        ({"boundary": SPHERE, "restart": BARE}, "rstfile holds no spheres"),
        (
            {
                "restraints": DISTANCE,
                "dynamics": STEERED,
                "restart": replace(BARE, extra={"moving_target": np.ones(1)}),
            },
            "the moving target in rstfile is damaged",
        ),
    ],
)
def test_refusals(sections, message):
    with pytest.raises(InputError, match=r"run.inp:\d+: " + message):
        Run(**sections)


def test_a_reference_of_another_size_is_refused():
    write_structure("ref.pdb", POSITIONS[:5])
    with pytest.raises(InputError, match=r"run.inp:\d+: ref.pdb has 5 atoms, but the system has 6"):
        Run(restraints=restraint("POSI", 1))


def test_damaged_spheres_are_refused():
    restart = Run(boundary=SPHERE).restart()
    restart.spherical.exponents[0] = 0
    with pytest.raises(InputError, match="spherical potential is damaged"):
        Run(restart=restart, boundary=SPHERE)
