"""A minimisation's repairs of rings and chiral centres, and its findings, in GENESIS's columns."""

import numpy as np

from genpy.core.arrays import Flags, Floats
from genpy.core.system import Atoms
from genpy.dynamics.minimize.structure_check import ChiralCentres, Rings, Suspect

# The title of each check, and its advice.
_RING_CHECK = (
    "Check_Ring_Structure> Check ring structure",
    "A bond may pass through these rings, or the minimisation was too short. Look at them.",
    "If one does, minimise again from this run's restart file with fix_ring_error = YES.",
)
_CHIRALITY_CHECK = (
    "Check_Chirality> Check chirality",
    "These centres may have the wrong hand, or the minimisation was too short. Look at them.",
    "If one does, minimise again from this run's restart file with fix_chirality_error = YES.",
)
_INVERTED_DEG = 90.0
# The rings and then the chiral centres, each with a flag for every group that may be repaired.
StructurePlan = tuple[tuple[Rings, Flags], tuple[ChiralCentres, Flags]]


def repair_structure(
    plan: StructurePlan, atoms: Atoms, positions: Floats, box: Floats | None, fixed: Flags
) -> list[str]:
    """Make the repairs that the plan asks for in `positions`, and return the log's lines."""
    (rings, _), (centres, _) = plan
    lines = [
        "Setup_Structure_Check> Rings and chiral centres of proteins and nucleic acids",
        f"  num_ring_grps   = {len(rings):10d}  num_chiral_grps = {len(centres):10d}",
    ]
    heading = len(lines)
    for groups, chosen in plan:
        if not chosen.any():
            continue
        suspects = [suspect for suspect in groups.suspects(positions, box) if chosen[suspect.group]]
        for suspect in suspects:
            lines.append(f"  fix {_describe(groups, suspect, atoms)}")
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
    for groups, _ in plan:
        title, *advice = _RING_CHECK if isinstance(groups, Rings) else _CHIRALITY_CHECK
        found = [f"  suspicious {_describe(groups, suspect, atoms)}" for suspect in groups.suspects(positions, box)]
        verdict = ("WARNING!", *advice) if found else ("No suspicious residue was detected.",)
        lines += [title, *found, "", *(f"  {sentence}" for sentence in verdict), ""]
    return lines


def _describe(groups: Rings | ChiralCentres, suspect: Suspect, atoms: Atoms) -> str:
    atom = suspect.atom
    kind, measure = ("ring", "max_bond_length") if isinstance(groups, Rings) else ("chiral", "angle")
    return (
        f"{kind + ' group id':<15} = {suspect.group + 1:10d} :  "
        f"{atoms.residue_names[atom]:<6}{atoms.residue_numbers[atom]:5d} "
        f"(atom = {atom + 1:10d}) {measure} = {suspect.measure:8.3f}  at {atoms.describe(atom)}"
    )
