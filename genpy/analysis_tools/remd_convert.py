"""The command line of remd_convert."""

from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.remd_dialect import REMD_CONVERT, TEMPLATE

_PURPOSE = "Sorts the trajectories and logs of replica exchange."


def main() -> int:
    return run_job(REMD_CONVERT, _PURPOSE, TEMPLATE, _run, plot="the replicas' walks through the parameter sets")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.replicas import sort_replicas

    sort_replicas(job)
