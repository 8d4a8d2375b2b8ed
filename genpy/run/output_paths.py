"""Checks the paths that a program is about to write, before its work starts."""

import os
from collections.abc import Iterable, Sequence

from genpy.core.errors import InputError, Place

Output = tuple[str, str, Place | None]  # a path, its keyword, and where that stands


def check_outputs(outputs: Sequence[Output], inputs: Iterable[str], may_replace: bool) -> None:
    """Refuse any output that is an input, is named by another keyword too, or cannot be written."""
    require_distinct(outputs, inputs)
    for path, _, place in outputs:
        check_output_path(path, place, may_replace)


def require_distinct(outputs: Iterable[Output], inputs: Iterable[str]) -> None:
    """Refuse an output that is also an input or another keyword's output, even through a link."""
    read, writers = {_identity(path) for path in inputs if os.path.isfile(path)}, dict[str, str]()
    for path, keyword, place in outputs:
        if os.path.isfile(path) and _identity(path) in read:
            raise InputError(f"{path} is also an input. Give {keyword} another name.", place)
        if path != os.devnull and (other := writers.setdefault(os.path.realpath(path), keyword)) != keyword:
            raise InputError(f"{keyword} and {other} both name {path}. Give each its own.", place)


def protect_inputs(inputs: Iterable[str | None], outputs: Iterable[str | None]) -> None:
    """Refuse outputs that would replace an input, for programs that may replace older results."""
    require_distinct([(path, "the output", None) for path in outputs if path], filter(None, inputs))


def check_output_path(path: str, place: Place | None, may_replace: bool) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file.", place)
    if os.path.isfile(path) and not may_replace:
        raise InputError(f"{path} exists. Move it away, or run with --overwrite.", place)
    if not os.path.exists(path) and not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise InputError(f"{path} cannot be written. Create its folder, or make that writable.", place)


def _identity(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_dev, status.st_ino
