"""Small AMBER and GROMACS topologies for tests to edit, and ways to damage a file."""

import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from genpy.core.errors import InputWarning

SYSTEMS = Path(__file__).parent / "regression" / "systems"
REFERENCE_BUILDS = Path(__file__).parents[2] / "shared" / "reference" / "genesis" / "build"
needs_builds = pytest.mark.skipif(
    not REFERENCE_BUILDS.is_dir(), reason=f"needs the molecules of GENESIS's regression suite in {REFERENCE_BUILDS}"
)

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def prmtop_text(arrays):
    """A prmtop in tleap's layouts, from lists by flag."""
    lines = ["%VERSION  VERSION_STAMP = V0001.000"]
    for flag, values in arrays.items():
        kind = type(values[0]) if values else int
        layout, per_line, spec = {int: ("10I8", 10, "8d"), float: ("5E16.8", 5, "16.8E"), str: ("20a4", 20, "4s")}[kind]
        lines += [f"%FLAG {flag}", f"%FORMAT({layout})"]
        for start in range(0, max(len(values), 1), per_line):
            lines.append("".join(format(value, spec) for value in values[start : start + per_line]))
    return "\n".join(lines) + "\n"


def chain_and_water():
    """The arrays of a chain of five beads and a four-site water."""
    return {
        "POINTERS": [9, 3, 3, 5, 0, 3, 0, 4, 0, 0, 17, 2, 5, 3, 4, 4, 1, 3, 1, 1] + [0] * 8 + [5, 0, 1],
        "ATOM_NAME": ["C1", "C2", "C3", "C4", "C5", "O", "H1", "H2", "EPW"],
        "CHARGE": [18.2223 * q for q in (0.5, -0.25, 0.0, 0.25, -0.5, 0.0, 0.52, 0.52, -1.04)],
        "MASS": [12.0] * 5 + [16.0, 1.008, 1.008, 0.0],
        "ATOM_TYPE_INDEX": [1] * 5 + [2, 3, 3, 3],
        "NUMBER_EXCLUDED_ATOMS": [3, 3, 2, 1, 1, 3, 2, 1, 1],
        "NONBONDED_PARM_INDEX": [1, 2, 4, 2, 3, -1, 4, -1, 6],
        "RESIDUE_LABEL": ["PEN", "WAT"],
        "RESIDUE_POINTER": [1, 6],
        "BOND_FORCE_CONSTANT": [310.0, 553.0, 553.0, 553.0],
        "BOND_EQUIL_VALUE": [1.5, 0.9572, 1.5136, 0.15],
        "ANGLE_FORCE_CONSTANT": [40.0],
        "ANGLE_EQUIL_VALUE": [1.9],
        "DIHEDRAL_FORCE_CONSTANT": [0.2, 0.3, 1.1],
        "DIHEDRAL_PERIODICITY": [3.0, 1.0, 2.0],
        "DIHEDRAL_PHASE": [0.0, 0.0, 3.141594],
        "SCEE_SCALE_FACTOR": [1.2, 1.0, 0.0],
        "SCNB_SCALE_FACTOR": [2.0, 1.0, 0.0],
        "LENNARD_JONES_ACOEF": [1e6, 8e5, 6e5, 0.0, 0.0, 0.0],
        "LENNARD_JONES_BCOEF": [700.0, 650.0, 610.0, 0.0, 0.0, 0.0],
        "BONDS_INC_HYDROGEN": [18, 15, 2, 21, 15, 2, 21, 18, 3],
        "BONDS_WITHOUT_HYDROGEN": [0, 3, 1, 3, 6, 1, 6, 9, 1, 9, 12, 1, 15, 24, 4],
        "ANGLES_INC_HYDROGEN": [],
        "ANGLES_WITHOUT_HYDROGEN": [0, 3, 6, 1, 3, 6, 9, 1, 6, 9, 12, 1],
        "DIHEDRALS_INC_HYDROGEN": [],
        "DIHEDRALS_WITHOUT_HYDROGEN": [0, 3, 6, 9, 1, 0, 3, -6, 9, 2, 3, 6, 9, 12, 2, 0, 6, -3, -9, 3],
        "EXCLUDED_ATOMS_LIST": [2, 3, 4, 3, 4, 5, 4, 5, 5, 0, 7, 8, 9, 8, 9, 9, 0],
        "HBOND_ACOEF": [0.0],
        "HBOND_BCOEF": [0.0],
        "AMBER_ATOM_TYPE": ["CT"] * 5 + ["OW", "HW", "HW", "EP"],
    }


CHAIN_TOP = """\
[ defaults ]
1 2 yes 0.5 0.8
[ atomtypes ]
A  6 12.0  0.1 A 0.34 0.45
B  6 14.0 -0.1 A 0.31 0.70
A2 6 12.0  0.0 A 0.34 0.45
OW 8 16.0  0.0 A 0.315 0.65
HW 1 1.008 0.0 A 0 0
MW 0 0.0   0.0 D 0 0
[ bondtypes ]
A B 1 0.15 250000
A A 1 0.16 240000
[ angletypes ]
A B A 1 110 400
B A A 1 112 420
[ dihedraltypes ]
X A A X 9 0 0.6 3
X B A X 9 0 0.9 3
A B A A 9 30 1.5 1
A B A A 9 180 0.7 2
[ moleculetype ]
Chain 3
[ atoms ]
1 A 1 PEN C1 1 0.5
2 B 1 PEN C2 2
3 A 1 PEN C3 3 0.0 13.0
4 A 2 PEN C4 4 0.1
5 A2 2 PEN C5 5 -0.5
[ bonds ]
1 2 1
2 3 1
3 4 1
4 5 1 0.14 200000
[ pairs ]
1 4 1
2 5 1
[ angles ]
1 2 3 1
2 3 4 1
3 4 5 1 115 300
[ dihedrals ]
1 2 3 4 9
2 3 4 5 9 0 0.6 3
[ moleculetype ]
SOL 2
[ atoms ]
1 OW 1 SOL OW 1 0
2 HW 1 SOL HW1 1 0.52
3 HW 1 SOL HW2 1 0.52
4 MW 1 SOL MW 1 -1.04
[ settles ]
1 1 0.09572 0.15139
[ virtual_sites3 ]
4 1 2 3 1 0.128012065 0.128012065
[ system ]
A chain
[ molecules ]
Chain 1
"""
CHAIN_POSITIONS = np.array([[0, 0, 0], [1.5, 0, 0], [2.1, 1.4, 0], [3.2, 1.6, 1.1], [4.4, 2.3, 0.7]])


def edited(text, *changes):
    """`changes` are pairs of a piece that the text holds once, and its replacement."""
    for old, new in changes:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


@st.composite
def damaged(draw, text):
    """The text with a few pieces cut out or overwritten."""
    junk = st.sampled_from(["", " ", "\n", "-", "0", "9", ".", "x", "é", "[", "#", "%", "\\", "1e308", "99999999"])
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        piece = draw(junk)
        text = text[:start] + piece + text[start + draw(st.sampled_from([len(piece), 1, 8, 80, 10**6])) :]
    return text


@contextmanager
def collected_warnings():
    """A list that holds, once the block has ended, the text of each warning about the input."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield texts
    texts += [str(warning.message) for warning in caught if warning.category is InputWarning]
