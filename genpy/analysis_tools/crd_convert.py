"""crd_convert: the converter of trajectories."""

from dataclasses import replace

from genpy.analysis_tools.shared.conversion import OPTION, OUTPUT, RULES, TEMPLATE, convert
from genpy.analysis_tools.shared.sections import FITTING
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import Key
from genpy.formats.text.numbered_names import is_numbered

_SPLIT = Key("split_trjpdb", bool, False, "a PDB file for each frame, numbered at {} in trjfile")


def _split_files_are_numbered(deck: Deck) -> None:
    output, option = deck["OUTPUT"], deck["OPTION"]
    if not option.flag("split_trjpdb"):
        return
    if option.text("trjout_format") != "PDB":
        option.refuse("split_trjpdb", "split_trjpdb writes PDB files. Set trjout_format = PDB.")
    elif output.text("trjfile") and not is_numbered(output.text("trjfile")):
        output.refuse("trjfile", "split_trjpdb needs {} in trjfile, for the frame's number, as in frame{}.pdb.")


TOOL = Tool(
    "crd_convert",
    "Joins, cuts, wraps, fits and converts trajectories.",
    convert,
    sections=(OUTPUT, FITTING, replace(OPTION, keys=(*OPTION.keys, _SPLIT))),
    rules=(_split_files_are_numbered, *RULES),
    template=TEMPLATE,
    plot="the RMSD of the fit",
)
