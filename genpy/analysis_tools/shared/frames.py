"""The frame loop that the deck of a converter or an analysis program asks for."""

from collections.abc import Sequence

import numpy as np

from genpy.analysis.fitting import Fitter
from genpy.analysis.frames import FrameLoop
from genpy.analysis.pbc import Centring, Wrapping
from genpy.analysis.reselection import Reselection
from genpy.analysis.structure import ReferenceStructure
from genpy.analysis.trajectories import Frameset, Source, Trajectory
from genpy.analysis_tools.shared.structure import read_structure
from genpy.analysis_tools.shared.trajectory import file_sets
from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import InputError, Place
from genpy.core.selection_parser import And, Around, Not, Or, Selection, parse_selection
from genpy.genesis.groups import Groups


class FramePlan:
    """The structure and the groups of a deck, from which it builds frame loops."""

    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self.structure = read_structure(deck)
        self.n_stored = len(self.structure)  # atoms in each frame of the files
        if "TRAJECTORY" in deck.sections:
            self.n_stored = deck["TRAJECTORY"].integer("trj_natom") or self.n_stored
        if self.n_stored < len(self.structure):
            message = f"only the first {self.n_stored} of the {len(self.structure)} atoms are used."
            deck["TRAJECTORY"].note("trj_natom", message)
            self.structure = self.structure.first(self.n_stored)
        self.groups = Groups(deck, self.structure.atoms, self.structure.positions)

    def group(self, section: str, keyword: str, *, with_mass: bool = False) -> Indices:
        """The atoms of the group that a keyword refers to."""
        number = self._deck[section].integer(keyword)
        return self.group_with_mass(number, self._deck[section].place(keyword)) if with_mass else self.groups[number]

    def group_with_mass(self, number: int, place: Place) -> Indices:
        """The atoms of a group, which is refused if it has no mass."""
        if not self.structure.atoms.masses[atoms := self.groups[number]].any():
            raise InputError(f"group{number} has no mass. Choose another, or give a topology in [INPUT].", place)
        return atoms

    def weighted_group(self, flag: str) -> tuple[Indices, Floats]:
        """The atoms of analysis_atom, and weights (n_atoms,): the masses if this flag of [OPTION] is YES, or ones."""
        is_weighted, masses = self._deck["OPTION"].flag(flag), self.structure.atoms.masses
        atoms = self.group("OPTION", "analysis_atom", with_mass=is_weighted)
        return atoms, masses if is_weighted else np.ones(len(masses))

    def fitter(self, *, may_weigh: bool = True) -> Fitter | None:
        """The fit to the reference structure that [FITTING] asks for, if any."""
        section = self._deck["FITTING"]
        if section.text("fitting_method") == "NO":
            return None
        is_weighted = may_weigh and section.flag("mass_weight")
        atoms = self.group("FITTING", "fitting_atom", with_mass=is_weighted)
        return self.fitter_of(atoms, self.structure.positions, self.structure.atoms.masses if is_weighted else None)

    def fitter_of(self, atoms: Indices, reference: Floats, masses: Floats | None = None) -> Fitter | None:
        """A fit by the method of [FITTING], of any atoms to any reference."""
        section = self._deck["FITTING"]
        if section.text("fitting_method") == "NO":
            return None
        return Fitter(
            section.text("fitting_method"),
            atoms,
            reference,
            masses,
            n_grid=section.integer("zrot_ngrid"),
            grid_step_deg=section.real("zrot_grid_size"),
            grid_place=section.place("zrot_ngrid"),
        )

    def loop(self, selected: Indices, *, may_weigh: bool = True, from_first: bool = False) -> FrameLoop:
        """Checks the files of [TRAJECTORY], and returns their loop for a program that works on the atoms `selected`."""
        fitter = self.fitter(may_weigh=may_weigh)
        return FrameLoop(len(self.structure), self._trajectories(from_first), selected, fitter=fitter)

    def _trajectories(self, from_first: bool = False) -> list[Trajectory]:
        return [Trajectory(source._replace(from_first=from_first), self.n_stored) for source in sources(self._deck)]

    def converting_loop(self, trajectories: Sequence[Frameset] | None = None) -> FrameLoop:
        """A loop that also reselects, centres and wraps, as a converter's [OPTION] says."""
        option, atoms = self._deck["OPTION"], self.structure.atoms
        selected, centring = self.group("OPTION", "trjout_atom"), None
        if option.flag("centering"):
            centred = self.group("OPTION", "centering_atom", with_mass=True)
            centring = Centring(centred, atoms.masses, floats(option.reals("center_coord")))
        return FrameLoop(
            len(atoms),
            self._trajectories() if trajectories is None else trajectories,
            selected,
            fitter=self.fitter(),
            reselection=_reselection(self._deck, option.integer("trjout_atom"), len(selected), self.structure),
            centring=centring,
            wrapping=Wrapping(atoms) if option.text("pbc_correct") == "MOLECULE" else None,
        )


def sources(deck: Deck) -> list[Source]:
    section, found = deck["TRAJECTORY"], []
    layout = section.text("trj_format"), section.text("trj_type") == "COOR+BOX"
    for file, number in enumerate(file_sets(section), 1):
        steps, written, used = (
            section.integer(f"{stem}{number}") for stem in ("md_step", "mdout_period", "ana_period")
        )
        keyword, stride = f"trjfile{file}", max(used // written, 1)
        found.append(Source(section.text(keyword), steps // written, stride, section.place(keyword), *layout))
    return found


def _reselection(deck: Deck, group: int, size: int, structure: ReferenceStructure) -> Reselection | None:
    section, keyword = deck["SELECTION"], f"group{group}"
    if not _has_distances(parse_selection(section.text(keyword), section.place(keyword))):
        return None

    def select(positions: Floats) -> Indices:
        try:
            return Groups(deck, structure.atoms, positions)[group]
        except InputError:  # it has passed on the reference structure, so it can only be empty
            return indices([])

    return Reselection(select, size, structure.atoms, section.place(keyword))


def _has_distances(selection: Selection) -> bool:
    if isinstance(selection, And | Or):
        return any(map(_has_distances, selection.parts))
    return _has_distances(selection.part) if isinstance(selection, Not) else isinstance(selection, Around)
