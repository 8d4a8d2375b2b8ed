"""One run of a deck, in the six steps that GENESIS's log has. The Python API takes the same steps."""

import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from genpy.control.deck import Deck
from genpy.core.arrays import array_text
from genpy.core.errors import InputWarning
from genpy.dynamics.minimize.clashes import contact_report
from genpy.engine.communicator import Communicator
from genpy.genesis.actions import deck_actions
from genpy.genesis.conventions import conventions_of
from genpy.genesis.input import read_input
from genpy.genesis.log import remd_report, summaries
from genpy.genesis.log.columns import single_point_reading
from genpy.genesis.log.rank_report import RankReport
from genpy.genesis.log.table import Log
from genpy.genesis.minimization import run_minimization
from genpy.genesis.replicas import Replicas, share_replicas
from genpy.genesis.restarts import DeckRestartFiles, check_resumption, claim_outputs, is_finished
from genpy.genesis.sections.remd import count_replicas
from genpy.genesis.translate import DeckSimulation, hardware_for, prepare
from genpy.run import console
from genpy.run.driver import Driver, Run
from genpy.run.estimates import estimate
from genpy.run.stopping import RunOptions


def run_deck(deck: Deck, world: Communicator, options: RunOptions) -> None:
    started = time.perf_counter()
    hardware = hardware_for(deck, options.precision, world.cores)
    echo, (decks, team) = deck.echo(), share_replicas(deck, world)
    checkpoints = claim_outputs(decks, team, world, options)
    log = Log(deck, console.log, world)
    log.write(*summaries.banner(deck), "[STEP1] Read Control Parameters", "", *echo)
    log.write("[STEP2] Setup MPI", "", *summaries.hardware(hardware, world))
    log.write("[STEP3] Set Relevant Variables and Structures", "")
    with _noting_warnings(deck):
        replicas = Replicas(deck, decks, team, world, hardware, checkpoints) if deck.has("REMD") else None
        first = replicas.first if replicas else prepare(deck, read_input(deck, world), hardware, checkpoints.get(0))
    simulations = replicas.simulations if replicas else {0: first}
    log.write(*summaries.system(first))
    for number, simulation in simulations.items():
        check_resumption(simulation, checkpoints.get(number))
    log.deck_notes()
    for number, simulation in simulations.items():
        single_point(simulation, log if number == 0 else None, "[STEP4] Compute Single Point Energy for Molecules", "")
    log.deck_notes()
    first.state.seconds[:] = 0
    ranks, ready = RankReport(first.state), time.perf_counter()
    driver = replicas.driver(log) if replicas else single_driver(first, log)
    for simulation in simulations.values():
        require_runnable(simulation)
    if options.only_check:
        figures, notes = estimate(driver, count_replicas(deck))
        log.write(*summaries.paragraph("Check> Estimates for the whole run, on these ranks and threads", figures))
        log.notes(notes)
        return log.write(f"{deck.path}: no faults found. Nothing was written.")
    first_step, stop = first.state.step, None
    if replicas:
        log.write(*replicas.grid)
        log.notes(replicas.solvent_notes())
        log.write("[STEP5] Perform Replica-Exchange MD Simulation", "")
        describe_dynamics(first, log)
        stop = driver.run(options)
        log.write(*(remd_report.summary(replicas.ladder) if deck["REMD"].integer("exchange_period") else ()))
    elif deck.has("DYNAMICS"):
        log.write("[STEP5] Perform Molecular Dynamics Simulation", "")
        describe_dynamics(first, log)
        if checkpoints and first.method.has_ended:
            log.write(*array_text(checkpoints[0].extra["resume_row"]).split("\n"))
        stop = driver.run(options)
    elif checkpoints and is_finished(checkpoints[0]):
        log.write(f"Resume> The run has ended already, with an energy of {checkpoints[0].energy:.10f}.", "")
    else:
        log.write(*(["Resume> A minimisation starts again, and takes the same steps.", ""] if checkpoints else []))
        stop = run_minimization(first, driver, log, options)
    seconds, in_sequence = time.perf_counter() - ready, len(simulations) / driver.side_by_side
    timings = summaries.timings(first, ready - started, seconds, first.state.step - first_step, in_sequence)
    log.write(*([f"Stop> The run was {stop}", ""] if stop else []))
    log.write("[STEP6] Deallocate Arrays", "", *ranks.lines(), *timings)
    # No rank may end while the root still writes.
    world.barrier()
    if stop:
        raise stop
    return None


def single_point(simulation: DeckSimulation, log: Log | None, *heading: str) -> None:
    """Check the contacts of the starting structure and evaluate it. Only the first replica has a log for that."""
    energy = simulation.deck["ENERGY"]
    if log:
        if energy.flag("contact_check") or energy.text("structure_check") != "NONE":
            log.write(*contact_report(simulation.system, *simulation.structure(), energy.real("minimum_contact")))
        log.write(*heading)
    simulation.evaluate_first()
    if log:
        log.single_point(single_point_reading(simulation))


def single_driver(simulation: DeckSimulation, log: Log) -> Driver:
    simulation.start()
    run, world = Run(simulation, deck_actions(simulation, log)), simulation.world
    return Driver([run], DeckRestartFiles({0: simulation}, world), world)


def require_runnable(simulation: DeckSimulation) -> None:
    deck = simulation.deck
    if deck.has("DYNAMICS") and simulation.dynamics.n_dof < 1:
        raise deck["DYNAMICS"].error("nsteps", "the system has no degree of freedom left to move in.")
    if deck.has("MINIMIZE") and deck["MINIMIZE"].text("method") == "LBFGS" and simulation.constraints.count:
        message = "L-BFGS cannot keep water rigid. Set method = SD, or use a flexible water without fast_water."
        raise deck["MINIMIZE"].error("method", message)


def describe_dynamics(simulation: DeckSimulation, log: Log) -> None:
    section, dynamics = simulation.deck["DYNAMICS"], simulation.dynamics
    values = {"num_deg_freedom": dynamics.n_dof, "iseed": dynamics.start.seed}
    log.write(*summaries.paragraph("Setup_Dynamics> Temperature and random numbers", values))
    if section.real("initial_time") and not conventions_of(simulation.deck).counts_initial_time:
        log.notes([f"{section.place('initial_time')}: as in spdyn, initial_time shows only at step 0."])
    if dynamics.start.checkpoint:
        ending = "has ended already, at" if dynamics.has_ended else "goes on from"
        log.write(f"Resume> The run {ending} step {simulation.state.step}.", "")


@contextmanager
def _noting_warnings(deck: Deck) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    deck.notes += [str(warning.message) for warning in caught if issubclass(warning.category, InputWarning)]
