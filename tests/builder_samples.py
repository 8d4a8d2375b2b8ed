"""Small structures for the model builder's tests, and a plain reader of what it writes."""

import importlib
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from genpy.builder import helix
from genpy.builder.tables.residues import AMINO_ACIDS, HEAVY_ATOMS


class Atom(NamedTuple):
    name: str
    residue: str
    chain: str
    number: int
    xyz: tuple
    record: str = "ATOM"
    conformer: str = ""
    insertion: str = ""


def protein(sequence, chain="A", shift=(0, 0, 0), seed=0):
    """Alpha carbons on an alpha helix along z, with the other atoms strewn round them."""
    random, atoms = np.random.default_rng(seed), []
    for number, letter in enumerate(sequence, 1):
        turn = np.radians(100 * number)
        centre = np.add((2.3 * np.cos(turn), 2.3 * np.sin(turn), 1.5 * number), shift)
        for name in HEAVY_ATOMS[AMINO_ACIDS[letter]]:
            xyz = centre + (name != "CA") * random.normal(scale=1.8, size=3)
            atoms.append(Atom(name, AMINO_ACIDS[letter], chain, number, tuple(xyz.round(3))))
    return atoms


def duplex(sequence, rna=False):
    """The chains X and Y, along z. RNA is the same shape with O2', and U for T."""
    structure, atoms = helix.duplex_structure(helix.b_form(sequence, regular=False), "sample"), []
    for name, residue, xyz in zip(structure.names, structure.residues, structure.positions, strict=True):
        residue_name = structure.residue_names[residue]
        residue_name = residue_name[1].replace("T", "U") if rna else residue_name
        atom = Atom(str(name), str(residue_name), "XY"[structure.chains[residue]], int(residue) + 1, tuple(xyz))
        atoms += [] if rna and name == "C7" else [atom]
        atoms += [atom._replace(name="O2'", xyz=tuple(np.round(xyz + 0.8, 3)))] if rna and name == "C2'" else []
    return atoms


def pdb_lines(atoms, ter=True):
    lines = []
    for serial, (atom, following) in enumerate(zip(atoms, [*atoms[1:], None], strict=True), 1):
        name = atom.name if len(atom.name) == 4 else f" {atom.name}"
        lines.append(
            f"{atom.record:<6}{serial:5d} {name:<4}{atom.conformer:1}{atom.residue:>3} {atom.chain}{atom.number:4d}"
            f"{atom.insertion:1}   {''.join(f'{x:8.3f}' for x in atom.xyz)}  1.00  0.00\n"
        )
        if ter and (following is None or following.chain != atom.chain):
            lines.append("TER\n")
    return "".join(lines)


def sections(path):
    """The rows of each section as lists of words, with numbers as floats."""

    def value(word):
        try:
            return float(word)
        except ValueError:
            return word

    found = {}
    for line in Path(path).read_text().splitlines():
        line = line.partition(";")[0].strip()
        if line.startswith("["):
            rows = found.setdefault(line.strip("[] "), [])
        elif line and not line.startswith("#"):
            rows.append([value(word) for word in line.split()])
    return found


def gro_positions(path):
    """In Å."""
    lines = Path(path).read_text().splitlines()
    return 10 * np.array([line[20:].split()[:3] for line in lines[2 : 2 + int(lines[1])]], float)


class Shell:
    """Runs the builder's programs in this process, in the current folder."""

    def __init__(self, capsys):
        self.capsys = capsys

    def call(self, line):
        words = line.split()
        with mock.patch.object(sys, "argv", words):
            status = importlib.import_module(f"genpy.builder.programs.{words[0]}").main()
        self.out, errors = self.capsys.readouterr()
        return status, errors

    def run(self, line):
        """The warnings."""
        status, errors = self.call(line)
        assert status == 0, errors
        return errors

    def refuse(self, line):
        """The message. Nothing may have been written."""
        before = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
        status, errors = self.call(line)
        assert status == 1
        assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == before
        return errors.splitlines()[-1]

    def build(self, atoms, flags=""):
        """The sections of the itp file that aa_2_cg makes. Its warnings are kept."""
        Path("in.pdb").write_text(pdb_lines(atoms))
        self.warnings = self.run(f"aa_2_cg in.pdb {flags}")
        return sections("in_cg.itp")
