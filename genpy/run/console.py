"""What a program prints: its log on standard output, and its warnings on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from genpy.core.errors import GenpyError, InputWarning


def log(*lines: str, stream: TextIO | None = None) -> None:
    """Print lines at once, by default to standard output. A character that the encoding lacks becomes a "?"."""
    stream = sys.stdout if stream is None else stream
    encoding = stream.encoding or "utf-8"
    try:
        print("\n".join(lines).encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        raise GenpyError(f"cannot write the log: {error.strerror or error}.") from None


@contextmanager
def showing_warnings(program: str | None) -> Iterator[None]:
    """Print each warning as a line under the program's name. Ranks other than the root give None, and print none."""
    with warnings.catch_warnings():
        warnings.simplefilter("always" if program else "ignore", InputWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"{program}: warning: {message}", file=sys.stderr)
        yield
