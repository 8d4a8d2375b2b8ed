"""Monte Carlo with minimisation (Li and Scheraga 1987, PNAS 84, 6611): turn some dihedrals, minimise, and decide."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.engine.potential import Potential
from genpy._ext.minimize.lbfgs import Lbfgs
from genpy._ext.random.dsfmt import RandomStream
from genpy.core.arrays import Floats, Indices, floats
from genpy.core.units import BOLTZMANN
from genpy.dynamics.method import Method, Start, freeze_owners
from genpy.dynamics.minimize.relaxation import RelaxationSettings
from genpy.engine.faults import NoFiniteEnergy
from genpy.formats.genesis.rst import Restart
from genpy.redmd.sphere import BeyondSphere
from genpy.redmd.torsion_moves import turn_chain


@dataclass(frozen=True)
class MonteCarloSettings:
    n_steps: int
    temperature: float  # K
    hinges: Indices  # as `backbone_hinges` gives them
    n_turned: int  # in one move
    relaxation: RelaxationSettings
    energy_names: Sequence[str]  # in the order in which checkpoints hold them

    def build(self, potential: Potential, constraints: Constraints, rigid_groups: Indices, start: Start) -> Method:
        return MonteCarlo(potential, self, start)


class MonteCarlo(Method):
    """Monte Carlo, which reports the last accepted minimum. Step 0 is the minimum nearest to the start."""

    def __init__(self, potential: Potential, settings: MonteCarloSettings, start: Start) -> None:
        super().__init__(potential, settings.n_steps, start)
        self.settings, self._stream, self.n_accepted = settings, RandomStream.from_bytes(start.random), 0
        freeze_owners(potential)

    def begin(self) -> None:
        if self.start.positions is not None:
            self.move_to(self.start.positions)
        if saved := self.start.checkpoint:
            self._positions, self._energies = saved.positions, saved.extra["energies"]
            self.n_accepted = int(saved.extra["accepted"])
        else:
            self._positions, self._energies = self._relax()

    def advance_to(self, step: int) -> None:
        while self.state.step < step:
            self.state.step += 1
            self.move_to(self._turned())
            allowance = -BOLTZMANN * self.settings.temperature * math.log(1 - self._stream.uniforms(1)[0])
            try:
                positions, energies = self._relax()
            except (NoFiniteEnergy, BeyondSphere):
                continue
            if energies.sum() - self._energies.sum() <= allowance:
                self._positions, self._energies, self.n_accepted = positions, energies, self.n_accepted + 1

    def frame(self) -> tuple[Floats, Floats, Floats]:
        return self.state.layout.scatter(self._positions), self.state.velocities, self.state.box

    def energies(self) -> dict[str, float]:
        return dict(zip(self.settings.energy_names, self._energies.tolist(), strict=True))

    def checkpoint(self) -> Restart:
        restart = super().checkpoint()
        restart.random = self._stream.to_bytes()
        restart.extra |= {"energies": self._energies, "accepted": np.array(self.n_accepted)}
        return restart

    def _turned(self) -> Floats:
        positions, hinges = self._positions.copy(), list(self.settings.hinges)
        for choice, turn in self._stream.uniforms(2 * self.settings.n_turned).reshape(-1, 2):
            hinge = hinges.pop(int(choice * len(hinges)))
            if self.state.layout.world.is_root:
                turn_chain(positions, hinge, 2 * math.pi * turn)
        return positions

    def _relax(self) -> tuple[Floats, Floats]:
        relaxation = self.settings.relaxation
        Lbfgs(self.potential, relaxation.force_limit, relaxation.most_trials).iterate(relaxation.n_steps)
        found = self.potential.energies()
        energies = floats([found.get(name, 0.0) for name in self.settings.energy_names])
        return self.state.layout.gather(self.state.positions).copy(), energies
