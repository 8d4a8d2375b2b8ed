"""How a run uses the machine: its vector path, precision and threads."""

import os
from dataclasses import dataclass

from genpy._ext.engine.dispatch import HAS_THREADS, KernelSet, available_paths
from genpy.core.errors import GenpyError
from genpy.engine.cores import usable_cores

MOST_THREADS = 1024


@dataclass(frozen=True)
class Hardware:
    kernels: KernelSet
    threads: int

    @property
    def precision(self) -> str:
        return "mixed" if self.kernels.mixed else "double"


def choose_hardware(precision: str | None = None, cores: float | None = None) -> Hardware:
    """The hardware that GENPY_SIMD, OMP_NUM_THREADS and, unless `precision` is given, GENPY_PRECISION ask for.

    `cores` is this process's share of the node, if there are other ranks on it.
    """
    precision = precision or _setting("GENPY_PRECISION") or "double"
    if precision not in ("double", "mixed"):
        raise GenpyError(f'GENPY_PRECISION is "{precision}". Set it to double or mixed.')
    paths = available_paths()
    path = _setting("GENPY_SIMD") or paths[0]
    if path not in paths:
        raise GenpyError(
            f'GENPY_SIMD is "{path}", which this CPU cannot run. Unset it, or choose {" or ".join(paths)}.'
        )
    return Hardware(KernelSet(path, precision == "mixed"), _count_threads(cores))


def _setting(name: str) -> str:
    return os.environ.get(name, "").strip().lower()


def _count_threads(cores: float | None) -> int:
    # OpenMP allows a list, for nested levels. There is only one level here.
    wanted = _setting("OMP_NUM_THREADS").partition(",")[0].strip()
    if wanted and not (wanted.isdecimal() and 0 < int(wanted) <= MOST_THREADS):
        raise GenpyError(f'OMP_NUM_THREADS is "{wanted}". Set it to a number from 1 to {MOST_THREADS}.')
    if not HAS_THREADS:
        return 1
    if wanted:
        return int(wanted)
    return len(usable_cores()) if cores is None else max(int(cores + 1e-6), 1)
