"""A moving peptide, and the converters and analysis programs run on it in this process."""

import contextlib
import importlib
import io
import re
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from command_line import ROOT

from genpy.formats.structure.pdb import read_pdb
from genpy.formats.trajectory.dcd import DcdReader, DcdWriter

SYSTEM = ROOT / "tests" / "regression" / "systems" / "damp_peptide"
PSF, PDB, RST = (SYSTEM / f"system.{suffix}" for suffix in ("psf", "pdb", "rst"))
STRUCTURE = f"psffile = {PSF}; reffile = {PDB}"
REFERENCE = read_pdb(PDB)
PLAIN = {
    "INPUT": STRUCTURE,
    "TRAJECTORY": "trjfile1 = md.dcd; md_step1 = 24; mdout_period1 = 1",
    "SELECTION": "group1 = an:CA; group2 = sid:PEP and (an:N or an:CA or an:O); group3 = rnam:TIP3; group4 = all",
}


class Outcome(NamedTuple):
    status: int
    log: str
    errors: str


def motion(n_frames=24, phase=0.0):
    """Frames that wobble, turn and drift, and boxes that breathe. There is no generator, whose stream might change."""
    times = np.arange(1, n_frames + 1)[:, None, None] + phase
    seeds = np.arange(REFERENCE.positions.size).reshape(-1, 3)
    frames = REFERENCE.positions + 0.4 * np.sin(times**2 * (1 + seeds**1.1)) + 0.8 * np.sin(0.3 * times + seeds % 7)
    for axes, angles in (((0, 1), 0.03 * times[:, 0]), ((1, 2), 0.02 * times[:, 0])):
        first, second = (frames[:, :, axis].copy() for axis in axes)
        frames[:, :, axes[0]] = np.cos(angles) * first - np.sin(angles) * second
        frames[:, :, axes[1]] = np.sin(angles) * first + np.cos(angles) * second
    return np.float32(frames + times * [0.5, -0.3, 0.2]), [20.0, 21, 22] + 0.2 * np.sin(times[:, 0])


def write_dcd(path, frames, boxes, period=1):
    with DcdWriter(path, frames.shape[1], period=period, timestep_ps=0.002, has_box=boxes is not None) as dcd:
        dcd.write_many(frames, boxes)


def read_dcd(path):
    with DcdReader(path) as dcd:
        return dcd.read_many(range(len(dcd)))


def write_replicas(folder, n_replicas=3):
    """A run of 120 steps with exchanges every 20, frames every 10 and energies every 5."""
    for replica in range(1, n_replicas + 1):
        write_dcd(folder / f"rep{replica}.dcd", *motion(12, replica / 4), period=10)
        history = (f"{20 * n:10}{(replica + n * (n + 1) // 2) % n_replicas + 1:10}\n" for n in range(6))
        (folder / f"rep{replica}.rem").write_text("".join(history))
        records = "".join(f"INFO: {step:10} {replica + step / 1000:15.4f}\n\n" for step in range(5, 121, 5))
        (folder / f"rep{replica}.log").write_text(f"INFO:       STEP   POTENTIAL_ENE\n ---- {replica}\n{records}")
        rows = "".join(f"{step:10} {replica:8.3f}\n" for step in range(10, 121, 10))
        (folder / f"rep{replica}.ene").write_text(f"# step energy\n{rows}")


def deck_text(sections):
    """Each section's lines are separated by semicolons."""
    return "".join(f"[{title}]\n{text}\n" for title, text in sections.items() if text is not None).replace("; ", "\n")


def call(program, folder, *words):
    main = importlib.import_module(f"genpy.analysis_tools.{program}").TOOL.main
    log, errors = io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(log),
        contextlib.redirect_stderr(errors),
        mock.patch.object(sys, "argv", [program, *words]),
        mock.patch.dict("os.environ"),
    ):
        return Outcome(main(), log.getvalue(), errors.getvalue())


def attempt(program, folder, *words, **sections):
    Path(folder, "inp").write_text(deck_text(PLAIN | sections))
    return call(program, folder, "inp", *words)


def run(program, folder, *words, **sections):
    outcome = attempt(program, folder, *words, **sections)
    assert outcome.status == 0, outcome.errors
    return outcome


def assert_refused(message, program, folder, *words, **sections):
    """With one line, and no file changed."""
    before = {path: path.read_bytes() for path in folder.iterdir() if path.name != "inp"}
    outcome = attempt(program, folder, *words, **sections)
    (line,) = outcome.errors.splitlines()
    assert outcome.status == 1 and re.search(message, line), line
    assert {path: path.read_bytes() for path in folder.iterdir() if path.name != "inp"} == before
