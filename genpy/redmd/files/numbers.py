"""RedMD's files of plain numbers: coordinates and momenta to restart from, and tables of a potential."""

from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, floats
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import parse_integer, parse_real, read_words

# Of the spacing. Distances are often written with few digits.
_UNEVENNESS = 0.02


@dataclass(frozen=True)
class PotentialTable:
    """A tabulated potential, whose node n lies at start + n spacing, Å."""

    start: float
    spacing: float
    energies: Floats  # kcal/mol
    slopes: Floats  # kcal/mol/Å

    @property
    def nodes(self) -> Floats:
        return floats(self.start + self.spacing * np.arange(len(self.energies)))


def vectors_text(step: int, vectors: Floats) -> bytes:
    """The step and the vectors, with enough digits to give the same bits again."""
    return (f"{step}\n" + "%.17g %.17g %.17g\n" * len(vectors) % tuple(vectors.ravel().tolist())).encode()


def read_vectors(path: FilePath, n_beads: int) -> tuple[int | None, Floats]:
    """The step, if the first line gives one, and a vector for each bead."""
    rows, step = list(read_words(path)), None
    if rows and len(rows[0][0]) == 1:
        [word], place = rows.pop(0)
        step = parse_integer(word, place)
    vectors = _triples(rows, "x, y and z")
    if len(rows) != n_beads:
        place = rows[min(n_beads, len(rows) - 1)][1] if rows else Place(path, 1)
        message = f"the file has {len(rows)} vectors, but the structure has {n_beads} beads."
        raise InputError(f"{message} Is it cut off, or another molecule's?", place)
    return step, vectors


def read_potential_table(path: FilePath) -> PotentialTable:
    rows = list(read_words(path))
    distances, energies, slopes = map(floats, _triples(rows, "a distance, its energy and the derivative").T)
    if len(rows) < 2:
        raise InputError("a table needs at least two rows of distance, energy and derivative.", Place(path, 1))
    steps = np.diff(distances)
    spacing, usual = float(steps.mean()), np.median(steps)
    drifts = np.abs(distances[1:] - distances[0] - spacing * np.arange(1, len(rows)))
    for is_off in (steps <= 0, np.abs(steps - usual) > 2 * _UNEVENNESS * usual, drifts > _UNEVENNESS * spacing):
        if is_off.any():
            message = "the distances must rise in equal steps, and this one does not. Make the table again."
            raise InputError(message, rows[int(is_off.argmax()) + 1][1])
    return PotentialTable(float(distances[0]), spacing, energies, slopes)


def _triples(rows: list[tuple[list[str], Place]], layout: str) -> Floats:
    for words, place in rows:
        if len(words) != 3:
            raise InputError(f"expected three numbers with blanks between them: {layout}.", place)
    return floats([[parse_real(word, place) for word in words] for words, place in rows]).reshape(-1, 3)
