"""A gas whose ensemble averages are known, though its molecules collide and may be rigid.

One atom of each molecule repels as r^-12 and the others meet nothing. The molecules' turning and bending then
factor out of the partition function, and the equation of state is that of soft spheres.
"""

from functools import cache

import numpy as np
from dynamics_samples import NO_SITES, Sample, harmonic, turned
from engine_samples import make_system, scattered

from genpy.core.arrays import indices
from genpy.core.system import Harmonic, LennardJones, RigidWaters
from genpy.core.units import BOLTZMANN
from genpy.dynamics.constraints.topology import Rigidity, SolverSettings
from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings

TEMPERATURE = 300.0
KT = BOLTZMANN * TEMPERATURE
MOLECULES, DIAMETER, EDGE = 64, 4.0, 34.0
C12 = KT * DIAMETER**12
# Each edge's spring is k (edge - rest)^2. At EDGE, the springs bear four times the pressure of the gas.
EDGE_STIFFNESS, EDGE_AT_REST = 450 * KT / EDGE**2, 1.37 * EDGE


@cache
def soft_gas(kind, springs=False):
    """Molecules that are "flexible" are single atoms. Otherwise SETTLE holds half, and SHAKE the rest.

    A fluid does not resist a change of shape. With `springs`, four fixed atoms, which a barostat carries along, do.
    """
    rng, box, width = np.random.default_rng(1), np.full(3, EDGE), 1 if kind == "flexible" else 3
    shape = np.array([[0, 0, 0], [1.6, 1.2, 0], [-1.6, 1.2, 0]])[:width]
    positions = turned(rng, shape, scattered(rng, MOLECULES, EDGE, box, apart=DIAMETER)).reshape(-1, 3)
    masses, types = [12.0, 6.0, 6.0][:width] * MOLECULES, [0, 1, 1][:width] * MOLECULES
    settled, shaken = np.split(np.arange(MOLECULES * 3 * (width == 3)).reshape(-1, 3), 2)
    waters = RigidWaters(indices(settled), np.full(len(settled), 2.0), np.full(len(settled), 3.2))
    rigidity = Rigidity(waters, harmonic(shaken[:, [0, 1, 0, 2]].reshape(-1, 2), 0.0, 2.0), NO_SITES)
    bonds, fixed = Harmonic.empty(2), None
    if springs:
        bonds = harmonic(len(masses) + np.array([[0, 1], [0, 2], [0, 3]]), 16 * EDGE_STIFFNESS, EDGE_AT_REST / 4)
        positions = np.vstack([positions, np.zeros(3), np.diag(box / 4)])
        masses, types, fixed = masses + [1.0] * 4, types + [1] * 4, np.arange(len(positions)) >= len(masses)
    repulsion = LennardJones(indices(types), np.diag([C12, 0]), np.zeros((2, 2)))
    system = make_system(len(masses), masses=masses, lennard_jones=repulsion, bonds=bonds)
    settings = PairSettings(7.5, 9.0, Electrostatics.DIRECT)
    return Sample(system, settings, rigidity, positions, box, fixed, SolverSettings(tolerance=1e-6))


@cache
def virial_coefficients():
    """The second and the third, from Mayer's function and its Fourier transform."""
    r, k = (np.arange(1000) + 0.5) * 0.0075, (np.arange(1000) + 0.5) * 0.015
    shells = 4 * np.pi * r**2 * 0.0075 * np.expm1(-C12 / KT / r**12)
    transform = np.sinc(np.outer(k, r) / np.pi) @ shells
    return -shells.sum() / 2, -np.sum(k**2 * transform**3) * 0.015 / (6 * np.pi**2)


def pressure_at(volume):
    """In kcal/mol/Å^3. At the gas's density, the next term adds 0.4%."""
    density, (second, third) = MOLECULES / volume, virial_coefficients()
    return KT * density * (1 + second * density + third * density**2)


def enthalpy(volume, pressure):
    """Minus the logarithm of the weight of a volume."""
    density, (second, third) = MOLECULES / volume, virial_coefficients()
    return pressure * volume / KT + MOLECULES * (np.log(density) + second * density + third * density**2 / 2)
