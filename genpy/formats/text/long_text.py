"""Text files that may be too long to hold, read chunk by chunk."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator

from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.columns import TextFile
from genpy.formats.text.lines import read_bytes
from genpy.formats.trajectory.base import open_binary

# Files up to this size may have passed through an editor, and are read in any encoding. Programs write the others.
_EDITABLE_BYTES = 1 << 22
_CHUNK_BYTES = 1 << 22


class TextChunk(TextFile):
    """Whole lines of a file, of which the first is its zero-based row `first_row`."""

    def __init__(self, path: FilePath, data: bytes, first_row: int) -> None:
        data = data.replace(b"\r\n", b"\n") if b"\r" in data else data
        super().__init__(path, data if data.endswith(b"\n") else data + b"\n")
        self.first_row = first_row

    def place(self, row: int) -> Place:
        return super().place(self.first_row + row)


class _Unpacking(gzip.GzipFile):
    """Reports a damaged file by name."""

    def readinto(self, buffer: "memoryview") -> int:  # type: ignore[override]
        try:
            return super().readinto(buffer)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("the gzip file is damaged. Copy or compress it again.", self.name) from None


def open_text(path: FilePath) -> io.BufferedIOBase:
    """A stream of bytes that can seek, unpacked if the file is gzipped."""
    file = open_binary(path)
    is_small, is_packed = os.fstat(file.fileno()).st_size <= _EDITABLE_BYTES, file.peek(2)[:2] == b"\x1f\x8b"
    if not is_small and not is_packed:
        return file
    file.close()
    return io.BytesIO(read_bytes(path)) if is_small else io.BufferedReader(_Unpacking(path))


def chunks(path: FilePath) -> Iterator[TextChunk]:
    with open_text(path) as file:
        row = 0
        while data := file.read(_CHUNK_BYTES) + file.readline():
            chunk = TextChunk(path, data, row)
            row += len(chunk)
            yield chunk
