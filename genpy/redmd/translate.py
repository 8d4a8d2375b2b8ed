"""Turns a control file and its structure into a system that is ready to be run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genpy._ext.constraints.constraints import Constraints
from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import InputError, SimulationError
from genpy.core.system import Atoms, RigidWaters
from genpy.core.units import AVOGADRO, JOULE_PER_CALORIE, PS_PER_AKMA
from genpy.dynamics.constraints.topology import Rigidity, SolverSettings, build_constraints, group_leaders
from genpy.engine.communicator import Communicator
from genpy.engine.faults import Fault, ShakeFailure
from genpy.engine.hardware import Hardware
from genpy.engine.layout import WHOLE, InputAtoms, Layout
from genpy.parallel.domain import Domain
from genpy.parallel.load_balance import grid_shapes
from genpy.redmd.control import BROWNIAN, DYNAMICS, Control
from genpy.redmd.files.xml import StructureFile
from genpy.redmd.model import BeadModel, Beads
from genpy.redmd.potential import ModelTerms, marked_for_shake
from genpy.redmd.sphere import BeyondSphere
from genpy.redmd.user_potentials import UserPotentials

# Fewer beads than this do not pay for another thread.
_BEADS_PER_THREAD = 150
# mPa s Å, in kcal/mol ps/Å^2.
_FRICTION_UNIT = 1e-3 * 1e-10 * 1e12 * 1e-20 * AVOGADRO / (1000 * JOULE_PER_CALORIE)


@dataclass(frozen=True)
class Setup:
    """The state holds the structure, with its centre of mass at the origin. No energy has been evaluated yet."""

    control: Control
    model: BeadModel
    hardware: Hardware
    files_read: list[str]
    columns: list[str]  # the energies' names, in the order of the table
    state: State
    potential: Potential
    constraints: Constraints
    rigid_groups: Indices

    @property
    def world(self) -> Communicator:
        return self.state.layout.world

    @property
    def masses(self) -> Floats:
        """(n_beads, 1), u. Under Brownian dynamics they are not the state's."""
        return self.model.beads.values["m"][:, None]

    def energies(self) -> Floats:
        """Of the last evaluation that asked for them, by column."""
        found = self.potential.energies()
        return floats([found.get(name, 0.0) for name in self.columns])

    def describe_machine(self) -> str:
        kernels, precision = self.hardware.kernels, "mixed" if self.hardware.kernels.mixed else "double"
        return f"{self.world.size} x {self.hardware.threads} ranks x threads, {kernels.path}, {precision} precision"

    def move_to(self, positions: Floats) -> None:
        """Only the first rank's positions count."""
        self.state.positions[:] = self.state.layout.scatter(positions)
        self.potential.update_lists()

    @contextmanager
    def explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            if any(bead >= self.state.n_atoms for bead in fault.atoms):
                self.world.await_failure()
            raise SimulationError(f"step {self.state.step}: {self._explain(fault)}") from None

    def _explain(self, fault: Fault) -> str:
        if isinstance(fault, BeyondSphere):
            return f"MOLECULE {fault.molecule + 1} has reached R0 of B_SPHERE. Raise R0 or A, or shorten dt."
        beads, numbers = self.model.beads, self.state.layout.global_ids(indices(fault.atoms))
        names = " and ".join(f"{beads.describe(bead)} ({beads.place(bead)})".strip() for bead in numbers[:2])
        if isinstance(fault, ShakeFailure):
            solver = self.control.solver
            return f"{solver} cannot hold the bonds near {names}. Shorten dt, or raise {solver}_maxit."
        remedy = "Shorten dt, or minimise the structure first." if self.control.timestep_ps else "Check its terms."
        return f"the system has blown up at {names or 'some bead'}. {remedy}"


def prepare(control: Control, hardware: Hardware, world: Communicator) -> Setup:
    model, user = StructureFile(control.text("xml")).model(), UserPotentials(control.text("user_potentials"))
    beads, home = model.beads, slice(None if world.is_root else 0)
    masses = _positive(beads, "m", "GenForceField gives each its mass.")
    positions = centred_positions(beads)
    terms = ModelTerms(model, user, world, holds_bonds=control.solver is not None)
    _check_marked_bonds(control, terms)
    rigidity = Rigidity(RigidWaters.empty(3), terms.rigid_bonds, np.empty((0, 2), np.int32))
    atoms = _atoms(beads, home)
    groups = rigidity.group_labels(len(atoms))
    layout = _layout(world, atoms, positions[home], len(beads), groups, terms.reach)

    most = min(
        control.integer("number_of_processors") or hardware.threads, len(beads) // world.size // _BEADS_PER_THREAD
    )
    hardware = replace(hardware, threads=max(1, min(hardware.threads, most)))
    inertia = _frictions(control, beads) if control.method == BROWNIAN else masses
    state = State(positions[home], inertia[home], None, hardware.threads, None, layout)
    potential = terms.hamiltonian().build(state, hardware.kernels)
    solver = control.solver or "shake"
    settings = SolverSettings(control.real(f"{solver}_tol"), control.integer(f"{solver}_maxit"))
    constraints = build_constraints(rigidity, atoms, state, hardware.kernels, settings)
    layout.distribute()
    files = [control.text("xml"), control.text("momentum"), *user.files_read]
    return Setup(control, model, hardware, files, terms.columns, state, potential, constraints, groups)


def centred_positions(beads: Beads) -> Floats:
    return floats(beads.positions - np.average(beads.positions, axis=0, weights=beads.values["m"]))


def _positive(beads: Beads, attribute: str, remedy: str) -> Floats:
    values = beads.required(attribute, remedy)
    if values.min() <= 0:
        raise InputError(f"{attribute} is {values.min():g}. It must be above zero.", beads.place(values.argmin()))
    return values


def _frictions(control: Control, beads: Beads) -> Floats:
    """Stokes's 6 pi eta R (eq. 54), in AKMA units."""
    if radius := control.real("hradius"):
        radii = floats(np.full(len(beads), radius))
    else:
        radii = _positive(beads, "RH", "Give each one, or set hradius in the control file.")
    return 6 * np.pi * control.real("viscosity") * _FRICTION_UNIT / PS_PER_AKMA * radii


def _check_marked_bonds(control: Control, terms: ModelTerms) -> None:
    """Section 9.8: the structure and the keywords must agree."""
    bonds = next((bonds for bonds in terms.model.terms if marked_for_shake(bonds).any()), None)
    if bonds is None:
        if control.solver:
            message = (
                f'no BOND of {control.text("xml")} has shake="true". Build it with --rigid=true, or set this to no.'
            )
            raise InputError(message, control.place(control.solver))
        return
    marked = marked_for_shake(bonds)
    if control.method not in DYNAMICS:
        control.note(control.method, f'under {control.method}, the BONDs with shake="true" are springs.')
    elif not control.solver:
        message = f'this BOND has shake="true". Set shake or rattle to yes in {control.path}, or build without --rigid.'
        raise InputError(message, terms.place(bonds, marked))
    elif (is_flat := marked & (bonds.values["l0"] <= 0)).any():
        raise InputError("a rigid BOND needs an l0 above zero. Correct it.", terms.place(bonds, is_flat))


def _atoms(beads: Beads, home: slice) -> Atoms:
    labels = (beads.names, beads.names, beads.residue_names, beads.residue_numbers, beads.chains, beads.molecules + 1)
    columns: tuple[Any, ...] = (*labels, beads.values["m"], beads.optional("q", 0.0))
    return Atoms(*(column[home] for column in columns))


def _layout(
    world: Communicator, atoms: Atoms, positions: Floats, n_beads: int, groups: Indices, reach: float
) -> Layout:
    if world.size == 1:
        return WHOLE
    from genpy.parallel.mpi import MpiCommunicator

    assert isinstance(world, MpiCommunicator)
    source = InputAtoms(atoms, positions, indices(np.arange(len(atoms))), np.ones(len(atoms), np.bool_), n_beads)
    return Domain(world, source, grid_shapes(world.size), group_leaders(groups), None, reach)
