"""Runs the programs as a user does: in a process of their own, through their entry points."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_ENTRY_POINTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]


def launcher(ranks: int) -> list[str]:
    """GENPY_TEST_MPIEXEC, with its flags, stands in for the mpiexec of the mpich wheel."""
    mpiexec = os.environ.get("GENPY_TEST_MPIEXEC", "").split() or [str(Path(sys.executable).with_name("mpiexec"))]
    return [*mpiexec, "-n", str(ranks)] if ranks > 1 else []


def run_program(
    program: str, *words: str, folder: Path, ranks: int = 1, prelude: str = "", **environment: str
) -> subprocess.CompletedProcess[str]:
    """GENPY_SIMD and OMP_NUM_THREADS are inherited, so that one suite can test each path and thread count.

    Each process runs the Python code of `prelude` first.
    """
    module, function = _ENTRY_POINTS[program].split(":")
    script = f"{prelude}\nimport sys; import {module} as program; sys.exit(program.{function}())"
    inherited = {name: value for name, value in os.environ.items() if name != "GENPY_PRECISION"}
    return subprocess.run(
        [*launcher(ranks), sys.executable, "-c", script, *words],
        cwd=folder,
        env={"OMP_NUM_THREADS": "2" if ranks == 1 else "1"} | inherited | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
