"""The `genpy` command, for what GENESIS has no program for."""

import argparse
import os
import shlex
import shutil
import sys
from pathlib import Path

import genpy
from genpy.cli import compare, info, plot, validate
from genpy.core.errors import GenpyError
from genpy.run.console import showing_warnings
from genpy.run.ending import reporting_errors

# An example has either a command on each line of this file, or a deck for atdyn.
_COMMANDS = "commands.txt"
_DECK = "md.inp"


def main() -> int:
    arguments = _parser().parse_args()
    statuses: list[int] = []
    try:
        with showing_warnings("genpy"):
            failure = reporting_errors("genpy", lambda: statuses.append(arguments.run(arguments)))
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as with `| head`. Python would complain again when it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return failure or statuses[0]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "genpy", description="Molecular dynamics that runs the inputs of GENESIS and RedMD.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"genpy {genpy.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    example = commands.add_parser("example", help="Copy an example into a new folder, and run it there.")
    names = sorted({file.parent.name for name in (_COMMANDS, _DECK) for file in _examples().glob(f"*/{name}")})
    example.add_argument("name", choices=names)
    example.add_argument("folder", nargs="?", help="by default the example's name")
    example.set_defaults(run=_run_example)
    for module in (info, compare, validate, plot):
        name, text = module.__name__.rpartition(".")[2], module.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _run_example(arguments: argparse.Namespace) -> int:
    folder = Path(arguments.folder or arguments.name)
    _enter_copy(arguments.name, folder)
    return _run_commands(folder)


def _examples() -> Path:
    """The folder of the examples: inside an installed package, or beside it in a checkout."""
    package = Path(genpy.__file__).parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def _enter_copy(name: str, folder: Path) -> None:
    try:
        shutil.copytree(_examples() / name, folder, copy_function=shutil.copyfile)
    except FileExistsError:
        raise GenpyError(f"{folder} exists. Move it away, or name another folder.") from None
    except OSError as error:
        raise GenpyError(f"{folder} cannot be written: {error.strerror or error}.") from None
    os.chdir(folder)


def _run_commands(folder: Path) -> int:
    """Runs an example's commands in this process, so that the PATH cannot lead to another installation."""
    from importlib import metadata

    lines = Path(_COMMANDS).read_text().splitlines() if os.path.exists(_COMMANDS) else [f"atdyn {_DECK}"]
    programs = metadata.distribution("genpy-md").entry_points
    for words in filter(None, (shlex.split(line, comments=True) for line in lines)):
        print(f"genpy: running {shlex.join(words)} in {folder}", file=sys.stderr)
        sys.argv = words
        if status := programs[words[0]].load()():
            return int(status)
    return 0
