"""What molecular dynamics, the minimisers and Monte Carlo have in common, so that one driver can run them all."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.engine.potential import Potential
from genpy.core.arrays import Floats, Indices
from genpy.formats.genesis.rst import Restart, RestartKind


@dataclass(frozen=True)
class Start:
    """Where a method starts. Arrays have a row for each atom of the input partition, in Å and AKMA time."""

    seed: int = 0
    random: bytes = b""  # the state of the random stream; by default it starts from the seed
    step: int = 0
    positions: Floats | None = None  # in place of those at which the system was set up
    velocities: Floats | None = None  # by default they are drawn, as GENESIS does
    draw_order: Indices | None = None  # each atom's place in those draws; by default its global id
    # Whether the velocities come from the end of a run, and so need not be fitted to the constraints and the scheme.
    continues: bool = False
    barostat_velocities: Floats | None = None
    checkpoint: Restart | None = None  # with one, the run goes on as if it had never stopped

    @property
    def is_new(self) -> bool:
        """Whether this is step 0 of a run, which no earlier run has reported."""
        return not (self.step or self.continues or self.checkpoint)


class Method(ABC):
    """A way of moving the atoms, step by step, up to the step `last`. Every rank makes the same calls."""

    timestep_ps = 0.0
    stride = 1  # the run may pause only at multiples of so many steps
    cycle = 1  # the steps after which its work repeats
    may_end_early = False

    def __init__(self, potential: Potential, last: int, start: Start) -> None:
        self.potential, self.state, self.last, self.start = potential, potential.state, last, start
        self.state.step = start.step

    @property
    def has_ended(self) -> bool:
        return self.state.step >= self.last

    @abstractmethod
    def begin(self) -> None:
        """Make the first step ready to be reported."""

    @abstractmethod
    def advance_to(self, step: int) -> None:
        """Take steps up to this one, or until the method has ended."""

    def frame(self) -> tuple[Floats, Floats, Floats]:
        """The positions and velocities of the state's atoms at the current step, and the box."""
        return self.state.positions, self.state.velocities, self.state.box

    def energies(self) -> dict[str, float]:
        return self.potential.energies()

    def checkpoint(self) -> Restart:
        """The restart data of the current step, with a row for each atom of the input partition."""
        positions = self.state.layout.gather(self.frame()[0]).copy()
        restart = Restart(RestartKind.MD, positions, np.zeros_like(positions), iseed=self.start.seed)
        restart.extra["step"] = np.array(self.state.step)
        return restart

    def move_to(self, positions: Floats) -> None:
        self.state.positions[:] = self.state.layout.scatter(positions)
        self.potential.update_lists()


def freeze_owners(potential: Potential) -> None:
    """Keep each atom on its rank, for a minimiser that remembers vectors by row."""
    # The first lists may still move atoms to even out the work.
    potential.update_lists()
    potential.state.layout.freeze()


class MethodSettings(Protocol):
    def build(self, potential: Potential, constraints: Constraints, rigid_groups: Indices, start: Start) -> Method:
        """Make the method. `rigid_groups` labels each atom of the input partition, alike within a rigid group."""
