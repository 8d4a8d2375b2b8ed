"""What the builder's command lines share."""

import argparse
import os
import warnings
from collections.abc import Callable
from pathlib import Path

from genpy.core.errors import GenpyError, InputWarning
from genpy.run.arguments import bounded
from genpy.run.console import log, showing_warnings

real = bounded("a number within a million of zero", -1e6, 1e6)


def add_protein_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--force-field-protein", choices=("AICG2+", "Clementi"), default="AICG2+", help="default AICG2+"
    )


def add_topology_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the programs that write a top file."""
    parser.add_argument(
        "--electrostatics", action="store_true", help="switch on the interaction of charges, within and between chains"
    )
    parser.add_argument(
        "--param-dir",
        type=Path,
        metavar="FOLDER",
        default=os.environ.get("GENPY_CG_PARAM") or None,
        help="copy param files, such as the tables of AICG2+, from here; default $GENPY_CG_PARAM",
    )


def add_topology_input(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the programs that read a top file."""
    parser.add_argument("-t", "--top", required=True, metavar="FILE", help="the topology")
    parser.add_argument("--debug", action="store_true", help="accepted; there is nothing more to print")


def add_seed(parser: argparse.ArgumentParser) -> None:
    seed = bounded("a whole number from 0 up", 0, 2**63 - 1, int)
    parser.add_argument("--seed", type=seed, help="of the random numbers; by default a new one each time")


def run(parser: argparse.ArgumentParser, work: Callable[[argparse.Namespace], list[str]]) -> int:
    """Run a program and return its exit status. `work` returns the names of the files that it wrote."""
    arguments = parser.parse_args()
    from genpy.run.ending import reporting_errors

    def report() -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            log(f"Wrote {', '.join(work(arguments))}")
        except MemoryError:
            raise GenpyError("out of memory. Build a smaller system, or use a larger machine.") from None

    with showing_warnings(parser.prog):
        return reporting_errors(parser.prog, report)


def warn_unused(flags: dict[str, bool], reason: str) -> None:
    """Warn of each flag that was given but has no effect."""
    for flag, is_given in flags.items():
        if is_given:
            warnings.warn(f"{flag} has no effect {reason}.", InputWarning, stacklevel=2)
