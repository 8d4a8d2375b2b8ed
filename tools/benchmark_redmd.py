"""Times RedMD's programs: a model of a ribosome's size, dynamics against OpenMM, and normal modes against ProDy.

    python tools/benchmark_redmd.py build 1kx5.pdb       GenForceField on copies of a structure, 11,000 beads or more
    python tools/benchmark_redmd.py dynamics 1kx5.pdb    Langevin dynamics of its Rib model
    python tools/benchmark_redmd.py modes                the lowest 20 modes of a globule of 10,000 beads

OMP_NUM_THREADS sets the threads of all. The comparisons need the packages openmm and prody.
"""

import argparse
import math
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.bond_graph import pairs_within
from genpy.engine.cores import usable_cores
from genpy.redmd.files.xml import StructureFile
from genpy.redmd.model import BeadModel
from genpy.redmd.models.reduction import BEAD_NAMES, read_atom_records, reduce_atoms

THREADS = os.environ.get("OMP_NUM_THREADS", str(len(usable_cores())))
TIMESTEP_PS, FRICTION_PER_PS, KELVIN = 0.02, 2.0, 300.0
KJ, NM = 4.184, 0.1
MODE_CUTOFF, N_MODES = 12.0, 20
PRODY = f"""
import numpy, prody
prody.confProDy(verbosity="none")
network = prody.ANM()
network.buildHessian(prody.parsePDB("globule.pdb"), cutoff={MODE_CUTOFF}, sparse=True, kdtree=True)
network.calcModes({N_MODES})
numpy.savetxt("prody.dat", network.getEigvals())
"""


def measure(label: str, *words: str, most_seconds: int = 0) -> str:
    """Prints the time and the memory of a whole process, and gives its output."""
    started, command = time.perf_counter(), [str(Path(sys.executable).with_name(words[0])), *words[1:]]
    with open("output", "w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, preexec_fn=lambda: signal.alarm(most_seconds))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, -signal.SIGALRM):
        sys.exit(Path("output").read_text())
    cost = f"{time.perf_counter() - started:.2f} s, {usage.ru_utime:.2f} s of CPU, {usage.ru_maxrss / 1000:.0f} MB"
    print(f"{label}: {'not done after ' * bool(status)}{cost}", flush=True)
    return Path("output").read_text()


def atom_record(name: str, residue: str, number: int, at: Floats) -> str:
    x, y, z = at
    return f"ATOM  {number % 100_000:5d}  {name:3} {residue:>3} A{number % 10_000:4d}    {x:8.3f}{y:8.3f}{z:8.3f}\n"


def build(arguments: argparse.Namespace) -> None:
    topology = reduce_atoms(read_atom_records(arguments.structure, names=BEAD_NAMES))
    beads, lines = topology.beads, []
    copies = math.ceil(arguments.beads / len(beads))
    for corner in list(np.ndindex((math.ceil(copies ** (1 / 3)),) * 3))[:copies]:
        for bead, at in enumerate(beads.positions + np.ptp(beads.positions, axis=0) * corner):
            lines.append(atom_record(beads.names[bead], beads.residue_names[bead], bead + 1, at))
            lines += ["TER\n"] * int(topology.following[bead] < 0)
    Path("copies.pdb").write_text("".join(lines))
    label = f"GenForceField, Rib model of {copies * len(beads)} beads"
    measure(label, "GenForceField", "--type=Rib", "copies.pdb", "-o", "copies.sxml")


def dynamics(arguments: argparse.Namespace) -> None:
    measure("GenForceField", "GenForceField", "--type=Rib", arguments.structure, "-o", "model.sxml")
    settings = f"dt {TIMESTEP_PS}\ngamma {FRICTION_PER_PS}\nT_end {KELVIN}\nnumber_of_steps {arguments.steps}\n"
    Path("run.inp").write_text(f"xml model.sxml\nlangevin yes\nseed 1\nprintfreq 1000\n{settings}")
    for precision in ("double", "mixed"):
        log = measure(f"RedMD, {precision}", "RedMD", "--precision", precision, "run.inp")
        [pace], [energy] = re.findall(r"ns/day +(\S+)", log), re.findall(r"\n +0 +\S+ +\S+ +(\S+)", log)
        print(f"  {pace} ns/day; the first energy is {energy} kcal/mol")
    run_openmm(StructureFile("model.sxml").model(), arguments.steps // 10)


def run_openmm(model: BeadModel, steps: int) -> None:
    import openmm

    (bonds, contacts), [nonlocal_term], beads = model.terms, model.nonbonded, model.beads
    system, springs = openmm.System(), openmm.HarmonicBondForce()
    for (i, j), rest, k in zip(bonds.beads.tolist(), bonds.values["l0"], bonds.values["k"], strict=True):
        springs.addBond(i, j, rest * NM, k * KJ / NM**2)
    alpha = contacts.values["alpha"][0] / NM
    well = f"depth * decay * (decay - 2); decay = exp({alpha} * (rest - r))"
    local = openmm.CustomBondForce(well)
    local.addPerBondParameter("depth")
    local.addPerBondParameter("rest")
    for (i, j), depth, rest in zip(contacts.beads.tolist(), contacts.values["E0"], contacts.values["l0"], strict=True):
        local.addBond(i, j, [depth * KJ, rest * NM])
    # A parabola in the number of P beads gives the three pairs' values, and is quicker there than a table.
    parabolas = [
        np.polyfit([0, 1, 2], [pair[key] * unit for pair in nonlocal_term.pairs.values()], 2).tolist()
        for key, unit in (("E0", KJ), ("l0", NM))
    ]
    depth, rest = (f"({a} * n + {b}) * n + {c}" for a, b, c in parabolas)
    pairs = openmm.CustomNonbondedForce(f"{well}; depth = {depth}; rest = {rest}; n = p1 + p2")
    pairs.addPerParticleParameter("p")
    pairs.setNonbondedMethod(pairs.CutoffNonPeriodic)
    pairs.setCutoffDistance(nonlocal_term.values["cutoff"] * NM)
    for name, mass in zip(beads.names, beads.values["m"], strict=True):
        system.addParticle(mass)
        pairs.addParticle([float(name == "P")])
    for i, j in pairs_within(bonds.beads, contacts.beads).tolist():
        pairs.addExclusion(i, j)
    for force in (springs, local, pairs):
        system.addForce(force)
    integrator = openmm.LangevinMiddleIntegrator(KELVIN, FRICTION_PER_PS, TIMESTEP_PS)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("CPU"), {"Threads": THREADS})
    context.setPositions(beads.positions * NM)
    context.setVelocitiesToTemperature(KELVIN)
    energy = context.getState(getEnergy=True).getPotentialEnergy().value_in_unit(openmm.unit.kilocalorie_per_mole)
    integrator.step(10)
    started, cpu = time.perf_counter(), time.process_time()
    integrator.step(steps)
    pace, cpu = steps * TIMESTEP_PS * 86.4 / (time.perf_counter() - started), time.process_time() - cpu
    print(f"OpenMM {openmm.__version__}, CPU platform, {steps} steps: {cpu:.2f} s of CPU")
    print(f"  {pace:.1f} ns/day; the first energy is {energy:.6f} kcal/mol")


def modes(arguments: argparse.Namespace) -> None:
    """A ball at a protein's density is the hardest shape for a sparse factorisation."""
    edge = math.ceil((2 * arguments.beads) ** (1 / 3)) + 1
    sites = np.array(list(np.ndindex(edge, edge, edge))) - edge / 2
    sites = 5.1 * (sites + np.random.default_rng(0).uniform(-0.25, 0.25, sites.shape))
    sites = sites[np.sort(np.argsort(np.vecdot(sites, sites))[: arguments.beads])]
    Path("globule.pdb").write_text("".join(atom_record("CA", "ALA", n, at) for n, at in enumerate(sites)))
    answers = f"cutoff_CA_CA={MODE_CUTOFF} mwa=no motion_scale=1 p=0 NUM_eig={N_MODES + 6} NUM_traj=0 cutoff=0 Temp=300"
    measure(f"RedENM, {len(sites)} beads", "RedENM", "globule.pdb", *(f"--{word}" for word in answers.split()))
    measure("ProDy", Path(sys.executable).name, "-c", PRODY, most_seconds=arguments.patience)
    with suppress(FileNotFoundError):
        ours, theirs = np.loadtxt("Frequencies.dat")[6:, 1], np.loadtxt("prody.dat", ndmin=1)
        print(f"ProDy gives {len(theirs)} values, within {np.abs(theirs / ours[: len(theirs)] - 1).max():.1e} of ours")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    for work, sizes in (
        (build, {"beads": 11_000}),
        (dynamics, {"steps": 5000}),
        (modes, {"beads": 10_000, "patience": 600}),
    ):
        command = commands.add_parser(work.__name__)
        command.set_defaults(work=work)
        if work is not modes:
            command.add_argument("structure", type=os.path.abspath)
        for name, default in sizes.items():
            command.add_argument(f"--{name}", type=int, default=default, help="ProDy's seconds" * (name == "patience"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        arguments.work(arguments)


if __name__ == "__main__":
    main()
