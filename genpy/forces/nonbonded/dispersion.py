"""Dispersion beyond the cutoff, for a uniform fluid. The energy and the virial are given times the volume."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from genpy.core.arrays import Flags, Indices
from genpy.core.system import System
from genpy.engine.communicator import ALONE, Communicator
from genpy.forces.nonbonded.cutoff_forms import VdwModifier, gromacs_shift_constants, gromacs_switch
from genpy.forces.nonbonded.terms import PairSettings

_POINTS_PER_ANGSTROM = 1000


def dispersion_tail(
    system: System,
    settings: PairSettings,
    left_out: Indices | None,
    whole_shift: bool = False,
    owned: Flags | None = None,
    world: Communicator = ALONE,
) -> tuple[float, float]:
    """The energy and virial. AMBER averages c6 over all pairs; GROMACS omits self pairs and `left_out` (n, 2)."""
    lj = system.lennard_jones
    owned = np.ones(len(lj.types), np.bool_) if owned is None else owned
    counts = world.allreduce_sum(np.bincount(lj.types[owned], minlength=len(lj.c6)))
    total_c6 = float(counts @ lj.c6 @ counts)
    if left_out is not None:
        n, own = float(counts.sum()), left_out[owned[left_out[:, 0]]]
        left_c6, n_left = world.allreduce_sum([lj.c6[tuple(lj.types[own].T)].sum(), len(own)])
        total_c6 -= counts @ lj.c6.diagonal() + 2 * left_c6
        total_c6 *= n * n / max(n * n - n - 2 * n_left, 1)
    energy, virial = _integrals(settings, whole_shift)
    return -2 * math.pi * total_c6 * energy, -2 * math.pi * total_c6 * virial


def _integrals(settings: PairSettings, whole_shift: bool) -> tuple[float, float]:
    """The integrals of r^2 times the missing energy, and times the missing virial on one axis, for a c6 of -1."""
    switch, cutoff = settings.switch, settings.cutoff
    beyond = 1 / (3 * cutoff**3)
    if settings.ending is VdwModifier.GROMACS_SHIFTED:
        # atdyn counts the constant shift only from the switch distance outward, and spdyn from zero.
        a, b, c = gromacs_shift_constants(6, switch, cutoff)
        r = Polynomial([0, 1])
        t = r - switch
        energy = (r**2 * (a / 3 * t**3 + b / 4 * t**4 + c)).integ(lbnd=switch)(cutoff)
        energy += c * switch**3 / 3 if whole_shift else 0
        virial = (r**3 * (a * t**2 + b * t**3)).integ(lbnd=switch)(cutoff) / 3
        return beyond + float(energy), 2 * beyond - float(virial)
    if settings.ending is VdwModifier.GROMACS_SWITCHED:
        # GENESIS's midpoint sum, which it makes only under PME. Its virial is half the usual one.
        first, end = (int(distance * _POINTS_PER_ANGSTROM) for distance in (switch, cutoff))
        points = (np.arange(first, end if settings.pme else first) + 0.5) / _POINTS_PER_ANGSTROM
        missing = float(np.sum((1 - gromacs_switch(points, switch, cutoff)[0]) / points**4)) / _POINTS_PER_ANGSTROM
        return beyond + missing, beyond + missing
    return beyond, 2 * beyond
