"""The log's tables in each output_style, against those that GENESIS 2.1.5 printed."""

import re
from pathlib import Path

import pytest
from deck_samples import DAMP, SYSTEMS, log_of

STORED = Path(__file__).parent / "written_by_genesis"
RESTRAINED = {
    "INPUT": {"reffile": DAMP / "reference.pdb"},
    "SELECTION": {"group1": "an:CA", "group2": "ai:1", "group3": "ai:80"},
    "RESTRAINTS": {
        "nfunctions": 2,
        **{"function1": "POSI", "constant1": 1.0, "select_index1": 1},
        **{"function2": "DIST", "constant2": 1.0, "reference2": 5.0, "select_index2": "2 3"},
    },
}
AMBER = {
    "INPUT": dict.fromkeys(("topfile", "parfile", "psffile", "pdbfile"))
    | {"prmtopfile": SYSTEMS / "amber_tip3p/system.prmtop", "ambcrdfile": SYSTEMS / "amber_tip3p/system.inpcrd"},
    "ENERGY": {"forcefield": "AMBER", "switchdist": 8, "cutoffdist": 8, "pairlistdist": 9.5},
    "CONSTRAINTS": {"water_model": "WAT"},
    "BOUNDARY": {"box_size_x": 31.3157, "box_size_y": 31.8051, "box_size_z": 32.2944},
}
CONTINUED = {"INPUT": {"rstfile": DAMP / "system.rst"}, "DYNAMICS": {"integrator": "LEAP"}}
VARIANTS = {"plain": {}, "restrained": RESTRAINED, "amber": AMBER, "continued": CONTINUED}
_NUMBER = re.compile(r"-?\d+\.\d+(?:E[+-]\d+)?")


def changes_for(style: str, variant: str) -> list[dict]:
    return [VARIANTS[variant], {"ENERGY": {"output_style": style}, "DYNAMICS": {"nsteps": 2}}]


def tables(log: str) -> list[str]:
    """The lines from STEP4 to STEP6, less empty ones, notes and each program's paragraphs on its set-up."""
    text = log[log.index("[STEP4]") : log.index("[STEP6]")]
    text = re.sub(r"(?m)^(?!Output_Energy|DYNA)\w+> .*\n(?: +\S.*\n)*|^NOTE: .*\n", "", text)
    return [line for line in text.splitlines() if line.strip()]


def shape(line: str) -> str:
    return _NUMBER.sub(lambda number: re.sub(r"\d", "0", number[0]), line)


@pytest.mark.parametrize("stored", sorted(STORED.glob("*.layout")), ids=lambda path: path.stem)
def test_tables_are_laid_out_as_in_genesis(stored, tmp_path):
    program, style, variant = stored.stem.split("_")
    found = tables(log_of(tmp_path, *changes_for(style, variant), program=program))
    expected = stored.read_text().splitlines()
    assert list(map(shape, found)) == list(map(shape, expected))
    for got, want in zip(*(_NUMBER.findall("\n".join(lines)) for lines in (found, expected)), strict=True):
        # The last printed digit may be rounded the other way.
        assert float(got) == pytest.approx(float(want), abs=1.5e-4, rel=1.5e-5 if "E" in want else 0)


def test_namd_rows_of_spdyn_hold_the_step_and_the_totals(tmp_path):
    """GENESIS's own spdyn prints zeros and NaN in their place."""
    info = [line.split() for line in log_of(tmp_path, program="spdyn").splitlines() if line.startswith("INFO:")]
    last = dict(zip(info[0], info[-1], strict=True))
    lines = tables(log_of(tmp_path, {"ENERGY": {"output_style": "NAMD"}}, program="spdyn"))
    energies, pairs, totals = (line.split() for line in lines[-4:-1])
    assert energies[:2] == ["ENERGY:", "10"]
    assert (pairs[4], *totals[:2]) == (last["KINETIC_ENE"], last["TOTAL_ENE"], last["TEMPERATURE"])
