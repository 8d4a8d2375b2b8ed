"""One run of a deck, in the six steps that GENESIS's log has."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from genpy.control.deck import Deck
from genpy.core.errors import InputWarning
from genpy.dynamics.failures import require_finite
from genpy.dynamics.minimize.clashes import contact_report
from genpy.engine.communicator import Communicator
from genpy.engine.hardware import choose_hardware
from genpy.formats.genesis.rst import Restart
from genpy.genesis.log import summaries
from genpy.genesis.log.columns import single_point_reading
from genpy.genesis.log.rank_report import RankReport
from genpy.genesis.log.table import Log
from genpy.genesis.outputs import Outputs
from genpy.genesis.plan_replicas import Replicas, prepare_replicas, share_replicas
from genpy.genesis.replica import naming_faults, tune_potential
from genpy.genesis.resuming import claim_outputs, discard_spare_restart, is_finished, resumption_notes
from genpy.genesis.run_md import run_md
from genpy.genesis.translate import Setup, prepare
from genpy.run.ending import Stopped
from genpy.run.stopping import RunOptions


def run_deck(deck: Deck, world: Communicator, options: RunOptions) -> None:
    started = time.perf_counter()
    hardware = choose_hardware(options.precision, world.cores)
    if hardware.kernels.mixed and deck.has("MINIMIZE") and deck["ENERGY"].flag("nonb_limiter"):
        deck["ENERGY"].note("nonb_limiter", "the forces of overlapping atoms need double precision, so it is used.")
        hardware = choose_hardware("double", world.cores)
    echo, share = deck.echo(), share_replicas(deck, world)
    checkpoints = claim_outputs(share, world, options)
    log = Log(deck, sys.stdout, world)
    log.write(*summaries.banner(deck), "[STEP1] Read Control Parameters", "", *echo)
    log.write("[STEP2] Setup MPI", "", *summaries.hardware(hardware, world))
    log.write("[STEP3] Set Relevant Variables and Structures", "")
    with _noting_warnings(deck):
        replicas = prepare_replicas(deck, share, hardware, world) if deck.has("REMD") else None
        setups = replicas.setups if replicas else {0: prepare(deck, hardware, world)}
    first = next(iter(setups.values()))
    log.write(*summaries.system(first))
    log.notes([*deck.notes, *(note for n, own in setups.items() for note in resumption_notes(own, checkpoints.get(n)))])
    _single_points(setups, replicas, log)
    if options.only_check:
        from genpy.genesis.estimates import report_estimates

        return report_estimates(deck, setups, replicas, log, world)

    first.state.seconds[:] = 0
    ranks, ready = RankReport(first.state), time.perf_counter()
    if replicas:
        from genpy.genesis.run_remd import run_remd

        stop = run_remd(deck, replicas, log, options, checkpoints, world)
    else:
        stop = _run_alone(first, log, options, checkpoints.get(0))
    steps = first.state.step - max((int(checkpoint.extra["step"]) for checkpoint in checkpoints.values()), default=0)
    turns = len(setups) / replicas.side_by_side if replicas else 1
    timings = summaries.timings(first, ready - started, time.perf_counter() - ready, steps, turns)
    log.write(*([f"Stop> The run was {stop}", ""] if stop else []))
    log.write("[STEP6] Deallocate Arrays", "", *ranks.lines(), *timings)
    # No rank may end, or remove its last file, while another still writes.
    world.barrier()
    if stop:
        raise stop
    for own in share.decks.values():
        discard_spare_restart(own, share.team)
    return None


@contextmanager
def _noting_warnings(deck: Deck) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    deck.notes += [str(warning.message) for warning in caught if issubclass(warning.category, InputWarning)]


def _single_points(setups: dict[int, Setup], replicas: Replicas | None, log: Log) -> None:
    """The log shows the first replica's."""
    for number, setup in setups.items():
        energy, state, shows = setup.deck["ENERGY"], setup.state, number == 0
        with naming_faults(setup, number):
            if energy.flag("contact_check") or energy.text("structure_check") != "NONE":
                box = state.box if state.periodic else None
                positions = state.layout.gather(state.positions)
                log.write(
                    *(contact_report(setup.system, positions, box, energy.real("minimum_contact")) if shows else ())
                )
            if shows:
                log.write("[STEP4] Compute Single Point Energy for Molecules", "")
            if replicas:
                tune_potential(setup, replicas.ladder, replicas.ladder.sets[number])
            require_finite(state, setup.potential.compute())
            setup.external.start()
            if shows:
                log.single_point(single_point_reading(setup))
    log.notes(note for setup in setups.values() for note in setup.external.notes)


def _run_alone(setup: Setup, log: Log, options: RunOptions, checkpoint: Restart | None) -> Stopped | None:
    with naming_faults(setup, 0), Outputs(setup) as outputs:
        if not setup.deck.has("MINIMIZE"):
            return run_md(setup, log, outputs, options, checkpoint)
        if checkpoint and is_finished(checkpoint):
            log.write(f"Resume> The run has ended already, with an energy of {checkpoint.energy:.10f}.", "")
            return None
        from genpy.genesis.run_minimization import run_minimization

        log.write(*(["Resume> A minimisation starts again, and takes the same steps.", ""] if checkpoint else []))
        return run_minimization(setup, log, outputs, options)
