"""EEF1 and its membrane forms, with their own Lennard-Jones and Coulomb terms. The formulas are in the docs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genpy._ext.engine.dispatch import KernelSet
from genpy._ext.engine.potential import TEMPERATURE
from genpy._ext.engine.state import State
from genpy._ext.implicit.eef1 import Eef1Sum
from genpy.core.arrays import Floats
from genpy.core.system import System
from genpy.engine.layout import LocalAtoms, TermTable
from genpy.forces.implicit.gbsa import COLDEST

_TABLE_TEMPERATURE = 298.15


@dataclass(frozen=True)
class Membrane:
    """A slab about z = 0, with a pore along the z axis if that has a radius. Lengths are in Å."""

    thickness: float
    exponent: int
    pore_radius: float = 0.0


@dataclass(frozen=True)
class Micelle:
    """A super-ellipsoid about the origin."""

    axes: tuple[float, float, float]
    m1: float
    m2: float
    steepness: float  # 1/Å


@dataclass(frozen=True)
class Eef1Settings:
    cutoff: float
    switch: float
    list_radius: float
    temperature: float = _TABLE_TEMPERATURE
    lipid: Membrane | Micelle | None = None
    screening: float = 0.91  # the power of r in the permittivity between dry atoms
    screens_14: bool = False  # whether that holds for 1-4 pairs too


class Eef1(Eef1Sum):
    """The EEF1 term, of the input partition's `solvation` (n, 2, 6) from `solvation_table`, and contact `radii`."""

    def __init__(
        self, state: State, kernels: KernelSet, system: System, settings: Eef1Settings, solvation: Floats, radii: Floats
    ) -> None:
        lj, scaled = system.lennard_jones, system.pairs_14
        super().__init__(state, kernels, np.stack([lj.c12, lj.c6], axis=2), settings)
        self._properties: Floats | None = None
        charges = system.atoms.charges * math.sqrt(system.coulomb_constant)
        properties = np.column_stack([lj.types, charges, radii, solvation.reshape(-1, 12)])
        pairs_14 = TermTable(scaled.atoms, np.column_stack([scaled.c12, scaled.c6, scaled.charge_scale]))
        state.layout.bind_local(self._assign, properties, TermTable.of_pairs(system.exclusions), pairs_14)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        self.temperature = values[TEMPERATURE]
        if self._properties is None:
            return
        volumes, references, frees, enthalpies, capacities, lengths = self._properties[:, 3:].reshape(-1, 2, 6).T
        warm = _at_temperature(references, enthalpies, capacities / 1000, max(self.temperature, COLDEST))
        # The free group's energy keeps its ratio to the reference. Volumes and lengths are always water's.
        frees = warm * np.divide(frees, references, out=np.zeros_like(frees), where=np.abs(references) >= 1e-10)
        lengths = np.where(lengths > 0, lengths, 1)  # rows that only bonded terms need are zero
        dry, wet = frees / (2 * math.pi**1.5 * lengths[1])
        columns = np.column_stack([self._properties[:, :3], 1 / lengths[1], volumes[1], dry, wet - dry])
        self.describe(columns, np.column_stack([warm[0], warm[1] - warm[0]]))

    def _assign(self, local: LocalAtoms, properties: Floats, excluded: TermTable, scaled: TermTable) -> None:
        self.resize(local)
        self.pairs.exclude(excluded.atoms)
        once = scaled.atoms[:, 0] < scaled.atoms[:, 1]
        self.list_pairs_14(scaled.atoms[once], scaled.columns[once])
        self._properties = properties
        self.set_parameters(self.parameters)


def _at_temperature(energy: Floats, enthalpy: Floats, heat_capacity: Floats, kelvin: float) -> Floats:
    """A free energy, from its values at the table's temperature and a constant heat capacity."""
    rise, entropy = kelvin - _TABLE_TEMPERATURE, (enthalpy - energy) / _TABLE_TEMPERATURE
    return energy - entropy * rise - heat_capacity * (kelvin * math.log(kelvin / _TABLE_TEMPERATURE) - rise)
