"""The two containers of GENESIS's binary files: Fortran records and named fields."""

import math
import struct
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import FilePath, InputError

ByteOrder = Literal["<", ">"]

FIELDS_MAGIC = b"GD150608"
MAX_NAME_LENGTH = 40

# A field is its whole size (8 bytes), a type letter, its name, its data and a link (8 bytes).
_FIELD_HEAD = 9 + MAX_NAME_LENGTH
_FIELD_OVERHEAD = _FIELD_HEAD + 8
_FIELD_TYPES = {b"i": "i4", b"w": "f8", b"d": "f8", b"s": "f4", b"b": "u1", b"l": "S1"}


class NamedField(NamedTuple):
    name: str
    values: NDArray[Any]  # flat; a view of the file's bytes, in their order
    offset: int


def damaged(path: FilePath, detail: str) -> InputError:
    return InputError(f"the file is cut off or damaged: {detail}. Copy it again, or use an earlier one.", path)


def record(payload: bytes, order: ByteOrder = "<") -> bytes:
    """A Fortran record: data between two copies of its length."""
    marker = struct.pack(f"{order}i", len(payload))
    return marker + payload + marker


def record_order(start: bytes, first_length: int) -> ByteOrder | None:
    """The byte order in which a file opens with a record of the given length."""
    orders: tuple[ByteOrder, ...] = ("<", ">")
    return next((order for order in orders if start[:4] == struct.pack(f"{order}i", first_length)), None)


def split_records(data: bytes, order: ByteOrder, path: FilePath) -> Iterator[memoryview]:
    offset = 0
    while offset < len(data):
        marker = data[offset : offset + 4]
        end = offset + 4 + int.from_bytes(marker, "little" if order == "<" else "big")
        if len(marker) < 4 or data[end : end + 4] != marker:
            raise damaged(path, f"the record at byte {offset} is incomplete")
        yield memoryview(data)[offset + 4 : end]
        offset = end + 4


def named_field(name: str, values: NDArray[Any] | bytes) -> bytes:
    """A little-endian field of bytes, flags, 32-bit integers or doubles."""
    if len(name) > MAX_NAME_LENGTH or not name.isascii() or name != name.strip():
        raise ValueError(f"{name!r} cannot name a field, which takes {MAX_NAME_LENGTH} ASCII characters")
    if isinstance(values, bytes):
        letter, payload = b"b", values
    elif values.dtype.kind == "b":
        letter, payload = b"l", np.where(values, b"T", b"F").tobytes()
    else:
        letter = b"w" if values.dtype.kind == "f" else b"i"
        payload = values.astype("<" + _FIELD_TYPES[letter]).tobytes()
    size = struct.pack("<q", len(payload) + _FIELD_OVERHEAD)
    return size + letter + name.encode().ljust(MAX_NAME_LENGTH) + payload + bytes(8)


def fields_order(data: bytes) -> ByteOrder:
    """The order in which the first field has the smaller size, which is the true one."""
    size = data[len(FIELDS_MAGIC) : len(FIELDS_MAGIC) + 8]
    return "<" if int.from_bytes(size, "little") <= int.from_bytes(size, "big") else ">"


def split_fields(data: bytes, path: FilePath) -> Iterator[NamedField]:
    order, offset = fields_order(data), len(FIELDS_MAGIC)
    while offset < len(data):
        if len(data) - offset < _FIELD_OVERHEAD:
            raise damaged(path, f"the field at byte {offset} is incomplete")
        size, letter, raw_name = struct.unpack_from(f"{order}qc{MAX_NAME_LENGTH}s", data, offset)
        name = raw_name.decode("ascii", "replace").strip()
        if letter not in _FIELD_TYPES or not name.isprintable():
            raise damaged(path, f"no field starts at byte {offset}")
        dtype = np.dtype(order + _FIELD_TYPES[letter])
        count, rest = divmod(size - _FIELD_OVERHEAD, dtype.itemsize)
        if count < 0 or rest or offset + size > len(data):
            raise damaged(path, f"the field {name} is incomplete")
        yield NamedField(name, np.frombuffer(data, dtype, count, offset + _FIELD_HEAD), offset)
        offset += size


class NamedFields:
    """A file's fields, which are checked for type and size as they are taken. A field may come in several parts."""

    def __init__(self, parts: dict[str, list[NDArray[Any]]], path: FilePath, array_order: Literal["C", "F"]) -> None:
        self.parts, self.path, self._array_order = parts, path, array_order

    def __contains__(self, name: str) -> bool:
        return name in self.parts

    def size(self, name: str) -> int:
        return sum(part.size for part in self.parts.get(name, ()))

    def take(self, name: str, kind: str, *shape: int) -> NDArray[Any]:
        """A copy of a field whose values are of this NumPy kind."""
        if name not in self:
            raise damaged(self.path, f"it lacks the field {name}")
        parts, due = self.parts[name], math.prod(shape)
        if min(shape) < 0 or self.size(name) != due or any(part.dtype.kind != kind for part in parts):
            raise damaged(self.path, f"the field {name} has {self.size(name)} values, of which {due} are due")
        return np.concatenate(parts).reshape(shape, order=self._array_order)

    def reals(self, name: str, *shape: int, checked: int | None = None) -> Floats:
        """A field of finite numbers. With `checked`, only so many of its rows must be finite."""
        with np.errstate(invalid="ignore"):
            values = floats(self.take(name, "f", *shape))
        if not np.isfinite(values[:checked]).all():
            message = f"{name} is not finite: the run that wrote it blew up. Use an earlier one."
            raise InputError(message, self.path)
        return values

    def integers(self, name: str, *shape: int) -> Indices:
        return indices(self.take(name, "i", *shape))
