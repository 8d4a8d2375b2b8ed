"""The simulation core and its driver, with no control file and no front end."""

import json
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import recipe_samples
from command_line import launcher
from recipe_samples import chain_recipe, started

from genpy.core.errors import SimulationError
from genpy.core.units import BOLTZMANN
from genpy.dynamics.method import Start
from genpy.engine.communicator import ALONE
from genpy.engine.faults import BlowUp
from genpy.engine.hardware import choose_hardware
from genpy.methods.exchange import reduced_energy_rise
from genpy.run.driver import Action, Driver, Run, Schedule
from genpy.run.estimates import estimate
from genpy.run.simulation import Simulation
from genpy.run.stopping import RunOptions


@dataclass
class Recorder(Action):
    simulation: object
    events: list
    name: str
    schedule: Schedule
    observes: bool = False

    def run(self):
        if self.observes:
            self.simulation.dynamics.observe()
        self.events.append((self.simulation.state.step, self.name))

    def checkpoint(self):
        return {self.name: np.array(len(self.events))}


@dataclass
class Memory:
    """Stands in for restart files."""

    schedule: Schedule
    description: str = "memory"
    saved: list = field(default_factory=list)
    is_finished: bool = False

    def write(self, restarts):
        self.saved += restarts

    def finish(self):
        self.is_finished = True

    def expected_bytes(self, restart_bytes):
        return {}


def drive(recipe, restart_period=6, options=None):
    simulation, events, memory = started(recipe), [], Memory(Schedule(restart_period))
    rows = Recorder(simulation, events, "row", Schedule(4, at_start=True), observes=True)
    frames = Recorder(simulation, events, "frame", Schedule(6))
    handler = signal.getsignal(signal.SIGTERM)
    stop = Driver([Run(simulation, [rows, frames])], memory, ALONE).run(options or RunOptions())
    # A stopped run ignores the signal from then on, and the programs of later tests would inherit that.
    signal.signal(signal.SIGTERM, handler)
    return events, memory, stop


def test_actions_run_when_due_and_those_that_observe_come_last():
    events, memory, stop = drive(chain_recipe())
    assert events == [(0, "row"), (4, "row"), (6, "frame"), (8, "row"), (12, "frame"), (12, "row")]
    assert [(int(r.extra["step"]), int(r.extra["row"])) for r in memory.saved] == [(6, 3), (12, 6)]
    assert stop is None and memory.is_finished


def test_a_run_that_is_out_of_time_stops_at_a_checkpoint_and_resumes_to_the_same_bits():
    _, memory, stop = drive(chain_recipe(), options=RunOptions(max_hours=1e-12))
    (saved,) = memory.saved
    assert "stopped by --max-hours at step 1 of 12, which is in memory" in str(stop) and not memory.is_finished
    events, resumed, _ = drive(chain_recipe(start=Start(saved.iseed, saved.random, checkpoint=saved)))
    assert events[0] == (4, "row")
    assert np.array_equal(resumed.saved[-1].positions, drive(chain_recipe())[1].saved[-1].positions)


def test_a_recipe_is_plain_data():
    recipe = chain_recipe()
    assert started(pickle.loads(pickle.dumps(recipe))).potential.energies() == started(recipe).potential.energies()


def test_one_cost_serves_the_temperature_and_the_hamiltonian_together():
    simulation = started(chain_recipe())
    before = simulation.potential.compute()
    rise = reduced_energy_rise(simulation, {"temperature": 400.0, "ends.constant": 2.0})
    simulation.set_parameters({"ends.constant": 2.0})
    after = simulation.potential.compute()
    assert after - before > 1 and rise == pytest.approx((after / 400 - before / 300) / BOLTZMANN)


def test_force_groups_and_other_parameters_give_the_same_on_ranks():
    def report(ranks):
        command = [*launcher(ranks), sys.executable, recipe_samples.__file__]
        return json.loads(subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "1"}, timeout=300))

    one, three = report(1), report(3)
    assert one["energies"][-1] > 1 and abs(one["others"][1] - one["others"][0]) > 1
    for name, values in one.items():
        np.testing.assert_allclose(three[name], values, rtol=0, atol=1e-8, err_msg=name)


def test_a_fault_while_the_method_is_built_is_explained():
    class Failing:
        def build(self, *parts):
            raise BlowUp(3)

    with pytest.raises(SimulationError, match="step 0: BlowUp at"):
        Simulation(replace(chain_recipe(), method=Failing()), choose_hardware("double")).start()


def test_the_pace_of_a_slow_run_is_not_rounded_to_zero(monkeypatch):
    monkeypatch.setattr("genpy.run.estimates._step_seconds", lambda driver: 10.0)
    figures, _ = estimate(Driver([Run(started(chain_recipe()), [])], Memory(Schedule()), ALONE))
    assert figures["ns/day"] == "0.0173"
