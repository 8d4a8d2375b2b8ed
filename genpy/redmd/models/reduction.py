"""From the atoms of a structure to chains of CA and P beads, and their masses."""

import os
from collections.abc import Callable, Collection

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, Names, changes, floats, indices, run_numbers
from genpy.core.errors import FilePath, InputError, Place, warn
from genpy.core.geometry import measure
from genpy.formats.structure.atom_site import CLASSES, AtomRecords, read_mmcif, read_pdb_records, read_pdbml
from genpy.formats.text.lines import quoted
from genpy.redmd.files.xml import StructureFile
from genpy.redmd.model import Beads, BeadTopology

BEAD_NAMES = ("CA", "P")
READERS: dict[str, Callable[[FilePath, Collection[str] | None], AtomRecords]] = {
    "pdb": read_pdb_records,
    "xml": lambda path, names: read_pdbml(path, names).first_model(),
    "cif": lambda path, names: read_mmcif(path, names).first_model(),
}
_FORMATS = {"ent": "pdb", "mmcif": "cif"} | {name: name for name in (*READERS, "txml", "sxml")}
# Å. Successive CA and P beads are never this far apart, so residues are missing between them.
_LONGEST_LINK = {"CA": 4.5, "P": 8.5}

# u, of whole residues in a chain.
_AMINO_ACIDS = {"ALA": 71, "ARG": 156, "ASN": 114, "ASP": 115, "CYS": 103, "GLN": 128, "GLU": 129, "GLY": 57}
_AMINO_ACIDS |= {"HIS": 137, "ILE": 113, "LEU": 113, "LYS": 128, "MET": 131, "PHE": 147, "PRO": 97, "SER": 87}
_AMINO_ACIDS |= {"THR": 101, "TRP": 186, "TYR": 163, "VAL": 99}
_NUCLEOTIDES = {"A": 329, "C": 305, "G": 345, "U": 306, "DA": 313, "DC": 289, "DG": 329, "DT": 304}
# What simulation programs and older entries call them.
_OTHER_NAMES = dict.fromkeys(("HSD", "HSE", "HSP", "HID", "HIE", "HIP"), "HIS") | {"CYX": "CYS", "T": "DT"}
_OTHER_NAMES |= {f"R{base}{end}": base for base in "ACGU" for end in ("", "3", "5")}
_OTHER_NAMES |= {f"{name}{end}": name for name in _NUCLEOTIDES for end in "35"}


def format_of(path: FilePath) -> str | None:
    """A file's format by its name's ending, before any .gz."""
    ending = os.fspath(path).lower().removesuffix(".gz").rpartition(".")[2]
    return _FORMATS.get(ending.rstrip("0123456789"))


def read_atom_records(path: FilePath, default_format: str = "pdb", names: Collection[str] | None = None) -> AtomRecords:
    return READERS.get(format_of(path) or "", READERS[default_format])(path, names)


def read_topology(path: FilePath, file_format: str) -> BeadTopology:
    if file_format in READERS:
        return reduce_atoms(READERS[file_format](path, BEAD_NAMES))
    return StructureFile(path).topology()


def residue_indices(atoms: AtomRecords) -> Indices:
    return run_numbers(atoms.chains, atoms.strands, atoms.residue_numbers, atoms.insertion_codes)


def first_locations(atoms: AtomRecords) -> AtomRecords:
    """Keep the first alternate location of each atom, and the first alternate of each residue."""
    residues = residue_indices(atoms)
    name_numbers = np.unique(atoms.names, return_inverse=True)[1]
    is_first = np.zeros(len(atoms), np.bool_)
    is_first[np.unique(residues * np.int64(len(atoms)) + name_numbers, return_index=True)[1]] = True
    same_residue = atoms.residue_names == atoms.residue_names[np.searchsorted(residues, residues)]
    return atoms.select((atoms.alternates == "") | (is_first & same_residue))


def is_bead(atoms: AtomRecords) -> Flags:
    """Mark the CA and P atoms of polymers. A calcium ion is also called CA."""
    return np.asarray(np.isin(atoms.names, BEAD_NAMES) & (atoms.records != "HETATM") & (atoms.residue_names != "CA"))


def reduce_atoms(all_atoms: AtomRecords) -> BeadTopology:
    """Reduce atoms to chains of beads. Successive beads are linked, even across a gap."""
    candidates = first_locations(all_atoms.select(np.isin(all_atoms.names, BEAD_NAMES)))
    atoms = candidates.select(is_bead(candidates))
    if not len(atoms):
        message = "no ATOM record is a CA or a P atom, so there are no beads. Give a protein or a nucleic acid."
        raise InputError(message, Place(atoms.path, int(candidates.lines[0]) if len(candidates) else 1))
    beads = Beads(
        path=atoms.path,
        lines=atoms.lines,
        positions=atoms.positions,
        names=atoms.names,
        residue_names=atoms.residue_names,
        chains=atoms.chains,
        residue_numbers=atoms.residue_numbers,
        insertion_codes=atoms.insertion_codes,
        classes=np.where(np.isin(atoms.records, CLASSES), atoms.records, ""),
        molecules=indices(np.zeros(len(atoms))),
    )
    ends = np.roll(changes(atoms.chains, atoms.strands, atoms.names), -1)
    following = indices(np.where(ends, -1, np.arange(1, len(atoms) + 1)))
    labels = None if atoms.base_pairs is None else (atoms.entities, atoms.strands)
    topology = BeadTopology(beads, following, _base_pairs(atoms), labels)
    _warn_of_gaps(topology, candidates.select(candidates.records == "HETATM"))
    return topology


def standard_names(beads: Beads) -> Names:
    names, rows = np.unique(np.strings.upper(beads.residue_names), return_inverse=True)
    return np.array([_OTHER_NAMES.get(name, name) for name in names.tolist()])[rows]


def masses_of(beads: Beads) -> Floats:
    """A bead's own `m`, or else the mass of its residue."""
    names, rows = np.unique(standard_names(beads), return_inverse=True)
    of_protein, of_acid = (floats([t.get(name, np.nan) for name in names])[rows] for t in (_AMINO_ACIDS, _NUCLEOTIDES))
    given = beads.optional("m")
    masses = np.where(np.isnan(given), np.where(beads.names == "P", of_acid, of_protein), given)
    if len(unknown := np.flatnonzero(np.isnan(masses))):
        raise beads.error(
            unknown[0],
            f"the mass of residue {quoted(str(beads.residue_names[unknown[0]]))} is not known. "
            "Give it a standard name, or give its ATOM an attribute m in a topology file.",
        )
    return floats(masses)


def _base_pairs(atoms: AtomRecords) -> Indices:
    """The base pairs in which both nucleotides have a P bead."""
    rows = np.flatnonzero(atoms.names == "P")
    labels = zip(atoms.strands[rows].tolist(), atoms.sequence[rows].tolist(), strict=True)
    bead_of = dict(zip(labels, rows.tolist(), strict=True))
    pairs = indices([[bead_of.get(pair[:2], -1), bead_of.get(pair[2:], -1)] for pair in atoms.base_pairs or ()])
    pairs = np.unique(np.sort(pairs.reshape(-1, 2)), axis=0)
    return indices(pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] != pairs[:, 1])])


def _warn_of_gaps(topology: BeadTopology, hetero: AtomRecords) -> None:
    beads, links = topology.beads, topology.runs(2)
    before = np.searchsorted(beads.lines, hetero.lines) - 1
    if len(inside := np.flatnonzero((before >= 0) & (topology.following[before] >= 0))):
        names = ", ".join(dict.fromkeys(hetero.residue_names[inside].tolist()))
        message = f"{len(inside)} HETATM residues inside chains get no bead ({names})."
        warn(
            f"{message} To keep one, make it a standard ATOM residue.", Place(beads.path, int(hetero.lines[inside[0]]))
        )
    lengths = measure(beads.positions, links)
    limits = np.where(beads.names[links[:, 0]] == "P", _LONGEST_LINK["P"], _LONGEST_LINK["CA"])
    if len(gaps := np.flatnonzero(lengths > limits)):
        first, second = links[gaps[0]]
        others = f" There are {len(gaps) - 1} more such gaps." * (len(gaps) > 1)
        message = (
            f"{beads.describe(first)} and {beads.describe(second)} are bonded across a gap of {lengths[gaps[0]]:.1f} Å."
        )
        warn(message + others, beads.place(second))
