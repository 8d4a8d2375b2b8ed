"""A simulation as an MDAnalysis Universe."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from genpy.api.frames import StepFrame
from genpy.genesis.translate import DeckSimulation

if TYPE_CHECKING:
    from MDAnalysis import Universe


def build_universe(simulation: DeckSimulation, frame: StepFrame) -> Universe:
    try:
        from MDAnalysis import Universe
    except ImportError:
        raise ImportError('to_universe() needs MDAnalysis. Install it, or genpy with the extra "analysis".') from None

    atoms = simulation.system.atoms
    labels = (atoms.segments, atoms.residue_numbers, atoms.residue_names)
    begins = np.concatenate([[True], np.any([label[1:] != label[:-1] for label in labels], axis=0)])
    segments, first, segment_of = np.unique(atoms.segments[begins], return_index=True, return_inverse=True)
    order = np.argsort(first)
    universe = Universe.empty(
        len(atoms),
        n_residues=int(begins.sum()),
        n_segments=len(segments),
        atom_resindex=np.cumsum(begins) - 1,
        residue_segindex=np.argsort(order)[segment_of],
        trajectory=True,
        velocities=True,
    )
    attributes = {
        "ids": np.arange(1, len(atoms) + 1),
        "names": atoms.names.tolist(),
        "types": atoms.types.tolist(),
        "masses": simulation.state.masses.copy(),  # with any mass that hydrogen_mr has moved
        "charges": atoms.charges.copy(),
        "resnames": atoms.residue_names[begins].tolist(),
        "resids": atoms.residue_numbers[begins],
        "resnums": atoms.residue_numbers[begins],
        "segids": [name or "SYSTEM" for name in segments[order].tolist()],
    }
    for name, values in attributes.items():
        universe.add_TopologyAttr(name, values)
    # Rigid water need have no bonds, but without them MDAnalysis would not keep its atoms together.
    held = simulation.rigidity.waters.atoms[:, [0, 1, 0, 2]].reshape(-1, 2), simulation.system.water_sites.atoms[:, :2]
    bonds = np.unique(np.sort(np.concatenate([simulation.facts.topology_bonds, *held]), axis=1), axis=0)
    universe.add_TopologyAttr("bonds", list(map(tuple, bonds.tolist())))
    universe.atoms.positions, universe.atoms.velocities = frame.positions, frame.velocities
    if frame.box is not None:
        universe.dimensions = [*frame.box, 90, 90, 90]
    return universe
