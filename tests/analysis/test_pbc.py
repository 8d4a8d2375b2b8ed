from dataclasses import replace

import numpy as np
from charmm_samples import plain_atoms

from genpy.analysis.pbc import Centring, Wrapping


def test_centring_moves_all_atoms_by_the_centre_of_mass_of_the_group():
    positions = np.array([[0.0, 0, 0], [4, 0, 0], [9, 9, 9]])
    centring = Centring(np.int32([0, 1]), np.array([1.0, 3, 5]), np.array([0.0, 1, 2]))
    assert (positions + centring.shifts(positions[None])).tolist() == [[-3, 1, 2], [1, 1, 2], [6, 10, 11]]


def test_molecules_are_wrapped_whole_by_their_centre_of_mass():
    atoms = replace(plain_atoms([1, 1, 2, 2, 3]), masses=np.array([16.0, 1, 1, 16, 0]))
    positions = np.array([[4.0, 0, 0], [7, 0, 0], [2, -45, 0], [6, -45, 0], [0, 0, 16]])
    Wrapping(atoms).apply(positions[None], np.array([[10.0, 20, 30]]))
    assert positions.tolist() == [[4, 0, 0], [7, 0, 0], [-8, -5, 0], [-4, -5, 0], [0, 0, -14]]
