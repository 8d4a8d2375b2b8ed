"""The trajectories that a tool reads, and which of their frames."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple, Protocol, cast

import numpy as np

from genpy.core.errors import InputError, InputWarning, Place, warn
from genpy.formats.genesis.per_rank_rst import is_per_rank_name
from genpy.formats.text.binary import record_order
from genpy.formats.trajectory import trr
from genpy.formats.trajectory.base import Frame, Frames, Reals, open_binary
from genpy.formats.trajectory.dcd import DcdReader
from genpy.formats.trajectory.mdanalysis import ForeignReader
from genpy.formats.trajectory.mdcrd import MdcrdReader
from genpy.formats.trajectory.pdb_frames import PdbFrameReader
from genpy.formats.trajectory.per_rank_dcd import PerRankDcdReader

_XTC_MAGICS = (1995, 2023)
_FOREIGN_NAMES = {"XTC": "XTC", "NETCDF": "NCDF"}
_SUFFIXES = {"pdb": "PDB", "ent": "PDB", "mdcrd": "AMBER", "trj": "AMBER", "dcd": "DCD", "dvl": "DCD"}


class Reader(Protocol):
    n_atoms: int
    has_box: bool

    def __len__(self) -> int: ...

    def read(self, index: int, /) -> Frame: ...


class HeldFrames:
    """A `Reader` of frames without boxes that are in memory."""

    def __init__(self, frames: Sequence[Reals]) -> None:
        self._frames, self.n_atoms, self.has_box = frames, len(frames[0]), False

    def __len__(self) -> int:
        return len(self._frames)

    def read(self, index: int, /) -> Frame:
        return Frame(self._frames[index], None)


class Source(NamedTuple):
    """A trajectory file, or a set of per-rank files if `path` holds `()`.

    Of its first `n_frames` frames every `stride`-th is used, so the first one only if `stride` is 1 or with
    `from_first`. An `n_frames` of zero stands for all, and a negative one for all but so many. `place` is where a
    deck names the file, and `kind` the format that it states.
    """

    path: str
    n_frames: int = 0
    stride: int = 1
    place: Place | None = None
    kind: str = "DCD"
    expects_box: bool = True
    from_first: bool = False


class Frameset(Protocol):
    """A sequence of frames that the frame loop can read: a `Trajectory`, or one sorted from several replicas."""

    source: Source
    paths: list[str]
    n_atoms: int
    has_box: bool
    is_triclinic: bool  # in its first frame

    def __len__(self) -> int: ...

    def blocks(self, size: int, n_first: int) -> Iterator[Frames]:
        """The frames that are used, `size` at a time, with the first `n_first` atoms."""


class Trajectory:
    """The frames in use of a source, or of `frames` in its place. Its files are checked, and open only to be read."""

    def __init__(self, source: Source, n_atoms: int, frames: HeldFrames | None = None) -> None:
        self.source, self.n_atoms, self._frames = source, n_atoms, frames
        with self._open() as reader:
            found, held, self.has_box = reader.n_atoms, len(reader), reader.has_box
            self.paths = reader.paths if isinstance(reader, PerRankDcdReader) else [source.path]
            boxes = _read(reader, range(1), found).boxes if held else None
            self.is_triclinic = boxes is not None and bool(np.isnan(boxes).any())
        if found != n_atoms and (found or held):
            raise InputError(
                f"{source.path} has {found} atoms, but {n_atoms} are expected. "
                f"Use the structure files of this trajectory, or set trj_natom = {found} if the first atoms agree.",
                source.place,
            )
        if source.n_frames > held:
            message = f"md_step asks for {source.n_frames} frames of {source.path}, which holds {held}. Those are read."
            warn(message, source.place or Place(source.path))
        stop = min(source.n_frames, held) if source.n_frames > 0 else held + source.n_frames
        self.used = range(0 if source.from_first else source.stride - 1, stop, source.stride)

    def __len__(self) -> int:
        return len(self.used)

    def blocks(self, size: int, n_first: int) -> Iterator[Frames]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # they were shown when the file was checked
            opened = self._open()
        with opened as reader:
            if self.used and self.used[-1] >= len(reader):
                raise InputError(f"{self.source.path} has lost frames since it was checked.", self.source.place)
            for start in range(0, len(self), size):
                yield _read(reader, self.used[start : start + size], n_first)

    def _open(self) -> AbstractContextManager[Reader]:
        path = self.source.path
        if self._frames or is_per_rank_name(path):
            return nullcontext(self._frames or PerRankDcdReader(path))
        kind = _format_of(self.source)
        if kind == "DCD":
            return DcdReader(path)
        if kind == "PDB":
            return PdbFrameReader(path)
        if kind == "AMBER":
            return MdcrdReader(path, self.n_atoms, self.source.expects_box)
        if kind in ("GROMACS", "TRR"):
            return trr.TrrReader(path)
        return ForeignReader(path, _FOREIGN_NAMES.get(kind), self.n_atoms)


def _format_of(source: Source) -> str:
    """The format that a file's first bytes show, or else that the deck states, or else its suffix. Empty if unknown."""
    with open_binary(source.path) as file:
        start = file.read(8)
    if start[4:] in (b"CORD", b"VELD") or not start:
        return "DCD"
    if record_order(start, trr.MAGIC):
        return "TRR"
    if int.from_bytes(start[:4], "big") in _XTC_MAGICS:
        return "XTC"
    if start[:4] in (b"CDF\x01", b"CDF\x02"):
        return "NETCDF"
    if source.kind != "DCD":
        return source.kind
    name = source.path.lower().removesuffix(".gz").rpartition("/")[2]
    return _SUFFIXES.get(name.rpartition(".")[2], "") if "." in name else "DCD"


def _read(reader: Reader, wanted: range, n_first: int) -> Frames:
    if isinstance(reader, DcdReader):
        return reader.read_many(wanted, n_first)
    frames, has_box = [reader.read(index) for index in wanted], reader.has_box
    boxes = np.array([np.zeros(3) if frame.box is None else frame.box for frame in frames]) if has_box else None
    positions = np.array([frame.positions[:n_first] for frame in frames])
    return Frames(cast(Reals, positions), boxes)
