"""A deck's restraints, spherical wall and electric field: their terms, log columns and restart data."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from genpy._ext.bias.bias import Restraint
from genpy._ext.bias.electric_field import ElectricField
from genpy._ext.bias.spherical_wall import SphericalWall
from genpy._ext.engine.term import Term
from genpy.control.deck import Deck
from genpy.core.arrays import Flags, Floats, floats
from genpy.forces.build import Spec, spec
from genpy.formats.genesis.rst import Restart
from genpy.genesis.conventions import conventions_of
from genpy.genesis.input import DeckInput
from genpy.genesis.restraints import Function, RestraintBuilder
from genpy.genesis.sections import has_box
from genpy.genesis.spheres import plan_spheres
from genpy.genesis.steering import RESTART_FIELD, MovingTarget

_POSITIONAL = ("POSI", "RMSD", "PC")


class ExternalForces:
    """The terms that act on a system from outside.

    Build `specs`, `attach` the terms, evaluate them once, and then call `start`. Columns are of the last evaluation.
    """

    def __init__(self, deck: Deck, given: DeckInput) -> None:
        self._deck, self._restart, self._conventions = deck, given.restart, conventions_of(deck)
        self._spheres = plan_spheres(deck, given)
        self._field_vector = floats([deck["ENERGY"].real(f"efield_{axis}") for axis in "xyz"])
        self._target: MovingTarget | None = None

        self.fixed: Flags = self._spheres.fixed.copy() if self._spheres else np.zeros_like(given.partition.owned)
        section = deck["RESTRAINTS"]
        self.pins_centre = any(section.text(f"function{n + 1}") == "POSI" for n in range(section.integer("nfunctions")))
        # Energies that GENESIS leaves out of POTENTIAL_ENE and TOTAL_ENE in MD.
        self.outside_total: tuple[str, ...] = ("SPOT",) if self._spheres else ()
        if self._field_vector.any() and deck["ENERGY"].text("forcefield") in self._conventions.uncounted_field:
            self.outside_total += ("EFIELD",)
        if not deck.has("MINIMIZE"):
            deck.notes += [f"as in GENESIS, the log's totals leave out the {n} energy." for n in self.outside_total]
        self.functions = RestraintBuilder(deck, given).build()
        self.specs: dict[str, Spec[Term]] = {function.label: function.spec for function in self.functions}
        if s := self._spheres:
            self.specs["wall"] = spec(SphericalWall, s.centers, s.radii, s.constants, s.exponents, s.fixed, True)
        if field := self._field_spec(given.partition.system.atoms.charges):
            self.specs["field"] = field

    def attach(self, terms: Mapping[str, Term]) -> None:
        """Take the terms that were built from `specs`, by label."""
        self._terms = {function.number: cast(Restraint, terms[function.label]) for function in self.functions}
        self._wall, self._field = terms.get("wall"), cast(ElectricField | None, terms.get("field"))
        if moving := self._deck["RESTRAINTS"].integer("target_function"):
            self._target = MovingTarget(self._deck, self.functions[moving - 1], self._terms[moving], self._restart)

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
            target = self._target.shown() if self._target and self._target.term is rmsd else rmsd.target
            columns |= {"RMSD": rmsd.value, "RMSD_target": target}
        columns |= self._total_column()
        # spdyn moves nothing but an RMSD, so it has no columns for other targets.
        if self._target and self._target.term is not rmsd:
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
            columns["RMSD"] = rmsd.value
        return columns | self._total_column() | self.last_columns()

    def split_energies(self) -> tuple[float, float]:
        """The energy of POSI, RMSD and PC restraints, and that of all others, in kcal/mol."""
        sums = {True: 0.0, False: 0.0}
        for function in self.functions:
            sums[function.kind in _POSITIONAL] += float(self._terms[function.number].energies[0])
        return sums[True], sums[False]

    def store(self, restart: Restart) -> None:
        """Add the spheres and the moving target to restart data."""
        restart.spherical = self._spheres
        if self._target:
            restart.extra[RESTART_FIELD] = self._target.record()

    def _field_spec(self, charges: Floats) -> Spec[Term] | None:
        energy = self._deck["ENERGY"]
        normal, in_pressure = energy.flag("efield_normal"), energy.flag("efield_virial")
        if not self._field_vector.any():
            for name in filter(energy.flag, ("efield_normal", "efield_virial")):
                energy.note(name, f"{name} has no effect: the field is zero.")
            return None
        if normal and not has_box(self._deck):
            message = "efield_normal rescales the field with the box, and there is none. Remove the line."
            raise energy.error("efield_normal", message)
        if energy.text("forcefield") == "GROMARTINI":
            energy.note("forcefield", "the field acts here, though GENESIS ignores it.")
        return spec(ElectricField, charges, self._field_vector, normal, in_pressure)

    def _logged_rmsd(self) -> Restraint | None:
        """The RMSD restraint that moves, or else the last."""
        candidates = [*self.functions, *([self._target.function] if self._target else [])]
        return next((self._terms[f.number] for f in reversed(candidates) if f.kind == "RMSD"), None)

    def _total_column(self) -> dict[str, float]:
        return {"RESTRAINT_TOTAL": sum(self.split_energies())} if self.functions else {}

    def _listed_columns(self, functions: list[Function]) -> dict[str, float]:
        columns = {f"RESTRAINT{f.number:03d}": float(self._terms[f.number].energies[0]) for f in functions}
        # As in GENESIS, these angles are in radians and the target's in degrees.
        columns |= {f"RESTR_CVS{f.number:03d}": self._terms[f.number].value for f in functions}
        if self._target:
            columns["TMD_CV" if self._target.targeted else "SMD_CV"] = self._target.shown()
        return columns
