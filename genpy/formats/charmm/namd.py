"""NAMD's restart files: binary coordinates and velocities, and the box. Their units are Å and Å per AKMA time."""

import numpy as np

from genpy.core.arrays import Floats, floats
from genpy.core.errors import FilePath, InputError
from genpy.formats.text.binary import damaged
from genpy.formats.text.lines import parse_real, read_words, reading
from genpy.formats.text.output import write_file

_LABELS = "step a_x a_y a_z b_x b_y b_z c_x c_y c_z o_x o_y o_z s_x s_y s_z s_u s_v s_w"


def read_vectors(path: FilePath) -> Floats:
    """Read vectors (n_atoms, 3): a count and as many triples of doubles, in either byte order."""
    with reading(path) as file:
        data = file.read()
    for order in "<>" if len(data) > 4 else "":
        if len(data) == 4 + 24 * int(np.frombuffer(data, f"{order}i4", 1)[0]):
            vectors = floats(np.frombuffer(data, f"{order}f8", offset=4).reshape(-1, 3))
            if not np.isfinite(vectors).all():
                raise damaged(path, "it has numbers that are not finite")
            return vectors
    raise InputError("this is not one of NAMD's binary files, or it is cut off. Check its name.", path)


def write_vectors(path: FilePath, vectors: Floats) -> None:
    write_file(path, len(vectors).to_bytes(4, "little") + vectors.astype("<f8").tobytes())


def read_box(path: FilePath) -> Floats:
    """Read the edges (3,) from an xsc file. They are zero if its line has only the step and an origin."""
    for words, place in read_words(path):
        values = floats([parse_real(word, place) for word in words])
        if len(values) in (1, 4):
            return np.zeros(3)
        if len(values) < 10:
            break
        cell = values[1:10].reshape(3, 3)
        if not np.allclose(cell, np.diag(np.diag(cell)), atol=1e-6):
            raise InputError("the box is triclinic, which is not implemented.", place)
        return floats(np.diag(cell)).copy()
    raise InputError("expected a line with the step and the three vectors of the box. Check xscfile.", path)


def write_box(path: FilePath, step: int, box: Floats, origin: Floats) -> None:
    """Write an xsc file, with all the digits of the lengths. GENESIS rounds them to three decimals."""
    values = " ".join(f"{value:.15g}" for value in (*np.diag(box).ravel(), *origin, *[0] * 6))
    write_file(
        path, f"# NAMD extended system configuration restart file\n#$LABELS {_LABELS}\n{step} {values}\n".encode()
    )
