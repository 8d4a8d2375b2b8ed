"""Energy minimisation. As in GENESIS, a step is one evaluation of the energy, whether or not it falls."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.engine.potential import Potential
from genpy.core.arrays import Flags, Floats, Indices
from genpy.dynamics.failures import require_finite
from genpy.dynamics.method import Method, Start, freeze_owners
from genpy.dynamics.minimize.lbfgsb import LbfgsB
from genpy.dynamics.minimize.lbfgsb_model import dot
from genpy.formats.genesis.rst import Restart, RestartKind

# Moves the state's positions onto the constraints, along the bonds of the positions given.
Constrain = Callable[[Floats], None]

_GROWTH, _SHRINKAGE = 1.2, 0.5


@dataclass(frozen=True)
class DescentSettings:
    """Steepest descent. A step's length is the RMS change of a coordinate, Å."""

    first_length: float
    longest_length: float
    # spdyn writes out the positions that follow a step's energy, not those that gave it.
    moves_before_report: bool = False


@dataclass(frozen=True)
class LbfgsSettings:
    corrections: int
    longest_move: float | None  # of one coordinate in one line search, Å


@dataclass(frozen=True)
class MinimizerSettings:
    method: DescentSettings | LbfgsSettings
    n_steps: int
    list_period: int  # steps between pair lists; 0 keeps the first
    rms_limit: float  # converged when both gradients are within their limits, kcal/mol/Å
    max_limit: float
    # The places in the potential of terms whose forces act, but whose energies stay out of the total.
    uncounted: tuple[int, ...] = ()
    fixed: Flags | None = None  # marks atoms of the input partition

    def build(self, potential: Potential, constraints: Constraints, rigid_groups: Indices, start: Start) -> Method:
        return Minimizer(potential, constraints, self, start)


class Outcome(Enum):
    CONVERGED = auto()
    OUT_OF_STEPS = auto()
    STALLED = auto()


@dataclass
class Progress:
    """What one step found. The gradients are over the coordinates of free atoms, kcal/mol/Å."""

    step: int
    energy: float
    rms_gradient: float
    max_gradient: float
    max_atom: int  # of the state, or -1 if another rank owns it
    step_length: float = 0.0  # that of steepest descent's next move
    outcome: Outcome | None = None  # set on the last step only


class Minimizer(Method):
    """Steepest descent or L-BFGS-B, with GENESIS's iterates. `progress` is that of the current step."""

    may_end_early = True
    progress: Progress | None = None

    def __init__(
        self, potential: Potential, constraints: Constraints, settings: MinimizerSettings, start: Start
    ) -> None:
        super().__init__(potential, settings.n_steps, start)
        self._constraints, self._settings = constraints, settings

    @property
    def has_ended(self) -> bool:
        return self.progress is not None and self.progress.outcome is not None

    def begin(self) -> None:
        self._steps = minimize(self.potential, self._settings, self._constrain if self._constraints.count else None)
        self.progress = next(self._steps)

    def advance_to(self, step: int) -> None:
        while self.state.step < step and not self.has_ended:
            self.progress = next(self._steps)

    def checkpoint(self) -> Restart:
        assert self.progress is not None
        restart = Restart(RestartKind.MINIMIZATION, self.state.layout.gather(self.state.positions), box=self.state.box)
        restart.energy, restart.delta_r = self.progress.energy, self.progress.step_length
        restart.extra["step"] = np.array(self.state.step)
        return restart

    def _constrain(self, reference: Floats) -> None:
        self._constraints.constrain_positions(reference)
        # The potential would place the sites too, but spdyn's files are written before it is asked.
        if self.potential.virtual_sites:
            self.potential.virtual_sites.update()


def minimize(
    potential: Potential, settings: MinimizerSettings, constrain: Constrain | None = None
) -> Iterator[Progress]:
    """Lower the energy of the potential's state, and pause after each step, from step 0 on.

    At each pause the potential holds that step's energies. Only steepest descent takes constraints.
    """
    surface = _Surface(potential, settings)
    if isinstance(settings.method, DescentSettings):
        return _descend(surface, settings.method, constrain)
    if constrain is not None:
        raise ValueError("L-BFGS cannot keep constraints")
    return _follow_lbfgs(surface, settings.method)


class _Surface:
    """The energy as a function of the free atoms' positions."""

    def __init__(self, potential: Potential, settings: MinimizerSettings) -> None:
        self.potential, self.state, self.settings = potential, potential.state, settings
        freeze_owners(potential)
        self.world = self.state.layout.world
        self.atoms = np.arange(self.state.n_atoms)
        if settings.fixed is not None:
            self.atoms = np.flatnonzero(~self.state.layout.scatter(settings.fixed))
        self.n_coordinates = 3 * self.world.count(len(self.atoms))
        if not self.n_coordinates:
            raise ValueError("every atom is fixed")
        self.free = slice(None) if len(self.atoms) == self.state.n_atoms else self.atoms

    def is_list_step(self, step: int) -> bool:
        period = self.settings.list_period
        return period > 0 and step % period == 0

    def evaluate(self, step: int, new_lists: bool) -> tuple[Progress, Floats]:
        """The progress at the state's positions, and the gradient (3 n_free,)."""
        self.state.step = step
        if new_lists and step > 0:
            self.potential.update_lists()
        settings, energy = self.settings, self.potential.compute()
        energy -= sum(float(self.potential.terms[n].energies.sum()) for n in settings.uncounted)
        gradient = -self.state.forces[self.free].ravel()
        rms, sizes = math.sqrt(dot(gradient, gradient, self.world) / self.n_coordinates), np.abs(gradient)
        require_finite(self.state, energy, rms)
        largest = float(self.world.allreduce_max(sizes.max(initial=0)))
        steepest = np.flatnonzero(sizes == largest)
        progress = Progress(step, energy, rms, largest, int(self.atoms[steepest[0] // 3]) if len(steepest) else -1)
        if rms <= settings.rms_limit and largest <= settings.max_limit:
            progress.outcome = Outcome.CONVERGED
        elif step == settings.n_steps:
            progress.outcome = Outcome.OUT_OF_STEPS
        return progress, gradient


def _descend(surface: _Surface, method: DescentSettings, constrain: Constrain | None) -> Iterator[Progress]:
    """Steepest descent. As in GENESIS, a step that raises the energy is not taken back; it only halves the next."""
    length, last_energy = method.first_length, math.inf

    def move(progress: Progress, gradient: Floats) -> None:
        positions = surface.state.positions
        before = positions.copy() if constrain and progress.step == 0 else positions
        positions[surface.free] -= (progress.step_length / progress.rms_gradient) * gradient.reshape(-1, 3)
        if constrain:
            # spdyn settles its first move along the old bonds, and every later one along the new.
            constrain(before)

    for step in range(surface.settings.n_steps + 1):
        # GENESIS renews the list after the move of a step, so for the energy of the next.
        progress, gradient = surface.evaluate(step, step > 1 and surface.is_list_step(step - 1))
        if step > 0:
            rose = progress.energy > last_energy
            length = _SHRINKAGE * length if rose else min(method.longest_length, _GROWTH * length)
        elif progress.rms_gradient > 0 and surface.settings.n_steps > 0:
            progress.outcome = None  # atdyn's descent makes its first move whatever the gradient
        progress.step_length, last_energy = length, progress.energy
        moves_first = method.moves_before_report and step > 0 and progress.outcome is not Outcome.CONVERGED
        if moves_first:
            move(progress, gradient)
        yield progress
        if progress.outcome:
            return
        if not moves_first:
            move(progress, gradient)


def _follow_lbfgs(surface: _Surface, method: LbfgsSettings) -> Iterator[Progress]:
    """L-BFGS-B. As in GENESIS, the run ends on the last point tried, even in the middle of a line search."""
    point = surface.state.positions[surface.free].flatten()
    minimizer = LbfgsB(len(point), method.corrections, method.longest_move, surface.world)
    for step in range(surface.settings.n_steps + 1):
        progress, gradient = surface.evaluate(step, surface.is_list_step(step))
        proposal = None if progress.outcome else minimizer.propose(point, progress.energy, gradient)
        if proposal is None:
            progress.outcome = progress.outcome or Outcome.STALLED
            yield progress
            return
        yield progress
        point = proposal
        surface.state.positions[surface.free] = point.reshape(-1, 3)
