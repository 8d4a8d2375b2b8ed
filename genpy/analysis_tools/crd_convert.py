"""The command line of crd_convert."""

from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.converter_dialects import CRD_CONVERT, CRD_CONVERT_TEMPLATE
from genpy.analysis_tools.shared.job import Job

_PURPOSE = "Joins, cuts, wraps, fits and converts trajectories."


def main() -> int:
    return run_job(CRD_CONVERT, _PURPOSE, CRD_CONVERT_TEMPLATE, _run, plot="the RMSD of the fit")


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.conversion import convert

    convert(job)
