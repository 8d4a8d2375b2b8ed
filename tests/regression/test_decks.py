"""Whole decks, against the tables that GENESIS 2.1.5 printed for them. It is `genpy validate`, case by case."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from command_line import launcher

from genpy.cli.validation.cases import Case, find_cases
from genpy.cli.validation.judging import CaseOptions, CaseStatus, judge
from genpy.cli.validation.log_comparison import compare_logs
from genpy.cli.validation.scratch import Scratch
from genpy.formats.genesis.log_table import LogTable, read_log_table

FOLDER = Path(__file__).parent / "cases"
CASES = find_cases(FOLDER)
# One for each thing that has to cross domains.
ON_RANKS = {
    "amber_opc_spdyn": 3,
    "cutoff_open": 3,
    "fixed_atoms": 2,
    "leap_npt_langevin_semi": 2,
    "local_restraints_spdyn": 3,
    "minimize_lbfgs_short_moves": 3,
    "minimize_repair_all": 2,
    "respa_npt_spdyn": 3,
    "restraint_exponents": 3,
    "restraint_pc_masses": 2,
    "sphere_restart": 2,
    "targeted_restart_spdyn": 3,
}

# In mixed precision GENESIS's rule allows 1.0 in any column below 10,000, and 200 in a pressure. So a value must also
# lie within its column's floor, plus RELATIVE times its size. Each floor is at least 2.4 times the largest error of all
# cases, which the comments give, on AVX-512 with one thread, AVX2 with two and plain C with three. A minimiser feeds
# each error in the forces back into its next move, so its path drifts further than ten steps of dynamics do.
RELATIVE = 1e-6  # some ten roundings in single precision; it matters where atoms overlap and energies reach 1e8
FLOORS = {  # a pattern of column names: (in dynamics, in a minimisation)
    # Stiff springs turn a small shift of the atoms into energy: 0.0031 and 0.24 kcal/mol.
    "BOND|ANGLE|UREY-BRADLEY": (0.01, 0.6),
    # Soft terms of a few atoms feel that shift less: 0.0010 and 0.0054 kcal/mol.
    "DIHEDRAL|IMPROPER|CMAP": (0.003, 0.015),
    # A steered restraint is a stiff spring on one coordinate: 0.0031 and 0.0008 kcal/mol.
    "RESTRAINT.*": (0.01, 0.01),
    # Sums over all pairs in single precision, and the totals that hold them: 0.16 and 0.40 kcal/mol.
    "VDWAALS|ELECT|POTENTIAL_ENE|TOTAL_ENE": (0.4, 1.0),
    # The velocities gather the forces' errors: 0.085 kcal/mol, and 0.056 K in the smallest systems.
    "KINETIC_ENE": (0.25, 0.25),
    "TEMPERATURE": (0.15, 0.15),
    # The virial is a small difference of large sums over pairs: 0.54 kcal/mol, or 0.87 atm.
    "VIRIAL": (1.5, 1.5),
    "PRESS.*": (2.7, 2.7),
    # The barostat passes that on to the volume, 0.56 Å³, and to the edges, 0.0002 Å.
    "VOLUME": (1.5, 1.5),
    "BOX.": (0.001, 0.001),
    # The mean force: 0.0010 and 0.044 kcal/mol/Å. The largest is one atom's, with nothing averaged out: 0.61.
    "RMSG": (0.003, 0.11),
    "MAXG": (1.5, 1.5),
}
# All other columns, such as RMSD, collective variables and solvation, are right to one unit in the last printed digit.
# So is every column of the coarse-grained and Go models, which have few pairs.
LAST_DIGITS = 3e-4
COARSE_GRAINED = ("beads_", "go_")
# A box full of water, known by its potential energy, has many more pairs in its virial: 5.6 kcal/mol, or 10.7 atm.
FULL_BOX_ENERGY, FULL_BOX_FACTOR = -5000, 10
# These cases miss pairs on purpose, and their sums over pairs are off by up to 0.76 kcal/mol.
STALE_LISTS, STALE_LIST_FLOOR = "narrow_pair_list", 2.0


def test_every_deck_is_a_case() -> None:
    assert sorted(case.deck for case in CASES) == sorted(FOLDER.glob("[!.]*/*.inp"))


each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.path.name)


@each_case
def test_deck_gives_the_numbers_of_genesis_in_double_precision(case: Case, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMP_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "2"))
    assert_passes(case, CaseOptions(timeout=600))


@each_case
def test_deck_gives_them_in_mixed_precision(case: Case, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMP_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "2"))
    log = Scratch(tmp_path, timeout=600).run(case.program, case.deck, flags=["--precision", "mixed"])
    assert mixed_faults(case, read_log_table(case.references[0]), read_log_table(log)) == []


@each_case
def test_a_column_of_zeros_would_fail_in_mixed_precision(case: Case) -> None:
    expected = read_log_table(case.references[0])
    assert mixed_faults(case, expected, expected) == []
    for name, values in expected.items():
        if np.abs(values).max() > LAST_DIGITS:
            assert mixed_faults(case, expected, expected | {name: np.zeros_like(values)}), name


@pytest.mark.parametrize(("name", "ranks"), ON_RANKS.items())
def test_deck_gives_them_on_several_ranks(name: str, ranks: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMP_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    (case,) = find_cases(FOLDER / name)
    assert_passes(case, CaseOptions(ranks=ranks, launcher=tuple(launcher(ranks)[:-2]), timeout=600))


def assert_passes(case: Case, options: CaseOptions) -> None:
    verdict = judge(case, options)
    assert verdict.status is CaseStatus.PASSED, "\n".join(verdict.reasons[:10])


def mixed_faults(case: Case, expected: LogTable, found: LogTable) -> list[str]:
    """The differences beyond GENESIS's rule, or else the columns that are beyond their floors."""
    if faults := compare_logs(expected, found, case.tolerance(mixed=True)).faults():
        return faults
    for name, values in expected.items():
        error = np.max(np.abs(found[name] - values) - RELATIVE * np.abs(values))
        if error > (allowed := floor(case, expected, name)):
            faults.append(f"{name} is off by {error:.4f}, but its floor is {allowed}")
    return faults


def floor(case: Case, expected: LogTable, column: str) -> float:
    pattern = next((pattern for pattern in FLOORS if re.fullmatch(pattern, column)), None)
    if pattern is None or case.path.name.startswith(COARSE_GRAINED):
        return LAST_DIGITS
    if case.path.name.startswith(STALE_LISTS) and "ELECT" in pattern:
        return STALE_LIST_FLOOR
    is_full_box = pattern in ("VIRIAL", "PRESS.*") and expected["POTENTIAL_ENE"][0] < FULL_BOX_ENERGY
    return FLOORS[pattern][0 if "TIME" in expected else 1] * (FULL_BOX_FACTOR if is_full_box else 1)
