"""A text file that a run adds to, and that a resumed run cuts back first."""

import os

from genpy.core.errors import InputError
from genpy.formats.trajectory.base import FrameFile


class GrowingText(FrameFile):
    """An unbuffered text file. With `keep_bytes`, an existing one is cut to that length and continued."""

    encoding = "utf-8"

    def __init__(self, path: str, keep_bytes: int = 0) -> None:
        require_length(path, keep_bytes)
        super().__init__(path, b"", keep_bytes=keep_bytes)

    def write(self, text: str) -> None:
        self._append(text.encode(self.encoding))


def require_length(path: str, length: int) -> None:
    if length and (not os.path.isfile(path) or os.path.getsize(path) < length):
        message = "the file is missing, or shorter than when the restart file was written. Put it back to resume."
        raise InputError(message, path)
