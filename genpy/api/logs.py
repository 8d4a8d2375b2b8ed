"""Logs as tables, from a file or from a run in this process."""

import os
from array import array
from collections.abc import Iterable
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from genpy.control.deck import Deck
from genpy.formats.genesis.log_table import LogTable, read_log_table
from genpy.genesis.log.columns import Reading
from genpy.genesis.log.table import Log
from genpy.run.console import log


def read_log(path: str | os.PathLike[str]) -> dict[str, NDArray[np.float64]]:
    """The INFO table of a log of genpy or GENESIS: a column for each name, in the log's order, from "STEP" on.

    The log may be gzipped, joined from several runs, or still growing. A value that is printed as stars is nan.
    """
    return read_log_table(path)


class RecordingLog(Log):
    """A log that keeps its rows, unrounded, and its notes. Without a stream it prints nothing."""

    def __init__(self, deck: Deck, stream: TextIO | None) -> None:
        super().__init__(deck, lambda *lines: None if stream is None else log(*lines, stream=stream))
        self.kept_notes: list[str] = []
        self._columns: dict[str, array[float]] = {}

    def notes(self, notes: Iterable[str]) -> None:
        fresh = [note for note in dict.fromkeys(notes) if note not in self.kept_notes]
        self.kept_notes += fresh
        super().notes(fresh)

    def step(self, reading: Reading) -> None:
        for name, value in {"STEP": reading.step, **reading.columns}.items():
            self._columns.setdefault(name, array("d")).append(value)
        super().step(reading)

    def table(self) -> LogTable:
        return {name: np.array(values) for name, values in self._columns.items()}
