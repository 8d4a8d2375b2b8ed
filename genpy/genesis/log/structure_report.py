"""A minimisation's repairs of rings and chiral centres, and its findings, in GENESIS's columns."""

from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Flags, Floats
from genpy.core.system import Atoms
from genpy.dynamics.minimize.structure_check import ChiralCentres, Rings, Suspect

_RING_ADVICE = (
    "A bond may pass through these rings, or the minimisation was too short. Look at them.",
    "If one does, minimise again from this run's restart file with fix_ring_error = YES.",
)
_CHIRALITY_ADVICE = (
    "These centres may have the wrong hand, or the minimisation was too short. Look at them.",
    "If one does, minimise again from this run's restart file with fix_chirality_error = YES.",
)
_INVERTED_DEG = 90.0


@dataclass(frozen=True)
class StructurePlan:
    """The groups to check, and for each a flag that says whether to repair it if it is suspect."""

    rings: Rings
    centres: ChiralCentres
    repaired_rings: Flags
    repaired_centres: Flags


def repair_structure(
    plan: StructurePlan, atoms: Atoms, positions: Floats, box: Floats | None, fixed: Flags
) -> list[str]:
    """Make the repairs that the plan asks for in `positions`, and return the log's lines."""
    lines = [
        "Setup_Structure_Check> Rings and chiral centres of proteins and nucleic acids",
        f"  num_ring_grps   = {len(plan.rings):10d}  num_chiral_grps = {len(plan.centres):10d}",
    ]
    heading = len(lines)
    for groups, chosen in ((plan.rings, plan.repaired_rings), (plan.centres, plan.repaired_centres)):
        if not chosen.any():
            continue
        suspects = [suspect for suspect in groups.suspects(positions, box) if chosen[suspect.group]]
        for suspect in suspects:
            lines.append(f"  fix {_kind(groups) + ' group id':<15} = {_describe(groups, suspect, atoms)}")
            if isinstance(groups, ChiralCentres) and suspect.measure < _INVERTED_DEG:
                lines.append(
                    "  WARNING: that centre is bent but has the right hand, so the repair may invert it. "
                    f"To spare it, add {suspect.group + 1} to exclude_chiral_grpid."
                )
        moved = groups.repair(positions, box, (suspect.group for suspect in suspects))
        if len(held := np.sort(moved[fixed[moved]])):
            lines.append(f"  WARNING: the repair moved {len(held)} fixed atom(s), first {atoms.describe(held[0])}.")
    if len(lines) > heading:
        lines.append("  The single-point energy above is that of the structure before these repairs.")
    return [*lines, ""]


def structure_findings(plan: StructurePlan, atoms: Atoms, positions: Floats, box: Floats | None) -> list[str]:
    lines = []
    for title, groups, advice in (
        ("Check_Ring_Structure> Check ring structure", plan.rings, _RING_ADVICE),
        ("Check_Chirality> Check chirality", plan.centres, _CHIRALITY_ADVICE),
    ):
        found = [
            f"  suspicious {_kind(groups) + ' group id':<15} = {_describe(groups, suspect, atoms)}"
            for suspect in groups.suspects(positions, box)
        ]
        verdict = ("WARNING!", *advice) if found else ("No suspicious residue was detected.",)
        lines += [title, *found, "", *(f"  {sentence}" for sentence in verdict), ""]
    return lines


def _kind(groups: Rings | ChiralCentres) -> str:
    return "ring" if isinstance(groups, Rings) else "chiral"


def _describe(groups: Rings | ChiralCentres, suspect: Suspect, atoms: Atoms) -> str:
    atom = suspect.atom
    measure = "max_bond_length" if isinstance(groups, Rings) else "angle"
    return (
        f"{suspect.group + 1:10d} :  {atoms.residue_names[atom]:<6}{atoms.residue_numbers[atom]:5d} "
        f"(atom = {atom + 1:10d}) {measure} = {suspect.measure:8.3f}  at {atoms.describe(atom)}"
    )
