"""The polymer atoms of a PDB or mmCIF file: one model, in one conformation."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, Names, indices
from genpy.core.errors import InputError, Place, warn
from genpy.formats.structure.pdb import read_pdb
from genpy.formats.text.columns import TextFile
from genpy.formats.text.lines import FilePath, quoted, read_bytes

_MOST_LISTED = 12


@dataclass(frozen=True)
class Records:
    """Every array has a row for each atom."""

    path: FilePath
    lines: Indices  # one-based; 0 where the format does not tell
    positions: Floats  # Å
    names: Names
    residue_names: Names
    residue_labels: Names  # number and insertion code
    chain_labels: Names
    segments: Names
    pieces: Indices  # changes where a chain ends
    models: Indices
    conformers: Names
    is_hetero: Flags

    @classmethod
    def invented(cls, path: FilePath, residue_names: Names, chains: Indices, segments: Names) -> Self:
        """One for each residue of a structure that is made from the sequence in `path`."""
        count = len(residue_names)
        zeros, blanks, numbers = np.zeros(count, np.int32), np.full(count, ""), np.arange(1, count + 1).astype(str)
        labels = blanks, residue_names, numbers, blanks, segments
        return cls(path, zeros, np.zeros((count, 3)), *labels, chains, zeros, blanks, zeros.astype(np.bool_))

    def __len__(self) -> int:
        return len(self.names)

    def select(self, keep: Flags | Indices) -> Self:
        return replace(self, **{column.name: getattr(self, column.name)[keep] for column in fields(self)[1:]})

    def place(self, atom: int) -> Place:
        return Place(self.path, int(self.lines[atom]) or None)

    def describe(self, atom: int) -> str:
        """An atom's residue as messages name it: `LYS 12 of chain A`."""
        chain = self.chain_labels[atom] or self.segments[atom]
        return f"{self.residue_names[atom]} {self.residue_labels[atom]}" + (f" of chain {chain}" if chain else "")


def changes(*columns: NDArray[Any]) -> Flags:
    """Marks the first row, and each that differs from the one before it in some column."""
    marks = np.zeros(len(columns[0]), np.bool_)
    marks[:1] = True
    for column in columns:
        marks[1:] |= column[1:] != column[:-1]
    return marks


def run_numbers(starts: Flags) -> Indices:
    """The zero-based number of the run that each row is in."""
    return indices(np.cumsum(starts) - 1)


def listing(items: Iterable[str], separator: str = ", ") -> str:
    """The first few distinct items, for a message."""
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - _MOST_LISTED} more" if len(distinct) > _MOST_LISTED else ""
    return separator.join(distinct[:_MOST_LISTED]) + more


def read_records(path: FilePath, is_mmcif: bool = False) -> Records:
    is_mmcif = is_mmcif or os.fspath(path).lower().removesuffix(".gz").endswith((".cif", ".mmcif"))
    records = _mmcif_records(path) if is_mmcif else _pdb_records(path)
    if (far := np.abs(records.positions).max(axis=1) > 1e9).any():
        atom = int(far.argmax())
        raise InputError(f"a coordinate of {records.describe(atom)} is too large.", records.place(atom))
    return _first_conformer(_without_hetero_groups(_first_model(records)))


def _pdb_records(path: FilePath) -> Records:
    text = TextFile(path)
    if b"\n_atom_site." in text.data:
        raise InputError("this is an mmCIF file. Give it a name that ends in .cif.", Place(path))
    pdb = read_pdb(path)
    kinds = np.strings.upper(text.column(np.arange(len(text)), 0, 4).raw())
    rows = np.flatnonzero((kinds == b"ATOM") | (kinds == b"HETA"))
    ends = np.cumsum(np.isin(kinds.astype("S3"), (b"TER", b"END")))[rows]
    # CHARMM tells chains apart by their segments alone.
    new_segment = changes(pdb.segments) & ~np.isin(np.diff(pdb.residue_numbers, prepend=0), (0, 1))
    codes = text.column(rows, 26, 27).names()
    return Records(
        path=path,
        lines=indices(rows + 1),
        positions=pdb.positions,
        names=pdb.names,
        residue_names=pdb.residue_names,
        residue_labels=np.strings.add(pdb.residue_numbers.astype(str), np.where(np.strings.isalpha(codes), codes, "")),
        chain_labels=pdb.chains,
        segments=text.column(rows, 66, 76).names(),
        pieces=run_numbers(changes(ends, pdb.chains) | new_segment),
        models=indices(np.cumsum(kinds == b"MODE")[rows]),
        conformers=text.column(rows, 16, 17).names(),
        is_hetero=kinds[rows] == b"HETA",
    )


class _AtomSites:
    """The table _atom_site of an mmCIF file."""

    def __init__(self, path: FilePath) -> None:
        from gemmi import cif

        self.place = Place(path)
        try:
            blocks = [block for block in cif.read_string(read_bytes(path)) if block.find_values("_atom_site.Cartn_x")]
        except (ValueError, RuntimeError) as error:
            fault = str(error).removeprefix("data:").removeprefix("string:")
            raise InputError(f"this is not a sound mmCIF file (line {fault}). Is it cut off?", self.place) from None
        if not blocks:
            raise InputError("this mmCIF file has no _atom_site table. Check its name.", self.place)
        self.block = blocks[0]
        self.n_atoms = len(self.block.find_values("_atom_site.Cartn_x"))

    def words(self, *tags: str, required: bool = True) -> Names:
        """For each atom, the value under the first of the tags that gives it one."""
        from gemmi import cif

        words = np.full(self.n_atoms, "")
        for tag in reversed(tags):
            if len(column := self.block.find_values(f"_atom_site.{tag}")) == self.n_atoms:
                distinct, which = np.unique(list(column), return_inverse=True)
                given = np.array([cif.as_string(word) for word in distinct.tolist()])[which]
                words = np.where(given == "", words, given)
        if required and (absent := words == "").any():
            raise InputError(f"atom {absent.argmax() + 1} has no _atom_site.{tags[0]}. Give it one.", self.place)
        return words

    def numbers(self, tag: str, required: bool = True) -> Floats:
        """With nan for those that are absent."""
        from gemmi import cif

        words = self.words(tag, required=required)
        values = np.fromiter(map(cif.as_number, words.tolist()), np.float64)
        if (wrong := ~np.isfinite(values) & (words != "")).any():
            atom = int(wrong.argmax())
            raise InputError(f"{tag} of atom {atom + 1} is {quoted(words[atom])}, not a number.", self.place)
        return values


def _mmcif_records(path: FilePath) -> Records:
    sites = _AtomSites(path)
    # label_seq_id counts the residues that were not observed too, and as in genesis_cg_tool a gap ends the chain.
    gaps = np.diff(sites.numbers("label_seq_id", required=False), prepend=0) > 1
    codes = sites.words("pdbx_PDB_ins_code", required=False)
    return Records(
        path=path,
        lines=np.zeros(sites.n_atoms, np.int32),
        positions=np.column_stack([sites.numbers(f"Cartn_{axis}") for axis in "xyz"]),
        names=sites.words("label_atom_id", "auth_atom_id"),
        residue_names=sites.words("label_comp_id", "auth_comp_id"),
        residue_labels=np.strings.add(sites.words("auth_seq_id", "label_seq_id"), codes),
        chain_labels=sites.words("auth_asym_id", "label_asym_id", required=False),
        segments=np.full(sites.n_atoms, ""),
        pieces=run_numbers(changes(sites.words("label_asym_id", "auth_asym_id", required=False)) | gaps),
        models=run_numbers(changes(sites.words("pdbx_PDB_model_num", required=False))),
        conformers=sites.words("label_alt_id", required=False),
        is_hetero=sites.words("group_PDB", required=False) == "HETATM",
    )


def _first_model(records: Records) -> Records:
    later = records.models != records.models[0]
    if later.any():
        warn(
            f"only the first of {len(np.unique(records.models))} models is used. "
            "If they are the parts of one assembly, make them the chains of one model.",
            records.place(int(later.argmax())),
        )
    return records.select(~later)


def _without_hetero_groups(records: Records) -> Records:
    """Keeps those that are links of a chain: leaving one out would put a bond across its place."""
    regular = np.flatnonzero(~records.is_hetero)
    if not len(regular):
        raise InputError("there are no ATOM records. Write the protein, DNA or RNA as such.", records.place(0))
    slots = np.searchsorted(regular, np.arange(len(records)))
    before, after = regular[np.maximum(slots - 1, 0)], regular[np.minimum(slots, len(regular) - 1)]
    inside = (slots > 0) & (slots < len(regular)) & (records.pieces[before] == records.pieces[after])
    residues = run_numbers(changes(records.pieces, records.residue_labels))
    has_backbone = np.isin(residues, residues[np.isin(records.names, ("C", "C1'", "C1*"))])
    keep = ~records.is_hetero | (inside & has_backbone)
    if not keep.all():
        names = listing(records.residue_names[~keep].tolist())
        warn(f"HETATM records are left out: {names}.", records.place(int(keep.argmin())))
    return records.select(keep)


def _first_conformer(records: Records) -> Records:
    lettered = np.flatnonzero(records.conformers != "")
    residues = run_numbers(changes(records.pieces, records.residue_labels))[lettered]
    letters = records.conformers[lettered]
    others = lettered[letters != letters[np.searchsorted(residues, residues)]]
    if not len(others):
        return records
    names = listing(map(records.describe, others.tolist()))
    warn(f"only the first alternate location is used for {names}.", records.place(int(others[0])))
    return records.select(indices(np.delete(np.arange(len(records)), others)))
