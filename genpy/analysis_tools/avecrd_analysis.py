"""The command line of avecrd_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import AVECRD_ANALYSIS, AVECRD_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Averages the fitted frames of a trajectory."


def main() -> int:
    return run_job(AVECRD_ANALYSIS, _PURPOSE, AVECRD_TEMPLATE, _run, plot="how far the average is from the reference")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.modes import average

    average(job)
