"""A recipe, which is plain data, and the simulation that is built from it. Every front end goes through these."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

from numpy.typing import NDArray

from genpy._ext.engine.state import State
from genpy.core.arrays import Flags, Floats, Indices
from genpy.core.errors import SimulationError
from genpy.core.system import Atoms
from genpy.dynamics.constraints.topology import (
    Rigidity,
    SolverSettings,
    build_constraints,
    group_leaders,
    make_groups_whole,
)
from genpy.dynamics.dynamics import PRESSURE, SURFACE_TENSION, Dynamics
from genpy.dynamics.method import Method, MethodSettings, Start
from genpy.engine.communicator import ALONE, Communicator
from genpy.engine.faults import Fault
from genpy.engine.hardware import Hardware
from genpy.engine.layout import WHOLE, InputAtoms, Layout
from genpy.forces.build import Hamiltonian
from genpy.parallel.domain import Domain
from genpy.parallel.load_balance import Shape, grid_shapes


@dataclass(frozen=True)
class Decomposition:
    """How the work is divided among ranks and threads."""

    reach: float  # of the longest neighbour list, Å
    grids: Sequence[Shape] = ()  # the grids of domains to choose from; by default any
    balancing_period: int = 0  # steps after which the borders move however even the load is; 0 for never
    atoms_per_thread: int = 0  # fewer than this do not pay for another thread


@dataclass(frozen=True)
class Recipe:
    """Everything that defines a simulation. Arrays and tables count the atoms of this process's input partition."""

    source: InputAtoms
    box: Floats | None
    masses: Floats  # those that the integrator sees
    fixed: Flags
    hamiltonian: Hamiltonian
    rigidity: Rigidity
    solver: SolverSettings
    method: MethodSettings
    start: Start
    decomposition: Decomposition


class Simulation:
    """A system on its ranks, with its `state`, `potential` and `constraints`, and after `start` its `method`.

    `terms` has the potential's terms by label, and `own_atoms` a row for each atom of the state.
    """

    method: Method
    own_atoms: Atoms
    name = ""  # for messages, where there are several simulations

    def __init__(self, recipe: Recipe, hardware: Hardware, world: Communicator = ALONE) -> None:
        # The recipe is not kept, since its tables of terms are large.
        source, self.world, self._settings, self._start = recipe.source, world, recipe.method, recipe.start
        self.rigid_groups = recipe.rigidity.group_labels(len(source.atoms))
        layout, positions = _layout(recipe, self.rigid_groups, world), source.positions.copy()
        if recipe.box is not None:
            make_groups_whole(positions, recipe.box, self.rigid_groups)
        if least := recipe.decomposition.atoms_per_thread:
            useful = max(1, source.total_atoms // world.size // least)
            hardware = replace(hardware, threads=min(hardware.threads, useful))
        self.hardware, fixed = hardware, layout.own(recipe.fixed)
        self.state = State(
            layout.own(positions), layout.own(recipe.masses), recipe.box, hardware.threads, fixed, layout
        )
        self.potential = recipe.hamiltonian.build(self.state, hardware.kernels)
        self.terms = dict(zip(recipe.hamiltonian.terms, self.potential.terms, strict=True))
        self.constraints = build_constraints(recipe.rigidity, source.atoms, self.state, hardware.kernels, recipe.solver)
        layout.bind(self._assign_atoms, *(getattr(source.atoms, column.name) for column in fields(Atoms)))
        layout.distribute()

    def start(self) -> None:
        """Build the method. Unless the recipe's start has positions of its own, dynamics needs current forces."""
        with self.explaining_faults():
            self.method = self._settings.build(self.potential, self.constraints, self.rigid_groups, self._start)

    @property
    def dynamics(self) -> Dynamics:
        assert isinstance(self.method, Dynamics), "this simulation has no molecular dynamics"
        return self.method

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Change parameters of the terms and, once dynamics has started, its temperature, pressure or tension."""
        self.potential.set_parameters({k: v for k, v in values.items() if k not in (PRESSURE, SURFACE_TENSION)})
        if isinstance(getattr(self, "method", None), Dynamics):
            self.dynamics.set_conditions(values)

    @contextmanager
    def explaining_faults(self) -> Iterator[None]:
        """Turn the faults of compiled code into messages that name the step and the atoms."""
        prefix = f"{self.name}, " if self.name else ""
        try:
            yield
        except Fault as fault:
            if any(atom >= self.state.n_atoms for atom in fault.atoms):
                # The atom is in the halo. Its owner meets the same fault, and knows its name.
                self.world.await_failure()
            raise SimulationError(f"{prefix}step {self.state.step}: {self.explain(fault)}") from None
        except SimulationError as error:
            raise SimulationError(f"{prefix}{error}") from None

    def explain(self, fault: Fault) -> str:
        """What went wrong. A front end overrides it to add the remedy, in the words of its own input."""
        return f"{type(fault).__name__} at {', '.join(map(self.own_atoms.label, fault.atoms)) or 'some atom'}."

    def _assign_atoms(self, *columns: NDArray[Any]) -> None:
        self.own_atoms = Atoms(*columns)


def _layout(recipe: Recipe, rigid_groups: Indices, world: Communicator) -> Layout:
    if world.size == 1:
        return WHOLE
    from genpy.parallel.mpi import MpiCommunicator

    assert isinstance(world, MpiCommunicator)
    wanted = recipe.decomposition
    grids = list(wanted.grids) or grid_shapes(world.size)
    domain = Domain(world, recipe.source, grids, group_leaders(rigid_groups), recipe.box, wanted.reach)
    domain.balancing_period = wanted.balancing_period
    return domain
