"""The forces of the Go and residue-level models are the gradients of their energies, on every machine.

The energies themselves are held against GENESIS's by the decks beads_* and go_* under tests/regression.
"""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from command_line import ROOT
from engine_samples import MACHINES, assert_same_result, assert_within, differentiate, make_potential, result_of

from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy.forcefields.cg.system import build_bead_system
from genpy.forces.bonded.table import BondedTable, bonded_forces
from genpy.forces.cg.residue_pairs import Reach, ResidueSettings, debye_huckel
from genpy.forces.cg.terms import BeadSettings, GoSettings
from genpy.formats.gromacs.gro import read_gro

SYSTEMS = ROOT / "tests/regression/systems/beads"
SHORT = ResidueSettings(charges=Reach(25.0, 27.0), hydropathy=Reach(20.0, 22.0))
BEADS = BeadSettings(GoSettings(14.0, 16.0, debye_length=8.0, dielectric=40.0), SHORT)
RESIDUE_TERMS = "BASE_STACK BASE_PAIR DNA_exv IDR_HPS IDR_KH pro_pro_KH PWMcos PWMcosns NATIVE_CONTACT CG_EXV ELECT"
# The topology, its force field, the coordinates, the box, and the energies that must not be zero.
CASES = {
    "complex": ("RESIDCG", "complex", None, f"BOND ANGLE DIHEDRAL {RESIDUE_TERMS}"),
    "endless": ("RESIDCG", "endless", (60.0, 60.0, 70.1), "BASE_STACK BASE_PAIR"),
    "rod": ("RESIDCG", "rod", None, "DIHEDRAL"),
    "rod_go": ("CAGO", "rod", None, "DIHEDRAL"),
    "cago": ("CAGO", "helices", (30.0, 31.0, 32.0), "NATIVE_CONTACT NON-NATIVE_CONT ELECT"),
    "aago": ("AAGO", "helices", None, "IMPROPER NATIVE_CONTACT NON-NATIVE_CONT"),
    "kbgo": ("KBGO", "helices", None, "NATIVE_CONTACT NON-NATIVE_CONT"),
}


@cache
def load(name):
    forcefield, coordinates, box, _ = CASES[name]
    with warnings.catch_warnings(action="ignore"):
        system = build_bead_system(SYSTEMS / f"{name}.top", forcefield, infinite_dna=name == "endless")
    positions = read_gro(SYSTEMS / f"{coordinates}.gro").positions
    # Far enough from the minimum for the cones' flanks and the walls to act.
    positions = positions + np.random.default_rng(3).normal(0, 0.35, positions.shape)
    return system, positions, None if box is None else np.array(box)


@pytest.mark.parametrize("name", CASES)
def test_forces_and_virial_are_derivatives(name):
    system, positions, box = load(name)
    potential = make_potential(system, BEADS, positions, box)
    actual = result_of(potential)
    assert all(abs(actual.energies[term]) > 1e-5 for term in CASES[name][3].split()), actual.energies

    def energy(moved, strained):
        potential.state.positions[:] = moved
        potential.state.box[:] = 0 if strained is None else strained
        return potential.compute()

    forces, virial = differentiate(energy, positions, box)
    # The third derivatives of the quartic bonds and the rounding of the total limit these.
    np.testing.assert_allclose(actual.forces, forces, rtol=1e-7, atol=2e-6)
    assert_within(actual.virial, virial, 1e-6)


@pytest.mark.parametrize("name", CASES)
def test_machines_agree(name):
    system, positions, box = load(name)
    first, *others = (result_of(make_potential(system, BEADS, positions, box, machine)) for machine in MACHINES)
    for machine, result in zip(MACHINES[1:], others, strict=True):
        assert_same_result(result, first, 2e-5 if machine.mixed else 1e-12, str(machine))


def test_a_bead_may_be_in_any_image():
    system, positions, _ = load("complex")
    box = np.array([120.0, 130.0, 140.0])
    strewn = positions + box * np.random.default_rng(1).integers(-1, 2, positions.shape)
    whole = result_of(make_potential(system, BEADS, positions))
    assert_same_result(result_of(make_potential(system, BEADS, strewn, box)), whole, 1e-11)


@pytest.mark.parametrize("name", ["rod", "rod_go"])
def test_faded_dihedrals_vanish_on_a_line(name):
    system, positions, _ = load(name)
    line = positions * [1, 0, 0]
    result = result_of(make_potential(replace(system, angles=system.angles.select([])), BEADS, line))
    faded = system.torsions.select(system.torsions.fade == 0)
    assert np.isfinite(result.forces).all()
    assert result.energies["DIHEDRAL"] == pytest.approx(faded.series[:, 0, 0].sum(), abs=1e-12)


def test_the_solvent_follows_the_temperature():
    system, positions, _ = load("complex")
    potential = make_potential(system, BEADS, positions)
    potential.set_parameters({"temperature": 350.0})
    hot = replace(BEADS, residues=replace(SHORT, temperature=350.0))
    assert_same_result(result_of(potential), result_of(make_potential(system, hot, positions)), 1e-14)
    # At 25 °C Debye's length is 3.04 Å over the root of the molarity.
    assert 1 / debye_huckel(298.15, 0.01)[1] == pytest.approx(30.4, rel=3e-3)


def test_forces_can_be_capped():
    system, positions, _ = load("complex")
    free = result_of(make_potential(system, BEADS, positions)).forces
    capped = result_of(make_potential(system, BEADS, positions, force_cap=5.0)).forces
    assert np.abs(free).max() > 5
    assert np.array_equal(capped, np.clip(free, -5, 5))


def test_morse_bonds():
    positions = np.array([[0.0, 0, 0], [3, 4, 0]])
    decay = np.exp(-0.7 * 0.8)
    for machine in MACHINES:
        state = State(positions, np.ones(2), None, machine.threads)
        table = BondedTable.of("MORSE_BOND", np.int32([[0, 1]]), "E", depth=[2.0], alpha=[0.7], rest=[4.2])
        assert Potential(state, [bonded_forces(state, machine.kernels, [table])]).compute() == pytest.approx(
            2 * ((1 - decay) ** 2 - 1)
        )
        assert state.forces[0] == pytest.approx(2 * 2 * 0.7 * decay * (1 - decay) * positions[1] / 5)
