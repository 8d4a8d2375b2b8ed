"""The table of a log's INFO lines, and the exchanges that a replica-exchange log reports."""

import re

import numpy as np

from genpy.core.arrays import Floats, Indices
from genpy.core.errors import FilePath, InputError, Place, warn
from genpy.formats.text.lines import quoted, read_bytes

# The columns by name, in the log's order.
LogTable = dict[str, Floats]

_TAG = b"INFO:"
# A number that fills its column touches the one before it, and Fortran prints stars for one that overflows.
_VALUE = re.compile(rb"\*{1,16}|[+-]?(?:nan|inf(?:inity)?|\d+(?:\.\d{4})?)|\S+", re.IGNORECASE)
_EXCHANGE = re.compile(rb"^REMD> Step: *(\d+)|^ *RepIDtoParmID:([ \d]+)$", re.MULTILINE)


def read_log_table(path: FilePath) -> LogTable:
    return parse_log_table(read_bytes(path), path)


def parse_log_table(data: bytes, path: FilePath) -> LogTable:
    """The INFO table. Logs that were joined end to end give one table, and a value printed as stars is nan."""
    lines = [(number, line[len(_TAG) :]) for number, line in enumerate(data.split(b"\n"), 1) if line.startswith(_TAG)]
    if not lines:
        raise InputError(_why_no_table(data), path)
    header = lines[0][1].split()
    if header[:1] != [b"STEP"] or len(set(header)) < len(header):
        message = "the first INFO line must name the columns, each once, from STEP on. Keep that line in the log."
        raise InputError(message, Place(path, lines[0][0]))
    if len(lines) > 1 and _is_cut_off(lines[-1][1], lines[-2][1], len(header)):
        warn("the last row is cut off, and is left out.", Place(path, lines.pop()[0]))
    values, count = np.empty((len(header), len(lines))), 0
    for number, line in lines:
        words = line.split()
        if words[:1] != [b"STEP"]:
            values[:, count] = _row(line, words, len(header), Place(path, number))
            count += 1
        elif words != header:
            raise InputError("a table with other columns starts here. Split the log in two.", Place(path, number))
    return dict(zip(map(bytes.decode, header), values[:, :count], strict=True))


def has_exchanges(data: bytes) -> bool:
    return b"\nREMD> Step:" in data or data.startswith(b"REMD> Step:")


def parse_exchanges(data: bytes, path: FilePath) -> tuple[Indices, Indices]:
    """The steps, and (n_steps, n_replicas) the parameter set that each replica holds after them."""
    steps, rows, step = [], [], None
    for match in _EXCHANGE.finditer(data):
        if match[1]:
            step = match[1]
        elif step:
            steps.append(step)
            rows.append(match[2].split())
            step = None
    if len(rows) > 1 and len(rows[-1]) < len(rows[0]):
        del steps[-1], rows[-1]
    try:
        sets = np.array(rows, np.bytes_).astype(np.int32)
        if sets.size:
            return np.array(steps).astype(np.int32), sets
    except (ValueError, OverflowError):
        pass
    raise InputError("the RepIDtoParmID lines are missing or differ in length. Use the log of one run.", path)


def _why_no_table(data: bytes) -> str:
    if has_exchanges(data):
        return "this is the main log of a replica exchange. The energies are in each replica's logfile."
    return 'no line starts with "INFO:". Use the log of a run with output_style = GENESIS and eneout_period above 0.'


def _is_cut_off(last: bytes, before: bytes, n_columns: int) -> bool:
    """Whether the last row is incomplete, as in a run that was killed, or that is still writing."""
    words = _VALUE.findall(last)
    if last.split()[:1] == [b"STEP"]:
        return len(last.split()) < n_columns
    return len(last.split()) < n_columns > len(words) or (
        len(last.rstrip()) < len(before.rstrip()) and _decimals(last) < _decimals(before) == 4
    )


def _decimals(line: bytes) -> int:
    word = line.split()[-1]
    return 4 if word.lstrip(b"+-").isalpha() or b"*" in word else len(word.partition(b".")[2])


def _row(line: bytes, words: list[bytes], n_columns: int, place: Place) -> list[float]:
    if len(words) != n_columns or b"*" in line:
        words = [b"nan" if word.startswith(b"*") else word for word in _VALUE.findall(line)]
    if len(words) != n_columns:
        raise InputError(f"expected {n_columns} values, found {len(words)}. Mend or remove the line.", place)
    try:
        return list(map(float, words))
    except ValueError:
        raise InputError(f"expected numbers, found {quoted(line.decode().strip())}. Mend the line.", place) from None
