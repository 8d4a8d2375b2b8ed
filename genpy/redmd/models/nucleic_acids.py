"""The one-bead models of DNA and RNA (section 5.6)."""

from dataclasses import replace

import numpy as np

from genpy.core.arrays import Floats, Indices, indices
from genpy.core.bond_graph import is_among, pairs_within
from genpy.core.errors import InputError, Place, warn
from genpy.formats.structure.atom_site import AtomRecords
from genpy.redmd.model import BeadModel, BeadTopology, NonbondedTag, make_terms
from genpy.redmd.models.networks import PAIRS_REMEDY, weighed
from genpy.redmd.models.options import Values
from genpy.redmd.models.reduction import is_bead, reduce_atoms

_DNA_CUTOFF = 25.0  # Å, where the switch of eq. 29 has fallen to 1e-8
_CIRCLE_SPACING = 5.0  # Å
_OPTION_OF = {"E0": "E", "l0": "r0"}


def across_strands(topology: BeadTopology, steps: int) -> Indices:
    """For each base pair (i, j), the pairs (i, j + steps) and (i + steps, j), where plus is towards the 3' end.

    Neighbouring base pairs give the same pair, which is listed once.
    """
    own = np.concatenate([topology.base_pairs, topology.base_pairs[:, ::-1]])
    pairs = np.column_stack([own[:, 0], topology.shifted(own[:, 1], steps)])
    return pairs_within(indices(pairs[pairs[:, 1] >= 0]))


def dna(topology: BeadTopology, values: Values) -> BeadModel:
    """The DNA model (eqs. 22, 23, 26 and 29)."""
    beads = weighed(topology, "DNA", ["P"])
    if not len(topology.base_pairs):
        raise beads.error(0, f"the DNA model needs base pairs, and none are known. {PAIRS_REMEDY}")

    def pick(suffix: str, *names: str) -> dict[str, float]:
        return {name: values[f"{_OPTION_OF.get(name, name)}_{suffix}"] for name in ("E0", "alpha", "l0", "r1", *names)}

    terms = [
        make_terms("BOND", topology.runs(2), k=values["K_12"], l0=values["l_12"]),
        make_terms("ANGLE_HARM", topology.runs(3), theta0=values["l_13"], kTheta=values["K_13"]),
        make_terms("DIH_HARM", topology.runs(4), alpha0=values["l_14"], kAlpha=values["K_14"]),
    ]
    for q in range(3):
        terms.append(make_terms("MORSE_BARRIER", across_strands(topology, q), **pick(str(q), "lambda", "epsilon", "c")))
    barrier = pick("nb", "r2", "lambda1", "lambda2", "epsilon1", "epsilon2", "c", "A")
    return BeadModel(beads, terms, [NonbondedTag("NB_MORSE_BARRIER", {"cutoff": _DNA_CUTOFF} | barrier)])


def phosphorus_topology(atoms: AtomRecords) -> BeadTopology:
    """The chains of P beads, without any protein."""
    beads = atoms.select(is_bead(atoms))
    if "P" not in beads.names:
        line = int(beads.lines[0]) if len(beads) else 1
        raise InputError(
            "no ATOM record is a P atom, so there is no RNA. Check the file name.", Place(atoms.path, line)
        )
    if len(protein := beads.lines[beads.names == "CA"]):
        warn(f"{len(protein)} CA atoms are left out, since only the RNA is used.", Place(atoms.path, int(protein[0])))
    return reduce_atoms(atoms.select(atoms.names == "P"))


def rna(topology: BeadTopology, values: Values, on_circle: bool) -> BeadModel:
    """The RNA model (eqs. 22 to 24, 28 and 31)."""
    if on_circle:
        topology = replace(topology, beads=replace(topology.beads, positions=_circle(len(topology.beads))))
    beads = weighed(topology, "RNA", ["P"])
    if len(tight := topology.base_pairs[is_among(topology.base_pairs, pairs_within(topology.runs(3)))]):
        problem = (
            f"{len(tight)} base pairs, such as this one's with {beads.describe(tight[0, 1])}, join near neighbours"
        )
        warn(
            f"{problem} in a strand, which cannot be as far apart as a pair. Consider removing them.",
            beads.place(tight[0, 0]),
        )
    terms = [
        make_terms("BOND", topology.runs(2), k=values["k"], l0=values["l0"]),
        *(
            make_terms("BOND", across_strands(topology, q), k=values[f"IJ{q}_K"], l0=values[f"IJ{q}_R0"])
            for q in range(3)
        ),
        make_terms("ANGLE_HARM", topology.runs(3), theta0=values["theta0"], kTheta=values["kTheta"]),
        make_terms("DIH_COS", topology.runs(4), alpha0=values["alpha0"], kAlpha=values["kAlpha"]),
    ]
    coulomb = NonbondedTag("NB_COULOMB_CONST", {"epsilon": values["NONB_ELEC_EPS"]})
    return BeadModel(beads.with_values(q=np.full(len(beads), -1.0)), terms, [coulomb])


def _circle(n_beads: int) -> Floats:
    corners = max(n_beads, 2)
    turns, radius = 2 * np.pi * np.arange(n_beads) / corners, _CIRCLE_SPACING / (2 * np.sin(np.pi / corners))
    return np.column_stack([radius * np.cos(turns), radius * np.sin(turns), np.zeros(n_beads)])
