"""From a deck's [MINIMIZE] to the settings of a minimisation and of its structure check."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from genpy._ext.engine.potential import Potential
from genpy._ext.engine.term import Term
from genpy.control.deck import Deck, Section
from genpy.core.arrays import Flags, indices
from genpy.core.errors import InputError
from genpy.core.system import Atoms
from genpy.dynamics.minimize import residue_geometry
from genpy.dynamics.minimize.minimization import DescentSettings, LbfgsSettings, Settings
from genpy.dynamics.minimize.structure_check import ChiralCentres, Rings
from genpy.genesis.external_restraints import Function

_FEWEST_CORRECTIONS, _MOST_CORRECTIONS = 3, 20
_REPAIRS = {"fix_ring_error": "exclude_ring_grpid", "fix_chirality_error": "exclude_chiral_grpid"}
_GEOMETRIES = {
    "CHARMM": residue_geometry.CHARMM,
    "CHARMM19": residue_geometry.CHARMM19,
    "AMBER": residue_geometry.AMBER,
    "GROAMBER": residue_geometry.AMBER,
}


@dataclass(frozen=True)
class Conventions:
    """Where atdyn and spdyn differ in a minimisation."""

    # Whether steepest descent writes the positions after a step's move, not those that gave its energy.
    moves_before_report: bool
    # Whether the total of steepest descent has only positional restraints, and no field.
    counts_only_positional: bool
    # Whether the log gives the largest gradient and its atom.
    logs_largest_gradient: bool
    # Whether DISP-CORR_ENE shows the correction; atdyn never works it out in a minimisation, and prints zero.
    logs_dispersion: bool


CONVENTIONS = {
    "atdyn": Conventions(
        moves_before_report=False,
        counts_only_positional=False,
        logs_largest_gradient=True,
        logs_dispersion=False,
    ),
    "spdyn": Conventions(
        moves_before_report=True,
        counts_only_positional=True,
        logs_largest_gradient=False,
        logs_dispersion=True,
    ),
}
CONVENTIONS["cgdyn"] = CONVENTIONS["spdyn"]


@dataclass(frozen=True)
class StructurePlan:
    """The groups to check, and for each a flag that says whether to repair it if it is suspect."""

    rings: Rings
    centres: ChiralCentres
    repaired_rings: Flags
    repaired_centres: Flags


def plan_minimization(
    deck: Deck, potential: Potential, restraints: Iterable[Function], has_rigid_water: bool, notes: list[str]
) -> Settings:
    """Remarks for the log are added to `notes`."""
    section, conventions = deck["MINIMIZE"], CONVENTIONS[deck.dialect.name]
    if section.flag("verbose"):
        notes.append(f"{section.place('verbose')}: verbose has no effect: a minimisation has no further columns.")
    # A constant at fixed volume, which neither program counts in a minimisation.
    uncounted = _terms_named(potential, "DISP-CORR_ENE")
    if uncounted:
        shown = "" if conventions.logs_dispersion else ", and its column shows 0"
        notes.append(f"as in GENESIS, a minimisation's POTENTIAL_ENE leaves out the dispersion correction{shown}.")
    method: DescentSettings | LbfgsSettings
    if section.text("method") == "LBFGS":
        if has_rigid_water:
            message = "L-BFGS cannot keep water rigid. Set method = SD, or use a flexible water without fast_water."
            raise InputError(message, section.place("method"))
        bound = section.real("lbfgs_bnd_maxmove") if section.flag("lbfgs_bnd") else None
        method = LbfgsSettings(_corrections(section, notes), bound)
    else:
        lengths = section.real("force_scale_init"), section.real("force_scale_max")
        method = DescentSettings(*lengths, conventions.moves_before_report)
        others = [
            *(t for t, f in zip(_terms_named(potential, "RESTRAINT"), restraints, strict=True) if f.kind != "POSI"),
            *_terms_named(potential, "EFIELD"),
        ]
        if conventions.counts_only_positional and others:
            uncounted += others
            notes.append(
                "as in GENESIS, POTENTIAL_ENE and the choice of step length leave out the electric field and "
                "all restraints but POSI. Their forces act."
            )
    return Settings(
        method,
        n_steps=section.integer("nsteps"),
        list_period=section.integer("nbupdate_period"),
        rms_limit=section.real("tol_rmsg"),
        max_limit=section.real("tol_maxg"),
        uncounted=tuple(uncounted),
    )


def plan_structure_check(deck: Deck, atoms: Atoms, notes: list[str]) -> StructurePlan | None:
    """None if there is to be no check. Remarks for the log are added to `notes`."""
    section, forcefield = deck["MINIMIZE"], deck["ENERGY"].text("forcefield")
    checks = section.flag("check_structure")
    for switch, exceptions in _REPAIRS.items():
        if section.given(exceptions) and not (checks and section.flag(switch)):
            reason = f"{switch if checks else 'check_structure'} is NO"
            notes.append(f"{section.place(exceptions)}: {exceptions} has no effect: {reason}.")
    if not checks:
        return None
    geometry = _GEOMETRIES.get(forcefield)
    if geometry is None:
        reason = f"no rings or chiral centres are known for forcefield = {forcefield}"
        for name in filter(section.flag, _REPAIRS):
            raise InputError(f"{name} cannot repair anything: {reason}. Remove the line.", section.place(name))
        notes.append(f"{section.place('check_structure')}: check_structure has no effect: {reason}.")
        return None
    rings, centres = Rings(atoms, geometry), ChiralCentres(atoms, geometry)
    return StructurePlan(
        rings,
        centres,
        _to_repair(section, "fix_ring_error", len(rings), "rings"),
        _to_repair(section, "fix_chirality_error", len(centres), "chiral centres"),
    )


def _corrections(section: Section, notes: list[str]) -> int:
    asked = section.integer("ncorrection")
    kept = min(max(asked, _FEWEST_CORRECTIONS), _MOST_CORRECTIONS)
    if kept != asked:
        notes.append(
            f"{section.place('ncorrection')}: ncorrection is set to {kept} in place of {asked}: "
            f"GENESIS keeps it between {_FEWEST_CORRECTIONS} and {_MOST_CORRECTIONS}."
        )
    return kept


def _terms_named(potential: Potential, name: str) -> list[Term]:
    return [term for term in potential.terms if term.names == (name,)]


def _to_repair(section: Section, switch: str, count: int, what: str) -> Flags:
    if not section.flag(switch):
        return np.zeros(count, dtype=np.bool_)
    exceptions = _REPAIRS[switch]
    numbers = section.integers(exceptions)
    if max(numbers, default=0) > count:
        raise InputError(
            f"{exceptions} names group {max(numbers)}, but the system has {count} {what}. "
            'Give the "group id" that the log reports, not a residue or a selection.',
            section.place(exceptions),
        )
    chosen = np.ones(count, dtype=np.bool_)
    chosen[indices(numbers) - 1] = False
    return chosen
