"""Evaluation of atom selections. docs/selections.md describes the language."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, Names, changes, indices, run_numbers
from genpy.core.errors import InputError, Place
from genpy.core.neighbor_search import CellList
from genpy.core.selection_parser import (
    And,
    Around,
    Category,
    MoleculeName,
    Named,
    Not,
    Numbered,
    Or,
    Residue,
    ResidueRange,
    ResidueSequence,
    Selection,
    parse_selection,
)
from genpy.core.system import Atoms

_BACKBONE = ("N", "CA", "C", "O")
_EXAMPLES_SHOWN = 8


class Selector:
    """Evaluates expressions on one system. `positions` (n_atoms, 3), Å, serve the `around` operators."""

    def __init__(self, atoms: Atoms, positions: Floats, molecule_names: Sequence[MoleculeName] = ()) -> None:
        self._atoms = atoms
        self._positions = positions
        self._molecule_names = molecule_names

    def select(self, text: str, place: Place | None = None) -> Indices:
        """The zero-based atoms that an expression selects, in rising order. Selecting none is an InputError."""
        unmatched: list[Named] = []
        chosen = indices(np.flatnonzero(self._evaluate(parse_selection(text, place), unmatched)))
        for term in unmatched:
            # Taken literally, a wildcard under `not` or `or` would quietly select the wrong atoms.
            if term.name.endswith("*") or term.name.startswith("*") or "?" in term.name:
                message = f'no {term.field} is named "{term.name}". There are no wildcards: join the names with "or".'
                raise InputError(message, place)
        if not len(chosen):
            hint = self._name_hint(unmatched[0]) if unmatched else "Check its terms one by one."
            raise InputError(f'the selection "{text}" matches none of the {len(self._atoms)} atoms. {hint}', place)
        return chosen

    def _evaluate(self, selection: Selection, unmatched: list[Named]) -> Flags:
        """A mask over the atoms. Names that no atom has are added to `unmatched`."""
        match selection:
            case Category(name):
                return self._category(name)
            case Named(field, name):
                mask: Flags = self._names(field) == name
                if not mask.any():
                    unmatched.append(selection)
                return mask
            case Numbered(field, first, last):
                numbers = self._atoms.residue_numbers if field == "residue" else np.arange(1, len(self._atoms) + 1)
                return (numbers >= first) if last is None else (numbers >= first) & (numbers <= last)
            case Around(centre, unit, distance):
                return self._around(self._evaluate(centre, unmatched), unit, distance)
            case Not(part):
                return ~self._evaluate(part, unmatched)
            case And(parts):
                return reduce(np.logical_and, (self._evaluate(part, unmatched) for part in parts))
            case Or(parts):
                return reduce(np.logical_or, (self._evaluate(part, unmatched) for part in parts))

    def _category(self, name: str) -> Flags:
        if name == "all":
            return np.ones(len(self._atoms), dtype=np.bool_)
        if name == "backbone":
            return np.isin(self._atoms.names, _BACKBONE)
        # As in GENESIS, the first letter decides: 1HB is heavy, and mercury's HG is hydrogen.
        hydrogen = np.strings.startswith(self._atoms.names, "H")
        return hydrogen if name == "hydrogen" else ~hydrogen

    def _names(self, field: str) -> Names:
        if field == "molecule":
            molecules, names = self._molecules
            return names[molecules]
        return {"atom": self._atoms.names, "residue": self._atoms.residue_names, "segment": self._atoms.segments}[field]

    def _around(self, centre: Flags, unit: str, distance: float) -> Flags:
        near = np.zeros_like(centre)
        near[~centre] = CellList(self._positions[centre], distance).is_near(self._positions[~centre])
        if unit == "atom":
            return near
        # Whole units, so atoms of the centre return where they share one with a near atom.
        units = self._residues if unit == "residue" else self._molecules[0]
        return np.isin(units, units[near])

    def _name_hint(self, term: Named) -> str:
        names = np.unique(self._names(term.field))
        names = names[names != ""]
        other_case = names[np.strings.upper(names) == term.name.upper()]
        if len(other_case):
            return f'Letter case counts: did you mean "{other_case[0]}"?'
        shown = ", ".join(names[:_EXAMPLES_SHOWN]) + (", ..." if len(names) > _EXAMPLES_SHOWN else "")
        return f'No {term.field} is named "{term.name}"; ' + (
            f"the names are {shown}." if shown else "none has a name."
        )

    @cached_property
    def _residues(self) -> Indices:
        """Each atom's residue, counted from 0."""
        return run_numbers(self._atoms.segments, self._atoms.residue_numbers)

    @cached_property
    def _molecules(self) -> tuple[Indices, Names]:
        """Each atom's molecule, counted from 0, and each molecule's name."""
        if not self._molecule_names:
            molecules = run_numbers(self._atoms.molecule_numbers)
            last_atoms = np.flatnonzero(np.diff(molecules, append=-1))
            return molecules, self._atoms.segments[last_atoms]
        # As in GENESIS, the definitions replace all bonded molecules. What they leave out is nameless,
        # and each unbroken stretch of it is one molecule.
        owners, copies = self._claim_residues()
        molecules = run_numbers(owners[self._residues], copies[self._residues])
        names = np.array([*(definition.name for definition in self._molecule_names), ""])
        return molecules, names[owners[self._residues[_run_starts(molecules)]]]

    def _claim_residues(self) -> tuple[Indices, Indices]:
        """For each residue, the definition that holds it (-1 for none) and the first residue of its match."""
        firsts = _run_starts(self._residues)
        owners, copies = np.full((2, len(firsts)), -1, dtype=np.int32)
        # Later ranges overwrite earlier ones; sequences take only what is left, earlier ones first.
        for number, definition in enumerate(self._molecule_names):
            if isinstance(definition, ResidueRange):
                for start, stop in self._stretches(definition, firsts):
                    owners[start:stop], copies[start:stop] = number, start
        for number, definition in enumerate(self._molecule_names):
            if isinstance(definition, ResidueSequence):
                starts = _occurrences(definition, self._atoms.residue_names[firsts])
                for shift in range(len(definition.residue_names)):
                    free = starts[owners[starts + shift] < 0]
                    owners[free + shift], copies[free + shift] = number, free
        return owners, copies

    def _stretches(self, definition: ResidueRange, firsts: Indices) -> list[tuple[int, int]]:
        """Half-open ranges of residues: each closing residue pairs with the latest unused opening one."""
        openings, closings = (self._matches(end, firsts) for end in (definition.first, definition.last))
        latest = np.searchsorted(openings, closings, side="right") - 1
        used, closing = np.unique(latest, return_index=True)
        pairs = zip(used, closings[closing], strict=True)
        stretches = [(int(openings[opening]), int(last) + 1) for opening, last in pairs if opening >= 0]
        if not stretches:
            message = f'no residues match the molecule "{definition.name}". Check its first and last residue.'
            raise InputError(message, definition.place)
        return stretches

    def _matches(self, residue: Residue, firsts: Indices) -> Indices:
        atoms = self._atoms
        mask = (atoms.residue_numbers[firsts] == residue.number) & (atoms.residue_names[firsts] == residue.name)
        if residue.segment:
            mask &= atoms.segments[firsts] == residue.segment
        return indices(np.flatnonzero(mask))


def _occurrences(definition: ResidueSequence, residue_names: Names) -> Indices:
    """Where the sequence starts, from left to right and without overlap."""
    length = len(definition.residue_names)
    found = np.ones(max(len(residue_names) - length + 1, 0), dtype=np.bool_)
    for shift, name in enumerate(definition.residue_names):
        found &= residue_names[shift : shift + len(found)] == name
    starts = indices(np.flatnonzero(found))
    if not len(starts):
        message = f'no residues match the molecule "{definition.name}". Check its residue names.'
        raise InputError(message, definition.place)
    if (np.diff(starts) >= length).all():
        return starts
    kept = [int(starts[0])]
    for start in starts.tolist():
        if start >= kept[-1] + length:
            kept.append(start)
    return indices(kept)


def _run_starts(runs: Indices) -> Indices:
    return indices(np.flatnonzero(changes(runs)))
