"""The barostat's state, and the coupling of the box's axes.

The equations of motion are the integrators': leapfrog.pyx has Berendsen's barostat, stochastic cell rescaling and the
Langevin piston, and vverlet_mtk.pyx that of Martyna, Tobias and Klein.
"""

cimport cython
from libc.math cimport sqrt

from genpy._ext.engine.axes cimport same, scaled, trace
from genpy._ext.engine.box cimport box_volume
from genpy._ext.engine.state cimport doubles

import numpy as np


@cython.final
cdef class Barostat:
    """Holds the target pressure, in kcal/mol, Å and AKMA time. `velocities` are the box edges' relative rates of change."""

    def __init__(self, Isotropy isotropy, *, double pressure, double surface_tension, double tau, double friction,
                 double compressibility, int period):
        if period < 1:
            raise ValueError("a barostat needs a period")
        self.isotropy, self.pressure, self.surface_tension, self.period = isotropy, pressure, surface_tension, period
        self.tau, self.friction, self.compressibility = tau, friction, compressibility
        self.velocities = np.zeros(3)
        self.rates = <Axes *>doubles(self.velocities)

    cdef Axes couple(self, Axes values) noexcept nogil:
        """Average over the axes that move together, and zero those that are fixed."""
        if self.isotropy == ISOTROPIC:
            return same(trace(values) / 3)
        if self.isotropy == SEMI_ISOTROPIC:
            values.x = values.y = 0.5 * (values.x + values.y)
        elif self.isotropy == XY_FIXED:
            values.x = values.y = 0
        return values

    cdef Axes excess_pressure(self, Axes kinetic_and_virial, const double *edges) noexcept nogil:
        """The pressure less its target on each axis, from the sum of m v^2 and the virial."""
        cdef Axes p = scaled(1 / box_volume(edges), kinetic_and_virial)
        cdef double lateral = self.pressure - self.surface_tension / edges[2]
        return self.couple(Axes(p.x - lateral, p.y - lateral, p.z - self.pressure))

    cdef Axes draw(self, RandomStream stream) noexcept nogil:
        """A Gaussian number for each set of axes that move together."""
        cdef Axes drawn = same(0 if self.isotropy == XY_FIXED else stream.gaussian())
        if self.isotropy == ANISOTROPIC:
            drawn.y = stream.gaussian()
        if self.isotropy != ISOTROPIC:
            drawn.z = stream.gaussian()
        return drawn

    cdef Axes noise_share(self) noexcept nogil:
        """The factor on each axis's noise. Axes that move together share one degree of freedom."""
        if self.isotropy == ISOTROPIC:
            return same(sqrt(1.0 / 3))
        return Axes(sqrt(0.5), sqrt(0.5), 1) if self.isotropy == SEMI_ISOTROPIC else same(1)

    cdef int n_dof(self) noexcept nogil:
        """The box's degrees of freedom as GENESIS counts them, whichever axes are coupled."""
        return 1 if self.isotropy == XY_FIXED else 3

    cdef Axes follow_x(self, Axes rates) noexcept nogil:
        """Give coupled axes the rate of x. They differ only after a restart from another isotropy."""
        if self.isotropy == ISOTROPIC:
            return same(rates.x)
        return Axes(rates.x, rates.x, rates.z) if self.isotropy == SEMI_ISOTROPIC else self.couple(rates)
