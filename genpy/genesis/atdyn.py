"""The command lines of atdyn, spdyn and cgdyn. Nothing heavy is imported until a run starts."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from genpy.control.deck import read_deck
from genpy.control.help import KINDS, template
from genpy.control.schema import Dialect
from genpy.genesis.dialects import ATDYN, CGDYN, SPDYN
from genpy.run.arguments import deck_parser, parse_deck_arguments
from genpy.run.ending import reporting_errors, run_on_ranks
from genpy.run.stopping import RunOptions, add_run_flags, read_options

if TYPE_CHECKING:
    from genpy.engine.communicator import Communicator

_ENVIRONMENT = """environment:
  OMP_NUM_THREADS    threads to use; by default the cores, shared among a node's ranks
  GENPY_PRECISION    double or mixed, as --precision
  GENPY_SIMD         avx512, avx2, neon or plain; by default the fastest that the CPU has"""


def atdyn() -> int:
    return main(ATDYN)


def spdyn() -> int:
    return main(SPDYN)


def cgdyn() -> int:
    return main(CGDYN)


def main(dialect: Dialect, words: list[str] | None = None) -> int:
    purpose = f"Runs a GENESIS {dialect.name} control file, and logs to standard output."
    layout = {"epilog": _ENVIRONMENT, "formatter_class": argparse.RawDescriptionHelpFormatter}
    parser = deck_parser(dialect.name, purpose, "ctrl|ctrl_all and md|min|remd", **layout)
    add_run_flags(parser)
    arguments = parse_deck_arguments(parser, words)
    if arguments.help:
        amount, kind = [*map(str.lower, arguments.help), "md"][:2]
        if len(arguments.help) > 2 or amount not in ("ctrl", "ctrl_all") or kind not in KINDS:
            parser.error("-h takes ctrl or ctrl_all, and then md, min or remd")
        print(template(dialect, kind, everything=amount == "ctrl_all"))
        return 0
    if arguments.check_syntax:
        return reporting_errors(dialect.name, lambda: _check_syntax(dialect, arguments.deck))
    options = read_options(arguments)
    return run_on_ranks(dialect.name, lambda world: _run(dialect, arguments.deck, options, world))


def _run(dialect: Dialect, path: str, options: RunOptions, world: Communicator) -> None:
    deck = read_deck(path, dialect)
    from genpy.genesis.run import run_deck

    run_deck(deck, world, options)


def _check_syntax(dialect: Dialect, path: str) -> None:
    print(*read_deck(path, dialect).notes, f"{path}: no faults found.", sep="\n")
