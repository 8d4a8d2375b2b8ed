"""Checks the paths that a program is about to write, before its work starts."""

import os
from collections.abc import Iterable

from genpy.core.errors import InputError, Place


def check_outputs(outputs: Iterable[tuple[str, str, Place | None]], inputs: Iterable[str], may_replace: bool) -> None:
    """Refuses any (path, keyword, place) that is an input, cannot be written, or is named by another keyword too."""
    read, writers = InputFiles(inputs), dict[str, str]()
    for path, keyword, place in outputs:
        read.protect(path, keyword, place)
        check_output_path(path, place, may_replace)
        if path != os.devnull and (other := writers.setdefault(os.path.realpath(path), keyword)) != keyword:
            raise InputError(f"{keyword} and {other} both name {path}. Give each its own.", place)


def check_output_path(path: str, place: Place | None, may_replace: bool) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file.", place)
    if os.path.isfile(path) and not may_replace:
        raise InputError(f"{path} exists. Move it away, or run with --overwrite.", place)
    if not os.path.exists(path) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"{path} cannot be written. Create its folder, or make that writable.", place)


class InputFiles:
    """The files that a program reads. `protect` refuses to write one of them, even through a link."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._identities = {_identity(path) for path in paths if os.path.isfile(path)}

    def protect(self, path: str, keyword: str, place: Place | None) -> None:
        if os.path.isfile(path) and _identity(path) in self._identities:
            raise InputError(f"{path} is also an input. Give {keyword} another name.", place)


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino
