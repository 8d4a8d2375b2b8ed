"""The programs that give numbers for each frame: their common loop, the RMSD, the radius of gyration and Q."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from genpy._ext.analysis import frame_math
from genpy.analysis.frames import Block, FrameLoop
from genpy.analysis.motions import Centres, shifting
from genpy.analysis_tools.shared.frames import FramePlan
from genpy.analysis_tools.shared.job import Job, log, with_progress
from genpy.analysis_tools.shared.plan_structure import read_gromacs_topology
from genpy.analysis_tools.shared.plots import Curves, draw
from genpy.core.arrays import Floats, floats, indices
from genpy.core.errors import InputError
from genpy.forcefields.gromacs_structure import native_contacts
from genpy.formats.genesis.table import TableWriter


class Series(NamedTuple):
    keyword: str  # of its file
    values: Callable[[Block], Floats]  # (n_frames, n_columns)
    curves: Curves
    width: int = 10
    decimals: int = 5
    lead: tuple[int, int] = (10, 1)


def tabulate(job: Job, loop: FrameLoop, *series: Series) -> None:
    """Writes the tables. The curves are filled only for --plot, so that memory does not grow otherwise."""
    with ExitStack() as closing:
        tables = [
            closing.enter_context(TableWriter(job.path(each.keyword) or os.devnull, *each[3:])) for each in series
        ]
        for block in with_progress(loop):
            for each, table in zip(series, tables, strict=True):
                values = each.values(block)
                table.write(block.numbers, values)
                if job.plot:
                    each.curves.add(block.numbers, values)


def run_series(job: Job, loop: FrameLoop, *series: Series) -> None:
    job.claim_frames(loop)
    if not job.check_only:
        tabulate(job, loop, *series)
        draw(job, *(each.curves for each in series))


def rmsd(job: Job) -> None:
    job.begin()
    plan, is_weighted = FramePlan(job.deck), job.deck["OPTION"].flag("mass_weight")
    atoms = plan.group("OPTION", "analysis_atom", with_mass=is_weighted)
    weights = plan.structure.atoms.masses[atoms] if is_weighted else np.ones(len(atoms))
    reference, fractions = floats(plan.structure.positions[atoms]), weights / weights.sum()
    # After this fit alone, GENESIS leaves z out of the RMSD.
    n_axes = 2 if job.deck["FITTING"].text("fitting_method") == "XYTR+ZROT" else 3

    def values(block: Block) -> Floats:
        squares = frame_math.squared_deviations(block.unfitted, atoms, block.motions(), reference, fractions)
        return floats(np.sqrt(squares[:, :n_axes].sum(axis=1, keepdims=True)))

    run_series(job, plan.loop(atoms), Series("rmsfile", values, Curves("RMSD (Å)")))


def radius_of_gyration(job: Job) -> None:
    job.begin()
    plan, is_weighted = FramePlan(job.deck), job.deck["OPTION"].flag("mass_weighted")
    atoms = plan.group("OPTION", "analysis_atom", with_mass=is_weighted)
    centre = Centres.of([atoms], plan.structure.atoms.masses if is_weighted else np.ones(len(plan.structure)))
    origin = np.zeros((len(atoms), 3))

    def values(block: Block) -> Floats:
        centring = shifting(-centre(block.unfitted)[:, 0])
        squares = frame_math.squared_deviations(block.unfitted, atoms, centring, origin, centre.fractions)
        return floats(np.sqrt(squares.sum(axis=1, keepdims=True)))

    run_series(job, plan.loop(atoms), Series("rgfile", values, Curves("Radius of gyration (Å)")))


def native_fraction(job: Job) -> None:
    job.begin()
    plan, files = FramePlan(job.deck), job.deck["INPUT"]
    pairs, native = native_contacts(read_gromacs_topology(files.text("grotopfile")))
    if not len(pairs):
        raise InputError(
            "the topology has no [ pairs ], and so no native contacts to count.", files.place("grotopfile")
        )
    if pairs.max() >= len(plan.structure):
        message = f"atom {pairs.max() + 1} has a native contact, but trj_natom leaves it out. Use the whole trajectory."
        raise InputError(message, job.deck["TRAJECTORY"].place("trj_natom"))
    log(f"  {len(pairs)} native contacts")
    limits, first, second = (
        (job.deck["OPTION"].real("lambda") * native) ** 2,
        indices(pairs[:, 0]),
        indices(pairs[:, 1]),
    )

    def values(block: Block) -> Floats:
        gaps = block.positions(first) - block.positions(second)
        return floats(np.mean(np.einsum("fpi,fpi->fp", gaps, gaps) < limits, axis=1, keepdims=True))

    loop = plan.loop(indices(np.unique(pairs)))
    run_series(job, loop, Series("qntfile", values, Curves("Fraction of native contacts, Q"), width=8))
