"""What a deck's run writes as it goes: the rows of its log, and the files of [OUTPUT]."""

from dataclasses import dataclass

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import text_array
from genpy.dynamics.minimize.clashes import contact_warnings
from genpy.dynamics.minimize.minimization import Minimizer
from genpy.genesis.log.columns import dynamics_reading, minimization_reading, single_point_reading, steepest_atom
from genpy.genesis.log.table import Log
from genpy.genesis.sections.files import PERIODS
from genpy.genesis.translate import DeckSimulation
from genpy.run.driver import Action, Arrays, Schedule, Sizes
from genpy.run.outputs import DcdOutput, Snapshot

# For estimates: the bytes of a column, the columns that are no energy term, and a replica's bytes at an exchange.
_COLUMN, _COLUMNS_BESIDE_TERMS, _EXCHANGE = 16, 12, 132


def output_periods(deck: Deck) -> dict[str, int]:
    """For each file that the run writes, the steps between writes. A pdb goes with the restart file."""
    files, run = deck["OUTPUT"], deck.run_section()
    periods = {name: run.integer(key) for name, key in PERIODS.items() if files.text(name) and run.schema.find(key)}
    if files.text("pdbfile"):
        periods["pdbfile"] = run.integer("rstout_period") or run.integer("nsteps")
    return {name: period for name, period in periods.items() if period}


def output_schedule(deck: Deck, name: str) -> Schedule:
    """When a file is written. A minimisation also writes each at its last step, even at step 0, unlike GENESIS."""
    period = output_periods(deck).get(name, 0)
    return Schedule(period, at_end=period > 0 and deck.has("MINIMIZE"))


def deck_actions(simulation: DeckSimulation, log: Log) -> list[Action]:
    deck, atoms = simulation.deck, simulation.system.atoms
    run, minimizes, actions = deck.run_section(), deck.has("MINIMIZE"), list[Action]()
    for name in output_periods(deck):
        parts = simulation, name, deck["OUTPUT"].text(name), output_schedule(deck, name)
        if name == "pdbfile":
            actions.append(Snapshot(*parts, atoms, deck["INPUT"].text("pdbfile")))
        elif name != "rstfile":
            actions.append(trajectory := DcdOutput(*parts))
            trajectory.velocities = name == "dcdvelfile"
            if name == "dcdfile" and simulation.state.periodic and deck["BOUNDARY"].flag("wrapall"):
                trajectory.wrapped = atoms
    period = run.integer("eneout_period")
    actions.append(_LogRows(simulation, log, Schedule(period, at_start=True, at_end=minimizes and period > 0)))
    if deck["ENERGY"].text("structure_check") == "DOMAIN":
        actions.append(check := _ContactCheck(simulation, log, Schedule(run.integer("nbupdate_period"))))
        check.observes = minimizes  # so that a minimisation's findings follow its row
    return actions


@dataclass
class _LogAction(Action):
    simulation: DeckSimulation
    log: Log
    schedule: Schedule


class _ContactCheck(_LogAction):
    def run(self) -> None:
        simulation, limit = self.simulation, self.simulation.deck["ENERGY"].real("minimum_contact")
        lines = contact_warnings(simulation.system, *simulation.structure(), limit)
        self.log.notes(f"step {simulation.state.step}: {line.strip()}" for line in lines)


class _LogRows(_LogAction):
    observes = True

    def run(self) -> None:
        simulation, method = self.simulation, self.simulation.method
        if isinstance(method, Minimizer):
            assert method.progress is not None
            self.log.step(reading := minimization_reading(simulation, method.progress))
            if "MAXG" in reading:
                self.log.write(f"  maxg = {reading['MAXG']:10.4f} at {steepest_atom(simulation, method.progress)}", "")
        else:
            self.log.step(dynamics_reading(simulation, simulation.dynamics.observe()))

    def checkpoint(self) -> Arrays:
        """Record whether a replica's log has its header, or else the last row, which a finished run shows again."""
        deck = self.simulation.deck
        if deck.has("REMD"):
            return {"remd_has_header": np.array(self.log.has_header)}
        return {} if deck.has("MINIMIZE") else {"resume_row": text_array("\n".join(self.log.last_step()))}

    def expected_bytes(self, first: int, last: int) -> Sizes:
        deck, columns = self.simulation.deck, len(single_point_reading(self.simulation).columns) + _COLUMNS_BESIDE_TERMS
        exchanges = Schedule(deck["REMD"].integer("exchange_period") * deck.has("REMD")).count(first, last)
        return {("log", ""): _COLUMN * columns * self.schedule.count(first, last) + _EXCHANGE * exchanges}
