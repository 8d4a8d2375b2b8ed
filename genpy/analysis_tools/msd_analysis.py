"""The command line of msd_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import MSD_ANALYSIS, MSD_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Measures the mean square displacement of molecules."


def main() -> int:
    return run_job(MSD_ANALYSIS, _PURPOSE, MSD_TEMPLATE, _run, plot="the displacement against the lag")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.diffusion import displacements

    displacements(job)
