import pytest

from genpy.analysis_tools.pcrd_convert import TOOL
from genpy.analysis_tools.shared.frames import sources
from genpy.control.deck import parse_deck
from genpy.core.errors import InputError

PLAIN = {"INPUT": "reffile = a.pdb", "OUTPUT": "trjfile = a.dcd", "TRAJECTORY": "trjfile1 = a().dcd"}


def deck(**changes):
    """Each section's lines are separated by semicolons."""
    sections = PLAIN | {"SELECTION": "group1 = all"} | changes
    lines = [line for title, text in sections.items() for line in (f"[{title}]", *text.split("; "))]
    return parse_deck(lines, "inp", TOOL.dialect)


def test_a_set_of_steps_describes_as_many_files_as_it_repeats():
    files = "trjfile1 = a; trjfile2 = b; trjfile3 = c; trjfile4 = d"
    steps = "md_step1 = 100; mdout_period1 = 10; ana_period1 = 25; repeat1 = 2; md_step2 = -3"
    found = [source[:3] for source in sources(deck(TRAJECTORY=f"{files}; {steps}"))]
    assert found == [("a", 10, 2), ("b", 10, 2), ("c", -3, 1), ("d", 0, 1)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"INPUT": "psffile = a.psf"}, "a reference structure is needed"),
        ({"INPUT": "ambcrdfile = a.crd"}, "inp:2: ambcrdfile does not name its atoms"),
        ({"OUTPUT": ""}, "no file would be written"),
        ({"OUTPUT": "trjfile = a; pdbfile = ./a"}, "inp:5: pdbfile names the same file"),
        ({"OUTPUT": "trjfile = a().dcd"}, r"inp:4: .*\(\)"),
        ({"TRAJECTORY": ""}, "there is no trjfile1"),
        ({"TRAJECTORY": "trjfile1 = a; trjfile3 = b"}, "there is no trjfile2"),
        ({"TRAJECTORY": "trjfile1 = a; repeat1 = 2"}, "inp:7: repeat1 = 2 runs past the last file"),
        ({"TRAJECTORY": "trjfile1 = a; md_step1 = 5; mdout_period1 = 10"}, "md_step1 ends before the first frame"),
        ({"TRAJECTORY": "trjfile1 = a; md_step1 = -5; mdout_period1 = 10"}, "a negative md_step1 counts frames"),
        ({"TRAJECTORY": "trjfile1 = a; trj_format = NAMD_RST"}, "NAMD_RST needs .* not implement"),
        ({"SELECTION": ""}, "trjout_atom refers to group1"),
        ({"FITTING": "fitting_method = TR; fitting_atom = 2"}, "inp:11: fitting_atom refers to group2"),
        ({"OPTION": "pbc_correct = molecule"}, "pbc_correct = MOLECULE needs .* psffile"),
        ({"OPTION": "centering = yes; center_coord = 1 2"}, "center_coord needs three numbers"),
        ({"OPTION": "trjout_format = NAMD_RST"}, "NAMD_RST needs .* not implement"),
        ({"OPTION": "rename_res1 = HSD"}, "the old and the new name"),
        ({"OPTION": "split_trjpdb = YES"}, 'no keyword "split_trjpdb"'),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        deck(**changes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"INPUT": "pdbfile = b.pdb; reffile = a.pdb"}, "pdbfile has no effect: reffile is used"),
        ({"TRAJECTORY": "trjfile1 = a; start_step1 = 50"}, "start_step1 has no effect"),
        ({"TRAJECTORY": "trjfile1 = a; md_step2 = 50"}, "md_step2 has no effect"),
        ({"INPUT": "reffile = a.pdb; topfile = a.rtf"}, "topfile has no effect: pcrd_convert does not read"),
        ({"FITTING": "fitting_atom = 7"}, "fitting_atom has no effect"),
        ({"FITTING": "fitting_method = TR; mass_weight = YES"}, "mass_weight is set to NO"),
        ({"OUTPUT": "rmsfile = a.rms"}, "rmsfile stays empty"),
    ],
)
def test_nothing_is_ignored_in_silence(changes, note):
    (given,) = deck(**changes).notes
    assert note in given
