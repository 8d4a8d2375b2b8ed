"""One run of a RedMD control file, and its log."""

import os
import time

from genpy import __version__
from genpy.dynamics.dynamics import Dynamics
from genpy.dynamics.minimize.relaxation import Relaxation
from genpy.engine.communicator import Communicator
from genpy.engine.hardware import choose_hardware
from genpy.redmd.control import BROWNIAN, MINIMIZE, RESTART_FILES, Control
from genpy.redmd.monte_carlo import MonteCarlo
from genpy.redmd.programs.restarts import Origin, RedmdRestartFiles, find_origin
from genpy.redmd.programs.series import LogRows, RedmdSeries, planned_series
from genpy.redmd.translate import RedmdSimulation, read_model
from genpy.run.driver import Driver, Run
from genpy.run.estimates import estimate
from genpy.run.output_paths import check_output_path, require_distinct
from genpy.run.resume import protect_stopped_run
from genpy.run.stopping import RunOptions


def run_control(control: Control, options: RunOptions, world: Communicator) -> None:
    hardware, model = choose_hardware(options.precision, world.cores), read_model(control, world)
    origin = find_origin(model, options.resume, world)
    simulation = RedmdSimulation(model, origin.start, hardware, world)
    series, rows = planned_series(simulation), LogRows(simulation)
    restarts = RedmdRestartFiles(simulation, series, origin)
    if world.is_root:
        _claim(simulation, series, restarts, origin, options)
    simulation.start()
    _describe(simulation)
    driver, method = Driver([Run(simulation, [*series, rows])], restarts, world), simulation.method
    first, started = method.state.step, time.perf_counter()
    driver.begin()
    if options.only_check:
        return _check(simulation, driver, rows)
    if origin.start.is_new:
        # Any restart files that exist are another run's.
        restarts.discard()
    rows.write_heading()
    if stop := driver.run(options):
        raise stop
    seconds, steps = time.perf_counter() - started, method.state.step - first
    facts: dict[str, object] = {"seconds": f"{seconds:.3f}"}
    if method.timestep_ps and steps:
        facts["ns/day"] = f"{steps * method.timestep_ps * 86.4 / seconds:.1f}"
    return simulation.log("", _summary(simulation), *_paragraph(facts))


def _claim(
    simulation: RedmdSimulation,
    series: list[RedmdSeries],
    restarts: RedmdRestartFiles,
    origin: Origin,
    options: RunOptions,
) -> None:
    """Check every path that the run will write."""
    control, step, is_wanted = simulation.control, origin.start.step, simulation.control.flag("restart")
    is_later_part = control.integer("step") > 0
    owns_restarts = is_later_part or options.overwrite or (options.resume and os.path.isfile(restarts.description))
    named = [*((f"{one.kind}_file", one.path) for one in series), *restarts.outputs()]
    read = {os.path.realpath(path) for path in (control.path, *simulation.model.files_read)}
    if is_later_part and is_wanted:
        read.discard(os.path.realpath(control.text("restart_input")))
    require_distinct([(path, name, control.place(name)) for name, path in named], read)
    if not is_wanted:
        protect_stopped_run(restarts.description, options)
    for name, path in restarts.outputs() if is_wanted else ():
        check_output_path(path, control.place(name), name not in RESTART_FILES or owns_restarts)
    # How far a killed run may have got beyond `step`. One with no restart files that got to the end was not killed.
    last, period = control.integer(control.length_keyword), restarts.schedule.period
    furthest = step + period if period else last - (not is_wanted and not origin.is_resumed)
    if control.method == MINIMIZE:
        furthest = last
    for one in series:
        one.claim(range(step + (step > 0), furthest + 1), origin.extents, origin.is_resumed, options)


def _describe(simulation: RedmdSimulation) -> None:
    control, structure, method = simulation.control, simulation.model.structure, simulation.method
    facts: dict[str, object] = {"structure": control.text("xml"), "beads": len(structure.beads)}
    facts |= {terms.tag: len(terms) for terms in structure.terms} | {"rigid bonds": simulation.constraints.count}
    if structure.nonbonded:
        facts["nonbonded"] = " ".join(term.tag for term in structure.nonbonded)
        facts["pair lists"] = "built whenever a pair could be missed, whatever pairlistDist and pairlistFreq say"
    facts |= {"method": control.method} | ({} if control.method == MINIMIZE else {"seed": method.start.seed})
    if isinstance(method, MonteCarlo):
        facts["dihedrals"] = len(method.settings.hinges)
    elif isinstance(method, Dynamics):
        if method.n_dof < 1:
            message = "the system has no degree of freedom left to move in. Set freqTranRot to 0."
            raise control.error("freqTranRot", message)
        facts["freedoms"] = method.n_dof
        facts |= {"viscosity, mPa s": control.real("viscosity")} if control.method == BROWNIAN else {}
    facts["hardware"] = simulation.describe_machine()
    if step := method.start.step:
        facts["goes on from"] = f"step {step}"
    simulation.log(f"genpy {__version__}, RedMD", *_paragraph(facts), *(f"NOTE: {note}" for note in control.notes))


def _summary(simulation: RedmdSimulation) -> str:
    if not isinstance(method := simulation.method, Relaxation):
        return f"The run has ended at step {method.state.step}."
    lbfgs, outcome = method.lbfgs, "has not converged within minimize_maxit"
    if lbfgs.has_ended:
        outcome = "has converged" if lbfgs.has_converged else "has not converged, but finds no lower point"
    return f"The minimisation {outcome}: the largest force is {lbfgs.largest_force:.3g} kcal/mol/A."


def _check(simulation: RedmdSimulation, driver: Driver, rows: LogRows) -> None:
    if not simulation.state.step:
        rows.write_heading()
        rows.run()
        simulation.log("")
    figures, notes = estimate(driver)
    simulation.log("Estimates for the whole run, on these ranks and threads:", *_paragraph(figures))
    simulation.log(*(f"NOTE: {note}" for note in notes))
    simulation.log(f"{simulation.control.path}: no faults found. Nothing was written.")


def _paragraph(facts: dict[str, object]) -> list[str]:
    return [*(f"  {name:<18}{value}" for name, value in facts.items()), ""]
