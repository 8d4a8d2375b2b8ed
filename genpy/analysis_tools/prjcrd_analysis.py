"""The command line of prjcrd_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import PRJCRD_ANALYSIS, PRJCRD_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Projects each frame on the principal components."


def main() -> int:
    return run_job(PRJCRD_ANALYSIS, _PURPOSE, PRJCRD_TEMPLATE, _run, plot="the projections")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.modes import project

    project(job)
