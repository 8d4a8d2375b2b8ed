"""Principal component analysis in four programs: the average, the covariance, its modes, and projections on them."""

import os

import numpy as np

from genpy.analysis.frames import Block, FrameLoop
from genpy.analysis.structure import Structure
from genpy.analysis_tools.shared.job import Job, log, with_progress
from genpy.analysis_tools.shared.pca import ModeSpace
from genpy.analysis_tools.shared.plots import Cloud, Correlation, Curves, Panel, draw
from genpy.analysis_tools.shared.series import Series, tabulate
from genpy.core.arrays import Floats
from genpy.core.errors import InputError, Place
from genpy.formats.genesis.number_lists import read_covariance, read_numbers, write_covariance, write_numbers
from genpy.formats.genesis.table import TableWriter, counter, table_text
from genpy.formats.structure.pdb_models import write_pdb_model
from genpy.formats.text.fixed_width import name_column
from genpy.formats.text.output import replacing

_FRAMES_IN_A_PRODUCT = 512  # enough to pay for a pass over the matrix
# Six modes are the fit's. GENESIS leaves a seventh out of its table of shares too.
_MODES_LEFT_OUT = 7
_MODES_DRAWN = 20
_LARGEST_FOR_QR = 900


def average(job: Job) -> None:
    job.begin()
    space = ModeSpace(job.deck)
    loop, structure = space.loop(), space.structure
    job.claim_frames(loop, when_checking="pdbfile")
    _write_structure(job.path("pdbfile"), structure.select(space.analysed))
    if job.check_only:
        return
    mean = structure.positions * space.scales
    with TableWriter(job.path("rmsfile") or os.devnull) as table:
        for number in range(1, job.deck["OPTION"].integer("num_iterations") + 1):
            last, mean = mean, _mean_fitted_to(mean, space, loop, table)
            change = np.sqrt(np.mean(np.sum(((mean - last) / space.scales) ** 2, axis=1)))
            log(f"  pass {number}: the average has moved by {change:.6f} Å")
    result = Structure(structure.atoms, mean / space.scales, structure.chains)
    _write_structure(job.path("pdb_avefile"), result.select(space.analysed))
    _write_structure(job.path("pdb_aftfile"), result.select(space.fitted))
    distances = np.linalg.norm(result.positions - structure.positions, axis=1)[space.analysed]
    draw(job, _by_atom("Distance of the average from the reference (Å)", distances))


def _mean_fitted_to(target: Floats, space: ModeSpace, loop: FrameLoop, table: TableWriter) -> Floats:
    fitter, total = space.fitter(target), np.zeros_like(target)
    for block in loop:
        positions = space.weighted(block)
        if fitter:
            fit = fitter.fit(positions)
            table.write(block.numbers, fitter.rmsd(positions, fit)[:, None])
            positions = fit.apply(positions)
        total += positions.sum(axis=0)
    mean = total / len(loop)
    return fitter.fit(mean).apply(mean) if fitter else mean


def _write_structure(path: str, structure: Structure) -> None:
    if path:
        write_pdb_model(path, structure.atoms, structure.positions, structure.chains)


def _by_atom(label: str, values: Floats) -> Curves:
    return Curves(label, along="Atom of the group").add(np.arange(len(values)) + 1, values)


def fluctuations(job: Job) -> None:
    job.begin()
    space = ModeSpace(job.deck)
    loop, deviations = space.loop(), space.deviations()
    atoms, scales = space.structure.select(space.varied).atoms, space.scales[space.varied, 0]
    alphas, output = np.flatnonzero(atoms.names == "CA"), job.deck["OUTPUT"]
    for keyword in filter(job.path, () if len(alphas) else ("vcvfile", "crsfile")):
        output.note(keyword, f"{keyword} stays empty: as in GENESIS it holds the atoms named CA, and there are none.")
    job.claim_frames(loop)
    if job.check_only:
        return
    # Only the matrices that are asked for are summed, so the fluctuations of a large system stay cheap.
    wants_alphas = len(alphas) > 0 and bool(job.path("vcvfile") or job.path("crsfile") or job.plot)
    whole, of_alphas = _Products(3 * len(atoms) * bool(job.path("pcafile"))), _Products(len(alphas) * wants_alphas)
    squares = np.zeros(len(atoms))
    for block in with_progress(loop):
        weighted = deviations(block)
        squares += np.einsum("fai,fai->a", weighted, weighted) / scales**2
        if job.path("pcafile"):
            whole.add(weighted.reshape(len(block), -1))
        if wants_alphas:
            of_alphas.add((weighted[:, alphas] / scales[alphas, None]).transpose(0, 2, 1).reshape(-1, len(alphas)))
    squares /= len(loop)
    if job.path("pcafile"):
        write_covariance(job.path("pcafile"), whole.mean(len(loop)))
    labels = [counter(np.arange(len(atoms)) + 1, 5), counter(atoms.residue_numbers, 5), name_column(atoms.names, 4)]
    lead = np.column_stack([*labels, np.full(len(atoms), ord(" "), np.uint8)])
    _write(job.path("rmsfile"), table_text(lead, np.column_stack([np.sqrt(squares), 8 / 3 * np.pi**2 * squares])))
    covariance = of_alphas.mean(len(loop))
    spreads = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    correlation = np.divide(covariance, spreads, out=np.zeros_like(covariance), where=spreads > 0)
    for keyword, matrix in (("vcvfile", covariance), ("crsfile", correlation)):
        no_lead = np.empty((len(matrix), 0), np.uint8)
        _write(job.path(keyword), table_text(no_lead, matrix, per_line=1000) if len(matrix) else b"")
    maps: list[Panel] = [Correlation(correlation, "CA atom")] if wants_alphas else []
    draw(job, _by_atom("RMS fluctuation (Å)", np.sqrt(squares)), *maps)


class _Products:
    """The sum of each row's outer product with itself."""

    def __init__(self, size: int) -> None:
        self._total = np.zeros((size, size))
        self._waiting: list[Floats] = []

    def add(self, rows: Floats) -> None:
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= _FRAMES_IN_A_PRODUCT:
            self._flush()

    def mean(self, count: int) -> Floats:
        self._flush()
        return self._total / count

    def _flush(self) -> None:
        if self._waiting:
            rows, self._waiting = np.concatenate(self._waiting), []
            self._total += rows.T @ rows


def _write(path: str, text: bytes) -> None:
    if path:
        with replacing(path) as file:
            file.write(text)


def principal_components(job: Job) -> None:
    from scipy.linalg import eigh

    job.begin()
    covariance = read_covariance(job.deck["INPUT"].text("pcafile"))
    size = len(covariance)
    log(f"  {size // 3} atoms")
    job.claim()
    if job.check_only:
        return
    # GENESIS's QR method gives its signs of the vectors. On large matrices it is many times slower than dividing.
    values, vectors = eigh(covariance, lower=False, driver="ev" if size <= _LARGEST_FOR_QR else "evd")
    values, vectors = values[::-1], vectors.T[::-1]
    for keyword, numbers in (("valfile", values), ("vecfile", vectors)):
        if job.path(keyword):
            write_numbers(job.path(keyword), numbers)
    counted = values[: max(size - _MODES_LEFT_OUT, 0)]
    shares = 100 * counted / (counted.sum() or 1)
    table = np.column_stack([np.sqrt(np.abs(counted) / (size // 3)), shares, np.cumsum(shares)])
    ranks = np.arange(len(counted)) + 1
    _write(job.path("cntfile"), table_text(counter(ranks, 5), table, width=10) if len(table) else b"")
    curves = Curves("Share of the variance (%)", ("each", "cumulative"), "Mode")
    draw(job, curves.add(ranks[:_MODES_DRAWN], table[:_MODES_DRAWN, 1:]))


def project(job: Job) -> None:
    job.begin()
    space = ModeSpace(job.deck)
    loop, deviations = space.loop(), space.deviations()
    modes = _read_modes(job, 3 * len(space.varied))
    # GENESIS divides by the mass of the analysed group, also where the modes are those of the fitted one.
    modes /= np.linalg.norm(space.scales[space.analysed]) if space.is_weighted else 1
    job.claim_frames(loop)
    if job.check_only:
        return

    def values(block: Block) -> Floats:
        return deviations(block).reshape(len(block), -1) @ modes.T

    curves = Curves("Projection (Å)", [f"PC{number + 1}" for number in range(len(modes))])
    tabulate(job, loop, Series("prjfile", values, curves, lead=(9, 0)))
    draw(job, curves, *([Cloud(curves, ("PC1 (Å)", "PC2 (Å)"))] if len(modes) > 1 else []))


def _read_modes(job: Job, size: int) -> Floats:
    """(num_pca, size)."""
    files, count = job.deck["INPUT"], job.deck["OPTION"].integer("num_pca")
    if count > size:
        message = f"num_pca is {count}, but {size // 3} atoms have only {size} modes. Lower it."
        raise InputError(message, job.deck["OPTION"].place("num_pca"))
    if files.text("valfile"):
        _read_exactly(files.text("valfile"), 0, size, size // 3)
    return _read_exactly(files.text("vecfile"), count * size, size**2, size // 3).reshape(count, size)


def _read_exactly(path: str, n_kept: int, expected: int, n_atoms: int) -> Floats:
    values, count = read_numbers(path, n_kept)
    if count != expected:
        raise InputError(
            f"the file has {count} numbers, but the modes of {n_atoms} atoms need {expected}. "
            "Use the groups and the vcv_matrix that flccrd_analysis had.",
            Place(path),
        )
    return values
