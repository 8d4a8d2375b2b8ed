"""Trajectories in the further formats that MDAnalysis reads, such as XTC and NetCDF."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from genpy.core.arrays import floats
from genpy.core.errors import FilePath, GenpyError, InputError
from genpy.formats.trajectory.base import Frame, TrajectoryReader


class ForeignReader(TrajectoryReader):
    """Reads through MDAnalysis. `kind` is its name of the format; without it the suffix decides."""

    def __init__(self, path: FilePath, kind: str | None, n_atoms: int) -> None:
        self.path = path
        with self._translating_faults():
            self._file = _open(os.fspath(path), kind, n_atoms)
            self.n_atoms: int = self._file.n_atoms
            self.has_box = self._file.ts.dimensions is not None
            self._n_frames = len(self._file)
        try:
            self.read(self._n_frames - 1)
        except InputError:
            self._n_frames -= 1
            self._warn_of_cut()

    def _frame(self, index: int) -> Frame:
        with self._translating_faults():
            step = self._file[index]
            positions, cell = np.array(step.positions), step.dimensions
        box = None
        if self.has_box:
            cell = np.array([0, 0, 0, 90, 90, 90]) if cell is None else cell
            box = floats(cell[:3]) if np.allclose(cell[3:], 90, atol=1e-3) else np.full(3, np.nan)
        return Frame(positions, box)

    @contextmanager
    def _translating_faults(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # they are about times, units of velocities and the library's future
                yield
        except (GenpyError, MemoryError):
            raise
        except Exception as error:  # each of its readers fails in a way of its own
            reason = next(iter(str(error).strip().splitlines()), type(error).__name__).rstrip(".")
            message = f"MDAnalysis cannot read this as a trajectory ({reason}). Check the file, and trj_format."
            raise InputError(message, self.path) from None


def _open(path: str, kind: str | None, n_atoms: int) -> Any:
    try:
        from MDAnalysis.coordinates.core import get_reader_for
    except ImportError:
        message = "this is not a dcd file. Check trj_format; for other formats, such as XTC and NetCDF, install genpy "
        raise InputError(message + 'with the extra "analysis", which brings MDAnalysis.', path) from None
    # A reader that fails to open would print a traceback as it is deleted. XTC's would leave its index in hidden files.
    omitted = dict.fromkeys(("__del__", "_load_offsets"), lambda _: None)
    reader = type("QuietReader", (get_reader_for(path, format=kind),), omitted)
    # Those that can, give their own count, so that a mismatch is reported as for a dcd.
    return reader(path) if kind in ("XTC", "NCDF") else reader(path, n_atoms=n_atoms)
