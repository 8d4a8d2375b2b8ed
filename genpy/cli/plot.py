"""Draw the energies, temperature, pressure and replica walks of logs.

Several logs are drawn over each other, as for the replicas of one run. The main log of a replica exchange gives the
walks through the parameter sets and the rates of exchange.
"""

import argparse
import os

from genpy.core.errors import GenpyError
from genpy.run.output_paths import check_outputs

_FORMATS = ("png", "pdf", "svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="a log of genpy or of GENESIS; it may still be growing")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a png, pdf or svg file; by default the first LOG + .png"
    )
    parser.add_argument("--columns", metavar="NAME,...", help="the columns to draw, or all; by default the main ones")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    path = arguments.output or f"{arguments.logs[0]}.png"
    if (kind := os.path.splitext(path)[1][1:].lower()) not in _FORMATS:
        raise GenpyError(f"{path}: the name of the picture must end in .png, .pdf or .svg.")
    check_outputs([(path, "--output", None)], arguments.logs, arguments.overwrite)
    from genpy.cli.log_pictures import draw_logs
    from genpy.formats.text.output import replacing

    figure = draw_logs(arguments.logs, arguments.columns.replace(",", " ").split() if arguments.columns else [])
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=130)
    print(f"{path} is drawn.")
    return 0
