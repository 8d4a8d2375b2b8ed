"""What the programs' command lines share: their parsers, and the types of their numbers."""

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from genpy import __version__


def new_parser(program: str, purpose: str, *version_flags: str, **settings: Any) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(program, description=purpose, **settings)
    parser.add_argument(*version_flags, "--version", action="version", version=f"{program} (genpy {__version__})")
    return parser


def deck_parser(program: str, purpose: str, topics: str, **settings: Any) -> argparse.ArgumentParser:
    """The parser of a program that reads a control file, and prints one for -h with `topics`."""
    parser = new_parser(program, purpose, add_help=False, allow_abbrev=False, **settings)
    parser.add_argument("deck", nargs="?", metavar="FILE", help="the control file")
    parser.add_argument("-h", "--help", nargs="*", metavar="WORD", help=f"this text; with {topics}, a control file")
    return parser


def parse_deck_arguments(parser: argparse.ArgumentParser, words: list[str] | None = None) -> argparse.Namespace:
    """The arguments, which hold either a deck or the words after -h. A bare -h ends the program."""
    arguments = parser.parse_args(words)
    if arguments.help == []:
        parser.print_help()
        parser.exit()
    if not arguments.help and arguments.deck is None:
        parser.error("give a control file, or -h for help")
    return arguments


def bounded(meaning: str, least: float, most: float = sys.float_info.max, kind: type = float) -> Callable[[str], Any]:
    """The type of an argument that lies between two bounds."""

    def parse(word: str) -> Any:
        with suppress(ValueError):
            if least <= (value := kind(word)) <= most:
                return value
        raise argparse.ArgumentTypeError(f'expected {meaning}, found "{word}"')

    return parse


finite = bounded("a number", -sys.float_info.max)
counting = bounded("a whole number from 1 up", 1, 2**31 - 1, int)
tolerance = bounded("a number from 0 upward, such as 1e-6", 0)
