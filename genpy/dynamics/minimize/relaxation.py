"""Minimisation by the compiled L-BFGS, for small systems whose steps take microseconds."""

from dataclasses import dataclass

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.engine.potential import Potential
from genpy._ext.minimize.lbfgs import Lbfgs
from genpy.core.arrays import Indices
from genpy.dynamics.method import Method, Start, freeze_owners


@dataclass(frozen=True)
class RelaxationSettings:
    n_steps: int  # a step is one line search
    force_limit: float  # converged when no atom feels more, kcal/mol/Å
    most_trials: int  # in one line search

    def build(self, potential: Potential, constraints: Constraints, rigid_groups: Indices, start: Start) -> Method:
        return Relaxation(potential, self, start)


class Relaxation(Method):
    may_end_early = True

    def __init__(self, potential: Potential, settings: RelaxationSettings, start: Start) -> None:
        super().__init__(potential, settings.n_steps, start)
        freeze_owners(potential)
        if start.positions is not None:
            self.move_to(start.positions)
        self.lbfgs = Lbfgs(potential, settings.force_limit, settings.most_trials)

    @property
    def has_ended(self) -> bool:
        return super().has_ended or self.lbfgs.has_ended

    def begin(self) -> None:
        """The first energy has been evaluated already."""

    def advance_to(self, step: int) -> None:
        self.state.step += self.lbfgs.iterate(step - self.state.step)
