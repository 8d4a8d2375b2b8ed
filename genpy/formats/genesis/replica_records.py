"""Reading the text files of a replica: its parameter history, the records of its log, and its table of energies."""

import itertools
from collections.abc import Iterator

import numpy as np

from genpy.core.arrays import Indices
from genpy.core.errors import FilePath, InputError
from genpy.formats.text.columns import TextFile
from genpy.formats.text.long_text import open_text


def read_rem(path: FilePath) -> tuple[Indices, Indices]:
    """The steps, and the parameter set that the replica holds after each."""
    text = TextFile(path)
    counts = text.word_counts(0, len(text))
    # A crash may leave half a line.
    n_rows = int(np.flatnonzero(counts >= 2).max(initial=-1)) + 1
    if not n_rows:
        raise InputError("expected lines with a step and a parameter set. Check remfile.", path)
    steps, sets = text.table(0, n_rows, 2, "step, parameter set")
    numbers = sets.integers("parameter set")
    if numbers.min() < 1:
        raise sets.error(int(numbers.argmin()), "parameter sets are numbered from 1. Check remfile.")
    return steps.integers("step"), numbers


def log_head(path: FilePath) -> bytes:
    """What precedes the first record: the titles of the columns, and step 0 if the log has it."""
    return b"".join(line + b"\n" for line in itertools.takewhile(lambda line: not _step(line), _lines(path)))


def log_records(path: FilePath) -> Iterator[bytes]:
    """The INFO lines of the steps after 0. One that is shorter than the first was cut off, and ends them."""
    length = 0
    for line in filter(_step, _lines(path)):
        length = length or len(line)
        if len(line) < length:
            return
        yield line


def log_spacing(path: FilePath) -> int | None:
    """The steps between records, if the log has two."""
    steps = list(map(_step, itertools.islice(log_records(path), 2)))
    return steps[1] - steps[0] if len(steps) == 2 else None


def energy_rows(path: FilePath) -> Iterator[bytes]:
    return (line for line in _lines(path) if line and not line.startswith((b"#", b"@")))


def _lines(path: FilePath) -> Iterator[bytes]:
    with open_text(path) as file:
        yield from map(bytes.rstrip, file)


def _step(line: bytes) -> int:
    """The step of a record, or zero for a line that is no record."""
    words = line.split(None, 2) if line.startswith(b"INFO:") else []
    return int(words[1]) if len(words) > 1 and words[1].isdigit() else 0
