"""The command line of rmsd_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import RMSD_ANALYSIS, RMSD_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Measures each frame's RMSD from a reference structure."


def main() -> int:
    return run_job(RMSD_ANALYSIS, _PURPOSE, RMSD_TEMPLATE, _run, plot="the RMSD")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.series import rmsd

    rmsd(job)
