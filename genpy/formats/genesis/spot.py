"""Spot files: the spheres of the spherical potential, as an xyz file with a column of radii."""

import numpy as np

from genpy.core.arrays import Floats
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.text.lines import parse_integer, parse_real, read_lines

_FIRST_ROW = 2


def read_spot(path: FilePath) -> tuple[Floats, Floats]:
    """Centres (n_spheres, 3) and radii (n_spheres,), Å.

    The file has the number of spheres, a title, and for each sphere a label, x, y, z and the radius.
    """
    rows = [line.replace(",", " ").split() for line in read_lines(path)]
    while rows and not rows[-1]:
        rows.pop()
    if not rows or not rows[0]:
        raise InputError("expected the number of spheres on the first line.", Place(path, 1))
    count = parse_integer(rows[0][0], Place(path, 1))
    spheres = [(Place(path, number), words) for number, words in enumerate(rows, 1) if number > _FIRST_ROW and words]
    if count < 1 or count != len(spheres):
        raise InputError(
            f"the count is {count}, but {len(spheres)} spheres follow the title on line 2. "
            "Give at least one, and mend the count.",
            Place(path, 1),
        )
    table = np.array([_sphere(words, place) for place, words in spheres])
    return table[:, :3].copy(), table[:, 3].copy()


def _sphere(words: list[str], place: Place) -> list[float]:
    if len(words) != 5:
        raise InputError(f"expected a label, x, y, z and a radius, but found {len(words)} words.", place)
    numbers = [parse_real(word, place) for word in words[1:]]
    if numbers[3] < 0:
        raise InputError(f"the radius {words[4]} is negative. Give its length in Å.", place)
    return numbers
