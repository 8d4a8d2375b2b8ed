"""The work of trj_analysis. As in GENESIS, coordinates count as they stand: no image of an atom is sought."""

import numpy as np

from genpy.analysis.frames import Block
from genpy.analysis.motions import Centres
from genpy.analysis_tools.shared.frames import FramePlan
from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.measures import MEASURES, AtomName, Measure, atom_names, keywords_of
from genpy.analysis_tools.shared.plots import Curves
from genpy.analysis_tools.shared.series import Series, run_series
from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import InputError, Place
from genpy.core.system import Atoms

_NAMES_SHOWN = 24


def measure(job: Job) -> None:
    job.begin()
    plan = FramePlan(job.deck)
    parts = [_series(job.deck, plan, kind) for kind in MEASURES if keywords_of(job.deck, kind)]
    used = indices(np.unique(np.concatenate([atoms for _, atoms in parts])))
    run_series(job, plan.loop(used), *(series for series, _ in parts))


def _series(deck: Deck, plan: FramePlan, kind: Measure) -> tuple[Series, Indices]:
    """The table of one kind, and the atoms that it needs."""
    option, keywords = deck["OPTION"], keywords_of(deck, kind)
    points: list[Indices] = []
    factors: list[float] = []
    starts = []  # each column's first term
    for keyword in keywords:
        place = option.place(keyword)
        if kind.joins_groups:
            own = [plan.weighty(number, place) for number in option.integers(keyword)]
        else:
            own = [_find(name, plan.structure.atoms, deck, keyword) for name in atom_names(option.text(keyword), place)]
        given = option.reals(keyword.replace("distance", "dist_weight")) if kind.stem == "distance" else []
        starts.append(len(factors))
        factors += given + [1.0] * (len(own) // kind.n_points - len(given))
        points += own
    centres, weights = Centres.of(points, plan.structure.atoms.masses), floats(factors)

    def values(block: Block) -> Floats:
        chains = centres(block.unfitted).reshape(len(block), -1, kind.n_points, 3)
        return floats(np.add.reduceat(internal_coordinates(chains) * weights, starts, axis=1))

    curves = Curves(kind.label, keywords, dots=kind.n_points == 4)
    return Series(kind.file, values, curves, width=8, decimals=3), centres.atoms


def internal_coordinates(chains: Floats) -> Floats:
    """For points (..., n, 3): the distance of two, Å, the angle of three or the torsion of four, in degrees."""
    first, *others = np.moveaxis(np.diff(chains, axis=-2), -2, 0)
    if not others:
        return floats(np.linalg.norm(first, axis=-1))
    normal = np.cross(first, others[0])
    if len(others) == 1:
        return floats(np.degrees(np.arctan2(np.linalg.norm(normal, axis=-1), -np.vecdot(first, others[0]))))
    next_normal = np.cross(others[0], others[1])
    sine = np.linalg.norm(others[0], axis=-1) * np.vecdot(first, next_normal)
    return floats(np.degrees(np.arctan2(sine, np.vecdot(normal, next_normal))))


def _find(wanted: AtomName, atoms: Atoms, deck: Deck, keyword: str) -> Indices:
    """The one atom of that name, or as in GENESIS the first of several."""
    residue = np.flatnonzero(atoms.residue_numbers == wanted.residue_number)
    if wanted.segment:
        residue = residue[atoms.segments[residue] == wanted.segment]
    named = residue[atoms.residue_names[residue] == wanted.residue_name]
    found = named[atoms.names[named] == wanted.name]
    if not len(found):
        raise _missing(wanted, atoms, indices(residue), indices(named), deck["OPTION"].place(keyword))
    if len(found) > 1:
        message = f"{len(found)} atoms are named {wanted.text}. The first is used: {atoms.describe(found[0])}."
        deck["OPTION"].note(keyword, message)
    return indices(found[:1])


def _missing(wanted: AtomName, atoms: Atoms, numbered: Indices, named: Indices, place: Place) -> InputError:
    if len(named):
        reason, names = f"residue {wanted.residue_name} {wanted.residue_number} lacks it, and has", atoms.names[named]
    elif len(numbered):
        reason, names = (
            f"residue {wanted.residue_number} is not {wanted.residue_name} but",
            atoms.residue_names[numbered],
        )
    elif wanted.segment and wanted.segment not in atoms.segments:
        reason, names = f"there is no segment {wanted.segment}. The structure has", atoms.segments
    else:
        numbers = atoms.residue_numbers[atoms.segments == wanted.segment] if wanted.segment else atoms.residue_numbers
        reason = f"there is no residue {wanted.residue_number}. The numbers run"
        names = np.array([f"from {numbers.min()} to {numbers.max()}"])
    *shown, last = [name or "a blank name" for name in dict.fromkeys(names.tolist())][: _NAMES_SHOWN + 1]
    listed = ", ".join([*shown, "..." if len(shown) == _NAMES_SHOWN else last])
    return InputError(f"there is no atom {wanted.text}: {reason} {listed}.", place)
