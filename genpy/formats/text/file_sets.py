"""Files that only make sense together, such as the restart files of all replicas or of all ranks.

Each is first written as a draft, and none takes its name until all drafts are on the disk. So a run that dies at
any moment leaves either the old set, or a new one whose last members are still drafts.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TypeVar

from genpy.core.errors import InputError
from genpy.engine.communicator import Communicator
from genpy.formats.text.output import writing

_T = TypeVar("_T")
# For each of this rank's paths, what writes that file atomically under the name that it is given.
Writers = Mapping[str, Callable[[str], None]]


def replace_together(writers: Writers, world: Communicator) -> None:
    is_alone = world.count(len(writers)) == 1
    drafted = [path for path in writers if not is_alone and (os.path.isfile(path) or not os.path.exists(path))]
    try:
        for path, write in writers.items():
            write(_draft(path) if path in drafted else path)
    except BaseException:
        for path in drafted:
            _discard_draft(path)
        raise
    world.barrier()
    for path in drafted:
        _adopt_draft(path)


def read_together(
    paths: Sequence[str], read: Callable[[str], _T], step_of: Callable[[_T], int], world: Communicator
) -> dict[str, _T] | None:
    """This rank's members of the last whole set, or None if no rank has any. It completes a half-replaced set."""
    found = {path: read(path) for path in paths if os.path.isfile(path)}
    steps = {
        path: step for own in world.allgather({p: step_of(f) for p, f in found.items()}) for path, step in own.items()
    }
    if not steps:
        return None
    newest = max(steps, key=steps.__getitem__)
    for path in paths:
        if steps.get(path) != steps[newest]:
            if not (os.path.isfile(_draft(path)) and step_of(draft := read(_draft(path))) == steps[newest]):
                what = f"is from step {steps[path]}" if path in steps else "is missing"
                message = f"the file {what}, but {newest} is from step {steps[newest]}. Restore the files of one step."
                raise InputError(message, path)
            _adopt_draft(path)
            found[path] = draft
        _discard_draft(path)
    return found


def _target(path: str) -> str:
    """The file to replace. A link is followed, so that it stays a link."""
    return os.path.realpath(path) if os.path.islink(path) else path


def _draft(path: str) -> str:
    return f"{_target(path)}.new"


def _adopt_draft(path: str) -> None:
    with writing(path):
        os.replace(_draft(path), _target(path))


def _discard_draft(path: str) -> None:
    with suppress(OSError):
        os.remove(_draft(path))
