"""Molecular dynamics, from the first velocities to the last restart file."""

from genpy._ext.random.dsfmt import RandomStream
from genpy.core.arrays import Indices, array_text, text_array
from genpy.core.errors import InputError
from genpy.dynamics.checkpoints import capture_dynamics, restore_dynamics
from genpy.dynamics.dynamics import Dynamics, Scheme
from genpy.dynamics.failures import require_finite
from genpy.engine.communicator import Communicator
from genpy.formats.genesis.rst import Restart
from genpy.genesis.conventions import CONVENTIONS
from genpy.genesis.log.columns import dynamics_reading
from genpy.genesis.log.structure_report import note_contacts
from genpy.genesis.log.summaries import paragraph
from genpy.genesis.log.table import Log
from genpy.genesis.outputs import Outputs
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.plan_dynamics import dynamics_settings, has_velocities, random_start
from genpy.genesis.resuming import run_record
from genpy.genesis.translate import Setup
from genpy.genesis.velocity_order import velocity_turns
from genpy.run.ending import Stopped
from genpy.run.stopping import Pacer, RunOptions


class MdRun:
    """One system's dynamics, with its table of steps and its files. With a `checkpoint` it goes on from there."""

    def __init__(self, setup: Setup, log: Log, outputs: Outputs, checkpoint: Restart | None = None) -> None:
        self.setup, self.log, self.outputs, self.state = setup, log, outputs, setup.state
        self.last = setup.deck["DYNAMICS"].integer("nsteps")
        self.dynamics, self.seed = make_dynamics(setup, checkpoint)
        self._is_resumed, settings = checkpoint is not None, self.dynamics.settings
        self._check_period = settings.list_period if setup.deck["ENERGY"].text("structure_check") == "DOMAIN" else 0
        self._periods = [n for n in (settings.energy_period, self._check_period, *outputs.periods.values()) if n]

    def describe(self, log: Log) -> None:
        deck, values = self.setup.deck, {"num_deg_freedom": self.dynamics.n_dof, "iseed": self.seed}
        log.write(*paragraph("Setup_Dynamics> Temperature and random numbers", dict(values)))
        if deck["DYNAMICS"].real("initial_time") and not CONVENTIONS[deck.dialect.name].counts_initial_time:
            log.notes([f"{deck['DYNAMICS'].place('initial_time')}: as in spdyn, initial_time shows only at step 0."])
        if self._is_resumed:
            ending = "has ended already, at" if self.state.step == self.last else "goes on from"
            log.write(f"Resume> The run {ending} step {self.state.step}.", "")

    def start(self) -> None:
        if not self._is_resumed and not has_velocities(self.setup.restart):
            self.dynamics.start_afresh(self.seed, _velocity_turns(self.setup))
            self.log.step(dynamics_reading(self.setup, self.dynamics.observe()))

    def pacer(self, options: RunOptions, world: Communicator) -> Pacer:
        settings = self.dynamics.settings
        stride = settings.pme_period if settings.scheme is Scheme.RESPA else 1
        return Pacer(options, world, range(self.state.step, self.last), settings.timestep_ps, stride)

    def next_event(self) -> int:
        return min([self.last, *(next_multiple(self.state.step, period) for period in self._periods)])

    def advance(self, step: int) -> None:
        """Writes the frames and rows on the way. That step's own row is left to `log_row`."""
        while True:
            self.dynamics.advance_to(min(step, self.next_event()))
            require_finite(self.state)
            if self._check_period and self.state.step % self._check_period == 0:
                note_contacts(self.setup, self.log)
            self._write_frames()
            if self.state.step == step:
                return
            self.log_row()

    def log_row(self) -> None:
        """If one is due. It may open the next step, so `capture` comes first."""
        if (period := self.dynamics.settings.energy_period) and self.state.step % period == 0:
            self.log.step(dynamics_reading(self.setup, self.dynamics.observe()))

    def capture(self) -> Restart:
        restart = capture_dynamics(self.dynamics, self.seed)
        restart.extra |= run_record(self.setup, is_finished=self.state.step == self.last)
        return restart

    def _write_frames(self) -> None:
        outputs, step = self.outputs, self.state.step
        if outputs.is_due("dcdfile", step) or outputs.is_due("dcdvelfile", step):
            positions, velocities, box = self.dynamics.integrator.frame()
            if outputs.is_due("dcdfile", step):
                outputs.write_positions(positions, box)
            if outputs.is_due("dcdvelfile", step):
                outputs.write_velocities(velocities, box)
        if outputs.is_due("pdbfile", step):
            outputs.write_structure(self.state.positions)


def run_md(setup: Setup, log: Log, outputs: Outputs, options: RunOptions, checkpoint: Restart | None) -> Stopped | None:
    """Gives the reason if the run has ended early."""
    state = setup.state
    if checkpoint:
        outputs.resume(checkpoint)
    run = MdRun(setup, log, outputs, checkpoint)
    log.write("[STEP5] Perform Molecular Dynamics Simulation", "")
    run.describe(log)
    if checkpoint and state.step == run.last:
        log.write(*array_text(checkpoint.extra["resume_row"]).split("\n"))
    with run.pacer(options, setup.world) as pacer:
        run.start()
        while state.step < run.last:
            run.advance(min(pacer.horizon, run.next_event()))
            stops = pacer.must_stop(state.step)
            restart = run.capture() if stops or outputs.is_due("rstfile", state.step) else None
            # The row comes first, so that no restart file is ahead of the log.
            run.log_row()
            if restart:
                restart.extra["resume_row"] = text_array("\n".join(log.last_step))
                outputs.write_restart(restart)
            if stops:
                return pacer.ending(setup.deck["OUTPUT"].text("rstfile"))
            pacer.show_progress(state.step)
    return None


def next_multiple(step: int, period: int) -> int:
    return step + period - step % period


def make_dynamics(setup: Setup, checkpoint: Restart | None = None) -> tuple[Dynamics, int]:
    """The dynamics, with a restart file's velocities and piston if it has them, and the random seed."""
    deck, state, restart = setup.deck, setup.state, setup.restart
    seed, stream = random_start(deck, restart, setup.world)
    if checkpoint:
        seed, stream = checkpoint.iseed, RandomStream.from_bytes(checkpoint.random)
    keeps_stream = setup.world.size == 1 or (
        CONVENTIONS[deck.dialect.name].keeps_stream_on_ranks
        and not setup.hardware.kernels.mixed
        and not is_per_rank(deck["INPUT"], "rstfile")
    )
    settings = dynamics_settings(deck, setup.external.pins_centre, counter_noise=not keeps_stream)
    dynamics = Dynamics(setup.potential, setup.constraints, setup.rigid_groups, settings, stream)
    if dynamics.n_dof < 1:
        raise InputError("the system has no degree of freedom left to move in.", deck["DYNAMICS"].place("nsteps"))
    if checkpoint:
        restore_dynamics(dynamics, checkpoint)
    elif restart and restart.velocities is not None and has_velocities(restart):
        state.velocities[:] = state.layout.scatter(restart.velocities) * (state.inverse_masses > 0)[:, None]
        if dynamics.barostat:
            dynamics.barostat.velocities[:] = restart.barostat_momentum
    return dynamics, seed


def _velocity_turns(setup: Setup) -> Indices | None:
    """Those that spdyn would give on this many ranks, or on as many as there are per-rank files."""
    deck, state = setup.deck, setup.state
    if is_per_rank(deck["INPUT"], "rstfile"):
        return setup.partition.turns
    if not (CONVENTIONS[deck.dialect.name].velocities_by_cell and state.periodic):
        return None
    positions = state.layout.gather(state.positions)
    if not setup.world.is_root:
        return setup.partition.numbers
    return velocity_turns(deck, setup.system.atoms, setup.topology_bonds, positions, state.box, setup.world.size)
