"""Writing files so that a crash or a full disk never leaves half of one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from genpy.core.errors import FilePath, GenpyError


def unwritable(path: FilePath, error: OSError) -> GenpyError:
    return GenpyError(
        f"{os.fspath(path)}: cannot write the file: {error.strerror or error}. "
        "Check that its folder exists, is writable and has room."
    )


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turn an OSError into the message that `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise unwritable(path, error) from None


def write_file(path: FilePath, *parts: bytes) -> None:
    """Write a whole file, which replaces an old one atomically."""
    with replacing(path) as file:
        file.writelines(parts)


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` once all of it is on the disk."""
    target = os.path.realpath(path)  # a link stays a link
    # One fixed name, so that killed runs do not pile up leftovers.
    temporary = f"{target}.partial"
    with writing(path):
        if os.path.exists(target) and not os.path.isfile(target):
            with open(target, "wb") as device:  # such as /dev/null, which a rename would destroy
                yield device
            return
        try:
            with open(temporary, "wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        except BaseException:
            with suppress(OSError):
                os.remove(temporary)
            raise
    _sync_folder(os.path.dirname(target))


def _sync_folder(folder: str) -> None:
    """Makes the rename outlast a power cut, on file systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
