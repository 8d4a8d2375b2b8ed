"""spdyn's local restraints: on each line BOND, ANGLE or DIHEDRAL, one-based atoms, a constant and a rest value."""

import math
from typing import NamedTuple

from genpy.core.arrays import floats, indices
from genpy.core.errors import FilePath, InputError, Place
from genpy.core.system import Harmonic
from genpy.formats.text.lines import parse_integer, parse_real, quoted, read_words

# GENESIS goes by the first four letters.
_WIDTHS = {"BOND": 2, "ANGL": 3, "DIHE": 4}


class LocalRestraints(NamedTuple):
    """The restraints, in Å and radians. The file's angles are in degrees, and its constants per radian squared."""

    bonds: Harmonic
    angles: Harmonic
    dihedrals: Harmonic


def read_localres(path: FilePath, n_atoms: int) -> LocalRestraints:
    found: dict[int, list[tuple[list[int], float, float]]] = {width: [] for width in _WIDTHS.values()}
    for words, place in read_words(path, "#!", separators=","):
        row = _parse_row(words, n_atoms, place)
        found[len(row[0])].append(row)
    if not any(found.values()):
        raise InputError("the file has no restraint. Add one, or remove localresfile.", path)
    return LocalRestraints(*(_as_terms(width, rows) for width, rows in found.items()))


def _parse_row(words: list[str], n_atoms: int, place: Place) -> tuple[list[int], float, float]:
    kind, *values = words
    if (width := _WIDTHS.get(kind[:4].upper())) is None:
        raise InputError(f"expected BOND, ANGLE or DIHEDRAL, found {quoted(kind)}. Start a comment with #.", place)
    if len(values) != width + 2:
        raise InputError(f"{kind} takes {width} atom numbers, a force constant and a rest value.", place)
    atoms = [parse_integer(word, place) - 1 for word in values[:width]]
    if len(set(atoms)) < width or not all(0 <= atom < n_atoms for atom in atoms):
        raise InputError(f"{kind} needs {width} different atoms, numbered from 1 to {n_atoms}.", place)
    constant, rest = (parse_real(word, place) for word in values[width:])
    return atoms, constant, rest if width == 2 else math.radians(rest)


def _as_terms(width: int, rows: list[tuple[list[int], float, float]]) -> Harmonic:
    if not rows:
        return Harmonic.empty(width)
    atoms, constants, rests = zip(*rows, strict=True)
    return Harmonic(indices(atoms), floats(constants), floats(rests))
