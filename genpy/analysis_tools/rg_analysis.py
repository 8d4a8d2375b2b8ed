"""The command line of rg_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import RG_ANALYSIS, RG_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Measures the radius of gyration in each frame."


def main() -> int:
    return run_job(RG_ANALYSIS, _PURPOSE, RG_TEMPLATE, _run, plot="the radius")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.series import radius_of_gyration

    radius_of_gyration(job)
