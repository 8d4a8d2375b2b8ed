"""Hydrogen mass repartitioning, with a ratio for each kind of group (Jung et al. 2021)."""

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices
from genpy.core.bond_graph import in_small_rings
from genpy.core.system import Atoms
from genpy.dynamics.constraints.topology import Rigidity
from genpy.genesis.rigidity import has_water_name, is_light


def moving_masses(deck: Deck, atoms: Atoms, bonds: Indices, rigidity: Rigidity) -> Floats:
    """The masses that the integrator uses. `bonds` (n, 2) are all of the topology's. Each group keeps its total."""
    section, masses = deck["DYNAMICS"], atoms.masses
    if not deck.has("DYNAMICS") or not section.flag("hydrogen_mr"):
        return masses
    light = is_light(deck["CONSTRAINTS"], atoms)
    heavy = ~light & (masses > 0)
    links = np.concatenate([bonds, bonds[:, ::-1], rigidity.waters.atoms[:, :2], rigidity.waters.atoms[:, ::2]])
    links = links[heavy[links[:, 0]] & light[links[:, 1]]]
    hydrogens, first = np.unique(links[:, 1], return_index=True)
    carriers = links[first, 0]

    ratios = np.full(len(hydrogens), section.real("hmr_ratio"))
    sizes = np.bincount(carriers)[carriers]
    for size in (1, 2, 3):
        if ratio := section.real(f"hmr_ratio_xh{size}"):
            ratios[sizes == size] = ratio
    if ratio := section.real("hmr_ratio_ring"):
        section.note("hmr_ratio_ring", "hmr_ratio_ring is applied. spdyn ignores it, and so gives other numbers.")
        ratios[in_small_rings(len(atoms), bonds[heavy[bonds].all(axis=1)])[carriers]] = ratio
    water = has_water_name(atoms)
    water[rigidity.waters.atoms] = True
    if (target := section.text("hmr_target")) != "ALL":
        ratios[water[carriers] != (target == "SOLVENT")] = 1

    gains = (ratios - 1) * masses[hydrogens]
    moved = masses - np.bincount(carriers, gains, len(atoms))
    moved[hydrogens] += gains
    if (spent := heavy & (moved <= 0)).any():
        message = f"{atoms.describe(int(spent.argmax()))} would give all its mass to its hydrogens. Lower the ratio."
        raise section.error("hmr_ratio", message)
    return moved
