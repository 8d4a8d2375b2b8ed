"""A deck's minimisation: the repair of rings and chiral centres before it, its verdict, and their check after it."""

import numpy as np

from genpy.control.deck import Deck, Section
from genpy.core.arrays import Flags
from genpy.core.system import Atoms
from genpy.dynamics.minimize import residue_geometry
from genpy.dynamics.minimize.minimization import Minimizer, Outcome
from genpy.dynamics.minimize.structure_check import ChiralCentres, Rings
from genpy.genesis.log.structure_report import StructurePlan, repair_structure, structure_findings
from genpy.genesis.log.table import Log
from genpy.genesis.translate import DeckSimulation
from genpy.run.driver import Driver
from genpy.run.ending import Stopped
from genpy.run.stopping import RunOptions

_REPAIRS = {"fix_ring_error": "exclude_ring_grpid", "fix_chirality_error": "exclude_chiral_grpid"}
_GEOMETRIES = {
    "CHARMM": residue_geometry.CHARMM,
    "CHARMM19": residue_geometry.CHARMM19,
    "AMBER": residue_geometry.AMBER,
    "GROAMBER": residue_geometry.AMBER,
}
# Scripts look for GENESIS's words, which differ between its two methods.
_OUT_OF_STEPS = "STOP: Total number of iterations exceeds limit."
_CONVERGED = {
    "SD": "Minimization converged: RMSG and MAXG sufficiently small.",
    "LBFGS": "STOP: RMSG and MAXG becomes sufficiently small",
}
_STALLED = (
    "STOP: not converged, but the line search finds no lower energy. The energy may be too rough here: "
    "go on from the restart file in double precision, with a longer pairlistdist, or with method = SD."
)


def run_minimization(simulation: DeckSimulation, driver: Driver, log: Log, options: RunOptions) -> Stopped | None:
    """Minimise to the end, or return the reason why it has stopped early."""
    deck, state, atoms, method = simulation.deck, simulation.state, simulation.system.atoms, driver.method
    # Only the root has the atoms' residues.
    check = _structure_plan(deck, atoms) if simulation.world.is_root else None
    checks = simulation.world.count(check is not None)
    log.deck_notes()
    if checks:
        positions, box = simulation.structure()
        log.write(*(repair_structure(check, atoms, positions, box, simulation.fixed) if check else ()))
        state.positions[:] = state.layout.scatter(positions)
    log.write("[STEP5] Perform Energy Minimization", "")
    if stop := driver.run(options):
        return stop
    assert isinstance(method, Minimizer) and method.progress
    last = method.progress
    verdict = _STALLED if last.outcome is Outcome.STALLED else _OUT_OF_STEPS
    verdict = _CONVERGED[deck["MINIMIZE"].text("method")] if last.outcome is Outcome.CONVERGED else verdict
    log.write("", f"Final energy = {last.energy:20.10f}", "", f" >>>>> {verdict}", "")
    if checks:
        positions, box = simulation.structure()
        log.write(*(structure_findings(check, atoms, positions, box) if check else ()))
    return None


def _structure_plan(deck: Deck, atoms: Atoms) -> StructurePlan | None:
    """The groups to check and repair, or None."""
    section, forcefield = deck["MINIMIZE"], deck["ENERGY"].text("forcefield")
    checks = section.flag("check_structure")
    for switch, exceptions in _REPAIRS.items():
        if section.given(exceptions) and not (checks and section.flag(switch)):
            reason = f"{switch if checks else 'check_structure'} is NO"
            section.note(exceptions, f"{exceptions} has no effect: {reason}.")
    if not checks:
        return None
    geometry = _GEOMETRIES.get(forcefield)
    if geometry is None:
        reason = f"no rings or chiral centres are known for forcefield = {forcefield}"
        for name in filter(section.flag, _REPAIRS):
            raise section.error(name, f"{name} cannot repair anything: {reason}. Remove the line.")
        section.note("check_structure", f"check_structure has no effect: {reason}.")
        return None
    rings, centres = Rings(atoms, geometry), ChiralCentres(atoms, geometry)
    return (
        (rings, _to_repair(section, "fix_ring_error", len(rings), "rings")),
        (centres, _to_repair(section, "fix_chirality_error", len(centres), "chiral centres")),
    )


def _to_repair(section: Section, switch: str, count: int, what: str) -> Flags:
    if not section.flag(switch):
        return np.zeros(count, dtype=np.bool_)
    exceptions = _REPAIRS[switch]
    numbers = section.integers(exceptions)
    if max(numbers, default=0) > count:
        raise section.error(
            exceptions,
            f"{exceptions} names group {max(numbers)}, but the system has {count} {what}. "
            'Give the "group id" that the log reports, not a residue or a selection.',
        )
    return ~np.isin(np.arange(1, count + 1), numbers)
