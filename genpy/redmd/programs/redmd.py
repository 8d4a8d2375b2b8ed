"""RedMD: the command line. Nothing heavy is imported until a run starts."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from genpy.redmd.control import keyword_help, read_control
from genpy.redmd.programs import command
from genpy.run.console import showing_warnings
from genpy.run.ending import run_on_ranks
from genpy.run.stopping import RunOptions, add_run_flags, read_options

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
    parser.add_argument("control", metavar="FILE", help="the control file")
    add_run_flags(parser)
    given = parser.parse_args()
    if given.check_syntax:
        path = given.control
        return command.run(_PROGRAM, lambda: print(*read_control(path).notes, f"{path}: no faults found.", sep="\n"))
    options = read_options(given)
    return run_on_ranks(_PROGRAM, lambda world: _run(given.control, options, world))


def _run(path: str, options: RunOptions, world: Communicator) -> None:
    control = read_control(path)
    from genpy.redmd.programs.run import run_control

    with showing_warnings(_PROGRAM if world.is_root else None):
        run_control(control, options, world)
