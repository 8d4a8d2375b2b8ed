"""What a program prints: its log on standard output, and its warnings on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from genpy.core.errors import GenpyError, InputWarning


def log(*lines: str) -> None:
    """Prints lines at once. A character that the terminal's encoding lacks becomes a question mark."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print("\n".join(lines).encode(encoding, "replace").decode(encoding), flush=True)
    except OSError as error:
        raise GenpyError(f"cannot write the log: {error.strerror or error}.") from None


@contextmanager
def showing_warnings(program: str | None) -> Iterator[None]:
    """Prints each warning as a line under the program's name. Ranks other than the root give None, and print none."""
    with warnings.catch_warnings():
        warnings.simplefilter("always" if program else "ignore", InputWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"{program}: warning: {message}", file=sys.stderr)
        yield
