"""[OUTPUT] and [OPTION] of the programs that convert trajectories."""

from dataclasses import replace

from genpy.analysis_tools.shared.dialect import ALLOW_BACKUP, CHECK_ONLY
from genpy.analysis_tools.shared.input import require_topology
from genpy.control.deck import Deck
from genpy.control.features import Feature
from genpy.control.schema import FileName, Key, SectionSchema, When
from genpy.core.errors import InputError, Place
from genpy.formats.text.numbered_names import is_numbered

_RESTART_FORMATS = Feature("a writer of restart files in that format", implemented=False)
_CENTRED = When("centering")


def _check_renaming(text: str, place: Place) -> None:
    if len(renaming(text)) != 2:
        raise InputError("expected the old and the new name, as in HSD HIS.", place)


def renaming(text: str) -> list[str]:
    return text.replace(",", " ").split()


PBC_CORRECT = Key("pbc_correct", str, "NO", "wrap into the box around the origin", choices=("NO", "MOLECULE"))
RENAME_RES = Key("rename_res", str, help="old and new name of a residue", numbered=True, syntax=_check_renaming)

OUTPUT = SectionSchema(
    "OUTPUT",
    "The files that are written. The log goes to standard output.",
    (
        # Not a FileName, whose {} is accepted only as far as the simulators implement it.
        Key("trjfile", str, help="the converted trajectory"),
        Key("pdbfile", FileName, help="its atoms in the reference structure, as PDB"),
        Key("rmsfile", FileName, help="RMSD of the fitted group in each frame"),
        Key("trrfile", FileName, help="shift and rotation of each fit, as text"),
    ),
)

OPTION = SectionSchema(
    "OPTION",
    "What is written. Molecules are wrapped before the fit.",
    (
        replace(CHECK_ONLY, help="check the input, and write only pdbfile"),
        ALLOW_BACKUP,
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
    ),
)
SPLITTING_OPTION = replace(
    OPTION,
    keys=(*OPTION.keys, Key("split_trjpdb", bool, False, "a PDB file for each frame, numbered at {} in trjfile")),
)


def fit_tables_need_a_fit(deck: Deck) -> None:
    output = deck["OUTPUT"]
    for name in ("rmsfile", "trrfile"):
        if output.schema.find(name) and output.text(name) and deck["FITTING"].text("fitting_method") == "NO":
            output.note(name, f"{name} stays empty: fitting_method is NO.")


def split_files_are_numbered(deck: Deck) -> None:
    output, option = deck["OUTPUT"], deck["OPTION"]
    if not option.flag("split_trjpdb"):
        return
    if option.text("trjout_format") != "PDB":
        option.refuse("split_trjpdb", "split_trjpdb writes PDB files. Set trjout_format = PDB.")
    elif output.text("trjfile") and not is_numbered(output.text("trjfile")):
        output.refuse("trjfile", "split_trjpdb needs {} in trjfile, for the frame's number, as in frame{}.pdb.")


def wrapping_needs_molecules(deck: Deck) -> None:
    if deck["OPTION"].text("pbc_correct") != "NO":
        require_topology(deck, "OPTION", "pbc_correct", "to know the molecules")


def centring_is_defined(deck: Deck) -> None:
    option = deck["OPTION"]
    if option.flag("centering"):
        if len(option.reals("center_coord")) != 3:
            option.refuse("center_coord", "center_coord needs three numbers, as in 0.0 0.0 0.0.")
        require_topology(deck, "OPTION", "centering", "masses")
