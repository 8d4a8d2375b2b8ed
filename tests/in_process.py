"""Runs a deck in the test's own process, which is quicker where a test needs many runs."""

import contextlib
import io
import os
import signal
import subprocess
from unittest import mock

from deck_samples import deck_text

from genpy.engine.communicator import ALONE
from genpy.genesis import dialects as genesis
from genpy.genesis.atdyn import main
from genpy.genesis.input import read_input
from genpy.genesis.translate import prepare


def run_here(folder, *changes, program="atdyn", words=(), deck="run.inp", threads=1):
    """Without changes, the folder's deck is run as it is."""
    folder.mkdir(exist_ok=True)
    if changes:
        (folder / deck).write_text(deck_text(*changes))
    out, err, handler = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGTERM)
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.dict(os.environ, OMP_NUM_THREADS=str(threads), GENPY_PRECISION="double"),
    ):
        status = main(getattr(genesis, program.upper()), [*words, deck])
    signal.signal(signal.SIGTERM, handler)
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


def simulation_of(deck, hardware):
    return prepare(deck, read_input(deck, ALONE), hardware)


def log_here(folder, *changes, **options):
    run = run_here(folder, *changes, **options)
    assert run.returncode == 0, run.stderr
    return run.stdout


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
