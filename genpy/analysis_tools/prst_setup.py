"""The command line of prst_setup. Nothing heavy is imported until the work starts."""

import os

from genpy.analysis_tools.shared.command import run_tool
from genpy.control.deck import Deck
from genpy.genesis.parallel_io.prst_dialect import PRST_SETUP, TEMPLATE

# Slurm's comes last, since an mpiexec within a job passes on that of its own daemon.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID")
_PURPOSE = "Writes a system as per-rank restart files, which spdyn reads on any number of ranks."


def main() -> int:
    if next((os.environ[name] for name in _RANKS if name in os.environ), "0") != "0":
        return 0  # under a launcher, rank 0 writes all the files
    return run_tool(PRST_SETUP, _PURPOSE, TEMPLATE, _run)


def _run(deck: Deck, overwrite: bool) -> None:
    from genpy.analysis_tools.shared.run_prst_setup import run_prst_setup

    run_prst_setup(deck, overwrite)
