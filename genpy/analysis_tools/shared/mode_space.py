"""The coordinates in which avecrd_analysis, flccrd_analysis and prjcrd_analysis work."""

from collections.abc import Callable

import numpy as np

from genpy.analysis.fitting import Fitter
from genpy.analysis.frames import FrameBlock
from genpy.analysis.motions import moved
from genpy.analysis_tools.shared.job import Job
from genpy.core.arrays import Floats, Indices, indices
from genpy.formats.structure.pdb import read_pdb

# GENESIS goes by the start of an atom's name here, even if a topology gives its mass.
_MASSES = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999, "S": 32.06, "P": 30.974, "MG": 24.305, "ZN": 65.37}


class ModeSpace:
    """The analysed and the fitted atoms. `structure` holds both, and `analysed`, `fitted` and `varied` index it.

    A frame is fitted to the reference structure, multiplied by `scales` (n, 1), the roots of the masses, and then
    fitted to an average in the same coordinates. Neither fit is weighted further.
    """

    def __init__(self, job: Job) -> None:
        self._deck, self._plan = job.deck, job.frames
        groups = self._plan.group("OPTION", "analysis_atom"), self._plan.group("FITTING", "fitting_atom")
        self._used = indices(np.union1d(*groups))
        self.structure = self._plan.structure.select(self._used)
        self.analysed, self.fitted = (indices(np.searchsorted(self._used, group)) for group in groups)
        self.is_weighted = job.deck["FITTING"].flag("mass_weight")
        self.scales = np.sqrt(self._masses() if self.is_weighted else np.ones(len(self._used)))[:, None]
        option = job.deck["OPTION"]
        self._is_local = option.schema.find("vcv_matrix") is not None and option.text("vcv_matrix") == "LOCAL"
        self.varied = self.fitted if self._is_local else self.analysed  # the atoms of the covariance matrix
        self.loop = self._plan.loop(self._used, may_weigh=False)

    def weighted(self, block: FrameBlock) -> Floats:
        positions = block.positions(self._used)
        return positions * np.repeat(self.scales, 3, axis=1) if self.is_weighted else positions

    def fitter(self, target: Floats) -> Fitter | None:
        return self._plan.fitter_of(self.fitted, target)

    def deviations(self) -> Callable[[FrameBlock], Floats]:
        """Reads the averages, and returns what gives the weighted deviations (n_frames, len(varied), 3) of a block."""
        is_fitted = self._deck["FITTING"].text("fitting_method") != "NO"
        target = self._average("pdb_aftfile", self.fitted, "fitting_atom") if is_fitted or self._is_local else None
        mean = self._average("pdb_avefile", self.analysed, "analysis_atom") if not self._is_local else target
        assert mean is not None
        fitter, centre = None if target is None else self.fitter(target), mean[self.varied]

        def of_block(block: FrameBlock) -> Floats:
            positions = self.weighted(block)
            return moved(positions, self.varied, fitter.fit(positions).motions if fitter else None) - centre

        return of_block

    def _average(self, keyword: str, atoms: Indices, group: str) -> Floats:
        files = self._deck["INPUT"]
        path, pdb = files.text(keyword), read_pdb(files.text(keyword))
        if len(pdb.positions) != len(atoms):
            message = f"{path} has {len(pdb.positions)} atoms, but the group of {group} has {len(atoms)}."
            raise files.error(keyword, f"{message} Use the groups that avecrd_analysis had.")
        if len(others := np.flatnonzero(pdb.names != self.structure.atoms.names[atoms].astype("U4"))):
            message = f"atom {others[0] + 1} of {path} is named {pdb.names[others[0]]}, but stands for "
            files.note(keyword, message + f"{self._describe(atoms[others[0]])}. Is it the average of another group?")
        positions = np.zeros((len(self._used), 3))
        positions[atoms] = pdb.positions
        return positions * self.scales

    def _masses(self) -> Floats:
        atoms, fitting = self.structure.atoms, self._deck["FITTING"]
        masses = atoms.masses.copy()
        for start, mass in _MASSES.items():
            masses[np.strings.startswith(atoms.names, start)] = mass
        if len(unknown := np.flatnonzero(masses <= 0)):
            message = f"{self._describe(unknown[0])} has no mass. Give a topology, or set mass_weight = NO."
            raise fitting.error("mass_weight", message)
        if len(changed := np.flatnonzero((atoms.masses > 0) & (np.abs(masses - atoms.masses) > 0.1))):
            first = changed[0]
            example = f"{self._describe(first)} weighs {masses[first]:g}, not {atoms.masses[first]:g}"
            fitting.note("mass_weight", f"as in GENESIS, masses go by the names of the atoms: {example}.")
        return masses

    def _describe(self, atom: int) -> str:
        return self._plan.structure.atoms.describe(int(self._used[atom]))
