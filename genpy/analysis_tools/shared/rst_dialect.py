"""The dialect of rst_convert, and its template."""

from genpy.analysis_tools.shared import conversion_keys as conversion
from genpy.analysis_tools.shared import input as tool_input
from genpy.analysis_tools.shared.dialect import option_section, require_file, tool_dialect
from genpy.control.deck import Deck
from genpy.control.help import Settings
from genpy.control.schema import FileName, Key, SectionSchema, When
from genpy.formats.text.numbered_names import is_numbered

FILES_OF_FORMAT = {
    "PDB": ("pdbfile",),
    "GENESIS": ("rstfile",),
    "CHARMM": ("crdfile",),
    "AMBER": ("ambcrdfile",),
    "NAMD": ("coorfile", "velfile", "xscfile"),
}
_FROM_NAMD = When("rstin_format", ("NAMD",))
_TO_NAMD = When("rstout_format", ("NAMD",))

_INPUT = tool_input.with_files(
    Key("rstfile", str, help="the restart file; {} stands for the replica"),
    Key("coorfile", FileName, help="NAMD's binary coordinates"),
    Key("velfile", FileName, help="NAMD's binary velocities"),
    Key("xscfile", FileName, help="NAMD's box"),
)
_OUTPUT = SectionSchema(
    "OUTPUT",
    "The files of rstout_format. {} stands for the replica.",
    tuple(Key(name, str, help=f"for {kind}") for kind, names in FILES_OF_FORMAT.items() for name in names),
)
_OPTION = option_section(
    "The formats. The shift comes before the wrapping.",
    Key("rstin_format", str, "GENESIS", "of the input", choices=("GENESIS", "NAMD")),
    Key("rstout_format", str, "PDB", "of the output", choices=tuple(FILES_OF_FORMAT)),
    Key("rstout_type", str, "AUTO", "kind of run that NAMD's files stand for", choices=("AUTO", "MIN", "MD", "REMD")),
    Key("nreplicas", int, -1, "how many replicas to convert; by default all"),
    Key("shift_coord", float, (), "added to every position", "Å", many=True),
    conversion.PBC_CORRECT,
    conversion.RENAME_RES,
    Key("min_energy", float, 0.0, "energy of the minimisation", "kcal/mol", when=_FROM_NAMD),
    Key("min_delta_r", float, 0.0, "its step length", "Å", when=_FROM_NAMD),
    Key("md_iseed", int, 0, "seed of the run", when=_FROM_NAMD),
    Key("md_thermo_moment", float, 0.0, "momentum of its thermostat", when=_FROM_NAMD),
    Key("md_baro_moment", float, (0.0, 0.0, 0.0), "that of its barostat", many=True, when=_FROM_NAMD),
    Key("namd_step", int, 0, "step in xscfile", at_least=0, when=_TO_NAMD),
    *(Key(f"namd_origin{axis}", float, 0.0, "origin of the box in xscfile", "Å", when=_TO_NAMD) for axis in "xyz"),
)


def has_replicas(deck: Deck) -> bool:
    return is_numbered(deck["INPUT"].text("rstfile"))


def _input_suits_its_format(deck: Deck) -> None:
    files, option = deck["INPUT"], deck["OPTION"]
    kind, run = option.text("rstin_format"), option.text("rstout_type")
    used = FILES_OF_FORMAT[kind]
    for name in (*FILES_OF_FORMAT["GENESIS"], *FILES_OF_FORMAT["NAMD"]):
        if name in used and (name != "velfile" or run == "MD"):
            require_file(deck, "INPUT", name, f"for rstin_format = {kind}")
        elif name not in used and files.given(name):
            files.drop(name, f"rstin_format is {kind}")
    if run == "REMD" and not has_replicas(deck):
        option.refuse("rstout_type", "rstout_type = REMD needs {} in rstfile, where the replica's number goes.")
    elif kind == "GENESIS" and run in ("MIN", "MD"):
        option.drop("rstout_type", "a restart file of GENESIS keeps its kind")
    if option.integer("nreplicas") > 0 and not has_replicas(deck):
        option.drop("nreplicas", "rstfile has no {}")


def _output_suits_its_format(deck: Deck) -> None:
    output, kind = deck["OUTPUT"], deck["OPTION"].text("rstout_format")
    for name in output.given_names():
        if name not in FILES_OF_FORMAT[kind]:
            output.drop(name, f"rstout_format is {kind}")
    for name in FILES_OF_FORMAT[kind]:
        require_file(deck, "OUTPUT", name, f"for rstout_format = {kind}")
        if has_replicas(deck) and not is_numbered(output.text(name)):
            output.refuse(name, f"rstfile has {{}}, so {name} needs it too, where the replica's number goes.")


def _atoms_are_named(deck: Deck) -> None:
    tool_input.one_file_of_each_kind(deck)
    if tool_input.first_given(deck, tool_input.TOPOLOGIES):
        return
    if tool_input.first_given(deck, tool_input.COORDINATES):
        tool_input.structure_is_named(deck)
    elif (kind := deck["OPTION"].text("rstout_format")) in ("PDB", "CHARMM"):
        deck["INPUT"].refuse("pdbfile", f"{kind} output names its atoms. Give pdbfile or a topology in [INPUT].")


def _vectors_are_whole(deck: Deck) -> None:
    for name in ("shift_coord", "md_baro_moment"):
        if len(deck["OPTION"].reals(name)) not in (0, 3):
            deck["OPTION"].refuse(name, f"{name} needs three numbers, as in 0.0 0.0 0.0.")


RST_CONVERT = tool_dialect(
    "rst_convert",
    (_INPUT, _OUTPUT, _OPTION),
    _input_suits_its_format,
    _output_suits_its_format,
    _atoms_are_named,
    _vectors_are_whole,
    conversion.wrapping_needs_molecules,
)
TEMPLATE: Settings = {
    "INPUT": {"rstfile": "md.rst", "psffile": "system.psf", "pdbfile": "system.pdb"},
    "OUTPUT": {"pdbfile": "last.pdb"},
    "OPTION": dict.fromkeys(("rstin_format", "rstout_format", "pbc_correct")),
}
