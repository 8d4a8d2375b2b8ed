"""The values that a log shows for one step, under GENESIS's column names and in its order."""

from dataclasses import dataclass, field

import numpy as np

from genpy._ext.nonbonded.nonbonded import DispersionTail
from genpy.core.box import Box
from genpy.core.cg_system import CgSystem, ResiduePairs
from genpy.core.units import ATMOSPHERE
from genpy.dynamics.dynamics import Observation
from genpy.dynamics.failures import require_finite
from genpy.dynamics.minimize.minimization import Progress
from genpy.genesis.conventions import conventions_of
from genpy.genesis.sections import has_barostat
from genpy.genesis.sections.dynamics import has_velocities
from genpy.genesis.translate import DeckSimulation

Columns = dict[str, float]

_LISTED_COLUMNS = ("BOND", "ANGLE", "DIHEDRAL", "IMPROPER", "BASE_STACK")
_RESIDUE_COLUMNS = ("BASE_PAIR", "DNA_exv", "IDR_HPS", "IDR_KH", "pro_pro_KH", "PWMcos", "PWMcosns")
_BEAD_COLUMNS = (*_LISTED_COLUMNS, *_RESIDUE_COLUMNS, "NATIVE_CONTACT", "NON-NATIVE_CONT", "CG_EXV", "ELECT")
# The single point has another order, and spells two names out.
_BEAD_SINGLE_POINT = (*_LISTED_COLUMNS, "NATIVE_CONTACT", "NON-NATIVE_CONT", "ELECT", *_RESIDUE_COLUMNS, "CG_EXV")
_ALL_ATOM_COLUMNS: tuple[str, ...] = ("BOND", "ANGLE", "UREY-BRADLEY", "DIHEDRAL", "IMPROPER", "CMAP", "VDWAALS")
_ALL_ATOM_COLUMNS += ("DISP-CORR_ENE", "ELECT", "SOLVATION")
# The last three get their columns from `ExternalForces`.
_KNOWN = {*_ALL_ATOM_COLUMNS, *_BEAD_COLUMNS, "RESTRAINT", "EFIELD", "SPOT"}
_SPELLED_OUT = {"BASE_STACK": "BASE_STACKING", "BASE_PAIR": "BASE_PAIRING"}


@dataclass(frozen=True)
class Reading:
    """One step's `columns`. `hidden` holds what only the CHARMM, NAMD and GROMACS layouts show."""

    step: int
    columns: Columns
    hidden: Columns = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        return self.columns.get(name, self.hidden.get(name, 0.0))

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self.hidden


def term_columns(simulation: DeckSimulation, energies: Columns) -> Columns:
    """The energy terms, in GENESIS's order. One that GENESIS does not know comes last."""
    system, forcefield = simulation.system, simulation.deck["ENERGY"].text("forcefield")
    order, always = _ALL_ATOM_COLUMNS, list[str]()
    if isinstance(system, CgSystem):
        order, always = _BEAD_COLUMNS, ["NATIVE_CONTACT", "ELECT"]
        if isinstance(system.pairs, ResiduePairs):
            always = ["NATIVE_CONTACT", *(["pro_pro_KH"] if system.pairs.kh_rules else [])]
    elif conventions_of(simulation.deck).prints_empty_terms and not forcefield.startswith("GRO"):
        always = ["ANGLE", "DIHEDRAL"]
    energies = dict.fromkeys(always, 0.0) | energies
    if "ANGLE" in energies and forcefield == "CHARMM":
        energies.setdefault("UREY-BRADLEY", 0.0)
    others = (name for name in energies if name not in _KNOWN)
    return {name: energies[name] for name in (*order, *others) if name in energies}


def restraint_parts(simulation: DeckSimulation) -> Columns:
    """The energies of the two kinds of restraint, for `Reading.hidden`."""
    names = ("POSITION_RESTRAINTS", "DISTANCE_RESTRAINTS")
    return dict(zip(names, simulation.external.split_energies(), strict=True)) if simulation.external.functions else {}


def single_point_reading(simulation: DeckSimulation) -> Reading:
    columns = term_columns(simulation, energies := simulation.potential.energies())
    if isinstance(simulation.system, CgSystem):
        columns = {"NON-NATIVE_CONT": 0.0, "ELECT": 0.0} | columns
        columns = {
            _SPELLED_OUT.get(name, name): columns[name] for name in (*_BEAD_SINGLE_POINT, *columns) if name in columns
        }
    columns |= simulation.external.single_point_columns()
    if conventions_of(simulation.deck).prints_single_point_total:
        columns = {"ENERGY": _total(energies, leaving_out=("DISP-CORR_ENE",))} | columns
    # Leapfrog's restart file holds the positions of the step to come.
    deck, restart = simulation.deck, simulation.facts.restart
    leaps = deck.has("DYNAMICS") and deck["DYNAMICS"].text("integrator") == "LEAP"
    return Reading(int(leaps and restart is not None and has_velocities(restart)), columns, restraint_parts(simulation))


def dynamics_reading(simulation: DeckSimulation, seen: Observation) -> Reading:
    state, dynamics, energies = simulation.state, simulation.deck["DYNAMICS"], simulation.potential.energies()
    time = state.step * dynamics.real("timestep")
    if conventions_of(simulation.deck).counts_initial_time or state.step == 0:
        time += dynamics.real("initial_time")
    potential_energy, volume = _total(energies, simulation.external.outside_total), Box(seen.box).volume
    columns = {
        "TIME": time,
        "TOTAL_ENE": potential_energy + seen.kinetic_energy,
        "POTENTIAL_ENE": potential_energy,
        "KINETIC_ENE": seen.kinetic_energy,
        "RMSG": float(np.sqrt(simulation.world.allreduce_sum(np.square(state.forces).sum()) / (3 * state.n_whole))),
        **term_columns(simulation, energies),
        **simulation.external.columns(),
        "TEMPERATURE": seen.temperature,
        "VOLUME": volume,
    }
    per_volume = 1 / (volume * ATMOSPHERE) if volume else 0.0
    pressures = (seen.twice_kinetic + seen.virial) * per_volume + 0.0
    stress = dict(zip(("BOXX", "BOXY", "BOXZ"), map(float, seen.box), strict=True))
    # Without a box atdyn prints a virial only under leapfrog.
    stress["VIRIAL"] = float(seen.virial.mean()) if volume or dynamics.text("integrator") == "LEAP" else 0.0
    tail = simulation.terms.get("dispersion")
    if isinstance(tail, DispersionTail) and simulation.deck["ENERGY"].text("dispersion_corr") == "EPRESS":
        stress["DISP-CORR_VIR"] = tail.virial
    stress["PRESSURE"] = float(pressures.mean())
    stress |= zip(("PRESSXX", "PRESSYY", "PRESSZZ"), map(float, pressures), strict=True)
    if dynamics.flag("verbose") or has_barostat(simulation.deck):
        columns |= stress
    columns |= simulation.external.last_columns()
    hidden = stress | restraint_parts(simulation)
    hidden["HALF_STEP_KINETIC"] = seen.half_step_kinetic_energy
    hidden["EXTERNAL_VIRIAL"] = float(state.external_virial.mean())
    hidden["EXTERNAL_PRESSURE"] = float((seen.twice_kinetic + state.external_virial).mean()) * per_volume
    require_finite(state, *columns.values(), *hidden.values())
    return Reading(state.step, columns, hidden)


def _total(energies: Columns, leaving_out: tuple[str, ...]) -> float:
    return sum(energy for name, energy in energies.items() if name not in leaving_out)


def minimization_reading(simulation: DeckSimulation, progress: Progress) -> Reading:
    conventions = conventions_of(simulation.deck)
    columns = {"POTENTIAL_ENE": progress.energy, "RMSG": progress.rms_gradient}
    if conventions.logs_largest_gradient:
        columns["MAXG"] = progress.max_gradient
    columns |= term_columns(simulation, simulation.potential.energies())
    columns |= simulation.external.columns() | simulation.external.last_columns()
    if "DISP-CORR_ENE" in columns and not conventions.logs_minimized_dispersion:
        columns["DISP-CORR_ENE"] = 0.0
    return Reading(progress.step, columns, restraint_parts(simulation))


def steepest_atom(simulation: DeckSimulation, progress: Progress) -> str:
    """The atom with the largest gradient, in GENESIS's columns, from the first rank that owns such an atom."""
    columns, atoms, atom = "", simulation.own_atoms, progress.max_atom
    if atom >= 0:
        residue = f"{atoms.segments[atom]:<4} {atoms.residue_numbers[atom]:6d} {atoms.residue_names[atom]:<6}"
        columns = f"{simulation.atom_number(atom):10d} {residue} {atoms.names[atom]:<4} {atoms.types[atom]:<6}"
    return next(filter(None, simulation.world.allgather(columns)))
