"""GB/SA: generalised Born with OBC radii and salt, and the LCPO surface. The formulas are in the docs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.potential import TEMPERATURE
from genpy._ext.engine.state import State
from genpy._ext.implicit.gbsa import BornSum
from genpy.core.arrays import Floats
from genpy.core.system import System
from genpy.engine.layout import LocalAtoms

# The inverse Debye length in 1/Å is this times the root of (mol/L) / (permittivity K).
_DEBYE_FACTOR = 50.29216
# Å. The least margin of the halo for the spheres, by which they may approach between two neighbour lists.
_LEAST_SPHERE_MARGIN = 4.0
COLDEST = 1e-6  # K. Annealing may end at zero, where the formulas have only a limit.


@dataclass(frozen=True)
class BornSettings:
    """Lengths are in Å."""

    horizon: float  # no volume beyond it descreens an atom
    list_radius: float
    solute_permittivity: float = 1.0
    solvent_permittivity: float = 78.5
    obc: tuple[float, float, float] = (1.0, 0.8, 4.85)
    offset: float = 0.09
    salt: float = 0.2  # mol/L
    tension: float = 0.005  # kcal/mol/Å^2
    temperature: float = 298.15


class GeneralisedBorn(BornSum):
    """The GB/SA term, of the input partition's `radii` with screening factors (n, 2) and LCPO `spheres` (n, 5)."""

    def __init__(
        self, state: State, kernels: KernelSet, system: System, settings: BornSettings, radii: Floats, spheres: Floats
    ) -> None:
        inner = radii[:, 0] - settings.offset
        screens, charges = inner * radii[:, 1], system.atoms.charges * math.sqrt(system.coulomb_constant)
        layout = state.layout
        widest, sphere = layout.world.allreduce_max(
            [layout.own(sizes).max(initial=0) for sizes in (screens, spheres[:, 0])]
        )
        super().__init__(state, kernels, settings, widest, 2 * sphere)
        self._settings = settings
        self.set_parameters(self.parameters)
        properties = np.column_stack([radii[:, 0], inner, screens, charges, spheres * [1, *[settings.tension] * 4]])
        if sphere:
            self.full_shell = 2 * sphere + max(settings.list_radius - settings.horizon, _LEAST_SPHERE_MARGIN)
        layout.bind_local(self._assign, properties)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        settings, self.temperature = self._settings, values[TEMPERATURE]
        kelvin = max(self.temperature, COLDEST)
        self.screen(_DEBYE_FACTOR * math.sqrt(settings.salt / (settings.solvent_permittivity * kelvin)))

    def _assign(self, local: LocalAtoms, properties: Floats) -> None:
        self.resize(local)
        self.describe(properties[:, :4], properties[:, 4:])
