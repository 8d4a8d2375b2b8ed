"""The keywords, rules and work of the programs that convert trajectories."""

from genpy.analysis_tools.shared.job import Job, with_progress
from genpy.analysis_tools.shared.plots import Curves, draw
from genpy.analysis_tools.shared.sections import fit_tables_need_a_fit, option_section, output_section, require_topology
from genpy.control.deck import Deck
from genpy.control.features import Feature
from genpy.control.help import Template
from genpy.control.schema import Key, When
from genpy.core.errors import GenpyError, InputError, Place
from genpy.formats.text.numbered_names import numbered_name

_RESTART_FORMATS = Feature("a writer of restart files in that format", implemented=False)
_CENTRED = When("centering")


def _check_renaming(text: str, place: Place) -> None:
    if len(text.replace(",", " ").split()) != 2:
        raise InputError("expected the old and the new name, as in HSD HIS.", place)


PBC_CORRECT = Key("pbc_correct", str, "NO", "wrap into the box around the origin", choices=("NO", "MOLECULE"))
RENAME_RES = Key("rename_res", str, help="old and new name of a residue", numbered=True, syntax=_check_renaming)

# trjfile is not a FileName, whose {} is accepted only as far as the simulators implement it.
OUTPUT = output_section(
    trjfile="the converted trajectory",
    pdbfile="its atoms in the reference structure, as PDB",
    rmsfile="RMSD of the fitted group in each frame",
    trrfile="shift and rotation of each fit, as text",
).override("trjfile", kind=str)
OPTION = option_section(
    "What is written. Molecules are wrapped before the fit.",
    Key(
        "trjout_format",
        str,
        "DCD",
        "format of trjfile",
        choices=("DCD", "PDB", "AMBER", "GROMACS"),
        choices_needing=dict.fromkeys(("CHARMM_RST", "NAMD_RST"), _RESTART_FORMATS),
    ),
    Key("trjout_type", str, "COOR+BOX", "whether it holds the box", choices=("COOR", "COOR+BOX")),
    Key("trjout_atom", int, 1, "the group that it holds", at_least=1, groups=True),
    Key("centering", bool, False, "shift each frame, before wrapping, to centre a group"),
    Key("centering_atom", int, 1, "that group", at_least=1, groups=True, when=_CENTRED),
    Key("center_coord", float, (0.0, 0.0, 0.0), "where its centre of mass goes", "Å", many=True, when=_CENTRED),
    PBC_CORRECT,
    RENAME_RES,
).override("check_only", help="check the input, and write only pdbfile")
TEMPLATE: Template = {
    "OUTPUT": {"trjfile": "converted.dcd"},
    "FITTING": {"fitting_method": None},
    "OPTION": dict.fromkeys(("trjout_format", "trjout_type", "trjout_atom", "pbc_correct")),
}


def wrapping_needs_molecules(deck: Deck) -> None:
    if deck["OPTION"].text("pbc_correct") != "NO":
        require_topology(deck, "OPTION", "pbc_correct", "to know the molecules")


def centring_is_defined(deck: Deck) -> None:
    option = deck["OPTION"]
    if option.flag("centering"):
        if len(option.reals("center_coord")) != 3:
            option.refuse("center_coord", "center_coord needs three numbers, as in 0.0 0.0 0.0.")
        require_topology(deck, "OPTION", "centering", "masses")


RULES = (fit_tables_need_a_fit, wrapping_needs_molecules, centring_is_defined)


def convert(job: Job) -> None:
    """Writes the frames of [TRAJECTORY] into the files of [OUTPUT]."""
    from genpy.analysis_tools.shared.converted_files import WRITERS, fit_rmsd, is_split, write_selected

    deck = job.deck
    if job.plot and deck["FITTING"].text("fitting_method") == "NO":
        raise GenpyError("--plot draws the RMSD of the fit, but fitting_method is NO. Choose one, or leave out --plot.")
    loop = job.frames.converting_loop()
    if loop.wrapping or (job.path("trjfile") and deck["OPTION"].text("trjout_type") == "COOR+BOX"):
        loop.require_rectangular()
    series = {}
    if is_split(deck):
        series["trjfile"] = [numbered_name(job.path("trjfile"), number + 1) for number in range(len(loop))]
    job.claim_frames(loop, series, when_checking="pdbfile")
    write_selected(job, loop)
    if job.check_only:
        return
    curves = Curves("RMSD of the fitted group (Å)")
    writers = [writer(job, job.path(name), loop) for name, writer in WRITERS.items() if job.path(name)]
    for block in with_progress(loop):
        for write in writers:
            write(block)
        if job.plot:
            curves.add(block.numbers, fit_rmsd(loop, block))
    draw(job.plot, curves)
