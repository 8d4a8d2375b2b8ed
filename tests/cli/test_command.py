"""genpy info, compare, validate and plot."""

import sys

import numpy as np
import pytest
from command_line import ROOT, run_program
from deck_samples import deck_text
from matplotlib.image import imread

from genpy._ext.engine.dispatch import available_paths
from genpy.cli import main as toolbox
from genpy.cli.log_pictures import draw_logs
from genpy.cli.validation.cases import find_cases

CASES = ROOT / "tests/regression/cases"
LOG = (CASES / "water_only/genesis.log").read_text()
DECK = (CASES / "water_only/atdyn.inp").read_text().replace("= ../", f"= {CASES}/water_only/../")
VALUE = LOG.splitlines()[2].split()[3]
WRONG_LOG = LOG.replace(VALUE, f"{float(VALUE) + 0.5:.4f}")


@pytest.fixture
def genpy(tmp_path, monkeypatch, capsys):
    """Gives the exit status, and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["genpy", *words])
        return toolbox.main(), "".join(capsys.readouterr())

    return run


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_info_follows_the_environment_and_counts_the_ranks(tmp_path):
    run = run_program("genpy", "info", folder=tmp_path, ranks=2, GENPY_SIMD="plain", OMP_NUM_THREADS="3")
    rows = {line[:12].strip(): line[13:] for line in run.stdout.splitlines()}
    assert rows["vector path"] == f"plain (this CPU runs {', '.join(available_paths())})"
    assert (rows["threads"][:2], rows["ranks"], rows[""][:5]) == ("3,", "2", "2 on ")
    assert "MPI" in rows["MPI"] and run.stdout.count("vector path") == 1


def test_compare_names_the_column_and_the_step(genpy, tmp_path):
    write(tmp_path, {"a": LOG, "b": WRONG_LOG, "short": "".join(LOG.splitlines(True)[:3])})
    assert genpy("compare", "a", "a")[0] == 0
    status, text = genpy("compare", "a", "b")
    (marked,) = (line for line in text.splitlines() if "differs from" in line)
    assert status == 1 and marked.split()[:3] == ["TOTAL_ENE", LOG.splitlines()[2].split()[1], VALUE]
    assert genpy("compare", "a", "b", "--tolerance", "1e-4")[0] == 0
    status, text = genpy("compare", "a", "short")
    assert status == 1 and "Only a has step" in text and "--common" in text
    assert genpy("compare", "a", "short", "--common")[0] == 0
    status, text = genpy("compare", "a", "none")
    assert status == 1 and text.startswith("genpy: none: there is no such file")


def test_validate_tells_the_outcomes_apart_and_leaves_the_folder_alone(genpy, tmp_path):
    files = {
        "test_atdyn/a/GOOD/inp": DECK + "[OUTPUT]\nrstfile = \\\n  old.rst\n",
        "test_atdyn/a/GOOD/ref": LOG,
        "test_atdyn/a/GOOD/old.rst": "an earlier result",
        "test_atdyn/a/LACKING/inp": DECK + "[QMMM]\n",
        "test_atdyn/a/LACKING/ref": LOG,
        "mine/wrong.inp": DECK,
        "mine/wrong.log": "genpy 0.1.0, atdyn\n" + WRONG_LOG,
        "mine/typo.inp": "[ENERGY]\ncutofdist = 9\n" + DECK,
        "mine/typo.ref": "genpy 0.1.0, atdyn\n" + LOG,
        "test_analysis/test_wham_analysis/a/inp": "",
        "test_analysis/test_wham_analysis/a/ref": "",
    }
    write(tmp_path, files)
    status, text = genpy("validate", ".", "--jobs", "2")
    assert status == 1 and text.endswith("1 passed, 2 failed, 2 unsupported\n")
    assert "passed      test_atdyn/a/GOOD\n" in text
    assert "typo.inp:2: " in text and "TOTAL_ENE = " in text and "needs QM/MM" in text and "no wham_analysis" in text
    assert {str(p.relative_to(tmp_path)): p.read_text() for p in tmp_path.rglob("*") if p.is_file()} == files
    assert genpy("validate", ".", "--only", "wrong", "--tolerance", "1e-4")[0] == 0
    assert genpy("validate", "test_analysis")[0] == 1  # nothing has passed
    assert "stopped after 0.01 s" in genpy("validate", ".", "--only", "GOOD", "--timeout", "0.01")[1]


def test_a_case_that_runs_out_of_time_leaves_no_restart_file(genpy, tmp_path):
    endless = deck_text({"DYNAMICS": {"nsteps": 10**8}, "ENERGY": {"electrostatic": "CUTOFF"}})
    write(tmp_path, files := {"md.inp": endless, "md.ref": "INFO: STEP TIME\nINFO: 0 0.0\n"})
    assert "stopped after" in genpy("validate", ".", "--program", "atdyn", "--timeout", "2")[1]
    assert {path.name for path in tmp_path.iterdir()} == files.keys()


def test_validate_compares_the_file_of_an_analysis_tool(genpy, tmp_path):
    samples = ROOT / "tests/formats/written_by_genesis"
    deck = f"[INPUT]\npdbfile = {samples}/water.pdb\nrstfile = {samples}/md.rst\n[OUTPUT]\npdbfile = out\n"
    folder = tmp_path / "test_analysis/test_rst_convert/a"
    write(folder, {"inp": deck})
    assert run_program("rst_convert", "inp", folder=folder).returncode == 0
    text = (folder / "out").read_text()
    x = next(line for line in text.splitlines() if line.startswith("ATOM"))[30:38]
    write(folder, {"ref": text.replace(x, f"{float(x) + 0.01:8.3f}")})
    assert f'"{x.strip()}", expected' in genpy("validate", ".")[1]
    write(folder, {"../config.ini": "[settings]\ntolerance = 0.02\n"})
    assert genpy("validate", ".")[0] == 0


def test_the_layouts_of_the_genesis_suite(tmp_path):
    names = "test_spdyn/a/VVER_NPT_BUSSI4/inp test_spdyn/a/VVER_NPT_BUSSI4/ref test_spdyn/a/no_reference/inp "
    names += "test_atdyn/a/TMD/inp test_atdyn/a/TMD/ref test_atdyn/a/TMD/job.inp test_atdyn/a/TMD/job.log "
    names += "test_remd_atdyn/T/inp test_remd_atdyn/T/ref1 test_remd_atdyn/T/ref2 "
    names += "test_parallel_IO/a/prst.inp test_parallel_IO/a/single.inp test_parallel_IO/a/pio.inp"
    write(tmp_path, dict.fromkeys(names.split(), ""))
    found = [
        (case.path.name, case.program, case.ranks, len(case.references), len(case.preparation), case.tolerance(False))
        for case in find_cases(tmp_path)
    ]
    assert found == [
        ("TMD", "atdyn", None, 1, 0, 5e-6),
        ("a", "spdyn", None, 0, 2, 1e-6),
        ("T", "atdyn", None, 2, 0, 1e-8),
        ("VVER_NPT_BUSSI4", "spdyn", 4, 1, 0, 1e-6),
    ]


def test_plot_writes_a_picture_once(genpy, tmp_path):
    write(tmp_path, {"a.log": LOG})
    assert genpy("plot", "a.log", "--columns", "elect")[0] == 0
    assert imread(tmp_path / "a.log.png").std() > 0
    assert "--overwrite" in genpy("plot", "a.log")[1]
    assert "Did you mean TEMPERATURE?" in genpy("plot", "a.log", "--columns", "temprature", "--overwrite")[1]


def test_plot_shows_the_values_of_the_log(tmp_path):
    rows = "".join(f"INFO: {n} {n / 2:.4f} {n * n:.4f} 300.0000 {n % 2:.4f} 8.0000\n" for n in (1, 2, 3))
    walk = "REMD> Step: 10\n RepIDtoParmID: 1 2\nREMD> Step: 20\n RepIDtoParmID: 2 1\n"
    write(tmp_path, {"a": f"INFO: STEP TIME TOTAL_ENE TEMPERATURE PRESSURE VOLUME\n{rows}" * 2, "main": walk})
    panels = {axes.get_ylabel(): axes for axes in reversed(draw_logs([f"{tmp_path}/a", f"{tmp_path}/main"], []).axes)}
    assert {"TEMPERATURE (K)", "PRESSURE (atm)", "Replica"} < set(panels) and "VOLUME (Å³)" not in panels
    energy = panels["TOTAL_ENE (kcal/mol)"].lines[0].get_xydata().T
    assert np.array_equal(energy, [[0.5, 1, 1.5, 2, 2.5, 3], [1, 4, 9, 1, 4, 9]])
    assert [list(line.get_ydata()) for line in panels["Parameter set"].lines] == [[1, 2], [2, 1]]
