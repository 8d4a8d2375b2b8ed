"""msd_analysis: the mean square displacement of sets of molecules."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.plots import Curves
from genpy.analysis_tools.shared.sections import TOPOLOGIES, first_given, option_section, output_section, require_file
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema
from genpy.core.errors import InputError, Place, warn
from genpy.formats.text.lines import quoted
from genpy.run.console import log

if TYPE_CHECKING:
    from genpy.analysis.frames import FrameBlock
    from genpy.analysis.motions import Centres
    from genpy.core.arrays import Indices


def _axes_of(text: str, place: Place) -> list[int]:
    letters = set(text.lower()) - set(" ,")
    if not letters or not letters <= set("xyz"):
        raise InputError(f"expected some of x, y and z, found {quoted(text)}.", place)
    return sorted(map("xyz".index, letters))


def _molecule_sets_are_listed(deck: Deck) -> None:
    if not first_given(deck, TOPOLOGIES):
        require_file(deck, "INPUT", "psffile", "for the molecules and masses, unless prmtopfile or grotopfile is given")
    sets = deck["MOLECULE_SELECTION"]
    numbers = sets.numbers("selection")
    for expected, number in enumerate(numbers, 1):
        if number != expected:
            sets.refuse(f"selection{number}", f"there is no selection{expected}. Number them from 1 without gaps.")
            return
    for section, stem in ((sets, "mode"), (deck["OPTION"], "axes")):
        for number in section.numbers(stem):
            if number > max(len(numbers), stem == "axes"):
                section.drop(f"{stem}{number}", f"there is no selection{number}")


class _Diffusion:
    def __init__(self, job: Job) -> None:
        import numpy as np

        from genpy.analysis.motions import Centres
        from genpy.analysis.msd import Unwrapping
        from genpy.core.bond_graph import molecule_numbers

        option, structure = job.deck["OPTION"], job.frames.structure
        every, molecules = np.arange(len(structure), dtype=np.int32), molecule_numbers(len(structure), structure.bonds)
        numbers = job.deck["MOLECULE_SELECTION"].numbers("selection") or [1]
        self._sets = [_molecule_set(job, molecules - 1, number) for number in numbers]
        self._axes = [_axes_of(option.text(f"axes{number}"), option.place(f"axes{number}")) for number in numbers]
        log(*(f"  set {number}: molecules = {len(centres)}" for number, centres in enumerate(self._sets, 1)))
        self._unwrapping, self._system = Unwrapping(structure.bonds), Centres.of([every], structure.atoms.masses)
        # Unlike the other tools, GENESIS's starts its stride at the first frame of each file.
        self.loop = job.frames.loop(every, from_first=True)
        self.loop.require_rectangular()
        if 0 < (count := len(self.loop)) <= option.integer("delta"):
            message = f"{count} frames give no lag beyond {count - 1}. As in GENESIS, longer ones are written as 0."
            warn(message, option.place("delta"))

    def start(self, job: Job) -> None:
        from genpy.analysis.msd import Displacements

        self._n_lags = min(job.deck["OPTION"].integer("delta"), len(self.loop) - 1)
        self._sums = [
            Displacements(self._n_lags, overlapping=job.deck["OPTION"].flag("oversample")) for _ in self._sets
        ]

    def add(self, block: FrameBlock) -> None:
        positions = self._unwrapping(block.positions(block.selected), block.boxes())
        drift = self._system(positions)
        for centres, total in zip(self._sets, self._sums, strict=True):
            total.add(centres(positions) - drift)

    def finish(self, job: Job) -> list[Curves]:
        import numpy as np

        from genpy.formats.genesis.number_lists import exponent_column

        table, n_lags = np.zeros((job.deck["OPTION"].integer("delta"), len(self._sets))), self._n_lags
        for column, total in enumerate(self._sums):
            table[:n_lags, column] = total.means()[:, self._axes[column]].sum(axis=1)
        fields = np.pad(exponent_column(table.ravel()), ((0, 0), (2, 0)), constant_values=ord(" "))
        rows = enumerate(fields.reshape(len(table), -1), 1)
        job.write("msdfile", b"".join(b"%d%b\n" % (lag, row.tobytes()) for lag, row in rows))
        names = [f"selection{n} ({''.join('xyz'[a] for a in axes)})" for n, axes in enumerate(self._axes, 1)]
        curves = Curves("Mean square displacement (Å²)", names, "Lag (frames)")
        return [curves.add(np.arange(n_lags) + 1, table[:n_lags])]


def _molecule_set(job: Job, molecules: Indices, number: int) -> Centres:
    """The centres of mass of one set of [MOLECULE_SELECTION]. `molecules` gives each atom's molecule, from 0."""
    import numpy as np

    from genpy.analysis.motions import Centres
    from genpy.core.arrays import indices

    section, keyword, masses = job.deck["MOLECULE_SELECTION"], f"selection{number}", job.frames.structure.atoms.masses
    group, mode = section.integer(keyword), section.text(f"mode{number}")
    atoms = job.frames.groups[group] if group else indices(np.arange(len(molecules)))
    if mode == "SET":
        return Centres.of([atoms], masses)
    sizes = np.bincount(molecules)
    inside = np.bincount(molecules[atoms], minlength=len(sizes))
    is_chosen = inside == sizes if mode == "ALL" else inside > 0
    if not is_chosen.any():
        message = f"group{group} holds no whole molecule. Widen it, or set mode{number} to ANY or SET."
        raise section.error(keyword, message)
    is_lone = is_chosen & (sizes == 1)
    if is_lone.any() and (is_chosen & ~is_lone).any():
        message = f"as in GENESIS, {is_lone.sum()} atoms without bonds are left out. Give ions a set of their own."
        section.note(keyword, message)
        is_chosen &= ~is_lone
    members = np.flatnonzero(is_chosen[molecules])
    return Centres(indices(members[np.argsort(molecules[members], kind="stable")]), indices(sizes[is_chosen]), masses)


TOOL = Tool(
    "msd_analysis",
    "Measures the mean square displacement of molecules.",
    _Diffusion,
    sections=(
        output_section(msdfile="mean square displacement for each lag"),
        SectionSchema(
            "MOLECULE_SELECTION",
            "Sets of molecules, each with a column in msdfile. A set has the molecules with ALL or ANY of their atoms "
            "in a group; SET takes the whole group as one.",
            (
                Key("selection", int, 0, "the group; 0 for all atoms", at_least=0, numbered=True, groups=True),
                Key("mode", str, "ALL", "how it picks molecules", choices=("ALL", "ANY", "SET"), numbered=True),
            ),
        ),
        option_section(
            "Lags count the frames that are used.",
            Key("delta", int, 10, "the longest lag", at_least=1),
            Key("oversample", bool, True, "start from every frame, so that intervals overlap"),
            Key("axes", str, "x y z", "the axes that count for that set", numbered=True, syntax=_axes_of),
        ),
    ),
    rules=(_molecule_sets_are_listed,),
    template={
        "OUTPUT": {"msdfile": "md.msd"},
        "SELECTION": {"group": "rnam:TIP3"},
        "MOLECULE_SELECTION": {"selection": "1", "mode": None},
        "OPTION": {"delta": None, "oversample": None},
    },
    plot="the displacement against the lag",
)
