"""The command line of trj_analysis."""

from genpy.analysis_tools.shared.analysis_dialects import TRJ_ANALYSIS, TRJ_TEMPLATE
from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Measures distances, angles and torsions in each frame."


def main() -> int:
    return run_job(TRJ_ANALYSIS, _PURPOSE, TRJ_TEMPLATE, _run, plot="the measures")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.geometry import measure

    measure(job)
