"""The values that a log shows for one step, under GENESIS's column names and in its order."""

from dataclasses import dataclass, field

import numpy as np

from genpy.core.cg_system import CgSystem, ResiduePairs
from genpy.core.units import ATMOSPHERE
from genpy.dynamics.dynamics import Observation
from genpy.dynamics.failures import require_finite
from genpy.genesis.conventions import CONVENTIONS
from genpy.genesis.plan_dynamics import has_velocities
from genpy.genesis.translate import Setup

Columns = dict[str, float]

_LISTED_COLUMNS = ("BOND", "ANGLE", "DIHEDRAL", "IMPROPER", "BASE_STACK")
_RESIDUE_COLUMNS = ("BASE_PAIR", "DNA_exv", "IDR_HPS", "IDR_KH", "pro_pro_KH", "PWMcos", "PWMcosns")
_BEAD_COLUMNS = (*_LISTED_COLUMNS, *_RESIDUE_COLUMNS, "NATIVE_CONTACT", "NON-NATIVE_CONT", "CG_EXV", "ELECT")
# The single point has another order, and spells two names out.
_BEAD_SINGLE_POINT = (*_LISTED_COLUMNS, "NATIVE_CONTACT", "NON-NATIVE_CONT", "ELECT", *_RESIDUE_COLUMNS, "CG_EXV")
_SPELLED_OUT = {"BASE_STACK": "BASE_STACKING", "BASE_PAIR": "BASE_PAIRING"}


@dataclass(frozen=True)
class Reading:
    """`hidden` holds what only the CHARMM, NAMD and GROMACS layouts show."""

    step: int
    columns: Columns
    hidden: Columns = field(default_factory=dict)

    def __getitem__(self, name: str) -> float:
        return self.columns.get(name, self.hidden.get(name, 0.0))

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self.hidden


def term_columns(setup: Setup) -> Columns:
    """From BOND to ELECT."""
    if isinstance(setup.system, CgSystem):
        return _bead_columns(setup.system, setup.potential.energies())
    energies, forcefield = setup.potential.energies(), setup.deck["ENERGY"].text("forcefield")
    if CONVENTIONS[setup.deck.dialect.name].prints_empty_terms and not forcefield.startswith("GRO"):
        energies = {"ANGLE": 0.0, "DIHEDRAL": 0.0} | energies
    if "ANGLE" in energies and forcefield == "CHARMM":
        energies.setdefault("UREY-BRADLEY", 0.0)
    order = ("BOND", "ANGLE", "UREY-BRADLEY", "DIHEDRAL", "IMPROPER", "CMAP", "VDWAALS", "DISP-CORR_ENE", "ELECT")
    return {name: energies[name] for name in (*order, "SOLVATION") if name in energies}


def _bead_columns(system: CgSystem, energies: Columns) -> Columns:
    always = ["NATIVE_CONTACT", "ELECT"]
    if isinstance(system.pairs, ResiduePairs):
        always = ["NATIVE_CONTACT", *(["pro_pro_KH"] if system.pairs.kh_rules else [])]
    energies = dict.fromkeys(always, 0.0) | energies
    return {name: energies[name] for name in _BEAD_COLUMNS if name in energies}


def restraint_parts(setup: Setup) -> Columns:
    """For `Reading.hidden`."""
    names = ("POSITION_RESTRAINTS", "DISTANCE_RESTRAINTS")
    return dict(zip(names, setup.external.split_energies(), strict=True)) if setup.external.functions else {}


def single_point_reading(setup: Setup) -> Reading:
    columns = term_columns(setup)
    if isinstance(setup.system, CgSystem):
        columns = {"NON-NATIVE_CONT": 0.0, "ELECT": 0.0} | columns
        columns = {_SPELLED_OUT.get(name, name): columns[name] for name in _BEAD_SINGLE_POINT if name in columns}
    columns |= setup.external.single_point_columns()
    if CONVENTIONS[setup.deck.dialect.name].prints_single_point_total:
        columns = {"ENERGY": _total(setup, leaving_out=("DISP-CORR_ENE",))} | columns
    # Leapfrog's restart file holds the positions of the step to come.
    ahead = setup.deck.has("DYNAMICS") and setup.deck["DYNAMICS"].text("integrator") == "LEAP"
    return Reading(int(ahead and has_velocities(setup.restart)), columns, restraint_parts(setup))


def dynamics_reading(setup: Setup, seen: Observation) -> Reading:
    state, dynamics = setup.state, setup.deck["DYNAMICS"]
    time = state.step * dynamics.real("timestep")
    if CONVENTIONS[setup.deck.dialect.name].counts_initial_time or state.step == 0:
        time += dynamics.real("initial_time")
    potential_energy, volume = _total(setup, setup.external.outside_total), float(seen.box.prod())
    columns = {
        "TIME": time,
        "TOTAL_ENE": potential_energy + seen.kinetic_energy,
        "POTENTIAL_ENE": potential_energy,
        "KINETIC_ENE": seen.kinetic_energy,
        "RMSG": float(np.sqrt(setup.world.allreduce_sum(np.square(state.forces).sum()) / (3 * state.n_whole))),
        **term_columns(setup),
        **setup.external.columns(),
        "TEMPERATURE": seen.temperature,
        "VOLUME": volume,
    }
    per_volume = 1 / (volume * ATMOSPHERE) if volume else 0.0
    pressures = (seen.twice_kinetic + seen.virial) * per_volume + 0.0
    stress = dict(zip(("BOXX", "BOXY", "BOXZ"), map(float, seen.box), strict=True))
    # Without a box atdyn prints a virial only under leapfrog.
    stress["VIRIAL"] = float(seen.virial.mean()) if volume or dynamics.text("integrator") == "LEAP" else 0.0
    if setup.dispersion and setup.deck["ENERGY"].text("dispersion_corr") == "EPRESS":
        stress["DISP-CORR_VIR"] = setup.dispersion.virial
    stress["PRESSURE"] = float(pressures.mean())
    stress |= zip(("PRESSXX", "PRESSYY", "PRESSZZ"), map(float, pressures), strict=True)
    if dynamics.flag("verbose") or setup.deck["ENSEMBLE"].text("ensemble") not in ("NVE", "NVT"):
        columns |= stress
    columns |= setup.external.last_columns()
    hidden = stress | restraint_parts(setup)
    hidden["HALF_STEP_KINETIC"] = seen.half_step_kinetic_energy
    hidden["EXTERNAL_VIRIAL"] = float(state.external_virial.mean())
    hidden["EXTERNAL_PRESSURE"] = float((seen.twice_kinetic + state.external_virial).mean()) * per_volume
    require_finite(state, *columns.values(), *hidden.values())
    return Reading(state.step, columns, hidden)


def _total(setup: Setup, leaving_out: tuple[str, ...]) -> float:
    return sum(energy for name, energy in setup.potential.energies().items() if name not in leaving_out)
