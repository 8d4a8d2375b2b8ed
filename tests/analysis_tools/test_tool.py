"""What holds for every program of genpy/analysis_tools. A new module is tested here without being listed."""

import sys
import tomllib

import pytest
from command_line import ROOT, run_program
from tool_samples import PLAIN, call, deck_text, motion, write_dcd

from genpy.analysis_tools.shared.sections import option_section, output_section
from genpy.analysis_tools.shared.tool import Tool, all_tools
from genpy.cli.validation.scratch import entry_point

each_program = pytest.mark.parametrize("program", all_tools())


def test_each_module_has_its_console_script_and_is_known_to_validate():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    found = {name: target for name, target in scripts.items() if ".analysis_tools." in target}
    assert found == {tool.name: ":".join(entry_point(name)) for name, tool in all_tools().items()}
    assert entry_point("shared") is None


@each_program
def test_the_template_passes_the_syntax_check(tmp_path, program):
    (tmp_path / "inp").write_text(call(program, tmp_path, "-h", "ctrl").log)
    assert call(program, tmp_path, "--check-syntax", "inp") == (0, "inp: no faults found.\n", "")


@each_program
def test_help_and_the_syntax_check_do_not_import_numpy(tmp_path, program):
    prelude = "import sys; sys.modules['numpy'] = None"
    (tmp_path / "inp").write_text(run_program(program, "-h", "ctrl", folder=tmp_path, prelude=prelude).stdout)
    done = run_program(program, "--check-syntax", "inp", folder=tmp_path, prelude=prelude)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(("check_only", "expected"), [("NO", ["start", 24, 24, "finish"]), ("YES", [])])
def test_an_accumulator_is_started_fed_and_finished(tmp_path, monkeypatch, check_only, expected):
    calls = []

    class Counting:
        def __init__(self, job):
            self.loop = job.frames.loop(job.frames.groups[1])

        def start(self, job):
            calls.append("start")

        def add(self, block):
            calls.append(len(block))

        def finish(self, job):
            calls.append("finish")
            job.write("outfile", b"done")
            return []

    tool = Tool("count", "", Counting, sections=(output_section(outfile=""), option_section("")), template={})
    write_dcd(tmp_path / "md.dcd", *motion())
    sections = {"OUTPUT": "outfile = out", "TRAJECTORY": "trjfile1 = md.dcd; trjfile2 = md.dcd"}
    (tmp_path / "inp").write_text(deck_text(PLAIN | sections | {"OPTION": f"check_only = {check_only}"}))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["count", "inp"])
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # the run sets it, and this puts it back
    assert (tool.main(), calls, (tmp_path / "out").exists()) == (0, expected, bool(expected))
