"""Whether a launcher started this process as one of several, and the start of MPI if so."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from genpy.core.errors import GenpyError

if TYPE_CHECKING:
    from genpy.parallel.mpi import MpiCommunicator

# A launcher's own variables come before Slurm's, which under mpiexec count its daemons.
_VARIABLES = (
    ("Open MPI's mpiexec", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MVAPICH's launcher", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("a launcher of MPICH's kind", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
# A launcher kills every process when the first one fails, so the others give the first rank this long to print.
_GRACE_SECONDS = 10


@dataclass(frozen=True)
class Launch:
    launcher: str = ""
    size: int = 1
    rank: int = 0

    def let_first_rank_speak(self) -> None:
        """Wait, on any rank but the first, so that the first can print its error without MPI."""
        if self.rank:
            time.sleep(_GRACE_SECONDS)


def find_launch() -> Launch:
    for launcher, size, rank in _VARIABLES:
        words = os.environ.get(size, ""), os.environ.get(rank, "0")
        if all(word.isdecimal() for word in words):
            return Launch(launcher, *map(int, words))
    return Launch()


def start_mpi(launch: Launch) -> MpiCommunicator:
    started = f"{launch.launcher} started {launch.size} processes"
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=False)
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        reason = str(error).strip().splitlines()[0]
        raise GenpyError(
            f'{started}, but MPI cannot be loaded ({reason}). Install genpy with the extra "mpich", or with "mpi" '
            "for this site's MPI."
        ) from None
    library = " ".join(MPI.Get_library_version().replace("\0", "").splitlines()[0].split()[:3]).rstrip(",")
    mismatch = GenpyError(
        f"{started}, but mpi4py has loaded {library}, which does not go with that launcher: each would run alone and "
        "write the same files. Use that library's own mpiexec, or set MPI4PY_LIBMPI to the launcher's libmpi."
    )
    # Asked before MPI starts, since MPICH would die in the attempt.
    if launch.launcher.startswith("Open MPI") and "MPICH" in library:
        raise mismatch
    MPI.Init_thread(MPI.THREAD_FUNNELED)
    if MPI.COMM_WORLD.size != launch.size:
        MPI.Finalize()
        raise mismatch
    from genpy.parallel.mpi import MpiCommunicator

    return MpiCommunicator(MPI.COMM_WORLD, library)
