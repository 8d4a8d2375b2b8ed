"""The command line of qval_residcg_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import QVAL_RESIDCG_ANALYSIS, QVAL_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Measures the fraction of a coarse-grained model's native contacts in each frame."


def main() -> int:
    return run_job(QVAL_RESIDCG_ANALYSIS, _PURPOSE, QVAL_TEMPLATE, _run, plot="the fraction")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.series import native_fraction

    native_fraction(job)
