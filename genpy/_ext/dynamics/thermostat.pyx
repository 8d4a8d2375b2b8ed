"""The Berendsen, Bussi and Nosé-Hoover chain thermostats, which give the integrators a factor for the velocities.

For Langevin's, the class only holds the friction and the noise.
"""

cimport cython
from libc.math cimport cbrt, exp, sqrt
from libc.string cimport memcpy

from genpy._ext.engine.state cimport doubles

import numpy as np


@cython.final
cdef class Thermostat:
    """Holds the target kT, in kcal/mol and AKMA time. `kt` rises by `kt_step` every `anneal_period` steps."""

    def __init__(self, ThermostatKind kind, RandomStream stream not None, *, Noise noise, double kt, double tau,
                 double friction, int period, int chain_length, int chain_steps, double kt_step, int anneal_period):
        if period < 1 or chain_length < 1 or (kind == LANGEVIN and noise is None):
            raise ValueError("a thermostat needs a period and a chain, and Langevin's its noise")
        self.noise = noise
        self.kind, self.stream, self.period, self.tau, self.friction = kind, stream, period, tau, friction
        self.start_kt, self.kt, self.kt_step, self.anneal_period = kt, kt, kt_step, anneal_period
        self.chain_length, self.chain_steps = chain_length, chain_steps
        # Row 0 has the velocities of the Nosé-Hoover chain and a closing zero. Row 1 is for a saved copy.
        self.chain = np.zeros((2, chain_length + 1))
        self.chain_velocities = doubles(self.chain)
        self.saved_chain = self.chain_velocities + chain_length + 1

    def set_kt(self, double kt):
        """Change the temperature. As in spdyn, the mass of an MTK barostat stays that of the first."""
        self.kt = self.start_kt = kt

    cdef void anneal_to(self, long step) noexcept nogil:
        if self.anneal_period > 0:
            self.kt = max(self.start_kt + self.kt_step * (max(step, 0) // self.anneal_period), 0.0)

    cdef double scale_factor(self, double kinetic_energy, long n_dof, double dt, double gaussian) noexcept nogil:
        """The factor on the velocities for a period of steps of `dt`. Only Bussi's thermostat uses the random number."""
        if kinetic_energy <= 0:
            return 1
        cdef double decay, gain, ratio = 0.5 * n_dof * self.kt / kinetic_energy
        dt *= self.period
        if self.kind == BERENDSEN:
            return sqrt(1 + dt / self.tau * (ratio - 1))
        if self.kind == BUSSI:
            # Bussi, Donadio and Parrinello 2007, eq. A7
            decay = exp(-dt / self.tau)
            gain = ratio / n_dof * (1 - decay)
            return sqrt(
                decay + gain * (self.stream.chi_squared(n_dof - 1) + gaussian * gaussian) + 2 * gaussian * sqrt(gain * decay)
            )
        if self.kind == NOSE_HOOVER_CHAIN:
            return self.run_chain(2 * kinetic_energy, n_dof, dt)
        return 1

    cdef double draw_factor(self, double kinetic_energy, long n_dof, double dt) noexcept nogil:
        return self.scale_factor(kinetic_energy, n_dof, dt, self.stream.gaussian() if self.kind == BUSSI else 0)

    cdef void save_chain(self) noexcept nogil:
        memcpy(self.saved_chain, self.chain_velocities, self.chain_length * sizeof(double))

    cdef void restore_chain(self) noexcept nogil:
        memcpy(self.chain_velocities, self.saved_chain, self.chain_length * sizeof(double))

    cdef void kick_link(self, int link, double twice_kinetic, long n_dof, double dt) noexcept nogil:
        cdef double *v = self.chain_velocities
        cdef double force, tau2 = self.tau * self.tau, damping = exp(-0.5 * dt * v[link + 1])
        if link == 0:
            force = (twice_kinetic / (n_dof * self.kt) - 1) / tau2
        else:
            force = (n_dof if link == 1 else 1) * v[link - 1] * v[link - 1] - 1 / tau2
        v[link] = (v[link] * damping + force * dt) * damping

    cdef double run_chain(self, double twice_kinetic, long n_dof, double dt) noexcept nogil:
        """Advance the chain by dt/2, as spdyn does: Martyna et al. 1996, eq. 35, with three Suzuki-Yoshida weights."""
        cdef double span, factor = 1, outer = 1 / (2 - cbrt(2))
        cdef int piece, link
        for piece in range(3 * self.chain_steps):
            span = dt / self.chain_steps * (1 - 2 * outer if piece % 3 == 1 else outer)
            for link in range(self.chain_length - 1, -1, -1):
                self.kick_link(link, twice_kinetic * factor * factor, n_dof, span / 4)
            factor *= exp(-0.5 * span * self.chain_velocities[0])
            for link in range(self.chain_length):
                self.kick_link(link, twice_kinetic * factor * factor, n_dof, span / 4)
        return factor
