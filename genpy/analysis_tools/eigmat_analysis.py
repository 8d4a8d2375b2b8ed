"""The command line of eigmat_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import EIGMAT_ANALYSIS, EIGMAT_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Finds the principal components of a covariance matrix."


def main() -> int:
    return run_job(EIGMAT_ANALYSIS, _PURPOSE, EIGMAT_TEMPLATE, _run, plot="the shares of the modes", threaded=True)


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.modes import principal_components

    principal_components(job)
