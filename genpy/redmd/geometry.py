"""Distances, angles and neighbours of beads."""

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, indices
from genpy.core.geometry import measure


def distances(positions: Floats, rows: Indices) -> Floats:
    """The distance from the first to the last bead of each row."""
    return measure(positions, rows[:, [0, -1]])


def dihedrals_deg(positions: Floats, quadruples: Indices) -> Floats:
    """Dihedrals with RedMD's sign, the opposite of IUPAC's: a right-handed helix is negative."""
    return -measure(positions, quadruples)


def close_pairs(positions: Floats, cutoff: float) -> tuple[Indices, Floats]:
    """The pairs i < j that are strictly within the cutoff, in order, and their distances."""
    from scipy.spatial import KDTree

    pairs = KDTree(positions).query_pairs(cutoff + 1e-9, output_type="ndarray")
    pairs = indices(pairs[np.argsort(_keys(pairs))])
    lengths = distances(positions, pairs)
    return pairs[lengths < cutoff], lengths[lengths < cutoff]


def typed_pairs(positions: Floats, is_phosphorus: Flags, cutoffs: Floats) -> tuple[Indices, Floats, Indices]:
    """The same, and each pair's kind, which indexes `cutoffs`: 0 for CA-CA, 1 for CA-P and 2 for P-P."""
    occurs = [not is_phosphorus.all(), is_phosphorus.any() and not is_phosphorus.all(), is_phosphorus.any()]
    pairs, lengths = close_pairs(positions, cutoffs[np.array(occurs)].max())
    kinds = indices(is_phosphorus[pairs].sum(axis=1))
    inside = lengths < cutoffs[kinds]
    return pairs[inside], lengths[inside], kinds[inside]


def pairs_within(*tables: Indices) -> Indices:
    """Every two beads that share a row of some table, each pair once, as i < j."""
    pairs = [table[:, [a, b]] for table in tables for b in range(table.shape[1]) for a in range(b)]
    keys = np.unique(_keys(np.concatenate([np.empty((0, 2), np.int32), *pairs])))
    return indices(np.column_stack(np.divmod(keys, 1 << 32)))


def is_among(pairs: Indices, others: Indices) -> Flags:
    return np.isin(_keys(pairs), _keys(others))


def _keys(pairs: Indices) -> np.ndarray[tuple[int], np.dtype[np.int64]]:
    first, second = pairs.astype(np.int64).T
    return np.asarray(np.minimum(first, second) << 32 | np.maximum(first, second))
