"""Where a run starts, and the files from which a later one goes on.

RedMD's three restart files lack the random stream, the half-step momenta and the pair lists. So a fourth file, the
checkpoint, holds those, and tells how far the trajectories had got.
"""

import json
import os
import time
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from genpy.core.arrays import Floats, array_text, floats, text_array
from genpy.core.errors import InputError, Place
from genpy.core.units import PS_PER_AKMA
from genpy.dynamics.method import Start
from genpy.engine.communicator import ALONE, Communicator
from genpy.formats.genesis.rst import Restart, read_rst, write_rst
from genpy.formats.text.file_sets import replace_together
from genpy.formats.text.lines import read_bytes
from genpy.formats.text.output import unwritable, write_file
from genpy.redmd.control import BROWNIAN, DYNAMICS, MINIMIZE, RESTART_FILES, Control
from genpy.redmd.files.numbers import read_vectors, vectors_text
from genpy.redmd.files.series import Extent
from genpy.redmd.files.tags import MOMENTA
from genpy.redmd.programs.series import RedmdSeries
from genpy.redmd.translate import RedmdInput, RedmdSimulation, centred_positions
from genpy.run import resume
from genpy.run.driver import Schedule, Sizes

_RECORD = "redmd_record"
_COPY_ENDINGS = {"restart_input": ".tmpinp", "restart_coord": ".tmpcoord", "restart_mom": ".tmpmom"}
# For the texts, their copies and the checkpoint. They count twice, since the old set stays until the new is whole.
_BYTES_PER_BEAD = 700


@dataclass(frozen=True)
class Origin:
    """Where a run starts, and how far its earlier parts got with each file, by signature."""

    start: Start
    extents: Mapping[str, Extent] = field(default_factory=dict)
    is_resumed: bool = False


class RedmdRestartFiles:
    """RedMD's three restart files, their copies, and the checkpoint, whose path is the `description`."""

    def __init__(self, simulation: RedmdSimulation, series: list[RedmdSeries], origin: Origin) -> None:
        self._simulation, self._series = simulation, series
        control, is_wanted = simulation.control, simulation.control.flag("restart")
        self.schedule = Schedule(control.integer("restartfreq") * is_wanted, at_end=is_wanted)
        self.description = _checkpoint_path(control)
        self._paths = {name: control.text(name) for name in RESTART_FILES if is_wanted}
        self._copies = [os.path.splitext(path)[0] + _COPY_ENDINGS[name] for name, path in self._paths.items()]
        self._checksums = _model_checksums(simulation.model) if simulation.world.is_root else []
        if checkpoint := origin.start.checkpoint:
            for note in resume.machine_notes(_record(checkpoint)["machine"], simulation.describe_machine()):
                control.note("", note)

    def outputs(self) -> list[tuple[str, str]]:
        """Each keyword with its path. Only the first three are results that must not be replaced."""
        copies = [(f"the copy of {name}", path) for name, path in zip(self._paths, self._copies, strict=True)]
        return [*self._paths.items(), *copies, ("the checkpoint", self.description)]

    def write(self, restarts: Sequence[Restart]) -> None:
        simulation, control = self._simulation, self._simulation.control
        (checkpoint,), (positions, velocities) = restarts, simulation.vectors()
        if not simulation.world.is_root:
            return
        step, momenta = simulation.state.step, velocities * simulation.model.masses
        record = {
            "version": resume.VERSION,
            "physics": control.physics(),
            "model": self._checksums,
            "vectors": _checksum(positions, momenta),
            "files": {one.signature: one.file.extent for one in self._series if one.file},
            "machine": simulation.describe_machine(),
        }
        checkpoint.extra[_RECORD] = text_array(json.dumps(record))
        seed = {} if control.method == MINIMIZE else {"seed": checkpoint.iseed}
        texts = ["".join(f"{line}\n" for line in control.rewritten(step=step, **seed)).encode()]
        texts += [vectors_text(step, vectors) for vectors in (positions, momenta) if self._paths]
        writers = {path: partial(_write, text=text) for path, text in zip(self._paths.values(), texts, strict=False)}
        replace_together({self.description: lambda path: write_rst(path, checkpoint), **writers}, ALONE)
        for path, text in zip(self._copies, texts, strict=False):
            try:
                Path(path).write_bytes(text)
            except OSError as error:
                raise unwritable(path, error) from None

    def finish(self) -> None:
        if not self._paths:
            self.discard()

    def expected_bytes(self, restart_bytes: int) -> Sizes:
        size = _BYTES_PER_BEAD * self._simulation.state.n_whole
        return {("restart files", self.description): size} if self._paths else {}

    def discard(self) -> None:
        for _, path in self.outputs() if self._simulation.world.is_root else ():
            with suppress(OSError):
                if os.path.isfile(path):
                    os.remove(os.path.realpath(path))


def find_origin(model: RedmdInput, resumes: bool, world: Communicator) -> Origin:
    """Find where the run starts. The root reads the files, and the other ranks get a start without beads."""
    found = Origin(Start())
    if world.is_root:
        found = (_resumed(model) if resumes else None) or _continued(model) or Origin(_fresh(model))
    start, nothing = found.start, np.zeros((0, 3))
    checkpoint = resume.broadcast_restart(start.checkpoint, world)
    empty = world.broadcast(Start(start.seed, b"", start.step, nothing, None if start.velocities is None else nothing))
    return found if world.is_root else Origin(replace(empty, checkpoint=checkpoint))


def _velocities(model: RedmdInput, momenta: Floats) -> Floats:
    return floats(momenta / model.masses) * PS_PER_AKMA


def _fresh(model: RedmdInput) -> Start:
    control, beads = model.control, model.structure.beads
    momenta = None
    if control.method in DYNAMICS and control.method != BROWNIAN:
        if control.text("momentum"):
            momenta = read_vectors(control.text("momentum"), len(beads))[1]
        elif any(name in beads.values for name in MOMENTA):
            momenta = np.column_stack([beads.required(p, "Give every ATOM a momentum, or none.") for p in MOMENTA])
    velocities = None if momenta is None else _velocities(model, momenta)
    return Start(_seed(control), positions=centred_positions(beads), velocities=velocities)


def _continued(model: RedmdInput) -> Origin | None:
    """The start from RedMD's own files, if the control file has a step."""
    control, step = model.control, model.control.integer("step")
    if not step:
        return None
    positions, momenta = (_vectors(model, name, step) for name in RESTART_FILES[1:])
    # A method without momenta leaves zeros, and dynamics after it starts at T_sim.
    start = Start(_seed(control), b"", step, positions, _velocities(model, momenta) if momenta.any() else None)
    checkpoint, path = None, _beside_coordinates(control)
    with suppress(InputError):
        checkpoint = _read(path)
    if checkpoint is None or checkpoint.extra["step"] != step:
        control.note("step", f"{path} does not hold this step, so the random numbers start anew.")
        return Origin(start)
    change = _change(model, checkpoint)
    if not change and _record(checkpoint)["vectors"] != _checksum(positions, momenta):
        change = "had other coordinates or momenta"
    if change:
        control.note("step", f"the last part of the run {change}, so the random numbers start anew.")
        return Origin(start, _extents(checkpoint))
    return Origin(replace(start, seed=checkpoint.iseed, checkpoint=checkpoint), _extents(checkpoint))


def _resumed(model: RedmdInput) -> Origin | None:
    """The start from the checkpoint alone, if it is ahead of the control file. A minimisation starts again."""
    control, path = model.control, _checkpoint_path(model.control)
    if not os.path.isfile(path):
        return None
    checkpoint = _read(path)
    if 0 < (step := int(checkpoint.extra["step"])) <= control.integer("step"):
        return None
    if change := _change(model, checkpoint):
        raise InputError(f"the run that wrote this file {change}. Restore that. {resume.AFRESH}", path)
    if control.method == MINIMIZE:
        return None
    keyword = "number_of_steps"
    resume.require_steps_left(step, control.integer(keyword), keyword, control.place(keyword))
    start = Start(checkpoint.iseed, step=step, positions=checkpoint.positions, checkpoint=checkpoint)
    return Origin(start, _extents(checkpoint), is_resumed=True)


def _vectors(model: RedmdInput, keyword: str, step: int) -> Floats:
    found, vectors = read_vectors(path := model.control.text(keyword), len(model.masses))
    if found not in (None, step):
        problem = f"the file is from step {found}, but {model.control.place('step')} says {step}."
        remedy = "Run with --resume, or use the control file that was written with it, or the .tmp copies."
        raise InputError(f"{problem} {remedy}", Place(path, 1))
    return vectors


def _read(path: str) -> Restart:
    checkpoint = read_rst(path)
    resume.require_resumable(_record(checkpoint)["version"] if _RECORD in checkpoint.extra else None, "RedMD", path)
    return checkpoint


def _change(model: RedmdInput, checkpoint: Restart) -> str:
    """How the checkpoint's run differs from this one, if it does."""
    control, record = model.control, _record(checkpoint)
    if change := resume.changed_setting(record["physics"], control.physics(), '"'):
        return change
    if "seed" in control.values and control.integer("seed") != checkpoint.iseed:
        return f'had "seed {checkpoint.iseed}"'
    return "had another structure or potential file" if record["model"] != _model_checksums(model) else ""


def _seed(control: Control) -> int:
    return control.integer("seed") if "seed" in control.values else time.time_ns() % (2**31 - 1)


def _beside_coordinates(control: Control) -> str:
    return f"{control.text('restart_coord')}.rst"


def _checkpoint_path(control: Control) -> str:
    return _beside_coordinates(control) if control.flag("restart") else resume.spare_restart_name(control.path)


def _model_checksums(model: RedmdInput) -> list[int]:
    return [
        zlib.crc32(read_bytes(path)) for path in model.files_read if path and path != model.control.text("momentum")
    ]


def _record(checkpoint: Restart) -> dict[str, Any]:
    return dict(json.loads(array_text(checkpoint.extra[_RECORD])))


def _extents(checkpoint: Restart) -> dict[str, Extent]:
    return {signature: Extent(*numbers) for signature, numbers in _record(checkpoint)["files"].items()}


def _checksum(positions: Floats, momenta: Floats) -> int:
    return zlib.crc32(positions.tobytes() + momenta.tobytes())


def _write(path: str, text: bytes) -> None:
    write_file(path, text)
