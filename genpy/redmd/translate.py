"""Turns a control file and its structure into a recipe, and that into a simulation which knows RedMD's words."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genpy._ext.dynamics.thermostat import ThermostatKind
from genpy._ext.random.dsfmt import RandomStream
from genpy.core.arrays import Floats, floats, indices
from genpy.core.errors import InputError
from genpy.core.system import Atoms, RigidWaters
from genpy.core.units import AVOGADRO, BOLTZMANN, JOULE_PER_CALORIE, PS_PER_AKMA
from genpy.dynamics.constraints.topology import Rigidity, SolverSettings
from genpy.dynamics.dynamics import DynamicsSettings, Scheme, ThermostatSettings
from genpy.dynamics.method import MethodSettings, Start
from genpy.dynamics.minimize.relaxation import RelaxationSettings
from genpy.engine.communicator import Communicator
from genpy.engine.faults import Fault, ShakeFailure
from genpy.engine.hardware import Hardware
from genpy.engine.layout import InputAtoms
from genpy.forces.build import Hamiltonian
from genpy.redmd.control import BERENDSEN, BROWNIAN, DYNAMICS, LANGEVIN, MINIMIZE, SCALING, Control
from genpy.redmd.files.xml import StructureFile
from genpy.redmd.model import BeadModel, Beads
from genpy.redmd.monte_carlo import MonteCarloSettings
from genpy.redmd.potential import ModelTerms, marked_for_shake
from genpy.redmd.sphere import BeyondSphere
from genpy.redmd.torsion_moves import backbone_hinges
from genpy.redmd.user_potentials import UserPotentials
from genpy.run import console
from genpy.run.simulation import Decomposition, Recipe, Simulation

# Fewer beads than this do not pay for another thread.
_BEADS_PER_THREAD = 150
# mPa s Å, in kcal/mol ps/Å^2.
_FRICTION_UNIT = 1e-3 * 1e-10 * 1e12 * 1e-20 * AVOGADRO / (1000 * JOULE_PER_CALORIE)


@dataclass(frozen=True)
class RedmdInput:
    """What a control file's input files hold. Every rank has all of it."""

    control: Control
    structure: BeadModel
    terms: ModelTerms
    hamiltonian: Hamiltonian
    masses: Floats  # (n_beads, 1), u. Under Brownian dynamics they are not the state's.
    files_read: list[str]


def read_model(control: Control, world: Communicator) -> RedmdInput:
    structure, user = StructureFile(control.text("xml")).model(), UserPotentials(control.text("user_potentials"))
    masses = _positive(structure.beads, "m", "GenForceField gives each its mass.")
    terms = ModelTerms(structure, user, world, holds_bonds=control.solver is not None)
    _check_marked_bonds(control, terms)
    hamiltonian = terms.hamiltonian()
    files = [control.text("xml"), control.text("momentum"), *user.files_read]
    return RedmdInput(control, structure, terms, hamiltonian, masses[:, None], files)


class RedmdSimulation(Simulation):
    """The simulation of a control file. It is set up at the structure's positions, centred on the origin."""

    def __init__(self, model: RedmdInput, start: Start, hardware: Hardware, world: Communicator) -> None:
        # The Hamiltonian's tables are large, and the terms have their own.
        self.model, self.control = replace(model, hamiltonian=Hamiltonian({})), model.control
        threads = min(hardware.threads, self.control.integer("number_of_processors") or hardware.threads)
        super().__init__(_recipe(model, start, world), replace(hardware, threads=threads), world)

    def log(self, *lines: str) -> None:
        if lines and self.world.is_root:
            console.log(*lines)

    def vectors(self) -> tuple[Floats, Floats]:
        """Gather the positions, Å, and the velocities, Å/ps, on the root. A method without inertia has zeros."""
        positions, velocities = (floats(self.state.layout.gather(rows)) for rows in self.method.frame()[:2])
        has_inertia = self.control.method in DYNAMICS and self.control.method != BROWNIAN
        return positions, velocities / PS_PER_AKMA if has_inertia else np.zeros_like(positions)

    def describe_machine(self) -> str:
        used = self.hardware
        return f"{self.world.size} x {used.threads} ranks x threads, {used.kernels.path}, {used.precision} precision"

    def explain(self, fault: Fault) -> str:
        if isinstance(fault, BeyondSphere):
            return f"MOLECULE {fault.molecule + 1} has reached R0 of B_SPHERE. Raise R0 or A, or shorten dt."
        beads, numbers = self.model.structure.beads, self.state.layout.global_ids(indices(fault.atoms))
        names = " and ".join(f"{beads.describe(bead)} ({beads.place(bead)})".strip() for bead in numbers[:2])
        if isinstance(fault, ShakeFailure):
            solver = self.control.solver
            return f"{solver} cannot hold the bonds near {names}. Shorten dt, or raise {solver}_maxit."
        remedy = "Shorten dt, or minimise the structure first." if self.control.timestep_ps else "Check its terms."
        return f"the system has blown up at {names or 'some bead'}. {remedy}"


def _recipe(model: RedmdInput, start: Start, world: Communicator) -> Recipe:
    """The recipe of a control file. Only the root's input partition has beads."""
    control, beads, own = model.control, model.structure.beads, slice(None if world.is_root else 0)
    labels = (beads.names, beads.names, beads.residue_names, beads.residue_numbers, beads.chains, beads.molecules + 1)
    columns: tuple[Any, ...] = (*labels, beads.values["m"], beads.optional("q", 0.0))
    atoms, ids = Atoms(*(column[own] for column in columns)), indices(np.arange(len(beads))[own])
    source = InputAtoms(atoms, centred_positions(beads)[own], ids, np.ones(len(ids), np.bool_), len(beads))
    solver = control.solver or "shake"
    return Recipe(
        source,
        None,
        (_frictions(control, beads) if control.method == BROWNIAN else beads.values["m"])[own],
        np.zeros(len(ids), np.bool_),
        model.hamiltonian,
        Rigidity(RigidWaters.empty(3), model.terms.rigid_bonds, np.empty((0, 2), np.int32)),
        SolverSettings(control.real(f"{solver}_tol"), control.integer(f"{solver}_maxit")),
        _dynamics_settings(control) if control.method in DYNAMICS else _search_settings(model),
        _with_random_numbers(model, start, own),
        Decomposition(model.terms.reach, atoms_per_thread=_BEADS_PER_THREAD),
    )


def _with_random_numbers(model: RedmdInput, start: Start, own: slice) -> Start:
    """Give a start its stream and, if it lacks them, velocities. A later part of a run must not repeat the first's."""
    if start.checkpoint:
        return replace(start, random=start.checkpoint.random)
    generator = np.random.default_rng([start.seed % 2**32, start.step])
    start = replace(start, random=RandomStream(int(generator.integers(2**31))).to_bytes())
    if start.velocities is None and model.control.method in DYNAMICS:
        widths = np.sqrt(BOLTZMANN * model.control.temperature("T_sim") / model.masses)
        return replace(start, velocities=(widths * generator.normal(size=(len(widths), 3)))[own])
    return start


def _search_settings(model: RedmdInput) -> MethodSettings:
    control = model.control
    limits = control.integer("minimize_maxit"), control.real("minimize_maxF"), control.integer("linesearch_maxit")
    if control.method == MINIMIZE:
        return RelaxationSettings(*limits)
    hinges, n_turned = backbone_hinges(model.structure), control.integer("MC_nAngles")
    if n_turned > len(hinges):
        problem = f"a move turns {n_turned} dihedrals, but the chains of BONDs have {len(hinges)}."
        raise control.error("MC_nAngles", f"{problem} Turn fewer, or use longer chains.")
    n_steps, kelvin = control.integer("number_of_steps"), control.temperature("T_end")
    return MonteCarloSettings(n_steps, kelvin, hinges, n_turned, RelaxationSettings(*limits), model.terms.columns)


def _dynamics_settings(control: Control) -> DynamicsSettings:
    method, kelvin, dt = control.method, control.temperature("T_end"), control.timestep_ps
    scheme, thermostat = Scheme.VERLET, ThermostatSettings(ThermostatKind.NO_CONTROL, kelvin)
    if method in (BERENDSEN, SCALING):
        # With a coupling time of one step, eq. 51 is eq. 49.
        thermostat = ThermostatSettings(ThermostatKind.BERENDSEN, kelvin, dt if method == SCALING else control.tau_ps)
    elif method in (LANGEVIN, BROWNIAN):
        # The engine's leapfrog with friction is the scheme of Brünger, Brooks and Karplus.
        scheme = Scheme.LEAPFROG if method == LANGEVIN else Scheme.BROWNIAN
        thermostat = ThermostatSettings(ThermostatKind.LANGEVIN, kelvin, friction_per_ps=control.real("gamma"))
    elif control.text("NVE_alg_type") == "LEAPFROG":
        scheme = Scheme.LEAPFROG
    com_removal_period = 0 if method == BROWNIAN else control.integer("freqTranRot")
    return DynamicsSettings(
        scheme,
        dt,
        thermostat,
        n_steps=control.integer("number_of_steps"),
        energy_period=math.gcd(control.integer("printfreq"), control.integer("outfreq")),
        list_period=0,
        com_removal_period=com_removal_period,
        removes_translation=com_removal_period > 0,
        removes_rotation=com_removal_period > 0,
        counter_noise=True,
    )


def centred_positions(beads: Beads) -> Floats:
    return floats(beads.positions - np.average(beads.positions, axis=0, weights=beads.values["m"]))


def _positive(beads: Beads, attribute: str, remedy: str) -> Floats:
    values = beads.required(attribute, remedy)
    if values.min() <= 0:
        raise beads.error(values.argmin(), f"{attribute} is {values.min():g}. It must be above zero.")
    return values


def _frictions(control: Control, beads: Beads) -> Floats:
    """Stokes's 6 pi eta R (eq. 54), in AKMA units."""
    if radius := control.real("hradius"):
        radii = floats(np.full(len(beads), radius))
    else:
        radii = _positive(beads, "RH", "Give each one, or set hradius in the control file.")
    return 6 * np.pi * control.real("viscosity") * _FRICTION_UNIT / PS_PER_AKMA * radii


def _check_marked_bonds(control: Control, terms: ModelTerms) -> None:
    """Check that the structure and the keywords agree on SHAKE (section 9.8 of RedMD's manual)."""
    bonds = next((bonds for bonds in terms.model.terms if marked_for_shake(bonds).any()), None)
    if bonds is None:
        if control.solver:
            message = (
                f'no BOND of {control.text("xml")} has shake="true". Build it with --rigid=true, or set this to no.'
            )
            raise control.error(control.solver, message)
        return
    marked = marked_for_shake(bonds)
    if control.method not in DYNAMICS:
        control.note(control.method, f'under {control.method}, the BONDs with shake="true" are springs.')
    elif not control.solver:
        message = f'this BOND has shake="true". Set shake or rattle to yes in {control.path}, or build without --rigid.'
        raise InputError(message, terms.place(bonds, marked))
    elif (is_flat := marked & (bonds.values["l0"] <= 0)).any():
        raise InputError("a rigid BOND needs an l0 above zero. Correct it.", terms.place(bonds, is_flat))
