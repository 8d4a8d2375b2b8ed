"""The moving target of targeted and steered MD."""

import math

import numpy as np

from genpy._ext.bias.bias import Ramp, Restraint
from genpy._ext.bias.cv_rmsd import Rmsd
from genpy.control.deck import Deck
from genpy.core.arrays import Floats
from genpy.core.errors import Place
from genpy.core.units import PS_PER_AKMA
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.genesis.conventions import conventions_of
from genpy.genesis.restraints import Function

# In Restart.extra: the restraint's identity, the target that the last forces saw, and where it stands.
RESTART_FIELD = "moving_target"

# GENESIS takes a smaller initial value for none at all.
_LEAST_INITIAL_VALUE = 1e-3
# Gaps that earn a note, in the deck's units. Targeted MD closes the whole gap in one step.
_FAR_ANGLE, _FAR_STEERED, _FAR_TARGETED = 10.0, 0.5, 0.01


class MovingTarget:
    """Moves one restraint's target."""

    def __init__(self, deck: Deck, function: Function, term: Restraint, restart: Restart | None) -> None:
        self.function, self.term, self._deck, self._dynamics = function, term, deck, deck["DYNAMICS"]
        self.targeted = self._dynamics.flag("target_md")
        self._flag = "target_md" if self.targeted else "steered_md"
        self._conventions = conventions = conventions_of(deck)
        integrator = self._dynamics.text("integrator")
        verlet = integrator != "LEAP"
        self._lag = conventions.target_lag if integrator == "VVER" else 0
        self._shown_ahead = conventions.target_lag - self._lag if verlet else 0
        self._long_step = self._dynamics.integer("elec_long_period") if integrator == "VRES" else 1
        # Velocity Verlet goes on from a restart file with the forces of the first evaluation.
        self._keeps_first_forces = verlet and restart is not None and restart.kind != RestartKind.MINIMIZATION
        if (stored := self._stored(restart)) is not None:
            self._move(*stored)
        elif self.targeted and not conventions.opens_at_reference:
            self.term.constant = 0.0
        elif self.targeted and self._keeps_first_forces:
            self._stiffen()

    def start(self) -> None:
        """Set off from the structure of the last evaluation, unless a restart file has already done so."""
        function, term = self.function, self.term
        if term.ramp is None:
            initial = self._dynamics.real("initial_value") * function.unit
            if abs(initial) < _LEAST_INITIAL_VALUE * function.unit:
                initial = self._present_value()
            else:
                self._note_if_far(initial, self._dynamics.place("initial_value"), "the target starts at")
            opening = initial
            if self._conventions.opens_at_reference or (self._keeps_first_forces and not self.targeted):
                opening = term.reference
                place = self._deck["RESTRAINTS"].place(f"reference{function.number}")
                self._note_if_far(opening, place, "as in GENESIS, the forces of step 0 pull toward this reference,")
            elif self._keeps_first_forces:
                opening = term.value  # which gives no force
            self._move(opening, initial)
        assert term.ramp is not None
        route = f"from {self._show(term.ramp.initial)} to {self._show(term.ramp.final)}"
        self._dynamics.note(self._flag, f"the target of function{function.number} moves {route}.")

    def shown(self) -> float:
        """The target as the log prints it, in the deck's units."""
        term = self.term
        if term.ramp is None or term.step == 0:
            return term.target / self.function.unit
        # spdyn prints a step after moving on to the next, which the last one lacks.
        return term.ramp.position(min(term.step + self._shown_ahead, term.ramp.steps - self._lag)) / self.function.unit

    def record(self) -> Floats:
        term = self.term
        standing = term.target if term.ramp is None else term.ramp.position(term.step)
        return np.array([self.function.identity, term.target, standing])

    def _stored(self, restart: Restart | None) -> tuple[float, float] | None:
        if restart is None or RESTART_FIELD not in restart.extra or self._dynamics.given("initial_value"):
            return None
        record, files = restart.extra[RESTART_FIELD], self._deck["INPUT"]
        if record.shape != (3,) or not np.isfinite(record).all():
            message = "the moving target in rstfile is damaged. Give an initial value in [DYNAMICS]."
            raise files.error("rstfile", message)
        if record[0] != self.function.identity:
            files.note("rstfile", "the target in rstfile is that of another restraint, so this one starts afresh.")
            return None
        files.note("rstfile", "the target goes on from where it stood in rstfile.")
        return float(record[1]), float(record[2])

    def _present_value(self) -> float:
        if self.function.kind in ("REPUL", "FB"):
            return self.term.reference  # they have no value of their own
        if self.function.unit != 1:
            message = "the target starts at the present angle. GENESIS mistakes its radians for degrees."
            self._dynamics.note(self._flag, message)
        return self.term.value

    def _move(self, opening: float, initial: float) -> None:
        term, dynamics = self.term, self._dynamics
        final = dynamics.real("final_value") * self.function.unit
        term.ramp = Ramp(opening, initial, final, max(dynamics.integer("nsteps"), 1), self._lag)
        if self.targeted:
            self._stiffen()
            message = "the constant and exponent do not steer targeted MD: the time step sets its stiffness."
            self._deck["RESTRAINTS"].note(f"constant{self.function.number}", message)

    def _stiffen(self) -> None:
        term = self.term
        (cv,) = term.cvs
        assert isinstance(cv, Rmsd)
        long_step = self._long_step * self._dynamics.real("timestep") / PS_PER_AKMA
        term.constant = cv.fit.total_weight / long_step**2
        term.exponent, term.targeted = 2, True

    def _note_if_far(self, target: float, place: Place, subject: str) -> None:
        function = self.function
        gap, far = target - self.term.value, _FAR_TARGETED if self.targeted else _FAR_STEERED
        if function.unit != 1:
            gap, far = math.remainder(gap, math.tau) / function.unit, _FAR_ANGLE
        if abs(gap) > far and function.kind not in ("REPUL", "FB"):
            message = f"{subject} {self._show(target)}, far from the structure's {self._show(self.term.value)}."
            self._deck.note(f"{message} The run starts with a jolt; give a nearer value to avoid it.", place)

    def _show(self, value: float) -> str:
        return f"{value / self.function.unit:.4f}"
