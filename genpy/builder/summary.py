"""The account of a model that --log writes and --verbose prints, in the layout of genesis_cg_tool."""

import itertools

import numpy as np

from genpy.builder.model import Model
from genpy.builder.structure import Kind
from genpy.core.arrays import changes
from genpy.core.geometry import radii

_RULE = "=" * 80
_BORDER = f" |{'-' * 68}|"


def summary(model: Model, n_atoms: int) -> str:
    beads, charges = model.beads, model.beads.labels.charges
    starts = np.flatnonzero(changes(beads.chains))
    n_protein, n_dna, n_rna = np.bincount(beads.kinds[starts], minlength=len(Kind))
    gyration, circumsphere = radii(beads.positions)
    chains = [
        f" |   {number:3d} | {Kind(beads.kinds[start]).label:>8} | {stop - start:6d} | {start + 1:5d} -- {stop:5d} "
        f"| {radii(beads.positions[start:stop])[0]:8.3f} | {charges[start:stop].sum():+10.3f} | "
        for number, (start, stop) in enumerate(itertools.pairwise([*starts, len(beads)]), 1)
    ]
    return "\n".join(
        [
            _RULE,
            " PDB info (atomic):",
            f" - Number of atoms    : {n_atoms}",
            f" - Number of residues : {beads.residues[-1] + 1}",
            f" - Number of chains   : {len(starts)}",
            _RULE,
            " Chain info (CG):",
            f" - Number of protein chains: {n_protein:5d} ",
            f" - Number of DNA strands:    {n_dna:5d} ",
            f" - Number of RNA strands:    {n_rna:5d} ",
            _BORDER,
            " | Chain | Mol Type | # bead | start --   end |   Rg (Å) | net charge | ",
            " |-------+----------+--------+----------------+----------+------------|",
            *chains,
            _BORDER,
            " CG mol info:",
            f" - Number of CG particles: {len(beads):8d} ",
            f" - Radius of gyration:     {gyration:8.3f} Å ",
            f" - Radius of circumsphere: {circumsphere:8.3f} Å ",
            f" - Net Charge:             {charges.sum():+8.3f} e ",
            _RULE,
            " Interaction info:",
            *(f" - Number of {f'{name} contacts:':<21} {count:12d}  " for name, count in model.n_native.items()),
            f"{_RULE}\n",
        ]
    )
