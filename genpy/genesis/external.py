"""A deck's restraints, spherical wall and electric field: their terms, log columns and restart data."""

from dataclasses import replace

import numpy as np

from genpy._ext.bias.electric_field import ElectricField
from genpy._ext.bias.spherical_wall import SphericalWall
from genpy._ext.engine.state import State
from genpy._ext.engine.term import Term
from genpy.control.deck import Deck
from genpy.core.arrays import Flags, floats
from genpy.core.errors import InputError
from genpy.core.partition import Partition
from genpy.formats.genesis.rst import Restart
from genpy.genesis.external_conventions import CONVENTIONS
from genpy.genesis.external_restraints import Function, RestraintBuilder
from genpy.genesis.external_sphere import plan_spheres
from genpy.genesis.external_target import RESTART_FIELD, MovingTarget
from genpy.genesis.partition_groups import PartitionGroups

_POSITIONAL = ("POSI", "RMSD", "PC")


class ExternalForces:
    """Call `terms`, evaluate them once, and then call `start`. Columns are those of the last evaluation.

    `partition` is the input partition, at the starting positions. `functions` holds the restraints in the deck's
    order; their terms' constants and references may be changed as a run goes.
    """

    def __init__(self, deck: Deck, partition: Partition, groups: PartitionGroups, restart: Restart | None) -> None:
        self.notes: list[str] = []
        self.functions: list[Function] = []
        self._deck, self._partition, self._groups, self._restart = deck, partition, groups, restart
        self._conventions = CONVENTIONS[deck.dialect.name]
        self._spheres = plan_spheres(deck, partition, groups, restart, self.notes)
        self._field_vector = floats([deck["ENERGY"].real(f"efield_{axis}") for axis in "xyz"])
        self._wall: SphericalWall | None = None
        self._field: ElectricField | None = None
        self._target: MovingTarget | None = None

        self.fixed: Flags = self._spheres.fixed.copy() if self._spheres else np.zeros_like(partition.owned)
        section = deck["RESTRAINTS"]
        self.pins_centre = any(section.text(f"function{n + 1}") == "POSI" for n in range(section.integer("nfunctions")))
        # Energies that GENESIS leaves out of POTENTIAL_ENE and TOTAL_ENE in MD.
        self.outside_total: tuple[str, ...] = ("SPOT",) if self._spheres else ()
        if self._field_vector.any() and deck["ENERGY"].text("forcefield") in self._conventions.uncounted_field:
            self.outside_total += ("EFIELD",)
        if not deck.has("MINIMIZE"):
            self.notes += [f"as in GENESIS, the log's totals leave out the {n} energy." for n in self.outside_total]

    def terms(self, state: State) -> list[Term]:
        deck = self._deck
        self.functions = RestraintBuilder(deck, self._partition, self._groups, self._conventions, self.notes).build(
            state
        )
        if moving := deck["RESTRAINTS"].integer("target_function"):
            self._target = MovingTarget(deck, self.functions[moving - 1], self._restart, self._conventions, self.notes)
        if s := self._spheres:
            self._wall = SphericalWall(
                state, s.centers, s.radii, s.constants, s.exponents, s.fixed, reversed_virial=True
            )
        self._field = self._make_field(state)
        return [term for term in (*(f.term for f in self.functions), self._wall, self._field) if term is not None]

    def start(self) -> None:
        if self._target:
            self._target.start()

    def columns(self) -> dict[str, float]:
        """The columns that follow ELECT in the table of steps."""
        columns = {}
        if self._field and self._deck["ENERGY"].flag("efield_normal"):
            components = zip("XYZ", self._field.present_field, strict=True)
            columns = {f"EFIELD_{axis}": float(component) for axis, component in components if component}
        if self._conventions.lists_restraints:
            return columns | self._total_column() | self._listed_columns(self.functions)
        if rmsd := self._logged_rmsd():
            moves = self._target and self._target.function is rmsd
            target = self._target.shown() if self._target and moves else rmsd.term.target
            columns |= {"RMSD": rmsd.term.value, "RMSD_target": target}
        columns |= self._total_column()
        # spdyn moves nothing but an RMSD, so it has no columns for other targets.
        if self._target and self._target.function is not rmsd:
            columns |= self._listed_columns([self._target.function])
        return columns

    def last_columns(self) -> dict[str, float]:
        """The columns that follow the pressures."""
        return {"SPOT": float(self._wall.energies[0])} if self._wall else {}

    def single_point_columns(self) -> dict[str, float]:
        """All columns that follow ELECT in the table of the starting structure's energy."""
        columns = {"ELECTRIC FIELD": float(self._field.energies[0])} if self._field else {}
        if self._conventions.lists_restraints:
            return columns | self._listed_columns(self.functions) | self.last_columns()
        if rmsd := self._logged_rmsd():
            columns["RMSD"] = rmsd.term.value
        return columns | self._total_column() | self.last_columns()

    def split_energies(self) -> tuple[float, float]:
        """The energy of POSI, RMSD and PC restraints, and that of all others, in kcal/mol."""
        sums = {True: 0.0, False: 0.0}
        for function in self.functions:
            sums[function.kind in _POSITIONAL] += float(function.term.energies[0])
        return sums[True], sums[False]

    def store(self, restart: Restart) -> Restart:
        """A copy of `restart` with the spheres and the moving target."""
        extra = {name: array for name, array in restart.extra.items() if name != RESTART_FIELD}
        if self._target:
            extra[RESTART_FIELD] = self._target.record()
        return replace(restart, spherical=self._spheres, extra=extra)

    def _make_field(self, state: State) -> ElectricField | None:
        energy = self._deck["ENERGY"]
        normal, in_pressure = energy.flag("efield_normal"), energy.flag("efield_virial")
        if not self._field_vector.any():
            idle = filter(energy.flag, ("efield_normal", "efield_virial"))
            self.notes += [f"{energy.place(name)}: {name} has no effect: the field is zero." for name in idle]
            return None
        if normal and not state.periodic:
            message = "efield_normal rescales the field with the box, and there is none. Remove the line."
            raise InputError(message, energy.place("efield_normal"))
        if energy.text("forcefield") == "GROMARTINI":
            self.notes.append(f"{energy.place('forcefield')}: the field acts here, though GENESIS ignores it.")
        return ElectricField(state, self._partition.system.atoms.charges, self._field_vector, normal, in_pressure)

    def _logged_rmsd(self) -> Function | None:
        """The RMSD restraint that moves, or else the last."""
        candidates = [*self.functions, *([self._target.function] if self._target else [])]
        return next((function for function in reversed(candidates) if function.kind == "RMSD"), None)

    def _total_column(self) -> dict[str, float]:
        return {"RESTRAINT_TOTAL": sum(self.split_energies())} if self.functions else {}

    def _listed_columns(self, functions: list[Function]) -> dict[str, float]:
        columns = {f"RESTRAINT{f.number:03d}": float(f.term.energies[0]) for f in functions}
        # As in GENESIS, these angles are in radians and the target's in degrees.
        columns |= {f"RESTR_CVS{f.number:03d}": f.term.value for f in functions}
        if self._target:
            columns["TMD_CV" if self._target.targeted else "SMD_CV"] = self._target.shown()
        return columns
