"""What the command lines of RedMD's programs share. Nothing heavy is imported here."""

import argparse
import os
import shlex
import sys
from collections.abc import Callable
from typing import Any

from genpy import __version__
from genpy.core.errors import GenpyError
from genpy.formats.text.output import unwritable
from genpy.run.arguments import new_parser
from genpy.run.console import showing_warnings
from genpy.run.ending import reporting_errors


class _Usage(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        parser.print_usage()
        parser.exit()


def make_parser(program: str, purpose: str, **settings: Any) -> argparse.ArgumentParser:
    parser = new_parser(program, purpose, "-V", add_help=False, allow_abbrev=False, **settings)
    parser.add_argument("-h", "-?", "--help", action="help", help="print this text")
    parser.add_argument("-u", "--usage", action=_Usage, nargs=0, help="print a short summary")
    return parser


def run(program: str, work: Callable[[], None]) -> int:
    """Do the work and return the exit status."""
    with showing_warnings(program):
        return reporting_errors(program, work)


def provenance(program: str) -> str:
    return f"Generated with: {shlex.join([program, *sys.argv[1:]])} (genpy {__version__})"


def emit(text: bytes, path: str | None = None) -> None:
    """Write to a file, which is gzipped if its name ends in .gz, or else to standard output."""
    if path is not None:
        from genpy.redmd.files.xml_writer import write_xml

        write_xml(path, text)
        return
    try:
        sys.stdout.buffer.write(text)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Otherwise Python would try again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has seen enough
            raise GenpyError(str(unwritable("standard output", error))) from None
