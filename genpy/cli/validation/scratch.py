"""Runs a deck in its own folder, while everything that it writes goes to a scratch folder."""

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from genpy.analysis_tools.shared.tool import all_tools
from genpy.cli.validation.cases import ENGINES
from genpy.control.lexer import lex, replace_statement
from genpy.core.errors import GenpyError
from genpy.formats.text.lines import read_lines


class RunFailed(GenpyError):
    """A program has failed. The message is the program's own."""


def entry_point(program: str) -> tuple[str, str] | None:
    """A program's module and its main function, or None if genpy lacks the program."""
    if program in ENGINES:
        return "genpy.genesis.atdyn", program
    return (f"genpy.analysis_tools.{program}", "TOOL.main") if program in all_tools() else None


@dataclass
class Scratch:
    folder: Path
    timeout: float | None = None
    # The new path of each file that a deck has written, by its old name, so that a later deck can read it.
    moved: dict[str, Path] = field(default_factory=dict)
    # The same for the last deck, by keyword.
    outputs: dict[str, Path] = field(default_factory=dict)

    def run(self, program: str, deck: Path, launcher: Sequence[str] = (), flags: Sequence[str] = ()) -> Path:
        """Runs a deck, and returns the file that holds the program's standard output."""
        entry = entry_point(program)
        assert entry is not None
        copy, log = self._redirected(deck), self.folder / f"{deck.name}.stdout"
        # With -P, a file in the case's folder cannot take the place of a module.
        script = (
            "from genpy.run import stopping; stopping.obey_signals_at_once(); "
            f"import sys; import {entry[0]} as program; sys.exit(program.{entry[1]}())"
        )
        command = [*launcher, sys.executable, "-P", "-c", script, *flags, os.fspath(copy)]
        with open(log, "wb") as output:
            try:
                process = subprocess.Popen(
                    command,
                    cwd=deck.parent,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=subprocess.PIPE,
                )
            except OSError as error:
                raise RunFailed(f"cannot start {command[0]}: {error.strerror}.") from None
        message = self._finish(process).removeprefix(f"{program}: ")
        for name, path in {deck.name: copy, **self.moved}.items():
            message = message.replace(os.fspath(path), name)
        if process.returncode:
            raise RunFailed(message.strip() or f"{program} ended with status {process.returncode}.")
        return log

    def _finish(self, process: subprocess.Popen[bytes]) -> str:
        with process:
            try:
                return process.communicate(timeout=self.timeout)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                raise RunFailed(f"it was stopped after {self.timeout:g} s.") from None
            finally:
                # A launcher passes this signal on to its ranks, which it could not do if it were killed.
                process.terminate()

    def _redirected(self, deck: Path) -> Path:
        """Writes a copy of the deck, with the same line numbers, whose outputs go to the scratch folder."""
        lines, self.outputs = read_lines(deck), {}
        earlier = dict(self.moved)
        for block in lex(lines, deck).blocks:
            for entry in block.entries:
                if block.name == "OUTPUT" and "file" in entry.name and entry.value not in ("", os.devnull):
                    own = self.folder / f"{len(self.moved)}_{os.path.basename(entry.value)}"
                    path = self.outputs[entry.name] = self.moved.setdefault(entry.value, own)
                elif block.name == "INPUT" and entry.value in earlier:
                    path = earlier[entry.value]
                else:
                    continue
                replace_statement(lines, entry.place, f"{entry.name} = {path}")
        copy = self.folder / deck.name
        copy.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
        return copy
