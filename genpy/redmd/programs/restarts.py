"""Where a run starts, and the files from which a later one goes on.

RedMD's three restart files lack the random stream, the half-step momenta and the pair lists. So a fourth file, the
checkpoint, holds those, and tells how far the trajectories had got.
"""

import json
import os
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from genpy.core.arrays import Floats, array_text, floats, text_array
from genpy.core.errors import InputError, Place
from genpy.engine.communicator import ALONE
from genpy.formats.genesis.rst import Restart, read_rst, write_rst
from genpy.formats.text.file_sets import replace_together
from genpy.formats.text.lines import read_bytes
from genpy.formats.text.output import replacing, unwritable
from genpy.redmd.control import BROWNIAN, DYNAMICS, MINIMIZE, RESTART_FILES
from genpy.redmd.files.numbers import read_vectors, vectors_text
from genpy.redmd.files.series import Extent
from genpy.redmd.files.tags import MOMENTA
from genpy.redmd.methods import Start, Walk
from genpy.redmd.translate import Setup, centred_positions

_VERSION = 1
_RECORD = "redmd_record"
_COPY_ENDINGS = (".tmpinp", ".tmpcoord", ".tmpmom")
_AFRESH = "To start afresh, use --overwrite in place of --resume."


@dataclass(frozen=True)
class Origin:
    start: Start
    extents: Mapping[str, Extent] = field(default_factory=dict)  # of the files that earlier parts wrote
    is_resumed: bool = False


class Restarts:
    def __init__(self, setup: Setup) -> None:
        self._setup, self._control = setup, setup.control
        control, self.is_wanted = setup.control, setup.control.flag("restart")
        self._beside_coordinates = f"{control.text('restart_coord')}.rst"
        # A run that writes no restart files still needs one to stop at.
        self.checkpoint_path = (
            self._beside_coordinates if self.is_wanted else f"{os.path.basename(control.path)}.stopped.rst"
        )
        self._paths = {name: control.text(name) for name in RESTART_FILES if self.is_wanted}
        self._copies = [
            os.path.splitext(p)[0] + end for p, end in zip(self._paths.values(), _COPY_ENDINGS, strict=False)
        ]
        models = [path for path in setup.files_read if path and path != control.text("momentum")]
        self._checksums = [zlib.crc32(read_bytes(path)) for path in models if setup.world.is_root]

    def outputs(self) -> list[tuple[str, str]]:
        """Each keyword with its path. Only the first three are results that must not be replaced."""
        copies = [(f"the copy of {name}", path) for name, path in zip(self._paths, self._copies, strict=True)]
        return [*self._paths.items(), *copies, ("the checkpoint", self.checkpoint_path)]

    def origin(self, resume: bool) -> Origin:
        """The first rank reads the files, and the others get what holds no bead."""
        world, found, empty = self._setup.world, None, None
        if world.is_root:
            found = (self._resumed() if resume else None) or self._continued() or Origin(self._fresh())
            empty = Origin(_without_beads(found.start), is_resumed=found.is_resumed)
        empty = world.broadcast(empty)
        assert empty is not None
        return found or empty

    def write(self, walk: Walk, extents: Mapping[str, Extent]) -> None:
        checkpoint, positions, velocities = walk.capture(), walk.positions(), walk.velocities()
        if not self._setup.world.is_root:
            return
        step, momenta = walk.state.step, velocities * self._setup.masses
        record = {
            "version": _VERSION,
            "physics": self._control.physics(),
            "model": self._checksums,
            "vectors": _checksum(positions, momenta),
            "files": extents,
            "machine": self._setup.describe_machine(),
        }
        checkpoint.extra[_RECORD] = text_array(json.dumps(record))
        lines = self._control.rewritten(step=step, **({} if self._control.method == MINIMIZE else {"seed": walk.seed}))
        texts = ["".join(f"{line}\n" for line in lines).encode()]
        texts += [vectors_text(step, vectors) for vectors in (positions, momenta) if self.is_wanted]
        writers = {path: partial(_write, text=text) for path, text in zip(self._paths.values(), texts, strict=False)}
        replace_together({self.checkpoint_path: lambda path: write_rst(path, checkpoint), **writers}, ALONE)
        for path, text in zip(self._copies, texts, strict=False):
            try:
                Path(path).write_bytes(text)
            except OSError as error:
                raise unwritable(path, error) from None

    def discard(self) -> None:
        for _, path in self.outputs() if self._setup.world.is_root else ():
            with suppress(OSError):
                if os.path.isfile(path):
                    os.remove(os.path.realpath(path))

    def _fresh(self) -> Start:
        control, setup, beads = self._control, self._setup, self._setup.model.beads
        momenta = None
        if control.method in DYNAMICS and control.method != BROWNIAN:
            if control.text("momentum"):
                momenta = read_vectors(control.text("momentum"), len(beads))[1]
            elif any(name in beads.values for name in MOMENTA):
                momenta = np.column_stack(
                    [beads.required(name, "Give every ATOM a momentum, or none.") for name in MOMENTA]
                )
        velocities = None if momenta is None else floats(momenta / setup.masses)
        return Start(0, self._seed(), centred_positions(beads), velocities)

    def _continued(self) -> Origin | None:
        """From RedMD's own files, if the control file has a step."""
        control, step = self._control, self._control.integer("step")
        if not step:
            return None
        positions, momenta = (self._vectors(name, step) for name in RESTART_FILES[1:])
        # A method without momenta leaves zeros, and dynamics after it starts at T_sim.
        start = Start(step, self._seed(), positions, momenta / self._setup.masses if momenta.any() else None)
        checkpoint = None
        with suppress(InputError):
            checkpoint = self._read(self._beside_coordinates)
        if checkpoint is None or checkpoint.extra["step"] != step:
            control.note(
                "step", f"{self._beside_coordinates} does not hold this step, so the random numbers start anew."
            )
            return Origin(start)
        change = self._change(checkpoint)
        if not change and _record(checkpoint)["vectors"] != _checksum(positions, momenta):
            change = "had other coordinates or momenta"
        if change:
            control.note("step", f"the last part of the run {change}, so the random numbers start anew.")
            return Origin(start, _extents(checkpoint))
        return Origin(self._exact(start, checkpoint), _extents(checkpoint))

    def _resumed(self) -> Origin | None:
        """From the checkpoint alone, if it is ahead of the control file. A minimisation takes its steps again."""
        control, path = self._control, self.checkpoint_path
        if not os.path.isfile(path):
            return None
        checkpoint = self._read(path)
        if 0 < (step := int(checkpoint.extra["step"])) <= control.integer("step"):
            return None
        if change := self._change(checkpoint):
            raise InputError(f"the run that wrote this file {change}. Restore that. {_AFRESH}", Place(path))
        if control.method == MINIMIZE:
            return None
        if step > control.integer("number_of_steps"):
            message = f"the run is at step {step} already. Raise number_of_steps. {_AFRESH}"
            raise InputError(message, control.place("number_of_steps"))
        start = self._exact(Start(step, checkpoint.iseed, checkpoint.positions), checkpoint)
        return Origin(start, _extents(checkpoint), is_resumed=True)

    def _exact(self, start: Start, checkpoint: Restart) -> Start:
        if (before := _record(checkpoint)["machine"]) != self._setup.describe_machine():
            self._control.note(
                "", f"the run began on {before}. It goes on soundly, but its last digits will drift apart."
            )
        return replace(start, seed=checkpoint.iseed, checkpoint=checkpoint)

    def _vectors(self, keyword: str, step: int) -> Floats:
        found, vectors = read_vectors(path := self._control.text(keyword), len(self._setup.model.beads))
        if found not in (None, step):
            problem = f"the file is from step {found}, but {self._control.place('step')} says {step}."
            remedy = "Run with --resume, or use the control file that was written with it, or the .tmp copies."
            raise InputError(f"{problem} {remedy}", Place(path, 1))
        return vectors

    def _read(self, path: str) -> Restart:
        checkpoint = read_rst(path)
        if _RECORD not in checkpoint.extra:
            raise InputError(f"RedMD did not write this file, so it cannot resume from it. {_AFRESH}", Place(path))
        if _record(checkpoint)["version"] > _VERSION:
            raise InputError("a newer genpy wrote this file. Upgrade genpy to resume.", Place(path))
        return checkpoint

    def _change(self, checkpoint: Restart) -> str:
        """How the checkpoint's run differs from this one, if it does."""
        control, record = self._control, _record(checkpoint)
        before, now = record["physics"], control.physics()
        for lines, others, verb in ((before, now, "had"), (now, before, "did not have")):
            if odd := [line for line in lines if line not in others]:
                return f'{verb} "{odd[0]}"'
        if "seed" in control.values and control.integer("seed") != checkpoint.iseed:
            return f'had "seed {checkpoint.iseed}"'
        return "had another structure or potential file" if record["model"] != self._checksums else ""

    def _seed(self) -> int:
        return self._control.integer("seed") if "seed" in self._control.values else time.time_ns() % (2**31 - 1)


def _record(checkpoint: Restart) -> dict[str, Any]:
    return dict(json.loads(array_text(checkpoint.extra[_RECORD])))


def _extents(checkpoint: Restart) -> dict[str, Extent]:
    return {signature: Extent(*numbers) for signature, numbers in _record(checkpoint)["files"].items()}


def _checksum(positions: Floats, momenta: Floats) -> int:
    return zlib.crc32(positions.tobytes() + momenta.tobytes())


def _without_beads(start: Start) -> Start:
    nothing, saved = np.zeros((0, 3)), start.checkpoint
    if saved:
        extra = {name: a[:0] if a.shape == saved.positions.shape else a for name, a in saved.extra.items()}
        saved = replace(saved, positions=nothing, velocities=nothing, extra=extra)
    return Start(start.step, start.seed, nothing, None if start.velocities is None else nothing, saved)


def _write(path: str, text: bytes) -> None:
    with replacing(path) as file:
        file.write(text)
