"""Replica exchange: cycles of dynamics, each followed by a trial to swap parameters."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import indices
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.rst import Exchanges, Restart, RestartKind
from genpy.formats.text.file_sets import replace_together
from genpy.genesis.log import remd_report
from genpy.genesis.log.table import Log
from genpy.genesis.outputs import Outputs
from genpy.genesis.plan_replicas import Replicas
from genpy.genesis.replica import Replica, naming_faults
from genpy.genesis.run_md import MdRun, next_multiple
from genpy.methods.remd import Ladder
from genpy.run.ending import Stopped
from genpy.run.stopping import RunOptions


def run_remd(
    deck: Deck, planned: Replicas, log: Log, options: RunOptions, checkpoints: dict[int, Restart], world: Communicator
) -> Stopped | None:
    """Gives the reason if the run has ended early."""
    ladder, period = planned.ladder, deck["REMD"].integer("exchange_period")
    log.write(*remd_report.grid(ladder, world.size, planned.side_by_side))
    if period:
        log.notes(_solvent_notes(deck, planned))
    if checkpoints:
        _resume_ladder(ladder, next(iter(checkpoints.values())))
    with ExitStack() as closing:
        replicas = []
        for number, setup in planned.setups.items():
            outputs, checkpoint = closing.enter_context(Outputs(setup)), checkpoints.get(number)
            if checkpoint:
                outputs.resume(checkpoint)
            own_log = Log(setup.deck, outputs.text("logfile"), setup.world)
            own_log.has_header = bool(checkpoint and checkpoint.extra["remd_has_header"])
            with naming_faults(setup, number):
                replicas.append(Replica(number, MdRun(setup, own_log, outputs, checkpoint), ladder))
        log.write("[STEP5] Perform Replica-Exchange MD Simulation", "")
        replicas[0].run.describe(log)
        pool = closing.enter_context(ThreadPoolExecutor(planned.side_by_side)) if planned.side_by_side > 1 else None
        stop = _Cycles(replicas, ladder, period, pool, log, world).run(options, deck["OUTPUT"].text("rstfile"))
    if period:
        log.write(*remd_report.summary(ladder))
    return stop


class _Cycles:
    """All replicas keep step, so that the run can stop anywhere within a cycle."""

    def __init__(
        self,
        replicas: list[Replica],
        ladder: Ladder,
        period: int,
        pool: ThreadPoolExecutor | None,
        log: Log,
        world: Communicator,
    ) -> None:
        self._replicas, self._ladder, self._pool, self._log, self._world = replicas, ladder, pool, log, world
        self._first, self._exchanges = replicas[0].run, bool(period)
        self._period = period or max(self._first.last, 1)

    def run(self, options: RunOptions, restart_pattern: str) -> Stopped | None:
        first, state = self._first, self._first.state
        restart_period = first.outputs.periods.get("rstfile")
        with first.pacer(options, self._world) as pacer:
            self._each(lambda replica: replica.run.start())
            while state.step < first.last:
                ends = (next_multiple(state.step, period) for period in (self._period, restart_period) if period)
                self._advance(min(pacer.horizon, *ends))
                stops = pacer.must_stop(state.step)
                self._finish_step(saves=stops or first.outputs.is_due("rstfile", state.step))
                if stops:
                    named = (
                        restart_pattern
                        if restart_period
                        else f"{first.setup.deck['OUTPUT'].text('rstfile')} and its like"
                    )
                    return pacer.ending(named)
                pacer.show_progress(state.step)
        return None

    def _each(self, action: Callable[[Replica], None], is_long: bool = False) -> None:
        def act(replica: Replica) -> None:
            with naming_faults(replica.run.setup, replica.number):
                action(replica)

        list((self._pool.map if self._pool and is_long else map)(act, self._replicas))

    def _advance(self, step: int) -> None:
        opens = self._first.state.step % self._period == 0

        def advance(replica: Replica) -> None:
            if opens:
                replica.open_cycle()
            replica.run.advance(step)

        self._each(advance, is_long=True)

    def _finish_step(self, saves: bool) -> None:
        ends_cycle = self._first.state.step % self._period == 0
        if ends_cycle:
            self._each(Replica.close_cycle)
            if self._exchanges:
                self._exchange(self._first.state.step)
            for replica in self._replicas:
                replica.follow_ladder()
        restarts = [self._capture(replica.run) for replica in self._replicas] if saves else []
        if not ends_cycle:
            self._each(lambda replica: replica.run.log_row())
        if saves:
            self._save(restarts)

    def _exchange(self, step: int) -> None:
        ladder, trial = self._ladder, self._ladder.propose(step // self._period)
        if trial is None:
            self._log.write(f"Info> skip exchange at step{step:12d}", "")
            return
        costs = np.zeros(ladder.size)
        for replica in self._replicas:
            costs[replica.number] = replica.cost(trial) * replica.run.setup.world.is_root
        ladder.decide(trial, self._world.allreduce_sum(costs).tolist())
        is_tuned = ladder.tune(trial.dimension)
        if self._world.is_root:
            self._log.write(*remd_report.exchange(ladder, trial, step, is_tuned))

    def _capture(self, run: MdRun) -> Restart:
        ladder, restart = self._ladder, run.capture()
        restart.extra |= ladder.snapshot()
        # Without exchanges, GENESIS's files are those of plain dynamics.
        if self._exchanges:
            restart.kind, restart.iseed_remd = RestartKind.REMD, ladder.seed
            restart.n_replicas, restart.n_dimensions = ladder.size, len(ladder.dimensions)
            restart.exchanges = Exchanges(indices(ladder.sets) + 1, ladder.attempts, ladder.acceptances)
        return restart

    def _save(self, restarts: list[Restart]) -> None:
        writers: dict[str, Callable[[str], None]] = {}
        for replica, restart in zip(self._replicas, restarts, strict=True):
            restart.extra["remd_has_header"] = np.array(replica.run.log.has_header)
            writers |= replica.run.outputs.restart_writers(restart)
        replace_together(writers, self._world)
        for replica in self._replicas:
            replica.run.outputs.remove_left_over("rstfile")


def _solvent_notes(deck: Deck, planned: Replicas) -> list[str]:
    energy, potential = deck["ENERGY"], next(iter(planned.setups.values())).potential
    is_screened = energy.text("forcefield") == "RESIDCG" and bool(potential.energies().get("ELECT"))
    salt = energy.text("implicit_solvent") == "GBSA" and energy.real("gbsa_salt_cons")
    if not (is_screened or salt or energy.text("implicit_solvent") not in ("NONE", "GBSA")):
        return []
    return [
        f"{deck['REMD'].place(f'type{number}')}: as in GENESIS, an exchange is decided as if the solvent's energy did "
        "not change with the temperature. Frequent exchanges then bias the ensembles."
        for number, dimension in enumerate(planned.ladder.dimensions, 1)
        if dimension.kind == "TEMPERATURE"
    ]


def _resume_ladder(ladder: Ladder, checkpoint: Restart) -> None:
    ladder.resume(checkpoint.extra)
    if stored := checkpoint.exchanges:
        ladder.sets, ladder.seed = (stored.parameter_sets - 1).tolist(), checkpoint.iseed_remd
        ladder.attempts[:], ladder.acceptances[:] = stored.attempts, stored.acceptances
