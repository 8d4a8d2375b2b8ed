"""flccrd_analysis: the fluctuations of atoms, and the covariance matrix for principal component analysis."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.pca import (
    AVERAGE_INPUT,
    AVERAGES,
    PCA_FITTING,
    SCOPE,
    TEMPLATE,
    averages_are_named,
    pca_option,
)
from genpy.analysis_tools.shared.plots import Correlation, Curves, Panel
from genpy.analysis_tools.shared.sections import input_section, output_section
from genpy.analysis_tools.shared.tool import Tool

if TYPE_CHECKING:
    from genpy.analysis.frames import FrameBlock


class _Fluctuations:
    def __init__(self, job: Job) -> None:
        from genpy.analysis_tools.shared.mode_space import ModeSpace

        space = ModeSpace(job)
        self.loop, self._deviations = space.loop, space.deviations()
        self._atoms, self._scales = space.structure.select(space.varied).atoms, space.scales[space.varied, 0]
        self._alphas = (self._atoms.names == "CA").nonzero()[0]
        for keyword in filter(job.path, () if len(self._alphas) else ("vcvfile", "crsfile")):
            message = f"{keyword} stays empty: as in GENESIS it holds the atoms named CA, and there are none."
            job.deck["OUTPUT"].note(keyword, message)

    def start(self, job: Job) -> None:
        from genpy.analysis.covariance import OuterProducts

        # Only the matrices that are asked for are summed, so the fluctuations of a large system stay cheap.
        if not (job.path("vcvfile") or job.path("crsfile") or job.plot):
            self._alphas = self._alphas[:0]
        self._whole = OuterProducts(3 * len(self._atoms)) if job.path("pcafile") else None
        self._of_alphas, self._squares = OuterProducts(len(self._alphas)), 0 * self._scales

    def add(self, block: FrameBlock) -> None:
        import numpy as np

        weighted, alphas = self._deviations(block), self._alphas
        self._squares += np.einsum("fai,fai->a", weighted, weighted) / self._scales**2
        if self._whole:
            self._whole.add(weighted.reshape(len(block), -1))
        if len(alphas):
            plain = weighted[:, alphas] / self._scales[alphas, None]
            self._of_alphas.add(plain.transpose(0, 2, 1).reshape(-1, len(alphas)))

    def finish(self, job: Job) -> list[Panel]:
        import numpy as np

        from genpy.formats.genesis.number_lists import write_covariance
        from genpy.formats.genesis.table import counter, table_text
        from genpy.formats.text.fixed_width import name_column

        atoms, squares = self._atoms, self._squares / len(self.loop)
        if self._whole:
            write_covariance(job.path("pcafile"), self._whole.mean(len(self.loop)))
        labels = [counter(np.arange(len(atoms)) + 1, 5), counter(atoms.residue_numbers, 5), name_column(atoms.names, 4)]
        lead = np.column_stack([*labels, np.full(len(atoms), ord(" "), np.uint8)])
        job.write("rmsfile", table_text(lead, np.column_stack([np.sqrt(squares), 8 / 3 * np.pi**2 * squares])))
        covariance = self._of_alphas.mean(len(self.loop))
        spreads = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
        correlation = np.divide(covariance, spreads, out=np.zeros_like(covariance), where=spreads > 0)
        for keyword, matrix in (("vcvfile", covariance), ("crsfile", correlation)):
            no_lead = np.empty((len(matrix), 0), np.uint8)
            job.write(keyword, table_text(no_lead, matrix, per_line=1000) if len(matrix) else b"")
        curves = Curves("RMS fluctuation (Å)", along="Atom of the group")
        curves.add(np.arange(len(atoms)) + 1, np.sqrt(squares))
        return [curves, Correlation(correlation, "CA atom")] if len(correlation) else [curves]


TOOL = Tool(
    "flccrd_analysis",
    "Measures the fluctuations and the covariance about an average structure.",
    _Fluctuations,
    sections=(
        input_section(*AVERAGES),
        output_section(
            pcafile="covariance of the coordinates, for eigmat_analysis",
            rmsfile="fluctuation and B-factor of each atom",
            vcvfile="covariance of the CA atoms",
            crsfile="their correlation",
        ),
        PCA_FITTING,
        pca_option(SCOPE),
    ),
    rules=(averages_are_named,),
    template=TEMPLATE | {"INPUT": AVERAGE_INPUT, "OUTPUT": {"pcafile": "md.pca", "rmsfile": "md.rmsf"}},
    plot="the fluctuations and their correlation",
    threaded=True,
)
