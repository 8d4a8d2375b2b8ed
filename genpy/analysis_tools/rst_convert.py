"""The command line of rst_convert."""

from genpy.analysis_tools.shared.command import run_job
from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.rst_dialect import RST_CONVERT, TEMPLATE

_PURPOSE = "Converts restart files to PDB and to the forms of other programs."


def main() -> int:
    return run_job(RST_CONVERT, _PURPOSE, TEMPLATE, _run)


def _run(job: Job) -> None:
    from genpy.analysis_tools.shared.restarts import convert_restarts

    convert_restarts(job)
