"""RedMD: the command line. Nothing heavy is imported until a run starts."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from genpy.redmd.control import keyword_help, read_control
from genpy.redmd.programs import command
from genpy.run.ending import run_on_ranks
from genpy.run.stopping import RunOptions, add_long_run_flags

if TYPE_CHECKING:
    from genpy.engine.communicator import Communicator

_PROGRAM = "RedMD"


def main() -> int:
    parser = command.make_parser(
        _PROGRAM,
        "Runs a RedMD control file, and logs to standard output.",
        epilog=f"keywords, with their units and defaults:\n{keyword_help()}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("control", metavar="FILE", help="the control file")
    add("--check-syntax", action="store_true", help="check FILE without opening the files it names")
    add("--check", action="store_true", help="read all files, estimate the cost and write nothing")
    add("--precision", choices=("double", "mixed"), help="of the nonbonded terms; double by default")
    add("--overwrite", action="store_true", help="replace output files that exist")
    add_long_run_flags(parser)
    given = parser.parse_args()
    if given.check_syntax:
        path = given.control
        return command.run(_PROGRAM, lambda: print(*read_control(path).notes, f"{path}: no faults found.", sep="\n"))
    options = RunOptions(given.precision, given.overwrite, given.resume, given.check, given.max_hours)
    return run_on_ranks(_PROGRAM, lambda world: _run(given.control, options, world))


def _run(path: str, options: RunOptions, world: Communicator) -> None:
    control = read_control(path)
    from genpy.redmd.programs.run import run_control

    with command.showing_warnings(_PROGRAM if world.is_root else None):
        run_control(control, options, world)
