"""The one layer through which decks and molecule files are read, however they were saved."""

import codecs
import gzip
import io
import math
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from genpy.core.errors import FilePath, InputError, Place, warn

# Offsets into a text are 32-bit. A psf of this size holds about ten million atoms.
MAX_TEXT_BYTES = 2**31 - 2**16

_CHUNK = 1 << 22
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\udca0]")  # the last is Latin-1's no-break space
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_REAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_BARE_PATH = re.compile(rb"\.\.?/[^\x00-\x1f]{1,1000}")


def read_bytes(path: FilePath) -> bytes:
    """A text file as UTF-8 in which every line ends with \\n. An empty file gives no bytes.

    Every kind of space becomes one blank and every byte of a legacy code page one `?`, so fixed
    columns stay where they are.
    """
    data = _read_unpacked(path)
    if _BARE_PATH.fullmatch(data):
        data = _read_unpacked(_link_target(path, os.fsdecode(data)))
    encoding = _wide_encoding(data)
    if encoding or not data.isascii():
        text = data.decode(encoding, "replace") if encoding else data.decode("utf-8", "surrogateescape")
        text = _UNDECODED.sub("?", _SPACES.sub(" ", _INVISIBLE.sub("", text)))
        data = text.replace("\u2212", "-").encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            "this is not a text file, or it is damaged: it holds a zero byte. Check the file name.", Place(path, line)
        )
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    return data if data.endswith(b"\n") or not data else data + b"\n"


def read_columns(path: FilePath) -> bytes:
    """As `read_bytes`, for a format of fixed columns. A tab stands for the blanks up to the next eighth column."""
    data = read_bytes(path)
    if b"\t" not in data:
        return data
    _check_size(len(data) + 7 * data.count(b"\t"), path)
    return data.expandtabs(8)


def read_lines(path: FilePath) -> list[str]:
    """The lines of a text file without their ends; line n is item n - 1."""
    return read_bytes(path).decode().split("\n")[:-1]


def read_words(path: FilePath, comments: str = "#", separators: str = "") -> Iterator[tuple[list[str], Place]]:
    """The words of each line that has any. Any of `comments` ends a line, and `separators` count as blanks."""
    marks = str.maketrans(comments + separators, "\n" * len(comments) + " " * len(separators))
    for number, line in enumerate(read_lines(path), 1):
        if words := line.translate(marks).partition("\n")[0].split():
            yield words, Place(path, number)


def is_real(word: str) -> bool:
    return _REAL.fullmatch(word.strip()) is not None


def parse_real(word: str, place: Place | None, what: str = "") -> float:
    """A finite number, with E or Fortran's D before its exponent. `what` names it in a message."""
    word, what = word.strip(), what and f"{what}: "
    if not is_real(word):
        hint = " Write the decimal point as a full stop, with no commas." if is_real(word.replace(",", ".", 1)) else ""
        raise InputError(f"{what}expected a number, found {quoted(word)}.{hint}", place)
    value = float(word.replace("d", "e").replace("D", "e"))
    if not math.isfinite(value):
        raise InputError(f"{what}the number {quoted(word)} is too large.", place)
    return value


def parse_integer(word: str, place: Place | None, what: str = "") -> int:
    word, what = word.strip(), what and f"{what}: "
    if not _INTEGER.fullmatch(word):
        hint = " Write it in digits only, at most 18 of them." if is_real(word.replace(",", "")) else ""
        raise InputError(f"{what}expected a whole number, found {quoted(word)}.{hint}", place)
    return int(word)


def quoted(word: str) -> str:
    """A piece of input as a message shows it."""
    if not word:
        return "nothing"
    return f'"{word}"' if len(word) <= 60 else f'"{word[:57]}..."'


def unreadable(path: FilePath, error: OSError) -> InputError:
    """The message for a file that cannot be opened or read."""
    if isinstance(error, FileNotFoundError):
        return InputError(f"there is no such file.{_why_not_found(os.fspath(path))}", path)
    return InputError(f"cannot read the file: {error.strerror or error}.", path)


@contextmanager
def reading(path: FilePath) -> Iterator[io.BufferedReader]:
    """Open a binary file, and turn faults in reading it into messages."""
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise unreadable(path, error) from None


def _why_not_found(name: str) -> str:
    if name.startswith(('"', "'")):
        return " Write its name without quotes, even if it has blanks."
    if name.startswith("~") or "$" in name:
        return " Write the path out in full: ~ and $ mean nothing here."
    if "?" in name:
        return " If the name has letters outside ASCII, save the file that gives it as UTF-8."
    if os.path.isfile(f"{name}.gz"):
        return f" Did you mean {name}.gz? It is read as it is."
    return "" if os.path.isabs(name) else " A relative path starts in the folder where the program runs."


@contextmanager
def unpacking(path: FilePath) -> Iterator[io.BufferedIOBase]:
    """A file's bytes, out of gzip if it is packed. Faults in reading them become messages."""
    with reading(path) as file:
        try:
            yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("the gzip file is cut off or damaged. Copy or compress it again.", path) from None


def read_rest(file: io.BufferedIOBase, path: FilePath) -> bytes:
    """The rest of a file from `unpacking`. A gzipped one has no known size, so the limit for text applies."""
    if not isinstance(file, gzip.GzipFile):
        return file.read()
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk)
        if content.tell() > MAX_TEXT_BYTES:
            raise InputError("the gzip file holds over 2 GB. Unpack it first.", path)
    return content.getvalue()


def _read_unpacked(path: FilePath) -> bytes:
    content = io.BytesIO()
    with unpacking(path) as file:
        if not isinstance(file, gzip.GzipFile):
            _check_size(os.fstat(file.fileno()).st_size, path)
        while chunk := file.read(_CHUNK):
            content.write(chunk)
            if b"\0" * 8 in chunk:
                break  # binary in any encoding, which `read_bytes` reports
            _check_size(content.tell(), path)
    return content.getvalue()


def _link_target(path: FilePath, name: str) -> str:
    """The target of a symbolic link that Git on Windows, or an archiver, has saved as a file with its path."""
    target = os.path.join(os.path.dirname(path), name)
    if not os.path.isfile(target):
        raise InputError(f"this is a link saved as text, and there is no {name} beside it. Name the file.", path)
    warn(f"this is a link saved as text, so {name} is read in its place.", path)
    return target


def _check_size(size: int, path: FilePath) -> None:
    if size > MAX_TEXT_BYTES:
        raise InputError("a text file of over 2 GB cannot be read. Check the file name.", path)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each ASCII character.
    head = data[:256]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 32:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
