"""A minimisation, from the repair of the structure to the last check of it."""

import numpy as np

from genpy.core.arrays import Floats
from genpy.dynamics.minimize.minimization import Constrain, Outcome, Progress, Settings, minimize
from genpy.formats.genesis.rst import Restart, RestartKind
from genpy.genesis.log.columns import Reading, restraint_parts, term_columns
from genpy.genesis.log.structure_report import note_contacts, repair_structure, structure_findings
from genpy.genesis.log.table import Log
from genpy.genesis.minimization import CONVENTIONS, plan_minimization, plan_structure_check
from genpy.genesis.outputs import Outputs
from genpy.genesis.resuming import run_record
from genpy.genesis.translate import Setup
from genpy.run.ending import Stopped
from genpy.run.stopping import Pacer, RunOptions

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


def run_minimization(setup: Setup, log: Log, outputs: Outputs, options: RunOptions) -> Stopped | None:
    """Gives the reason if the run has ended early."""
    deck, state, atoms = setup.deck, setup.state, setup.system.atoms
    box = state.box if state.periodic else None
    notes: list[str] = []
    constrain = _water_constraint(setup)
    settings = plan_minimization(deck, setup.potential, setup.external.functions, constrain is not None, notes)
    # Only the first rank has the atoms' residues.
    check = plan_structure_check(deck, atoms, notes) if setup.world.is_root else None
    checks = setup.world.count(check is not None)
    log.notes(notes)
    if checks:
        positions = state.layout.gather(state.positions)
        if check:
            log.write(*repair_structure(check, atoms, positions, box, setup.fixed))
        state.positions[:] = state.layout.scatter(positions)

    log.write("[STEP5] Perform Energy Minimization", "")
    energy_period = deck["MINIMIZE"].integer("eneout_period")
    with Pacer(options, setup.world, range(deck["MINIMIZE"].integer("nsteps"))) as pacer:
        for progress in minimize(setup.potential, settings, setup.fixed, constrain):
            stops = pacer.must_stop(progress.step) and not progress.outcome
            if progress.step == 0 or (energy_period and (progress.outcome or progress.step % energy_period == 0)):
                _log_step(setup, progress, log)
            _check_contacts(setup, settings, log)
            _write_files(setup, progress, outputs, stops)
            if stops:
                return pacer.ending(deck["OUTPUT"].text("rstfile"))
            pacer.show_progress(progress.step)
    verdict = _verdict(progress, deck["MINIMIZE"].text("method"))
    log.write("", f"Final energy = {progress.energy:20.10f}", "", f" >>>>> {verdict}", "")
    if checks:
        positions = state.layout.gather(state.positions)
        if check:
            log.write(*structure_findings(check, atoms, positions, box))
    return None


def _verdict(last: Progress, method: str) -> str:
    if last.outcome is Outcome.CONVERGED:
        return _CONVERGED[method]
    return _STALLED if last.outcome is Outcome.STALLED else _OUT_OF_STEPS


def _water_constraint(setup: Setup) -> Constrain | None:
    if not setup.constraints.count:
        return None
    if (sites := setup.potential.virtual_sites) is None:
        return setup.constraints.constrain_positions

    def constrain(reference: Floats) -> None:
        setup.constraints.constrain_positions(reference)
        # The potential would place the sites too, but spdyn's files are written before it is asked.
        sites.update()

    return constrain


def _log_step(setup: Setup, progress: Progress, log: Log) -> None:
    conventions = CONVENTIONS[setup.deck.dialect.name]
    columns = {"POTENTIAL_ENE": progress.energy, "RMSG": progress.rms_gradient}
    if conventions.logs_largest_gradient:
        columns["MAXG"] = progress.max_gradient
    columns |= term_columns(setup) | setup.external.columns() | setup.external.last_columns()
    if "DISP-CORR_ENE" in columns and not conventions.logs_dispersion:
        columns["DISP-CORR_ENE"] = 0.0
    log.step(Reading(progress.step, columns, restraint_parts(setup)))
    if conventions.logs_largest_gradient:
        log.write(f"  maxg = {progress.max_gradient:10.4f} at {_steepest_atom(setup, progress.max_atom)}", "")


def _steepest_atom(setup: Setup, atom: int) -> str:
    """In GENESIS's columns, from the first rank that owns such an atom."""
    columns, atoms = "", setup.own_atoms.atoms
    if atom >= 0:
        residue = f"{atoms.segments[atom]:<4} {atoms.residue_numbers[atom]:6d} {atoms.residue_names[atom]:<6}"
        columns = f"{setup.own_atoms.number(atom):10d} {residue} {atoms.names[atom]:<4} {atoms.types[atom]:<6}"
    return next(filter(None, setup.world.allgather(columns)))


def _check_contacts(setup: Setup, settings: Settings, log: Log) -> None:
    step, period = setup.state.step, settings.list_period
    if setup.deck["ENERGY"].text("structure_check") == "DOMAIN" and period and step and step % period == 0:
        note_contacts(setup, log)


def _write_files(setup: Setup, progress: Progress, outputs: Outputs, stops: bool) -> None:
    """The last step writes every file, also when that is step 0, where GENESIS writes none."""
    state, step = setup.state, progress.step
    due = {name for name in outputs.periods if progress.outcome or (step and outputs.is_due(name, step))}
    if "dcdfile" in due:
        outputs.write_positions(state.positions, state.box)
    if "pdbfile" in due:
        outputs.write_structure(state.positions)
    if "rstfile" in due or stops:
        restart = Restart(RestartKind.MINIMIZATION, state.layout.gather(state.positions), box=state.box)
        restart.energy, restart.delta_r = progress.energy, progress.step_length
        restart.extra = run_record(setup, is_finished=bool(progress.outcome)) | {"step": np.array(step)}
        outputs.write_restart(restart)
