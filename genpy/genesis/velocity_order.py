"""The order in which spdyn hands out random velocities: each rank cell by cell, and all from the same seed."""

import math

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.box import Box
from genpy.core.system import Atoms
from genpy.genesis.rigidity import has_water_name
from genpy.genesis.sections import has_barostat

Grid = tuple[int, ...]

# The only grids in which spdyn leaves an axis whole, by their number of ranks.
_THIN_GRIDS: dict[int, Grid] = {1: (1, 1, 1), 2: (2, 1, 1), 4: (2, 2, 1)}
_FEWEST_CELLS = 5


def velocity_order(deck: Deck, atoms: Atoms, bonds: Indices, positions: Floats, box: Floats, n_ranks: int) -> Indices:
    """Each atom's place in the stream of `starting_gaussians`, at three numbers each.

    `bonds` (n, 2) are all of the topology's. Every domain counts from 0, so on several ranks places repeat. Where
    spdyn would refuse the rank count, the places are those of one rank.

    Each atom goes with its leader: a water's oxygen, or the atom that a hydrogen is bonded to. A cell lists its
    solute's groups by their size and then its waters, each kind in the topology's order.
    """
    water = has_water_name(atoms)
    light = atoms.masses <= deck["CONSTRAINTS"].real("hydrogen_mass_upper_bound")
    heavy, hydrogens = _hydrogen_bonds(bonds, light, water).T
    leaders = np.arange(len(atoms))
    leaders[hydrogens] = heavy
    members, oxygens = np.flatnonzero(water), np.flatnonzero(water & ~light)
    if len(oxygens) and len(members) % len(oxygens) == 0:
        leaders[members] = np.repeat(oxygens, len(members) // len(oxygens))
    kinds = np.where(water, len(atoms) + 1, np.bincount(leaders)[leaders])
    follows = leaders != np.arange(len(atoms))
    # A solute's hydrogens follow the order of their bonds, and a water's massless site comes last.
    places = floats(atoms.masses == 0)
    places[hydrogens] = np.arange(len(hydrogens))

    grid, counts = spdyn_layout(deck, box, n_ranks) or (_THIN_GRIDS[1], np.maximum(_most_cells(deck, box), 1))
    cells = cell_coordinates(positions, box, counts)[leaders]
    domains = _numbered(indices(cells // (counts // grid)), indices(grid))
    order = np.lexsort((places, follows, leaders, kinds, _numbered(cells, counts), domains))
    draws = np.empty(len(atoms), np.int32)
    draws[order] = np.arange(len(atoms)) - np.searchsorted(domains[order], domains[order])
    return draws


def spdyn_layout(deck: Deck, box: Floats, n_ranks: int) -> tuple[Grid, Indices] | None:
    """The domains and the cells (3,) along each axis; None where spdyn would refuse to run."""
    boundary = deck["BOUNDARY"]
    asked = tuple(boundary.integer(f"domain_{axis}") for axis in "xyz")
    if 1 in asked and asked not in _THIN_GRIDS.values():
        return None
    grid = asked if all(asked) else _chosen_grid(deck, box, n_ranks)
    if grid is None or math.prod(grid) != n_ranks:
        return None
    finest = indices([boundary.integer(f"domain_{axis}_max") for axis in "xyz"])
    if not (all(asked) and finest.all()):
        finest = indices(grid)
    counts = _most_cells(deck, box) // finest * finest
    if (finest % grid).any() or counts.min() < _FEWEST_CELLS or (counts <= grid).any():
        return None
    return grid, indices(counts)


def cell_coordinates(positions: Floats, box: Floats, counts: Indices) -> Indices:
    """Each position's cell (n, 3), in a box that is centred on the origin."""
    # Halves round away from zero, as in Fortran: an atom on the box's face must fall on the same side.
    images = np.trunc(Box(box).to_fractional(positions) + np.copysign(0.5, positions))
    from_corner = positions + (box / 2 - Box(box).shift(images))
    return indices(np.minimum(Box(box / counts).to_fractional(from_corner).astype(int), counts - 1))


def _numbered(coordinates: Indices, counts: Indices) -> Indices:
    """The numbers of cells in a grid, counted along x first."""
    return indices(np.ravel_multi_index(tuple(coordinates.T), tuple(counts), order="F"))


def _hydrogen_bonds(bonds: Indices, light: Flags, water: Flags) -> Indices:
    """The solute's bonds to hydrogen (n, 2), heavy atom first, in the topology's order."""
    bonds = bonds[(light[bonds].sum(axis=1) == 1) & ~water[bonds].any(axis=1)]
    return indices(np.where(light[bonds[:, :1]], bonds[:, ::-1], bonds))


def _reach(deck: Deck) -> float:
    buffer = deck["BOUNDARY"].real("cell_size_buffer")
    if buffer < 0:
        buffer = 0.6 if has_barostat(deck) else 0.0
    return deck["ENERGY"].real("pairlistdist") + 2 + buffer


def _most_cells(deck: Deck, box: Floats) -> Indices:
    """The cells that fit along each axis. Each is half as wide as the pair list's reach and a margin."""
    energy, reach = deck["ENERGY"], _reach(deck)
    if energy.text("forcefield") == "GROMARTINI":
        reach = max(energy.real("pairlistdist"), energy.real("dmin_size_cg"))
    return indices(box / (reach / 2))


def _chosen_grid(deck: Deck, box: Floats, n_ranks: int) -> Grid | None:
    """The grid that wastes the fewest blocks of one reach. Among equals, z and then y are divided least."""
    blocks = [int(edge / _reach(deck)) for edge in box]
    if math.prod(blocks) < n_ranks:
        return None
    if n_ranks % 8:
        return _THIN_GRIDS.get(n_ranks)
    grids = [
        (n_ranks // (y * z), y, z)
        for z in range(2, blocks[2] + 1)
        for y in range(2, blocks[1] + 1)
        if n_ranks % (y * z) == 0 and 2 <= n_ranks // (y * z) <= blocks[0]
    ]

    def block_volume(grid: Grid) -> float:
        return math.prod(float(edge) / (most // n * n) for edge, most, n in zip(box, blocks, grid, strict=True))

    return min(grids, key=block_volume, default=None)
