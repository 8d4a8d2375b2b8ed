"""GB/SA and the EEF1 family, against NumPy's energies and their finite differences."""

from dataclasses import replace

import numpy as np
import pytest
import solvent_reference as reference
from engine_samples import (
    COULOMB,
    MACHINES,
    ONE_MACHINE,
    Result,
    assert_same_result,
    assert_within,
    differentiate,
    energy_function,
    make_system,
    random_charges,
    random_lennard_jones,
    result_of,
    scattered,
)

from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy.core.arrays import indices
from genpy.core.system import ScaledPairs
from genpy.forces.implicit.eef1 import Eef1, Eef1Settings, Membrane, Micelle
from genpy.forces.implicit.gbsa import BornSettings, GeneralisedBorn

# Finite differences are good to about 1e-8, and single precision to a few 1e-6 after the three passes.
TOLERANCE = {False: 1e-7, True: 3e-5}
# The search for the nearest point of a micelle ends at 1e-5 of the squared distance: the root of that in direction.
MICELLE_TOLERANCE = 3e-3
BORN = BornSettings(11.0, 14.0, 2.0, 60.0, (0.9, 0.7, 4.0), offset=0.1, salt=0.3, tension=0.02, temperature=320)
EEF1 = Eef1Settings(cutoff=12.0, switch=9.5, list_radius=13.0, temperature=330, screening=0.8)
LIPIDS = {
    "water": {},
    "membrane": {"lipid": Membrane(9.0, 6)},
    "pore": {"lipid": Membrane(12.0, 7, 4.0), "screens_14": True},
    "bicelle": {"lipid": Micelle((8.0, 7.0, 5.0), 0.7, 0.9, 0.5), "screens_14": True},
}


class BornSample:
    """Atom 1 lies wholly inside the screening sphere of atom 0. Other pairs overlap, or straddle the horizon."""

    def __init__(self, n_atoms=45, extent=(6, 6, 24)):
        rng = np.random.default_rng(1)
        self.positions = scattered(rng, n_atoms, np.array(extent), apart=1.0) + np.array([300, 0, -40])
        self.system = make_system(n_atoms, charges=random_charges(rng, n_atoms))
        self.radii = rng.uniform((1.1, 0.7), (1.9, 0.95), (n_atoms, 2))
        self.spheres = rng.uniform((2.6, 0.1, -0.3, -2e-3, 0), (3.3, 0.8, 0, 0, 4e-4), (n_atoms, 5))
        self.spheres[1::4] = 0
        if n_atoms > 1:
            self.positions[1], self.radii[:2] = self.positions[0] + 0.3, [(2.2, 0.95), (0.9, 0.8)]

    def potential(self, settings=BORN, machine=ONE_MACHINE):
        state = State(self.positions, self.system.atoms.masses, None, machine.threads)
        term = GeneralisedBorn(state, machine.kernels, self.system, settings, self.radii, self.spheres)
        return Potential(state, [term])

    def energies(self, positions, listed=True):
        polar = reference.born_energy(positions, self.system.atoms.charges, self.radii, BORN, COULOMB, listed)
        return {"SOLVATION": polar + BORN.tension * reference.surface_area(positions, self.spheres)}


class Eef1Sample:
    def __init__(self, n_atoms=43):
        rng = np.random.default_rng(2)
        self.positions = scattered(rng, n_atoms, np.array([19, 12, 14]))
        r = reference.distances(self.positions)
        near = indices(np.argwhere(np.triu(r < 4.5)))
        scaled = ScaledPairs(near[::2], *rng.uniform((1e3, 10, 0.3), (3e3, 30, 1), (len(near[::2]), 3)).T)
        lj, charges = random_lennard_jones(rng, n_atoms), random_charges(rng, n_atoms)
        self.system = make_system(n_atoms, charges=charges, lennard_jones=lj, exclusions=near, pairs_14=scaled)
        self.solvation = rng.uniform((4, -9, -12, -14, -30, 3), (30, -1, 2, 1, 30, 6), (n_atoms, 2, 6))
        self.solvation[::5, :, 1] = 0
        self.radii = rng.uniform(1.5, 2.2, n_atoms)

    def potential(self, settings, machine=ONE_MACHINE):
        state = State(self.positions, self.system.atoms.masses, None, machine.threads)
        solvation = self.solvation if settings.lipid else self.solvation[:, [1, 1]]
        return Potential(state, [Eef1(state, machine.kernels, self.system, settings, solvation, self.radii)])

    def reference(self, settings):
        lipid = settings.lipid
        near_micelle = isinstance(lipid, Micelle) and reference.micelle_wetness_near(self.positions, lipid)

        def energies(positions):
            wetness = np.ones(len(positions))
            if lipid:
                wetness = near_micelle(positions) if near_micelle else reference.membrane_wetness(positions, lipid)
            return reference.eef1_energies(positions, self.system, settings, self.solvation, self.radii, wetness)

        return energies


def expected_result(energies, positions):
    forces, _ = differentiate(lambda moved, _: sum(energies(moved).values()), positions, None)
    return Result(energies(positions), forces, np.zeros(3))


def test_gbsa_matches_the_reference_on_every_machine():
    sample = BornSample()
    expected = expected_result(sample.energies, sample.positions)
    for machine in MACHINES:
        assert_same_result(result_of(sample.potential(BORN, machine)), expected, TOLERANCE[machine.mixed], machine)


@pytest.mark.parametrize("lipid", LIPIDS)
def test_eef1_matches_the_reference_on_every_machine(lipid):
    sample, settings = Eef1Sample(), replace(EEF1, **LIPIDS[lipid])
    expected = expected_result(sample.reference(settings), sample.positions)
    for machine in MACHINES:
        tolerance = MICELLE_TOLERANCE if lipid == "bicelle" else TOLERANCE[machine.mixed]
        assert_same_result(result_of(sample.potential(settings, machine)), expected, tolerance, machine)


@pytest.mark.parametrize("model", ["gbsa", "water", "pore"])
def test_forces_are_the_derivative_of_the_energy(model):
    potential = BornSample().potential() if model == "gbsa" else Eef1Sample().potential(replace(EEF1, **LIPIDS[model]))
    forces = result_of(potential).forces
    expected, _ = differentiate(energy_function(potential), potential.state.positions.copy(), None)
    assert_within(forces, expected, TOLERANCE[False])


@pytest.mark.parametrize(("n_atoms", "extent"), [(1, (1, 1, 1)), (2, (1, 1, 1)), (330, (9, 30, 70))])
def test_the_search_finds_every_pair(n_atoms, extent):
    sample = BornSample(n_atoms, extent)
    expected = sample.energies(sample.positions)["SOLVATION"]
    for machine in MACHINES:
        assert_within(sample.potential(BORN, machine).compute(), expected, 1e-5 if machine.mixed else 1e-11, machine)


def test_an_old_list_misses_pairs_as_in_genesis_but_no_overlap():
    sample = BornSample()
    potential, moved = sample.potential(), sample.positions * [1, 1, 0.4]
    potential.update_lists()
    potential.state.positions[:] = moved
    listed = reference.distances(sample.positions) < BORN.list_radius
    assert_within(potential.compute(), sample.energies(moved, listed)["SOLVATION"], 1e-10)
    potential.update_lists()
    assert_within(potential.compute(), sample.energies(moved)["SOLVATION"], 1e-10)


@pytest.mark.parametrize(("sample", "settings"), [(BornSample, BORN), (Eef1Sample, replace(EEF1, **LIPIDS["pore"]))])
def test_the_solvent_follows_the_temperature(sample, settings):
    potential = sample().potential(settings)
    before = potential.compute()
    potential.set_parameters({"temperature": 400})
    assert potential.compute() == sample().potential(replace(settings, temperature=400)).compute() != before
    potential.set_parameters({"temperature": 0})
    assert np.isfinite(potential.compute())


@pytest.mark.parametrize("lipid", [Membrane(27, 400, 5), Micelle((9, 9, 9), 1, 1, 0.5), Micelle((9, 8, 5), 1, 0.5, 90)])
def test_atoms_on_the_axes_and_the_surface_have_finite_forces(lipid):
    sample = Eef1Sample()
    sample.positions[:5] = [(0, 0, 0), (0, 0, 4), (9, 0, 0), (0, -3, 0), (0, 0, -900)]
    for machine in MACHINES[::4]:
        result = result_of(sample.potential(replace(EEF1, lipid=lipid), machine))
        assert np.isfinite(result.energy)
        assert np.isfinite(result.forces).all()
