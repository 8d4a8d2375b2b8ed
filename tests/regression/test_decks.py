"""Whole decks, against the tables that GENESIS 2.1.5 printed for them. It is `genpy validate`, case by case."""

import os
from pathlib import Path

import pytest
from command_line import launcher

from genpy.cli.validation.cases import Case, find_cases
from genpy.cli.validation.judging import Outcome, Settings, judge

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


def test_every_deck_is_a_case() -> None:
    assert sorted(case.deck for case in CASES) == sorted(FOLDER.glob("[!.]*/*.inp"))


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.path.name)
def test_deck_gives_the_numbers_of_genesis(case: Case, precision: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMP_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "2"))
    assert_passes(case, Settings(precision, timeout=600))


@pytest.mark.parametrize(("name", "ranks"), ON_RANKS.items())
def test_deck_gives_them_on_several_ranks(name: str, ranks: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("OMP_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    (case,) = find_cases(FOLDER / name)
    assert_passes(case, Settings(ranks=ranks, launcher=tuple(launcher(ranks)[:-2]), timeout=600))


def assert_passes(case: Case, settings: Settings) -> None:
    verdict = judge(case, settings)
    assert verdict.outcome is Outcome.PASSED, "\n".join(verdict.reasons[:10])
