"""One run of a RedMD control file, and its log."""

import os
import resource
import sys
import time

from genpy import __version__
from genpy.analysis_tools.shared import job
from genpy.core.errors import InputError
from genpy.engine.communicator import Communicator
from genpy.engine.hardware import choose_hardware
from genpy.redmd.control import MINIMIZE, RESTART_FILES, Control
from genpy.redmd.methods import Walk, begin_walk
from genpy.redmd.programs.restarts import Origin, Restarts
from genpy.redmd.programs.series import Outputs, heading, row
from genpy.redmd.translate import Setup, prepare
from genpy.run.output_paths import InputFiles, check_output_path
from genpy.run.progress import duration, size_text
from genpy.run.stopping import Pacer, RunOptions

_TRIAL_SECONDS = 0.5
# The texts with their copies and the checkpoint, twice, since the old set stays until the new is whole.
_RESTART_BYTES_PER_BEAD = 700


def run_control(control: Control, options: RunOptions, world: Communicator) -> None:
    setup = prepare(control, choose_hardware(options.precision, world.cores), world)
    outputs, restarts = Outputs(setup), Restarts(setup)
    origin = restarts.origin(options.resume)
    _claim(setup, outputs, restarts, origin, options)
    with setup.explaining_faults():
        walk = begin_walk(setup, origin.start)
        _describe(walk, origin)
        if options.only_check:
            _estimate(walk, outputs, restarts)
        else:
            _run(walk, outputs, restarts, origin, options)


def _log(setup: Setup, *lines: str) -> None:
    if setup.world.is_root:
        job.log(*lines)


def _claim(setup: Setup, outputs: Outputs, restarts: Restarts, origin: Origin, options: RunOptions) -> None:
    """Checks every path that the run will write."""
    if not setup.world.is_root:
        return
    control, step = setup.control, origin.start.step
    is_later_part = control.integer("step") > 0
    owns_restarts = is_later_part or options.overwrite or (options.resume and os.path.isfile(restarts.checkpoint_path))
    read, writers = InputFiles([control.path, *setup.files_read]), dict[str, str]()
    for name, path in [*((f"{series.kind}_file", series.path) for series in outputs.series), *restarts.outputs()]:
        place = control.place(name)
        if not (name == "restart_input" and is_later_part):
            read.protect(path, name, place)
        if path != os.devnull and (other := writers.setdefault(os.path.realpath(path), name)) != name:
            raise InputError(f"{name} and {other} are both {path}. Give each its own.", place)
        if restarts.is_wanted or path != restarts.checkpoint_path:
            check_output_path(path, place, name not in RESTART_FILES or owns_restarts)
        elif os.path.isfile(path) and not (options.resume or options.overwrite):
            raise InputError(
                f"{path} is from a run that was stopped. Go on with --resume, or start afresh with --overwrite."
            )
    # How far a killed run may have got beyond `step`. One with no restart files that got to the end was not killed.
    last, period = control.integer(control.length_keyword), control.integer("restartfreq") * restarts.is_wanted
    furthest = step + period if period else last - (not restarts.is_wanted and not origin.is_resumed)
    if control.method == MINIMIZE:
        furthest = last
    outputs.claim(range(step + (step > 0), furthest + 1), origin.extents, origin.is_resumed, options)


def _describe(walk: Walk, origin: Origin) -> None:
    setup = walk.setup
    control, model = setup.control, setup.model
    facts: dict[str, object] = {"structure": control.text("xml"), "beads": len(model.beads)}
    facts |= {terms.tag: len(terms) for terms in model.terms} | {"rigid bonds": setup.constraints.count}
    if model.nonbonded:
        facts["nonbonded"] = " ".join(term.tag for term in model.nonbonded)
        facts["pair lists"] = "built whenever a pair could be missed, whatever pairlistDist and pairlistFreq say"
    facts |= {"method": control.method} | ({} if control.method == MINIMIZE else {"seed": walk.seed}) | walk.facts
    facts["hardware"] = setup.describe_machine()
    if step := origin.start.step:
        facts["goes on from"] = f"step {step}"
    _log(setup, f"genpy {__version__}, RedMD", *_paragraph(facts), *(f"NOTE: {note}" for note in control.notes))


def _paragraph(facts: dict[str, object]) -> list[str]:
    return [*(f"  {name:<18}{value}" for name, value in facts.items()), ""]


def _run(walk: Walk, outputs: Outputs, restarts: Restarts, origin: Origin, options: RunOptions) -> None:
    setup, state, control = walk.setup, walk.state, walk.setup.control
    print_period, restart_period = control.integer("printfreq"), control.integer("restartfreq") * restarts.is_wanted
    periods = [n for n in (print_period, restart_period, *(series.period for series in outputs.series)) if n]

    def report() -> None:
        outputs.write(walk)
        if outputs.is_due(print_period, walk):
            reading = walk.read()
            _log(setup, row(state.step, reading, reading.gauge))

    first, started = state.step, time.perf_counter()
    if not first and not origin.is_resumed:
        # They would be another run's.
        restarts.discard()
    with Pacer(options, setup.world, range(first, walk.last), control.timestep_ps) as pacer, outputs:
        _log(setup, heading(setup, walk.gauge))
        if not first and not origin.is_resumed:
            report()
        stops = False
        while not (walk.has_ended or stops):
            walk.advance_to(min(walk.last, pacer.horizon, *(state.step + n - state.step % n for n in periods)))
            stops = pacer.must_stop(state.step) and not walk.has_ended
            report()
            if restart_period and state.step % restart_period == 0 and not (stops or walk.has_ended):
                restarts.write(walk, outputs.secure())
            pacer.show_progress(state.step)
        if stops or (restarts.is_wanted and (state.step > first or not origin.start.checkpoint)):
            restarts.write(walk, outputs.secure())
        # No rank may end while another still writes.
        setup.world.barrier()
    if stops:
        raise pacer.ending(restarts.checkpoint_path)
    if not restarts.is_wanted:
        restarts.discard()
    seconds = time.perf_counter() - started
    _log(
        setup, "", walk.summary(), *_paragraph({"seconds": f"{seconds:.3f}"} | _pace(walk, state.step - first, seconds))
    )


def _pace(walk: Walk, steps: int, seconds: float) -> dict[str, object]:
    dt = walk.setup.control.timestep_ps
    return {"ns/day": f"{steps * dt * 86.4 / seconds:.1f}"} if dt and steps else {}


def _estimate(walk: Walk, outputs: Outputs, restarts: Restarts) -> None:
    """From a few steps. Nothing is written."""
    setup, state, world = walk.setup, walk.state, walk.setup.world
    first, count, seconds = state.step, 1, 0.0
    if not first:
        reading = walk.read()
        _log(setup, heading(setup, walk.gauge), row(0, reading, reading.gauge), "")
    sizes = {s.path: len(outputs.frame(s, walk)) * (s.count_between(first, walk.last) or 1) for s in outputs.series}
    sizes |= {"restart files": _RESTART_BYTES_PER_BEAD * state.n_whole} if restarts.is_wanted else {}
    started = time.perf_counter()
    while seconds < _TRIAL_SECONDS and not walk.has_ended:
        walk.advance_to(min(state.step + count, walk.last))
        count, seconds = 2 * count, float(world.allreduce_max(time.perf_counter() - started))
    taken, bound = state.step - first, "up to " * (setup.control.method == MINIMIZE)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    facts: dict[str, object] = {"time": bound + duration(seconds / max(taken, 1) * (walk.last - first))}
    facts |= _pace(walk, taken, seconds) | {"memory": size_text(float(world.allreduce_sum(peak)))}
    facts |= {name: size_text(size) for name, size in sizes.items()} | {"disk": size_text(sum(sizes.values()))}
    _log(setup, "Estimates for the whole run, on these ranks and threads:", *_paragraph(facts))
    _log(setup, f"{setup.control.path}: no faults found. Nothing was written.")
