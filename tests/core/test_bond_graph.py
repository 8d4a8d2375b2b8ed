import numpy as np
from charmm_samples import quick
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components, shortest_path

from genpy.core.bond_graph import molecule_numbers, pairs_by_separation, pairs_without, union_of_pairs

N_ATOMS = 12
pair_lists = st.lists(st.tuples(*[st.integers(0, N_ATOMS - 1)] * 2), max_size=16).map(
    lambda pairs: np.array(pairs, np.int32).reshape(-1, 2)
)


@quick
@given(pair_lists)
def test_separations_and_molecules_are_those_of_scipy(bonds):
    graph = np.zeros((N_ATOMS, N_ATOMS))
    graph[tuple(bonds.T)] = 1
    distances = np.triu(shortest_path(graph, directed=False))
    for n_bonds, pairs in enumerate(pairs_by_separation(N_ATOMS, bonds, 5), 1):
        assert pairs.tolist() == np.argwhere(distances == n_bonds).tolist()
    assert molecule_numbers(N_ATOMS, bonds).tolist() == (connected_components(graph, directed=False)[1] + 1).tolist()


@quick
@given(pair_lists, pair_lists)
def test_lists_of_pairs_behave_as_sets(first, second):
    a, b = ({(min(pair), max(pair)) for pair in pairs.tolist() if pair[0] != pair[1]} for pairs in (first, second))
    assert list(map(tuple, union_of_pairs(first, second).tolist())) == sorted(a | b)
    assert list(map(tuple, pairs_without(first, second).tolist())) == sorted(a - b)


def test_a_long_shuffled_chain_is_one_molecule():
    chain = np.random.default_rng(0).permutation(50_000).astype(np.int32)
    assert set(molecule_numbers(len(chain), np.column_stack([chain[:-1], chain[1:]]))) == {1}
