"""The covariance, eigenvalue and eigenvector files of the mode analysis: one number on each line."""

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.fixed_width import Column, join_columns
from genpy.formats.text.long_text import chunks
from genpy.formats.text.output import replacing

_AT_ONCE = 1 << 16
_DIGITS = 17


def write_numbers(path: FilePath, values: Floats, head: bytes = b"") -> None:
    flat = values.ravel()
    with replacing(path) as file:
        file.write(head)
        for start in range(0, len(flat), _AT_ONCE):
            file.write(_list_directed(flat[start : start + _AT_ONCE]))


def write_covariance(path: FilePath, covariance: Floats) -> None:
    write_numbers(path, covariance, b"%12d\n" % (len(covariance) // 3))


def read_numbers(path: FilePath, n_kept: int | None = None) -> tuple[Floats, int]:
    """The first `n_kept` numbers, by default all, and how many the file holds."""
    parts, count = [np.empty(0)], 0
    for text in chunks(path):
        words = text.words(0, len(text))
        parts.append(words[: None if n_kept is None else max(n_kept - count, 0)].reals("entry"))
        count += len(words)
    return np.concatenate(parts), count


def read_covariance(path: FilePath) -> Floats:
    """The matrix (3 n_atoms, 3 n_atoms), which follows a line with the atom count."""
    values, count = read_numbers(path)
    if count == 0 or values[0] < 1 or not values[0].is_integer():
        raise InputError("expected the number of atoms. Name the pcafile of flccrd_analysis.", Place(path, 1))
    size = 3 * int(values[0])
    if count != 1 + size**2:
        message = f"{size // 3} atoms need {size**2} numbers, but {count - 1} follow. Run flccrd_analysis again."
        raise InputError(message, path)
    covariance = values[1:].reshape(size, size)
    if not np.allclose(covariance, covariance.T, rtol=0, atol=1e-5 * np.abs(covariance).max()):
        raise InputError("the matrix is not symmetric, so it is no covariance. Run flccrd_analysis again.", path)
    return covariance


def exponent_column(values: Floats) -> Column:
    """(n, 24): seventeen digits and an exponent of three, as Fortran's ES24.16E3. Values below 1e-99 become zero."""
    numbers = np.where(np.abs(values) < 1e-99, 0.0, values)
    text = np.frombuffer((b"% .16E" * len(numbers)) % tuple(numbers.tolist()), np.uint8).reshape(len(numbers), 23)
    return np.insert(text, 21, ord("0"), axis=1)


def _list_directed(values: Floats) -> bytes:
    """Doubles as gfortran prints them: from 0.1 up to 1e17 without an exponent, and with blanks in its place."""
    text = exponent_column(values)
    exponents = np.where(text[:, 20] == ord("-"), -1, 1) * ((text[:, 21:] - ord("0")) @ [100, 10, 1])
    lines = np.full((len(values), 26), ord(" "), np.uint8)
    lines[:, 2:] = text
    for exponent in np.unique(exponents[(exponents >= -1) & (exponents < _DIGITS)]).tolist():
        rows = exponents == exponent
        digits = np.delete(text[rows, :19], 2, axis=1)  # the sign, then the digits
        plain = np.insert(digits, exponent + 2, ord("."), axis=1)
        plain = np.insert(plain, 1, ord("0"), axis=1) if exponent < 0 else plain
        lines[rows] = ord(" ")
        lines[rows, 21 - plain.shape[1] : 21] = plain
    return join_columns(lines)
