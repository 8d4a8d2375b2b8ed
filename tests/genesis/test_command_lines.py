"""The options and the environment of atdyn, spdyn and genpy."""

import re
import shutil

import pytest
from command_line import run_program
from deck_samples import PEPTIDE, assert_refused, log_of, run_deck
from info_table import read_table

from genpy import __version__
from genpy.cli import main as toolbox

PROGRAMS = ["atdyn", "spdyn"]
RESTART = {"OUTPUT": {"rstfile": "run.rst"}, "DYNAMICS": {"rstout_period": 10}}


@pytest.mark.parametrize("program", PROGRAMS)
def test_help_names_the_options_and_the_environment(program, tmp_path):
    run = run_program(program, "-h", folder=tmp_path)
    assert run.returncode == 0
    assert all(word in run.stdout for word in ("--check-syntax", "--precision", "--overwrite", "GENPY_SIMD"))


@pytest.mark.parametrize("program", [*PROGRAMS, "genpy"])
def test_version(program, tmp_path):
    assert __version__ in run_program(program, "--version", folder=tmp_path).stdout


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize(
    ("words", "section"), [("ctrl", "DYNAMICS"), ("ctrl min", "MINIMIZE"), ("ctrl_all md", "DYNAMICS")]
)
def test_the_printed_control_file_passes_the_check(program, words, section, tmp_path):
    text = run_program(program, "-h", *words.split(), folder=tmp_path).stdout
    assert f"[{section}]" in text
    (tmp_path / "run.inp").write_text(text)
    run = run_program(program, "--check-syntax", "run.inp", folder=tmp_path)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("words", ["", "-h ctrl rpath", "--precision single run.inp", "--overwrit run.inp"])
def test_a_wrong_command_line_gives_the_usage(words, tmp_path):
    run = run_program("atdyn", *words.split(), folder=tmp_path)
    assert run.returncode == 2
    assert run.stderr.startswith("usage: atdyn")


def test_the_check_opens_and_writes_no_other_file(tmp_path):
    run = run_deck(tmp_path, RESTART, {"INPUT": {"psffile": "absent.psf"}}, words=("--check-syntax",))
    assert (run.returncode, run.stdout.splitlines()[-1]) == (0, "run.inp: no faults found.")
    assert [path.name for path in tmp_path.iterdir()] == ["run.inp"]


def test_the_check_finds_a_misspelt_keyword(tmp_path):
    run = run_deck(tmp_path, {"ENSEMBLE": {"temprature": 300}}, words=("--check-syntax",))
    assert_refused(run, "run.inp:", 'Did you mean "temperature"?')


@pytest.mark.parametrize(
    ("words", "environment", "precision"),
    [
        ((), {}, "double"),
        (("--precision", "mixed"), {}, "mixed"),
        ((), {"GENPY_PRECISION": "mixed"}, "mixed"),
        (("--precision", "double"), {"GENPY_PRECISION": "mixed"}, "double"),
    ],
)
def test_the_option_wins_over_the_environment(words, environment, precision, tmp_path):
    assert re.search(rf"precision += +{precision}\n", run_deck(tmp_path, words=words, **environment).stdout)


def test_the_log_names_the_vector_path_and_the_threads(tmp_path):
    log = run_deck(tmp_path, GENPY_SIMD="plain", OMP_NUM_THREADS="1").stdout
    assert re.search(r"vector path += +plain\n", log)
    assert re.search(r"OpenMP threads += +1\n", log)


@pytest.mark.parametrize(("name", "value"), [("GENPY_PRECISION", "single"), ("GENPY_SIMD", "sse2")])
def test_a_bad_environment_is_named(name, value, tmp_path):
    assert_refused(run_deck(tmp_path, **{name: value}), name, value)


@pytest.mark.parametrize("name", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_that_mpi_does_not_know_is_refused(name, tmp_path):
    assert_refused(run_deck(tmp_path, RESTART, **{name: "4"}), "started 4 processes", "write the same files")
    assert run_deck(tmp_path, RESTART, **{name: "1"}).returncode == 0


def test_an_output_is_replaced_only_with_overwrite(tmp_path):
    (tmp_path / "run.rst").write_text("a week of work")
    assert_refused(run_deck(tmp_path, RESTART), "run.inp:", "run.rst exists", "--overwrite")
    assert (tmp_path / "run.rst").read_text() == "a week of work"
    assert run_deck(tmp_path, RESTART, words=("--overwrite",)).returncode == 0
    assert log_of(tmp_path, {"INPUT": {"rstfile": "run.rst"}}).count("INFO:") == 6


def test_the_same_deck_gives_the_same_bits(tmp_path):
    written = []
    for _ in range(2):
        run_deck(tmp_path, RESTART, words=("--overwrite",))
        written.append((tmp_path / "run.rst").read_bytes())
    assert written[0] == written[1]


def test_the_example_runs_in_a_new_folder(tmp_path, monkeypatch, capsys):
    """Of its 2000 steps, the copy takes 100."""
    examples = tmp_path / "examples"
    deck = shutil.copytree(PEPTIDE, examples / "peptide") / "md.inp"
    deck.write_text(re.sub(r"(?m)^(nsteps|rstout_period)( *=).*", r"\1\2 100", deck.read_text()))
    monkeypatch.setattr(toolbox, "_examples", lambda: examples)
    monkeypatch.setattr("sys.argv", ["genpy", "example", "peptide", "trial"])
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # the run sets it, and this puts it back
    monkeypatch.chdir(tmp_path)
    assert toolbox.main() == 0
    assert read_table(capsys.readouterr().out).column("STEP") == [0, 100]
    assert {"md.dcd", "md.rst"} <= {path.name for path in (tmp_path / "trial").iterdir()}


def test_the_example_leaves_an_existing_folder_alone(tmp_path):
    (tmp_path / "peptide").mkdir()
    assert_refused(run_program("genpy", "example", "peptide", folder=tmp_path), "peptide exists")
    assert not any((tmp_path / "peptide").iterdir())
