"""The structures that restraints and walls are set by."""

from genpy.control.deck import Deck
from genpy.core.arrays import Floats
from genpy.core.errors import InputError
from genpy.formats.amber.inpcrd import read_inpcrd
from genpy.formats.charmm.crd import read_crd
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.structure.pdb import read_pdb


def reference_positions(deck: Deck, n_atoms: int) -> Floats:
    """(n_atoms, 3), Å, from the reference file."""
    return _read_last(deck, ("reffile", "ambreffile", "groreffile"), n_atoms)


def file_positions(deck: Deck, n_atoms: int) -> Floats:
    """(n_atoms, 3), Å, from the coordinate file, whatever a restart file holds."""
    return _read_last(deck, ("pdbfile", "crdfile", "ambcrdfile", "grocrdfile"), n_atoms)


def _read_last(deck: Deck, keywords: tuple[str, ...], n_atoms: int) -> Floats:
    files = deck["INPUT"]
    keyword = [name for name in keywords if files.text(name) and not files.idle_reason(name)][-1]
    path = files.text(keyword)
    if keyword.startswith("amb"):
        positions = read_inpcrd(path).positions
    elif keyword.startswith("gro"):
        positions = read_gro(path).positions
    else:
        positions = read_crd(path).positions if keyword == "crdfile" else read_pdb(path).positions
    if len(positions) != n_atoms:
        message = f"{path} has {len(positions)} atoms, but the system has {n_atoms}. {keyword} needs all of them."
        raise InputError(message, files.place(keyword))
    return positions
