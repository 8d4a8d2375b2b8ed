"""A run that is stopped or killed, and resumed, leaves the files of one that never was."""

import os
import pty
import random
import re
import shutil
import signal
import sys

import pytest
import sabotage
from command_line import run_program
from deck_samples import DAMP, PEPTIDE, SYSTEMS, assert_refused, deck_text
from in_process import files_of, log_here, run_here
from info_table import info_lines

from genpy.formats.genesis.rst import read_rst
from genpy.run import progress

FILES = {
    "OUTPUT": {"dcdfile": "run.dcd", "dcdvelfile": "run.dvl", "rstfile": "run.rst"},
    "DYNAMICS": {"nsteps": 6, "crdout_period": 1, "velout_period": 2, "rstout_period": 2},
    "ENERGY": {"electrostatic": "CUTOFF"},
    "ENSEMBLE": {"ensemble": "NVT", "tpcontrol": "LANGEVIN"},
}
PME = {"ENERGY": {"electrostatic": "PME"} | {f"pme_ngrid_{axis}": 22 for axis in "xyz"}}
NPT = {"ENSEMBLE": {"ensemble": "NPT", "tpcontrol": "BUSSI", "tau_p": 0.5}}
OPEN = {"BOUNDARY": {"type": "NOBC"} | {f"box_size_{axis}": None for axis in "xyz"}}
TARGETED = {
    "INPUT": {"reffile": DAMP / "reference.pdb"},
    "DYNAMICS": {"target_md": "YES", "final_value": 0.42},
    "SELECTION": {"group1": "segid:PEP and heavy"},
    "RESTRAINTS": {
        "nfunctions": 1,
        "function1": "RMSDMASS",
        "select_index1": 1,
        "constant1": 10,
        "reference1": 0.4,
        "target_function": 1,
    },
    "FITTING": {"fitting_method": "TR+ROT"},
}
BEADS = {
    "INPUT": dict.fromkeys(("topfile", "parfile", "psffile", "pdbfile"))
    | {"grotopfile": SYSTEMS / "beads/complex.top", "grocrdfile": SYSTEMS / "beads/complex.gro"},
    "ENERGY": {"forcefield": "RESIDCG"} | dict.fromkeys(("switchdist", "cutoffdist", "pairlistdist")),
    "CONSTRAINTS": {"rigid_bond": "NO"},
}
REPLICAS = {
    "OUTPUT": {f"{kind}file": f"run{{}}.{kind}" for kind in ("dcd", "dcdvel", "rst", "log", "rem")},
    "REMD": {"exchange_period": 2, "nreplica1": 3, "parameters1": "300 310 320"},
}
MINIMUM = {"OUTPUT": {"rstfile": "run.rst"}, "ENERGY": FILES["ENERGY"]}
FIRST_CHANCE = ("--resume", "--max-hours", "1e-9")


def rows(log):
    return [line for line in info_lines(log) if "STEP" not in line]


def exchanges(log):
    return re.findall(r"RepIDtoParmID.*", log)


@pytest.mark.parametrize(
    ("program", "precision", "changes"),
    [
        pytest.param("atdyn", "double", [{"DYNAMICS": {"nbupdate_period": 3}}], id="Langevin"),
        pytest.param("atdyn", "double", [PME, {"DYNAMICS": {"integrator": "LEAP"}, "ENSEMBLE": {"ensemble": "NPT"}}]),
        pytest.param("spdyn", "mixed", [PME, NPT, {"DYNAMICS": {"nbupdate_period": 6}}], id="mixed"),
        pytest.param("spdyn", "double", [PME, NPT, {"DYNAMICS": {"integrator": "VRES", "elec_long_period": 2}}]),
        pytest.param("atdyn", "double", [TARGETED], id="targeted"),
        pytest.param("atdyn", "double", [OPEN, {"ENERGY": {"implicit_solvent": "GBSA"}}], id="implicit solvent"),
        pytest.param("atdyn", "double", [OPEN, BEADS], id="beads"),
        pytest.param("spdyn", "double", [NPT, REPLICAS], id="replicas"),
    ],
)
def test_a_run_may_stop_at_every_step(program, precision, changes, tmp_path):
    changes = [FILES, *changes]
    if changes[-1].get("DYNAMICS", {}).get("integrator") == "VRES":
        changes.append({"DYNAMICS": {"crdout_period": 2, "thermostat_period": 2}})
    whole = log_here(tmp_path / "whole", *changes, program=program, words=("--precision", precision))
    logs = []
    while not logs or "Stop>" in logs[-1]:
        assert len(logs) < 6
        logs.append(
            log_here(tmp_path / "cut", *changes, program=program, words=(*FIRST_CHANCE, "--precision", precision))
        )
    assert len(logs) >= 3
    assert files_of(tmp_path / "cut") == files_of(tmp_path / "whole")
    assert (rows("".join(logs)), exchanges("".join(logs))) == (rows(whole), exchanges(whole))


# Hot enough for atoms to change their domain.
HOT = {"DYNAMICS": {"nbupdate_period": 8}, "ENSEMBLE": {"temperature": 900, "tpcontrol": "BUSSI"}}


@pytest.mark.parametrize(
    ("program", "ranks", "nsteps", "changes"),
    [("atdyn", 1, 240, [TARGETED]), ("spdyn", 2, 240, [HOT]), ("atdyn", 2, 96, [REPLICAS])],
    ids=["targeted", "domains", "replicas"],
)
def test_a_run_may_be_killed_at_any_moment(program, ranks, nsteps, changes, tmp_path):
    """GENPY_TEST_SEED chooses other moments."""
    chance = random.Random(os.environ.get("GENPY_TEST_SEED", "") + program)
    periods = {"nsteps": nsteps, "crdout_period": 4, "velout_period": 12, "rstout_period": 12}

    def run(name, prelude=""):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        (folder / "run.inp").write_text(deck_text(FILES, *changes, {"DYNAMICS": periods}))
        return run_program(
            program, "--resume", "run.inp", folder=folder, ranks=ranks, prelude=prelude, OMP_NUM_THREADS="1"
        )

    deaths = [
        sabotage.death_within_frame(chance.randint(1, nsteps // 8)),
        sabotage.death_within_restart(chance.randint(4, 7)),
        sabotage.death_soon_after_write(chance.randint(nsteps // 12, nsteps // 6), chance.uniform(1e-4, 3e-3)),
    ]
    for death in chance.sample(deaths, len(deaths)):
        assert "[STEP6]" not in (killed := run("killed", death)).stdout
        assert killed.returncode not in (0, 1), killed.stderr
    whole, last = run("whole"), run("killed")
    assert (whole.returncode, last.returncode) == (0, 0), last.stderr
    assert "Resume> The run goes on" in last.stdout
    assert files_of(tmp_path / "killed") == files_of(tmp_path / "whole")
    assert (rows(last.stdout) or exchanges(last.stdout))[-1] == (rows(whole.stdout) or exchanges(whole.stdout))[-1]
    if program == "spdyn":
        assert int(re.search(r"migrations *= *(\d+)", whole.stdout)[1]) >= 1


def test_a_run_goes_on_with_other_ranks(tmp_path):
    whole = log_here(tmp_path / "whole", FILES)
    log_here(tmp_path / "cut", FILES, words=FIRST_CHANCE)
    assert run_program("atdyn", *FIRST_CHANCE, "run.inp", folder=tmp_path / "cut", ranks=2).returncode == 0
    last = log_here(tmp_path / "cut", words=("--resume",))
    assert "began on 2 ranks" in last and rows(last) == rows(whole)[-2:]


def test_a_minimisation_that_was_stopped_starts_again(tmp_path):
    deck = re.sub(
        r"\[DYNAMICS\][^[]*",
        "[MINIMIZE]\nnsteps = 4\neneout_period = 1\nrstout_period = 2\nnbupdate_period = 2\n",
        deck_text(MINIMUM),
    )
    for name in ("whole", "cut"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.inp").write_text(deck)
    assert "Stop>" in log_here(tmp_path / "cut", words=FIRST_CHANCE)
    assert rows(log_here(tmp_path / "cut", words=("--resume",))) == rows(log_here(tmp_path / "whole"))
    assert "ended already" in log_here(tmp_path / "cut", words=("--resume",))
    assert files_of(tmp_path / "cut") == files_of(tmp_path / "whole")


def run_apart(folder, prelude, *changes, words=()):
    (folder / "run.inp").write_text(deck_text(FILES, *changes))
    return run_program("atdyn", *words, "run.inp", folder=folder, prelude=prelude, OMP_NUM_THREADS="1")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    log_here(folder := tmp_path_factory.mktemp("whole"), FILES)
    return files_of(folder)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_the_run_at_a_restart_file(number, unbroken, tmp_path):
    prelude = f"import signal; signal.signal(2, signal.default_int_handler); {sabotage.signal_at_write(number, 1)}"
    stopped = run_apart(tmp_path, prelude)
    assert stopped.returncode == 128 + number
    assert "at step 1 of 6" in stopped.stderr and "--resume" in stopped.stderr
    assert read_rst(tmp_path / "run.rst").extra["step"] == 1
    log_here(tmp_path, words=("--resume",))
    assert files_of(tmp_path) == unbroken


@pytest.mark.parametrize(("largest", "name"), [(6000, "run.dcd"), (12000, "run.rst")])
def test_a_full_disk_leaves_the_last_restart_file(largest, name, unbroken, tmp_path):
    for _ in range(2):
        log_here(tmp_path, FILES, words=FIRST_CHANCE)
    before = files_of(tmp_path)
    assert_refused(run_apart(tmp_path, sabotage.full_disk(largest), words=("--resume",)), name, "has room")
    assert files_of(tmp_path).keys() == before.keys() and files_of(tmp_path)["run.rst"] == before["run.rst"]
    log_here(tmp_path, words=("--resume",))
    assert files_of(tmp_path) == unbroken


def test_a_finished_run_is_left_alone_or_made_longer(unbroken, tmp_path):
    short = log_here(tmp_path, FILES, {"DYNAMICS": {"nsteps": 4}})
    before, again = files_of(tmp_path), log_here(tmp_path, words=("--resume",))
    assert "ended already" in again and rows(again) == rows(short)[-1:] and files_of(tmp_path) == before
    log_here(tmp_path, FILES, words=("--resume",))
    assert files_of(tmp_path) == unbroken


def test_a_deck_without_a_restart_file_stops_at_a_spare_one(unbroken, tmp_path):
    log_here(tmp_path, FILES, {"OUTPUT": {"rstfile": None}, "DYNAMICS": {"rstout_period": None}}, words=FIRST_CHANCE)
    assert_refused(run_here(tmp_path), "run.inp.stopped.rst", "--resume")
    log_here(tmp_path, words=("--resume",))
    assert not list(tmp_path.glob("*.rst")) and files_of(tmp_path)["run.dcd"] == unbroken["run.dcd"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda folder: (folder / "run.inp").write_text(deck_text(FILES, NPT)), "had ensemble = NVT"),
        (lambda folder: shutil.copy(DAMP / "reference.pdb", folder / "start.pdb"), "other coordinates"),
        (lambda folder: shutil.copy(DAMP / "system.rst", folder / "run.rst"), "did not write"),
        (lambda folder: (folder / "run.rst").unlink(), "no restart file"),
        (lambda folder: os.truncate(folder / "run.dcd", 3000), "run.dcd"),
    ],
    ids=["deck", "start", "foreign restart file", "lost restart file", "cut trajectory"],
)
def test_another_run_is_not_resumed(change, words, tmp_path):
    shutil.copy(DAMP / "system.pdb", tmp_path / "start.pdb")
    log_here(tmp_path, FILES, {} if "ensemble" in words else {"INPUT": {"pdbfile": "start.pdb"}})
    change(tmp_path)
    before = files_of(tmp_path)
    assert_refused(run_here(tmp_path, words=("--resume",)), words)
    assert files_of(tmp_path) == before


@pytest.mark.parametrize(
    ("keyword", "flag", "words"), [("pdbfile", "--resume", "started from"), ("dcdfile", "--overwrite", "also an input")]
)
def test_no_flag_replaces_the_start_by_mistake(keyword, flag, words, tmp_path):
    shutil.copy(DAMP / "system.pdb", tmp_path / "start.pdb")
    clash = {"INPUT": {"pdbfile": "start.pdb"}, "OUTPUT": {keyword: "./start.pdb"}}
    assert_refused(run_here(tmp_path, FILES, clash, words=(flag,)), "run.inp:", words)


@pytest.mark.parametrize("changes", [{}, REPLICAS], ids=["one system", "replicas"])
def test_a_check_writes_nothing_and_foresees_the_sizes(changes, tmp_path):
    longer = {"DYNAMICS": {"nsteps": 40}}
    report = log_here(tmp_path, FILES, changes, longer, words=("--check",))
    assert list(files_of(tmp_path)) == ["run.inp"]
    assert all(word in report for word in ("[STEP4]", "ns/day", "memory"))
    log_here(tmp_path)
    for name, copies in (("dcd", 1), ("rst", 2)):
        written = sum(path.stat().st_size for path in tmp_path.glob(f"*.{name}"))
        foreseen = 1000 * float(re.search(rf"{name}file += +([\d.]+) kB", report)[1])
        assert foreseen == pytest.approx(copies * written, rel=0.2)
    assert_refused(run_here(tmp_path, words=("--check",)), "exists")


def test_a_check_finds_what_the_syntax_does_not_show(tmp_path):
    wrong = {"INPUT": {"pdbfile": PEPTIDE / "peptide.pdb"}}
    log_here(tmp_path, wrong, words=("--check-syntax",))
    assert_refused(run_here(tmp_path, words=("--check",)), "peptide.pdb", "4415")


def test_the_progress_bar_goes_to_a_terminal_only(tmp_path, monkeypatch):
    from genpy.genesis.atdyn import main
    from genpy.genesis.dialects import ATDYN

    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    assert run_here(tmp_path, FILES).stderr == ""
    screen, terminal = pty.openpty()
    with open(terminal, "w") as errors, open(tmp_path / "log", "w") as log, monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setattr(sys, "stderr", errors)
        patch.setattr(sys, "stdout", log)
        assert main(ATDYN, ["--overwrite", "run.inp"]) == 0
        shown = os.read(screen, 4096).decode()
    os.close(screen)
    assert re.search(r"\[### +\] +16%  step 1  [\d.]+ ns/day  0:00:\d\d left", shown)
    assert "left" not in (tmp_path / "log").read_text()
