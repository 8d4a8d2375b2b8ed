"""Replica exchange samples the right ensembles, goes on from its restart files, and refuses what does not fit."""

import contextlib
import re
import shutil
import sys

import numpy as np
import pytest
from deck_samples import assert_refused
from in_process import log_here, run_here
from scipy import stats

import genpy
from genpy.analysis_tools import remd_convert
from genpy.core.units import BOLTZMANN
from genpy.formats.genesis.rst import read_rst
from genpy.methods import remd as replica_exchange

# Four atoms that feel only their bonds, angles and one torsion, whose energy is then the free energy along it.
TORSION_KCAL = 1.0
TOP = f"""\
[ defaults ]
1 2 no 1 1
[ atomtypes ]
A 6 12.0 0 A 0 0
[ moleculetype ]
Chain 3
[ atoms ]
{"".join(f"{n} A 1 BUT C{n} {n} 0 12.0{chr(10)}" for n in range(1, 5))}
{{terms}}
[ system ]
four atoms
[ molecules ]
Chain 1
"""
TERMS = f"""\
[ bonds ]
1 2 1 0.15 20000
2 3 1 0.15 20000
3 4 1 0.15 20000
[ angles ]
1 2 3 1 90 300
2 3 4 1 90 300
[ dihedrals ]
1 2 3 4 1 30 {TORSION_KCAL * 4.184} 2
"""
CORNERS = [(0.15, 0, 0), (0, 0, 0), (0, 0.15, 0), (0, 0.15, 0.15)]
GRO = "".join(f"    1BUT     C{n}{n:5d}{x:8.3f}{y:8.3f}{z:8.3f}\n" for n, (x, y, z) in enumerate(CORNERS, 1))
PERIOD = 40
FOUR_ATOMS = {
    "INPUT": dict.fromkeys(("topfile", "parfile", "psffile", "pdbfile")) | {"grotopfile": "top", "grocrdfile": "gro"},
    "OUTPUT": {"logfile": "run{}.log", "remfile": "run{}.rem"},
    "ENERGY": {"forcefield": "GROAMBER", "electrostatic": "CUTOFF"},
    "DYNAMICS": {"eneout_period": PERIOD, "nbupdate_period": PERIOD, "stoptr_period": 0, "verbose": "NO"},
    "CONSTRAINTS": {"rigid_bond": "NO"},
    "ENSEMBLE": {"ensemble": "NVT", "tpcontrol": "LANGEVIN", "gamma_t": 10},
    "BOUNDARY": {"type": "NOBC"} | {f"box_size_{axis}": None for axis in "xyz"},
    "REMD": {"exchange_period": PERIOD},
}


def sorted_logs(folder, terms, count, cycles, changes):
    """The table of each parameter set, as remd_convert sorts it."""
    (folder / "top").write_text(TOP.format(terms=terms))
    (folder / "gro").write_text(f"four atoms\n    4\n{GRO}   5.0   5.0   5.0\n")
    log_here(folder, FOUR_ATOMS, changes, {"DYNAMICS": {"nsteps": cycles * PERIOD}, "REMD": {"nreplica1": count}})
    (folder / "sort.inp").write_text(
        "[INPUT]\nremfile = run{}.rem\nlogfile = run{}.log\n[OUTPUT]\nlogfile = set{}.log\n[OPTION]\n"
        f"num_replicas = {count}\nnsteps = {cycles * PERIOD}\nexchange_period = {PERIOD}\neneout_period = {PERIOD}\n"
    )
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["remd_convert", "sort.inp"])
        assert remd_convert.TOOL.main() == 0
    return [{k: v[20:] for k, v in genpy.read_log(folder / f"set{n + 1}.log").items()} for n in range(count)]


def distance_from_canonical(folder):
    """Twelve springs have a gamma distribution of energies. This is the largest gap between cumulative ones."""
    temperatures = [200, 300, 450]
    springs = {
        "INPUT": {"groreffile": "gro"},
        "SELECTION": {"group1": "all"},
        "RESTRAINTS": {"nfunctions": 1, "function1": "POSI", "select_index1": 1, "constant1": 10},
        "REMD": {"parameters1": " ".join(map(str, temperatures))},
    }
    tables = sorted_logs(folder, "[ exclusions ]\n1 2 3 4\n2 3 4\n3 4", 3, 1500, springs)
    return max(
        stats.kstest(table[name], stats.gamma(6, scale=BOLTZMANN * kelvin).cdf).statistic
        for table, kelvin in zip(tables, temperatures, strict=True)
        for name in ("POTENTIAL_ENE", "KINETIC_ENE")
    )


def error_of_profile(folder):
    """The root mean square, in kcal/mol, of the profile from WHAM (Kumar et al. 1992) less the torsion's energy."""
    centres, constant, kt = np.radians(np.arange(-150, 180, 60)), 3.0, BOLTZMANN * 300
    umbrellas = {
        "SELECTION": {f"group{n}": f"atno:{n}" for n in range(1, 5)},
        "RESTRAINTS": {
            "nfunctions": 1,
            "function1": "DIHED",
            "select_index1": "1 2 3 4",
            "constant1": f"{constant} " * 6,
            "reference1": "-150 -90 -30 30 90 150",
        },
        "REMD": {"type1": "RESTRAINT", "rest_function1": 1, "cyclic_params1": "YES"},
    }
    angles = np.array([table["RESTR_CVS001"] for table in sorted_logs(folder, TERMS, 6, 700, umbrellas)])
    biases = np.exp(-constant * np.angle(np.exp(1j * (angles.ravel() - centres[:, None]))) ** 2 / kt)
    partitions = np.ones(6)
    for _ in range(300):
        weights = 1 / (biases / partitions[:, None]).sum(axis=0)
        partitions = biases @ weights / weights.sum()
    found = np.histogram(angles.ravel() % (2 * np.pi), 12, (0, 2 * np.pi), weights=weights)[0]
    grid = (np.arange(1200) + 0.5) * np.pi / 600
    known = np.exp(-TORSION_KCAL * np.cos(2 * grid - np.radians(30)) / kt).reshape(12, -1).sum(axis=1)
    return np.std(kt * np.log(found / known))


@pytest.mark.parametrize("rule", ["Metropolis", "always"])
@pytest.mark.parametrize(("measure", "limit"), [(distance_from_canonical, 0.08), (error_of_profile, 0.15)])
def test_only_the_right_rule_gives_the_known_answer(measure, limit, rule, tmp_path, monkeypatch):
    """Over four seeds, chance gave up to 0.055 and 0.08. The wrong rule gives 0.17 and 0.8."""
    if rule == "always":
        monkeypatch.setattr(replica_exchange, "accepts", lambda cost, uniform: True)
    assert (measure(tmp_path) < limit) == (rule == "Metropolis")


GRID = {
    "OUTPUT": {"logfile": "run{}.log", "remfile": "run{}.rem", "rstfile": "run{}.rst"},
    "ENERGY": {"electrostatic": "CUTOFF"},
    "DYNAMICS": {"nsteps": 16, "rstout_period": 8},
    "ENSEMBLE": {"ensemble": "NVT", "tpcontrol": "BUSSI"},
    "SELECTION": {"group1": "resno:1 and an:CA", "group2": "resno:4 and an:CA"},
    "RESTRAINTS": {
        "nfunctions": 1,
        "function1": "DIST",
        "select_index1": "1 2",
        "constant1": "1 1",
        "reference1": "8 9",
    },
    "REMD": {"dimension": 2, "exchange_period": 2, "nreplica1": 3, "parameters1": "300 350 410"}
    | {"type2": "RESTRAINT", "nreplica2": 2, "rest_function2": 1},
}
SECOND_HALF = {"INPUT": {"rstfile": "../first/run{}.rst"}, "DYNAMICS": {"iseed": None}}


def trials(log):
    return re.findall(r"(?m)^ +\d+ +\d+ > .*", log)


@pytest.mark.parametrize(
    ("program", "changes"),
    [
        ("atdyn", {"DYNAMICS": {"integrator": "LEAP"}, "ENSEMBLE": {"tpcontrol": "LANGEVIN"}}),
        ("atdyn", {}),
        ("spdyn", {}),
    ],
)
def test_a_run_cut_in_two_makes_the_same_exchanges(program, changes, tmp_path):
    whole = trials(log_here(tmp_path / "whole", GRID, changes, {"DYNAMICS": {"nsteps": 32}}, program=program))
    first = trials(log_here(tmp_path / "first", GRID, changes, program=program))
    second = trials(log_here(tmp_path / "second", GRID, changes, SECOND_HALF, program=program))
    assert first + second == whole
    assert {"A", "R"} <= set("".join(second))


@pytest.mark.parametrize(("program", "count"), [("atdyn", "3"), ("spdyn", "1")])
def test_only_atdyn_tunes_by_the_trials_of_an_earlier_run_too(program, count, tmp_path):
    log_here(tmp_path / "first", GRID)
    tuned = log_here(
        tmp_path / "second", GRID, SECOND_HALF, {"REMD": {"param_tuning1": "YES", "eq_cycle1": 0}}, program=program
    )
    assert {re.search(r"/ +(\d+)", line)[1] for line in trials(tuned)[:6]} == {count}


def test_restart_files_must_be_all_there_and_of_one_step(tmp_path):
    log_here(tmp_path / "first", GRID)
    log_here(tmp_path / "earlier", GRID, {"DYNAMICS": {"nsteps": 8}})
    (tmp_path / "first/run5.rst").unlink()
    assert_refused(run_here(tmp_path / "second", GRID, SECOND_HALF), "run.inp:", "replica 5", "run5.rst")
    assert_refused(run_here(tmp_path / "first", words=("--resume",)), "run5.rst", "is missing")
    shutil.copy(tmp_path / "earlier/run5.rst", tmp_path / "first")
    assert_refused(run_here(tmp_path / "second"), "run.inp:", "run5.rst", "different steps")
    assert_refused(run_here(tmp_path / "first", words=("--resume",)), "run5.rst", "from step 8")
    assert [path.name for path in (tmp_path / "second").iterdir()] == ["run.inp"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"REMD": {"parameters1": "300 350"}}, "parameters1 has 2 values, but nreplica1 is 3"),
        ({"RESTRAINTS": {"reference1": "8 9 10"}}, "reference1 has 3 values, but nreplica2 is 2"),
        ({"REMD": {"type1": "REST"}}, "solute tempering"),
        ({"REMD": {"type1": "PRESSURE"}}, "NVT has no pressure"),
        ({"OUTPUT": {"rstfile": "run.rst"}}, "all replicas would write run.rst"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_grid_that_does_not_fit_is_refused(changes, words, tmp_path):
    assert_refused(run_here(tmp_path, GRID, changes), "run.inp:", words)


def test_the_summary_counts_round_trips_and_warns_of_a_gap(tmp_path):
    ladder = {"REMD": {"dimension": 1, "type2": None, "nreplica2": None, "rest_function2": None}}
    easy = log_here(tmp_path / "easy", GRID, ladder, {"REMD": {"parameters1": "300 300 300"}})
    # With every trial accepted, a replica is back after six. Only the first two reach the bottom by the second.
    assert re.search(r"\n +all +2\n", easy) and "WARNING" not in easy
    assert re.search(r"1 +2 +300\.000 +300\.000 +4 +4 +1\.000", easy)
    stuck = log_here(
        tmp_path / "stuck", GRID, ladder, {"REMD": {"parameters1": "300 300 3000"}, "DYNAMICS": {"nsteps": 8}}
    )
    assert "no replica crossed the gap between 300.000 and 3000.000" in stuck


def test_replicas_that_never_exchange_need_no_energies(tmp_path):
    log_here(tmp_path, GRID, {"REMD": {"exchange_period": 0}, "DYNAMICS": {"eneout_period": 0}}, program="spdyn")
    assert read_rst(tmp_path / "run6.rst").extra["step"] == 16


def test_exchanges_at_zero_kelvin_are_refused(tmp_path):
    umbrellas = {"dimension": 1, "type1": "RESTRAINT", "nreplica1": 2, "rest_function1": 1}
    assert_refused(run_here(tmp_path, GRID, {"REMD": umbrellas, "ENSEMBLE": {"temperature": 0}}), "run.inp:", "0 K")


def test_replicas_that_cannot_start_write_nothing(tmp_path):
    assert_refused(run_here(tmp_path, GRID, {"DYNAMICS": {"timestep": 0.05}}), "replica 1, step 0")
    assert [path.name for path in tmp_path.iterdir()] == ["run.inp"]


def test_the_fields_of_a_restart_file_keep_their_released_order(tmp_path):
    log_here(tmp_path, GRID, {"DYNAMICS": {"nbupdate_period": 0}}, program="spdyn")
    assert " ".join(read_rst(tmp_path / "run1.rst").extra) == (
        "step virial previous_box chain listed_box kinetic_history forces listed_positions "
        "resume_version resume_deck resume_origin resume_machine resume_finished "
        "remd_values0 remd_values1 remd_trips remd_ways remd_turns remd_has_header length_logfile length_remfile"
    )
