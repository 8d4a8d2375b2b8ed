"""The command line of flccrd_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import FLCCRD_ANALYSIS, FLCCRD_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Measures the fluctuations and the covariance about an average structure."


def main() -> int:
    return run_job(
        FLCCRD_ANALYSIS, _PURPOSE, FLCCRD_TEMPLATE, _run, plot="the fluctuations and their correlation", threaded=True
    )


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.modes import fluctuations

    fluctuations(job)
