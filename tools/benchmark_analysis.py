"""Time crd_convert and rmsd_analysis on a large made-up trajectory, against GENESIS's programs and MDAnalysis.

The trajectory is the structure with noise. Each command runs on one thread, and its best run is shown.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from genpy.formats.structure.pdb import read_pdb
from genpy.formats.trajectory.dcd import DcdWriter

FIT = "[FITTING]\nfitting_method = TR+ROT\nfitting_atom = {}\n"
WRAP = "[OPTION]\ncentering = YES\ncentering_atom = 2\ncenter_coord = 0 0 0\npbc_correct = MOLECULE\n"
# Its title, the program, the rest of its deck, and the same group in MDAnalysis's words.
CASES = (
    ("copy", "crd_convert", "[OPTION]\ntrjout_atom = 1\n", ""),
    ("fit on CA, write all", "crd_convert", FIT.format(2) + "[OPTION]\ntrjout_atom = 1\n", ""),
    ("centre and wrap", "crd_convert", WRAP, ""),
    ("RMSD of CA", "rmsd_analysis", FIT.format(2) + "[OPTION]\nanalysis_atom = 2\n", "name CA"),
    ("RMSD of all", "rmsd_analysis", FIT.format(1) + "[OPTION]\nanalysis_atom = 1\n", "all"),
)
MDANALYSIS = """
import sys, numpy, MDAnalysis
from MDAnalysis.analysis.rms import RMSD
psf, pdb, selection = sys.argv[1:]
result = RMSD(MDAnalysis.Universe(psf, "md.dcd"), MDAnalysis.Universe(psf, pdb), select=selection).run()
numpy.savetxt("out", result.results.rmsd[:, [0, 2]])
"""


def write_trajectory(path: Path, pdb: Path, gigabytes: float) -> int:
    positions = read_pdb(pdb).positions
    n_frames = round(gigabytes * 1e9 / (12 * len(positions) + 80))
    batch = np.float32(
        positions + np.random.default_rng(1).normal(size=(500_000 // len(positions) + 1, *positions.shape))
    )
    boxes = np.tile(np.ptp(positions, axis=0), (len(batch), 1))
    with DcdWriter(path, len(positions), period=1, timestep_ps=0.002, has_box=True) as dcd:
        while left := n_frames - dcd.n_frames:
            dcd.write_many(batch[:left], boxes[:left])
    return n_frames


def measure(command: list[str | Path], folder: Path) -> tuple[float, float, float]:
    """Seconds on the clock and of CPU, and the peak memory in MB."""
    (folder / "out").unlink(missing_ok=True)
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with open(folder / "log", "w") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status or not (folder / "out").exists():
        sys.exit(f"{command[0]} failed:\n{(folder / 'log').read_text()[-2000:]}")
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("psf", type=lambda name: Path(name).resolve())
    parser.add_argument("pdb", type=lambda name: Path(name).resolve())
    parser.add_argument("--genesis", type=lambda name: Path(name).resolve(), help="folder of GENESIS's programs")
    parser.add_argument("--gigabytes", type=float, default=1.0, help="size of the trajectory")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        n_frames = write_trajectory(folder / "md.dcd", arguments.pdb, arguments.gigabytes)
        print(f"{n_frames} frames\n{'':34}{'clock (s)':>10}{'CPU (s)':>10}{'MB':>6}")
        for title, program, rest, selection in CASES:
            (folder / "inp").write_text(
                f"[INPUT]\npsffile = {arguments.psf}\nreffile = {arguments.pdb}\n"
                f"[OUTPUT]\n{'rmsfile' if selection else 'trjfile'} = out\n"
                f"[TRAJECTORY]\ntrjfile1 = md.dcd\nmd_step1 = {n_frames}\nmdout_period1 = 1\n"
                f"[SELECTION]\ngroup1 = all\ngroup2 = an:CA\n{rest}"
            )
            commands: dict[str, list[str | Path]] = {"genpy": [Path(sys.executable).with_name(program), "inp"]}
            if arguments.genesis:
                commands["GENESIS"] = [arguments.genesis / program, "inp"]
            if selection:
                commands["MDAnalysis"] = [sys.executable, "-c", MDANALYSIS, arguments.psf, arguments.pdb, selection]
            results = []
            for author, command in commands.items():
                seconds, cpu, megabytes = min(measure(command, folder) for _ in range(arguments.repeats))
                print(f"{title:22}{author:12}{seconds:10.2f}{cpu:10.2f}{megabytes:6.0f}", flush=True)
                results += [np.loadtxt(folder / "out")[:, 1]] if selection else []
            if results and np.ptp(results, axis=0).max() > 1e-4:
                sys.exit("the programs disagree on the RMSD")


if __name__ == "__main__":
    main()
