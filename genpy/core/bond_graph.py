"""What follows from the bonds alone: neighbours along the chain, and molecules.

A list of pairs is (n, 2). Those returned have i < j, are sorted and hold no repeats.
"""

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Indices, changes, indices, run_numbers

_Keys = NDArray[np.int64]


class _Graph:
    def __init__(self, n_atoms: int, bonds: _Keys) -> None:
        sources, neighbours = _both_ways(bonds)
        self._neighbours = neighbours[np.argsort(sources, kind="stable")]
        self._degrees = np.bincount(sources, minlength=n_atoms)
        self._ends = np.cumsum(self._degrees)

    def neighbours_of(self, atoms: Indices) -> tuple[NDArray[np.intp], Indices]:
        """The number of neighbours of each atom, and all of them in one list."""
        counts = self._degrees[atoms]
        slots = np.repeat(self._ends[atoms] - np.cumsum(counts), counts)
        slots += np.arange(len(slots))
        return counts, self._neighbours[slots]


def pairs_by_separation(n_atoms: int, bonds: Indices, longest: int) -> list[Indices]:
    """Item n - 1 holds the pairs whose shortest path has n bonds, for n up to `longest`."""
    shells = [_distinct(pair_keys(bonds))]
    graph = _Graph(n_atoms, shells[0])
    while len(shells) < longest:
        origins, tips = _both_ways(shells[-1])
        counts, tips = graph.neighbours_of(tips)
        origins = np.repeat(origins, counts)
        # Each path is found from both ends, so one direction is enough.
        forward = origins < tips
        keys = _distinct(origins[forward].astype(np.int64) << 32 | tips[forward])
        for nearer in shells[-2:]:
            keys = keys[~_contains(nearer, keys)]
        shells.append(keys)
    return [_pairs(keys) for keys in shells[:longest]]


def in_small_rings(n_atoms: int, bonds: Indices) -> Flags:
    """Marks the atoms in a ring of at most six: two walks of up to three bonds leave them apart and meet."""
    keys = _distinct(pair_keys(bonds))
    graph = _Graph(n_atoms, keys)
    walks = [np.column_stack(_both_ways(keys))]
    for _ in range(2):
        counts, tips = graph.neighbours_of(walks[-1][:, -1])
        longer = np.column_stack([np.repeat(walks[-1], counts, axis=0), tips])
        walks.append(longer[longer[:, -1] != longer[:, -3]])
    routes = np.unique(np.concatenate([walk[:, [0, -1, 1]] for walk in walks]), axis=0)
    meet = (routes[1:, :2] == routes[:-1, :2]).all(axis=1)
    return np.isin(np.arange(n_atoms), routes[1:, 0][meet])


def pair_keys(pairs: Indices) -> _Keys:
    """One number for each pair, whichever atom comes first. The numbers sort as the pairs do."""
    first, second = pairs[:, 0], pairs[:, 1]
    keys: _Keys = np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)
    return keys


def union_of_pairs(*lists: Indices) -> Indices:
    """The pairs that are in any of the lists."""
    return _pairs(_distinct(np.concatenate([pair_keys(pairs) for pairs in lists])))


def pairs_within(*tables: Indices) -> Indices:
    """Every two atoms that share a row of some table."""
    pairs = (table[:, [a, b]] for table in tables for b in range(table.shape[1]) for a in range(b))
    return union_of_pairs(np.empty((0, 2), np.int32), *pairs)


def is_among(pairs: Indices, others: Indices) -> Flags:
    """Mark the pairs that `others` has too, either way round."""
    return _contains(np.sort(pair_keys(others)), pair_keys(pairs))


def pairs_without(pairs: Indices, unwanted: Indices) -> Indices:
    return union_of_pairs(pairs[~is_among(pairs, unwanted)])


def molecule_numbers(n_atoms: int, bonds: Indices) -> Indices:
    """The connected component of each atom, numbered from 1 in the order of first atoms."""
    roots = np.arange(n_atoms, dtype=np.int32)
    first, second = bonds[:, 0], bonds[:, 1]
    # Shiloach and Vishkin 1982: hang each tree on a lower neighbour, then flatten the trees.
    while len(first):
        np.minimum.at(roots, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(higher := roots[roots], roots):
            roots = higher
        first, second = roots[first], roots[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return indices(np.cumsum(roots == np.arange(n_atoms))[roots])


def molecule_runs(n_atoms: int, bonds: Indices) -> Indices:
    """Molecule numbers as in GENESIS, which starts a new one wherever the connected component changes."""
    return run_numbers(molecule_numbers(n_atoms, bonds)) + 1


def _distinct(keys: _Keys) -> _Keys:
    """The keys sorted, without repeats and without pairs of an atom with itself."""
    keys = np.sort(keys)
    return np.compress(changes(keys) & (keys >> 32 != keys & 0xFFFFFFFF), keys)


def _contains(sorted_keys: _Keys, keys: _Keys) -> NDArray[np.bool_]:
    if len(sorted_keys) == 0:
        return np.zeros(len(keys), np.bool_)
    return np.equal(sorted_keys.take(np.searchsorted(sorted_keys, keys), mode="clip"), keys)


def _pairs(keys: _Keys) -> Indices:
    pairs = np.empty((len(keys), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return pairs


def _both_ways(keys: _Keys) -> tuple[Indices, Indices]:
    pairs = _pairs(keys)
    return pairs.ravel(), pairs[:, ::-1].ravel()
