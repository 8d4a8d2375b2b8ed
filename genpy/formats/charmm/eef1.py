"""CHARMM's tables of solvation parameters (solvpar.inp): for each solvent, a row for each atom type."""

from typing import NamedTuple

from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import is_real, parse_real, quoted, read_words


class Solvation(NamedTuple):
    """An atom type's solvation. Energies are in kcal/mol, at 298.15 K."""

    volume: float  # Å^3
    reference: float  # the free energy of the group in a small molecule
    free: float  # that of the group alone
    enthalpy: float
    heat_capacity: float  # cal/mol/K
    length: float  # Å, the thickness of the solvation shell


def read_eef1(path: FilePath) -> dict[str, dict[str, Solvation]]:
    """The parameters by solvent and atom type. A block runs from a line with the solvent's name to END."""
    solvents: dict[str, dict[str, Solvation]] = {}
    block, opening = None, Place(path)
    for words, place in read_words(path, "!"):
        if words[0].startswith(("*", "#")):
            continue
        keyword = words[0].upper() if len(words) == 1 and not is_real(words[0]) else ""
        if keyword == "END":
            block = None
        elif block is not None:
            row = _row(words, place)
            if block.setdefault(words[0], row) != row:
                raise InputError(f"type {words[0]} already has other values in this block. Keep one row.", place)
        elif not keyword:
            raise InputError(f"expected the name of a solvent, WATER or CHEX; found {quoted(' '.join(words))}.", place)
        elif keyword in solvents:
            raise InputError(f"there is already a block {keyword}. Keep one.", place)
        else:
            block, opening = solvents.setdefault(keyword, {}), place
    if block is not None:
        raise InputError("this block has no END. Is the file cut off?", opening)
    return solvents


def _row(words: list[str], place: Place) -> Solvation:
    if len(words) != 1 + len(Solvation._fields):
        found = quoted(" ".join(words))
        raise InputError(
            f"expected END, or a type with Volume, Gref, Gfree, Href, CPref and Sigw; found {found}.", place
        )
    row = Solvation(*(parse_real(word, place) for word in words[1:]))
    if row.length <= 0 or row.volume < 0:
        raise InputError(f"type {words[0]} needs a positive Sigw, and a volume that is not negative.", place)
    return row
