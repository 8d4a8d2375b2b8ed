"""Show the vector path, the threads and the MPI that runs would use.

It reads the same environment variables as a run. Under mpiexec or srun it starts MPI and lists the ranks, which tests
a job script in a second.
"""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import sys
from collections import Counter
from typing import TYPE_CHECKING

import genpy
from genpy.engine.cores import usable_cores
from genpy.run.ending import run_on_ranks

if TYPE_CHECKING:
    from genpy.engine.communicator import Communicator

_LIBRARIES = ("numpy", "scipy", "pyFFTW", "matplotlib", "mpi4py", "MDAnalysis", "ParmEd")
_SETTINGS = ("GENPY_", "OMP_", "MPI4PY_")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """`genpy info` takes no arguments."""


def run(arguments: argparse.Namespace) -> int:
    return run_on_ranks("genpy info", _report)


def _report(world: Communicator) -> None:
    from genpy._ext.engine.dispatch import HAS_THREADS, available_paths
    from genpy.engine.hardware import choose_hardware

    hardware = choose_hardware(None, world.cores)
    ranks = Counter(world.allgather((platform.node(), hardware.threads, hardware.kernels.path)))
    if not world.is_root:
        return
    threads = f"{hardware.threads}, on {len(usable_cores())} usable cores"
    rows = [
        ("genpy", f"{genpy.__version__}, in {os.path.dirname(genpy.__file__)}"),
        ("Python", f"{platform.python_version()}, {sys.executable}"),
        ("system", f"{platform.system()} {platform.machine()}"),
        ("vector path", f"{hardware.kernels.path} (this CPU runs {', '.join(available_paths())})"),
        ("precision", "mixed" if hardware.kernels.mixed else "double"),
        ("threads", threads if HAS_THREADS else "1: this build has no OpenMP"),
        ("MPI", _mpi_library()),
        ("mpiexec", shutil.which("mpiexec") or "not on the PATH"),
        ("ranks", str(world.size)),
    ]
    if world.size > 1:
        rows += [("", f"{n} on {node}: threads = {each}, {path}") for (node, each, path), n in ranks.items()]
    settings = [f"{name}={value}" for name, value in sorted(os.environ.items()) if name.startswith(_SETTINGS)]
    rows += [("libraries", ", ".join(map(_version, _LIBRARIES))), ("environment", " ".join(settings) or "nothing set")]
    print(*(f"{name:<12} {value}" for name, value in rows), sep="\n")


def _mpi_library() -> str:
    """The name of the MPI library, which is loaded but not started."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=False)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        reason = str(error).strip().partition("\n")[0]
        return f'none ({reason}). For several ranks, install genpy with the extra "mpich" or "mpi".'
    return " ".join(MPI.Get_library_version().replace("\0", "").splitlines()[0].split())


def _version(library: str) -> str:
    from importlib import metadata

    try:
        return f"{library} {metadata.version(library)}"
    except metadata.PackageNotFoundError:
        return f"no {library}"
