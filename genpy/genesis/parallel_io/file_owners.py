"""Which per-rank file each atom goes into: compact blocks of about equal numbers of atoms."""

import itertools
import math

import numpy as np

from genpy.core.arrays import Floats, Indices, indices
from genpy.core.bond_graph import molecule_numbers
from genpy.core.box import Box
from genpy.core.system import System
from genpy.genesis.velocity_order import Grid

# A run may raise hydrogen_mass_upper_bound to take in repartitioned hydrogens.
_HEAVIEST_HYDROGEN = 4.1


def choose_file_grid(count: int, asked: Grid, edges: Floats) -> Grid:
    """The grid of `count` blocks with the least surface. `asked` is zero along the axes that are free."""
    small = [n for n in range(1, math.isqrt(count) + 1) if count % n == 0]
    divisors = sorted({*small, *(count // n for n in small)})
    grids = [(count // (y * z), y, z) for z, y in itertools.product(divisors, repeat=2) if count % (y * z) == 0]
    allowed = [grid for grid in grids if all(wish in (0, n) for wish, n in zip(asked, grid, strict=True))]
    return min(allowed, key=lambda grid: math.fsum(np.divide(grid, np.maximum(edges, 1.0))))


def file_owners(system: System, positions: Floats, box: Floats | None, grid: Grid, light_limit: float) -> Indices:
    """Each atom's file, numbered along x first. A water, and a hydrogen with its neighbours, stay in one file."""
    bonds = system.bonds.atoms
    light = system.atoms.masses <= max(light_limit, _HEAVIEST_HYDROGEN)
    waters = (system.rigid_waters.atoms, system.water_sites.atoms)
    links = [table[:, [0, column]] for table in waters for column in range(1, table.shape[1])]
    labels = molecule_numbers(len(light), np.concatenate([bonds[light[bonds].any(axis=1)], *links])) - 1
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    cell = Box.of(box)
    places = positions[firsts] + cell.shift((0.5, 0.5, 0.5))  # from the box's lower corner
    places -= cell.shift(np.floor(cell.to_fractional(places)))

    blocks = np.zeros(len(firsts), np.int64)
    for axis in (2, 1, 0):
        order = np.lexsort((places[:, axis], blocks))
        totals = np.bincount(blocks, sizes).astype(np.int64)
        before = np.cumsum(sizes[order]) - sizes[order] - (np.cumsum(totals) - totals)[blocks[order]]
        blocks[order] = blocks[order] * grid[axis] + before * grid[axis] // totals[blocks[order]]
    return indices(blocks[labels])
