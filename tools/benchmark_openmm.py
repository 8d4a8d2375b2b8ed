"""The time of a step on OpenMM's CPU platform, for the system and settings of a GROAMBER deck under PME.

    python tools/benchmark_openmm.py bpti.inp --threads 2

OpenMM keeps the deck's cutoff, mesh, Ewald coefficient and time step. Its splines are always of order 5.
"""

import argparse
import os
import time
from pathlib import Path

import openmm
from openmm import app, unit

from genpy.control.deck import read_deck
from genpy.genesis.dialects import SPDYN

WARM_UP, STEPS, REPEATS = 20, 100, 3


def make_context(path: Path, threads: int) -> openmm.Context:
    os.chdir(path.parent)
    deck = read_deck(path.name, SPDYN)
    files, energy = deck["INPUT"], deck["ENERGY"]
    coordinates = app.GromacsGroFile(files.text("grocrdfile"))
    topology = app.GromacsTopFile(files.text("grotopfile"), periodicBoxVectors=coordinates.getPeriodicBoxVectors())
    cutoff = energy.real("cutoffdist") * unit.angstrom
    system = topology.createSystem(nonbondedMethod=app.PME, nonbondedCutoff=cutoff, constraints=app.HBonds)
    [pairs] = [force for force in system.getForces() if isinstance(force, openmm.NonbondedForce)]
    mesh = [energy.integer(f"pme_ngrid_{axis}") for axis in "xyz"]
    pairs.setPMEParameters(energy.real("pme_alpha") / unit.angstrom, *mesh)
    integrator = openmm.VerletIntegrator(deck["DYNAMICS"].real("timestep") * unit.picosecond)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": str(threads)})
    context.setPositions(coordinates.positions)
    context.setVelocitiesToTemperature(deck["ENSEMBLE"].real("temperature"), 1)
    return context


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("deck", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    context = make_context(arguments.deck.resolve(), arguments.threads)
    integrator, seconds = context.getIntegrator(), []
    integrator.step(WARM_UP)
    for _ in range(REPEATS):
        start = time.perf_counter()
        integrator.step(STEPS)
        seconds.append(time.perf_counter() - start)
    print(f"OpenMM {openmm.__version__}: {1e3 * min(seconds) / STEPS:.1f} ms a step")


if __name__ == "__main__":
    main()
