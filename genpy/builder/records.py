"""The polymer atoms of a PDB or mmCIF file: one model, in one conformation."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, Names, Table, changes, indices, run_numbers
from genpy.core.errors import FilePath, InputError, Located, Place, warn
from genpy.formats.structure.atom_site import read_mmcif
from genpy.formats.structure.pdb import parse_pdb, record_names
from genpy.formats.text.columns import TextFile
from genpy.formats.text.lines import read_columns

_MOST_LISTED = 12


@dataclass(frozen=True)
class Records(Table, Located):
    """The atoms as the file gives them, with a row for each."""

    path: FilePath
    lines: Indices  # one-based; 0 in a structure that is made from a sequence
    positions: Floats  # Å
    names: Names
    residue_names: Names
    residue_labels: Names  # number and insertion code
    chain_labels: Names
    segments: Names
    chains: Indices  # changes where a chain ends
    models: Indices
    conformers: Names
    is_hetero: Flags

    @classmethod
    def invented(cls, path: FilePath, residue_names: Names, chains: Indices, segments: Names) -> Self:
        """A record for each residue of a structure that is made from the sequence in `path`."""
        count = len(residue_names)
        zeros, blanks, numbers = np.zeros(count, np.int32), np.full(count, ""), np.arange(1, count + 1).astype(str)
        labels = blanks, residue_names, numbers, blanks, segments
        return cls(path, zeros, np.zeros((count, 3)), *labels, chains, zeros, blanks, zeros.astype(np.bool_))

    def place(self, atom: int) -> Place:
        return Place(self.path, int(self.lines[atom]) or None)

    def describe(self, atom: int) -> str:
        """An atom's residue as messages name it: `LYS 12 of chain A`."""
        chain = self.chain_labels[atom] or self.segments[atom]
        return f"{self.residue_names[atom]} {self.residue_labels[atom]}" + (f" of chain {chain}" if chain else "")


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
        raise records.error(atom, f"a coordinate of {records.describe(atom)} is too large.")
    return _first_conformer(_without_hetero_groups(_first_model(records)))


def _pdb_records(path: FilePath) -> Records:
    text = TextFile(path, read_columns(path))
    if b"\n_atom_site." in text.data:
        raise InputError("this is an mmCIF file. Give it a name that ends in .cif.", path)
    (pdb, lines), kinds = parse_pdb(text), record_names(text)
    ends = np.cumsum(np.isin(kinds.astype("S3"), (b"TER", b"END")))[lines.rows]
    # CHARMM tells chains apart by their segments alone.
    new_segment = changes(pdb.segments) & ~np.isin(np.diff(pdb.residue_numbers, prepend=0), (0, 1))
    codes = lines.names("insertion_codes")
    return Records(
        path=path,
        lines=lines.rows + 1,
        positions=pdb.positions,
        names=pdb.names,
        residue_names=pdb.residue_names,
        residue_labels=np.strings.add(pdb.residue_numbers.astype(str), np.where(np.strings.isalpha(codes), codes, "")),
        chain_labels=pdb.chains,
        segments=lines.names("long_segments"),
        chains=run_numbers(ends, pdb.chains, np.cumsum(new_segment)),
        models=indices(np.cumsum(kinds == b"MODE")[lines.rows]),
        conformers=lines.names("alternates"),
        is_hetero=kinds[lines.rows] == b"HETA",
    )


def _mmcif_records(path: FilePath) -> Records:
    table = read_mmcif(path)
    if not len(table.lines):
        raise InputError("this mmCIF file has no _atom_site table. Check its name.", path)
    # label_seq_id counts the residues that were not observed too, and as in genesis_cg_tool a gap ends the chain.
    gaps = np.diff(np.where(table.words("sequence") == "", np.nan, table.numbers("sequence", "0")), prepend=0) > 1
    chains, strands = table.words("chains"), table.words("strands")
    return Records(
        path=path,
        lines=table.lines,
        positions=table.positions(),
        names=table.words("names", None),
        residue_names=table.words("residue_names", None),
        residue_labels=np.strings.add(table.words("residue_numbers", None), table.words("insertion_codes")),
        chain_labels=chains,
        segments=np.full(len(chains), ""),
        chains=run_numbers(np.where(strands == "", chains, strands), np.cumsum(gaps)),
        models=run_numbers(table.words("models")),
        conformers=table.words("alternates"),
        is_hetero=table.words("records") == "HETATM",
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
    """Drop HETATM groups, except those inside a chain, where a bond would then bridge the gap."""
    regular = np.flatnonzero(~records.is_hetero)
    if not len(regular):
        raise records.error(0, "there are no ATOM records. Write the protein, DNA or RNA as such.")
    slots = np.searchsorted(regular, np.arange(len(records)))
    before, after = regular[np.maximum(slots - 1, 0)], regular[np.minimum(slots, len(regular) - 1)]
    inside = (slots > 0) & (slots < len(regular)) & (records.chains[before] == records.chains[after])
    residues = run_numbers(records.chains, records.residue_labels)
    has_backbone = np.isin(residues, residues[np.isin(records.names, ("C", "C1'", "C1*"))])
    keep = ~records.is_hetero | (inside & has_backbone)
    if not keep.all():
        names = listing(records.residue_names[~keep].tolist())
        warn(f"HETATM records are left out: {names}.", records.place(int(keep.argmin())))
    return records.select(keep)


def _first_conformer(records: Records) -> Records:
    lettered = np.flatnonzero(records.conformers != "")
    residues = run_numbers(records.chains, records.residue_labels)[lettered]
    letters = records.conformers[lettered]
    others = lettered[letters != letters[np.searchsorted(residues, residues)]]
    if not len(others):
        return records
    names = listing(map(records.describe, others.tolist()))
    warn(f"only the first alternate location is used for {names}.", records.place(int(others[0])))
    return records.select(indices(np.delete(np.arange(len(records)), others)))
