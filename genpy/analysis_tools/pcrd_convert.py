"""The command line of pcrd_convert."""

from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.converter_dialects import PCRD_CONVERT, PCRD_CONVERT_TEMPLATE
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Joins spdyn's per-rank trajectories into one."


def main() -> int:
    return run_job(PCRD_CONVERT, _PURPOSE, PCRD_CONVERT_TEMPLATE, _run, plot="the RMSD of the fit")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.conversion import convert

    convert(job)
