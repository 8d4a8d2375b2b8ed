"""Sequences in FASTA files."""

import numpy as np

from genpy.builder.coordinate_files import chain_letters
from genpy.builder.structure import Kind, Polymers
from genpy.builder.tables.residues import LETTERS
from genpy.core.arrays import changes
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import read_lines


def read_fasta(path: FilePath, alphabet: str) -> list[str]:
    """One or more sequences, in capitals. The first needs no title."""
    sequences = [""]
    for number, line in enumerate(read_lines(path), 1):
        letters = "".join(line.split()).upper().removesuffix("*")
        if letters.startswith(">"):
            sequences.append("")
        elif not letters.startswith((";", "#")):
            if unknown := letters.lstrip(alphabet):
                position = len(sequences[-1]) + len(letters) - len(unknown) + 1
                fault = f'unknown residue "{unknown[0]}" at position {position}. Use the letters {alphabet}.'
                raise InputError(fault, Place(path, number))
            sequences[-1] += letters
    if not any(sequences):
        raise InputError("there is no sequence in this file. Check its name.", path)
    return list(filter(None, sequences))


def fasta_text(structure: Polymers) -> str:
    starts = np.flatnonzero(changes(structure.chains))
    titles = zip(chain_letters(structure.chains[starts] + 1), structure.kinds[starts], strict=True)
    return "".join(
        f"> Chain {letter} : {Kind(kind).label} \n{''.join(map(LETTERS.__getitem__, names))}\n"
        for (letter, kind), names in zip(titles, np.split(structure.residue_names, starts[1:]), strict=True)
    )
