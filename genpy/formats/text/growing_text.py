"""A text file that a run adds to, and that a resumed run cuts back first."""

import os

from genpy.core.errors import InputError, Place
from genpy.formats.trajectory.frame_file import FrameFile


class GrowingText(FrameFile):
    """With `keep_bytes`, a length that the file once had, it goes on from there. Nothing is buffered."""

    encoding = "utf-8"

    def __init__(self, path: str, keep_bytes: int = 0) -> None:
        require_length(path, keep_bytes)
        super().__init__(path, b"", keep_bytes=keep_bytes)

    def write(self, text: str) -> None:
        self._append(text.encode(self.encoding))

    def flush(self) -> None:
        """For those who take it for a stream."""


def require_length(path: str, length: int) -> None:
    if length and (not os.path.isfile(path) or os.path.getsize(path) < length):
        message = "the file is missing, or shorter than when the restart file was written. Put it back to resume."
        raise InputError(message, Place(path))
