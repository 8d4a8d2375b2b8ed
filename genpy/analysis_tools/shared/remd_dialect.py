"""The dialect of remd_convert, and its template."""

import re
from dataclasses import replace

from genpy.analysis_tools.shared import conversion_keys as conversion
from genpy.analysis_tools.shared import fitting as tool_fitting
from genpy.analysis_tools.shared import input as tool_input
from genpy.analysis_tools.shared.dialect import require_file, tool_dialect
from genpy.control.deck import Deck
from genpy.control.help import Settings
from genpy.control.schema import FileName, Key, SectionSchema
from genpy.core.errors import InputError, Place
from genpy.formats.text.lines import quoted
from genpy.formats.text.numbered_names import is_numbered
from genpy.genesis.sections import selection

# For each file that is sorted: its keyword in [INPUT], and that of the steps between its entries.
SORTED_FILES = {
    "trjfile": ("dcdfile", "crdout_period"),
    "logfile": ("logfile", "eneout_period"),
    "enefile": ("enefile", "crdout_period"),
}


def id_ranges(text: str, place: Place) -> list[range]:
    found = []
    for word in text.replace(",", " ").split():
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", word)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise InputError(f"expected numbers from 1 or rising ranges, as in 1 3-5, found {quoted(word)}.", place)
        found.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return found


_INPUT = tool_input.with_files(
    Key("dcdfile", str, help="the trajectories; {} stands for the replica"),
    Key("remfile", str, help="their parameter histories"),
    Key("logfile", str, help="their logs"),
    Key("enefile", str, help="their tables of energies, with a line for each frame"),
)
_OUTPUT = SectionSchema(
    "OUTPUT",
    "The sorted files, in which {} stands for the parameter set or the replica.",
    (
        Key("trjfile", str, help="the trajectories"),
        Key("logfile", str, help="the logs"),
        Key("enefile", str, help="the tables of energies"),
        Key("pdbfile", FileName, help="the written atoms in the reference structure, as PDB"),
    ),
)
_OPTION = replace(
    conversion.OPTION,
    keys=(
        Key("convert_type", str, "PARAMETER", "what each output follows", choices=("PARAMETER", "REPLICA")),
        Key("convert_ids", str, help="the outputs that are written, as in 1 3-5; by default all", syntax=id_ranges),
        Key("num_replicas", int, 0, "replicas of the run", at_least=0),
        Key("nsteps", int, 0, "steps of the run", at_least=0),
        Key("exchange_period", int, 0, "steps between its exchanges; 0 if it made none", at_least=0),
        Key("crdout_period", int, 0, "steps between its frames", at_least=0),
        Key("eneout_period", int, 0, "steps between the lines of its logs", at_least=0),
        Key("trjout_period", int, 0, "steps between the frames that are written; 0 for all", at_least=0),
        Key("logout_period", int, 0, "steps between the log lines that are written; 0 for all", at_least=0),
        *conversion.OPTION.keys,
    ),
)


def _files_come_in_pairs(deck: Deck) -> None:
    files, output = deck["INPUT"], deck["OUTPUT"]
    for written, (read, _) in SORTED_FILES.items():
        if output.text(written):
            require_file(deck, "INPUT", read, f"for {written} of [OUTPUT]")
        elif files.text(read):
            require_file(deck, "OUTPUT", written, f"for {read} of [INPUT]")


def _names_are_numbered(deck: Deck) -> None:
    if deck["OPTION"].text("convert_type") == "PARAMETER":
        require_file(deck, "INPUT", "remfile", "to sort by parameter")
    elif deck["INPUT"].given("remfile"):
        deck["INPUT"].drop("remfile", "convert_type is REPLICA")
    for section in (deck["INPUT"], deck["OUTPUT"]):
        for name in section.given_names():
            with deck.skipping_faulty():
                if section.key(name).kind is str and section.text(name) and not is_numbered(section.text(name)):
                    section.refuse(name, f"{name} names a file for each replica. Put {{}} where the number goes.")


def _run_is_described(deck: Deck) -> None:
    option = deck["OPTION"]
    periods = (period for written, (_, period) in SORTED_FILES.items() if deck["OUTPUT"].text(written))
    for name in dict.fromkeys(("num_replicas", "nsteps", *periods)):
        if not option.integer(name):
            option.refuse(name, f"{name} is missing or 0. Give it in [OPTION], as the run had it.")
    for ids in id_ranges(option.text("convert_ids"), option.place("convert_ids")):
        if ids[-1] > (count := option.integer("num_replicas")):
            option.refuse("convert_ids", f"convert_ids has {ids[-1]}, but num_replicas is {count}. Remove it.")
            return


def _structure_serves_the_frames(deck: Deck) -> None:
    if deck["OUTPUT"].text("trjfile") or deck["OUTPUT"].text("pdbfile"):
        tool_input.structure_is_named(deck)
        conversion.wrapping_needs_molecules(deck)
        conversion.centring_is_defined(deck)
    else:
        deck.discard("FITTING", "no trajectory is written")
        deck["OPTION"].set("centering", False)
        deck["OPTION"].set("trjout_atom", 0)


REMD_CONVERT = tool_dialect(
    "remd_convert",
    (_INPUT, _OUTPUT, selection.SELECTION, tool_fitting.FITTING, _OPTION),
    _files_come_in_pairs,
    _names_are_numbered,
    _run_is_described,
    _structure_serves_the_frames,
)
TEMPLATE: Settings = {
    "INPUT": {
        "psffile": "system.psf",
        "reffile": "system.pdb",
        "dcdfile": "rep{}.dcd",
        "remfile": "rep{}.rem",
        "logfile": "rep{}.log",
    },
    "OUTPUT": {"trjfile": "param{}.dcd", "logfile": "param{}.log"},
    "SELECTION": {"group": "all"},
    "FITTING": {"fitting_method": None},
    "OPTION": {
        "convert_type": None,
        "num_replicas": "4",
        "nsteps": "100000",
        **dict.fromkeys(("exchange_period", "crdout_period", "eneout_period"), "1000"),
    },
}
