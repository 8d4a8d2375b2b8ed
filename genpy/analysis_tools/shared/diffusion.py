"""The work of msd_analysis."""

import numpy as np

from genpy.analysis.motions import Centres
from genpy.analysis.msd import Displacements, Unwrapping
from genpy.analysis_tools.shared.analysis_dialects import axes_of
from genpy.analysis_tools.shared.frames import FramePlan
from genpy.analysis_tools.shared.job import Job, log, with_progress
from genpy.analysis_tools.shared.plots import Curves, draw
from genpy.control.deck import Deck
from genpy.core.arrays import Indices, indices
from genpy.core.bond_graph import molecule_numbers
from genpy.core.errors import InputError, warn
from genpy.formats.genesis.number_lists import exponent_column
from genpy.formats.text.output import replacing


def displacements(job: Job) -> None:
    job.begin()
    plan, option = FramePlan(job.deck), job.deck["OPTION"]
    structure, longest = plan.structure, option.integer("delta")
    every = indices(np.arange(len(structure)))
    numbers = job.deck["MOLECULE_SELECTION"].numbers("selection") or [1]
    molecules = molecule_numbers(len(structure), structure.bonds) - 1
    sets = [_molecule_set(job.deck, plan, molecules, number) for number in numbers]
    axes = [axes_of(option.text(f"axes{number}"), option.place(f"axes{number}")) for number in numbers]
    log(*(f"  set {number}: molecules = {len(centres)}" for number, centres in zip(numbers, sets, strict=True)))
    # Unlike the other tools, GENESIS's starts its stride at the first frame of each file.
    loop = plan.loop(every, from_first=True)
    loop.require_rectangular()
    if 0 < len(loop) <= longest:
        message = f"{len(loop)} frames give no lag beyond {len(loop) - 1}. As in GENESIS, longer ones are written as 0."
        warn(message, option.place("delta"))
    job.claim_frames(loop)
    if job.check_only:
        return
    n_lags = min(longest, len(loop) - 1)
    sums = [Displacements(n_lags, overlapping=option.flag("oversample")) for _ in sets]
    unwrapping, system = Unwrapping(structure.bonds), Centres.of([every], structure.atoms.masses)
    for block in with_progress(loop):
        positions = unwrapping(block.positions(every), block.boxes())
        drift = system(positions)
        for centres, total in zip(sets, sums, strict=True):
            total.add(centres(positions) - drift)
    table = np.zeros((longest, len(sets)))
    for column, total in enumerate(sums):
        table[:n_lags, column] = total.means()[:, axes[column]].sum(axis=1)
    fields = np.pad(exponent_column(table.ravel()), ((0, 0), (2, 0)), constant_values=ord(" ")).reshape(longest, -1)
    with replacing(job.path("msdfile")) as file:
        file.writelines(b"%d%b\n" % (lag, row.tobytes()) for lag, row in enumerate(fields, 1))
    names = [f"selection{number} ({''.join('xyz'[a] for a in axes[number - 1])})" for number in numbers]
    curves = Curves("Mean square displacement (Å²)", names, "Lag (frames)")
    draw(job, curves.add(np.arange(n_lags) + 1, table[:n_lags]))


def _molecule_set(deck: Deck, plan: FramePlan, molecules: Indices, number: int) -> Centres:
    """`molecules` gives each atom's, from 0."""
    section, keyword, masses = deck["MOLECULE_SELECTION"], f"selection{number}", plan.structure.atoms.masses
    group, mode = section.integer(keyword), section.text(f"mode{number}")
    atoms = plan.groups[group] if group else indices(np.arange(len(molecules)))
    if mode == "SET":
        return Centres.of([atoms], masses)
    sizes = np.bincount(molecules)
    inside = np.bincount(molecules[atoms], minlength=len(sizes))
    is_chosen = inside == sizes if mode == "ALL" else inside > 0
    if not is_chosen.any():
        message = f"group{group} holds no whole molecule. Widen it, or set mode{number} to ANY or SET."
        raise InputError(message, section.place(keyword))
    is_lone = is_chosen & (sizes == 1)
    if is_lone.any() and (is_chosen & ~is_lone).any():
        message = f"as in GENESIS, {is_lone.sum()} atoms without bonds are left out. Give ions a set of their own."
        section.note(keyword, message)
        is_chosen &= ~is_lone
    members = np.flatnonzero(is_chosen[molecules])
    return Centres(indices(members[np.argsort(molecules[members], kind="stable")]), indices(sizes[is_chosen]), masses)
