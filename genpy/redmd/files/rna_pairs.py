"""The secondary structure of RNA, from dot-bracket notation or from RNAView's output."""

import re

from genpy.core.arrays import Indices, indices
from genpy.core.errors import FilePath, InputError, Place, warn
from genpy.formats.text.lines import quoted, read_lines
from genpy.redmd.model import Beads

_RNAVIEW_PAIR = re.compile(r"\s*\d+_\d+,\s*(\S?):\s*(-?\d+)\s+\S-\S\s+(-?\d+)\s+(\S?):(.*)")


def read_base_pairs(path: FilePath, beads: Beads) -> Indices:
    """The base pairs (n_pairs, 2) among these beads, which are those of P atoms."""
    lines = [line.rstrip() for line in read_lines(path)]
    starts = [row for row, line in enumerate(lines) if line.strip() == "BEGIN_base-pair"]
    pairs = _rnaview_pairs(path, lines, starts[0] + 1, beads) if starts else _bracket_pairs(path, lines, len(beads))
    return indices(sorted(set(pairs))).reshape(-1, 2)


def _bracket_pairs(path: FilePath, lines: list[str], n_beads: int) -> list[tuple[int, int]]:
    """The pairs in dot-bracket notation. Vienna's title, sequence and energy are passed over."""
    rows = [row for row, line in enumerate(lines) if line.lstrip().startswith(tuple(".()[]"))]
    if len(rows) != 1:
        message = "expected one line of dots and brackets, or RNAView's output with BEGIN_base-pair."
        raise InputError(message, Place(path, rows[1] + 1 if rows else 1))
    marks, place = lines[rows[0]].split()[0].replace("&", ""), Place(path, rows[0] + 1)
    if strange := re.search(r"[^.()]", marks):
        raise InputError(
            f"{quoted(strange[0])} is not a dot or a round bracket. Pseudoknots need RNAView's output.", place
        )
    if len(marks) != n_beads:
        remedy = "Leave out the nucleotides that have no P atom, such as the first of a strand."
        raise InputError(f"there are {len(marks)} dots and brackets, but {n_beads} P atoms. {remedy}", place)
    pairs, opened = [], []
    for bead, mark in enumerate(marks):
        if mark == "(":
            opened.append(bead)
        elif mark == ")":
            if not opened:
                raise InputError(f"the bracket at position {bead + 1} closes nothing. Balance the brackets.", place)
            pairs.append((opened.pop(), bead))
    if opened:
        raise InputError(f"the bracket at position {opened[-1] + 1} is never closed. Balance the brackets.", place)
    return pairs


def _rnaview_pairs(path: FilePath, lines: list[str], first: int, beads: Beads) -> list[tuple[int, int]]:
    labels = list(zip(beads.chains.tolist(), beads.residue_numbers.tolist(), strict=True))
    last_of = {label: bead for bead, label in enumerate(labels)}
    bead_of = {label: bead for bead, label in reversed([*enumerate(labels)])}
    pairs, skipped = [], []
    for row, line in enumerate(lines[first:], first + 1):
        if line.strip() == "END_base-pair":
            break
        if not line:
            continue
        if not (match := _RNAVIEW_PAIR.match(line)):
            raise InputError("this is not a base pair as RNAView writes them. Mend or remove it.", Place(path, row))
        ends = (match[1], int(match[2])), (match[4], int(match[3]))
        if "stacked" in match[5]:
            continue
        if any(end not in bead_of for end in ends):
            skipped.append(row)
        elif ends[0] == ends[1] or any(bead_of[end] != last_of[end] for end in ends):
            raise InputError(f"{beads.path} has several residues of this number. Renumber them.", Place(path, row))
        else:
            pairs.append((min(map(bead_of.__getitem__, ends)), max(map(bead_of.__getitem__, ends))))
    else:
        raise InputError("END_base-pair is missing. Is the file cut off?", Place(path, len(lines)))
    if skipped and not pairs:
        raise InputError(
            f"no pair joins residues of {beads.path}. Check the chains and numbers.", Place(path, skipped[0])
        )
    if skipped:
        warn(f"{len(skipped)} pairs, from this one on, are left out: a residue has no P bead.", Place(path, skipped[0]))
    return pairs
