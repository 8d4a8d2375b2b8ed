"""The dialects of the analysis programs, and their templates."""

from genpy.analysis_tools.shared import conversion_keys as conversion
from genpy.analysis_tools.shared import fitting as tool_fitting
from genpy.analysis_tools.shared import input as tool_input
from genpy.analysis_tools.shared import measures, trajectory
from genpy.analysis_tools.shared.converter_dialects import FRAME_RULES, frames_template
from genpy.analysis_tools.shared.dialect import option_section, output_section, require_file, tool_dialect
from genpy.control.deck import Deck
from genpy.control.help import Settings
from genpy.control.schema import Dialect, FileName, Key, Rule, SectionSchema
from genpy.core.errors import InputError, Place
from genpy.formats.text.lines import quoted
from genpy.genesis.sections import selection

_ANALYSED = Key("analysis_atom", int, 1, "the group that is analysed", at_least=1, groups=True)
_ON_CA: Settings = {"SELECTION": {"group": "an:CA"}, "FITTING": {"fitting_method": "TR+ROT", "fitting_atom": None}}


def _analysis(
    name: str,
    output: SectionSchema,
    option: SectionSchema,
    *rules: Rule,
    inputs: tuple[Key, ...] = (),
    further: tuple[SectionSchema, ...] = (),
) -> Dialect:
    sections = (tool_input.with_files(*inputs), output, trajectory.TRAJECTORY, selection.SELECTION, *further, option)
    return tool_dialect(name, sections, *FRAME_RULES, *rules)


def _weighing_needs_masses(keyword: str) -> Rule:
    def rule(deck: Deck) -> None:
        if deck["OPTION"].flag(keyword):
            tool_input.require_topology(deck, "OPTION", keyword, "masses")

    return rule


TRJ_ANALYSIS = _analysis(
    "trj_analysis", measures.OUTPUT, measures.OPTION, measures.measures_are_whole, measures.weights_match_their_pairs
)
TRJ_TEMPLATE = frames_template({"disfile": "md.dis"}, SELECTION={}, OPTION={"distance": "PROA:1:ALA:CA PROA:3:ALA:CA"})

RMSD_ANALYSIS = _analysis(
    "rmsd_analysis",
    output_section(rmsfile="RMSD from the reference structure in each frame"),
    option_section("What is compared.", _ANALYSED, Key("mass_weight", bool, False, "weigh the RMSD by mass")),
    _weighing_needs_masses("mass_weight"),
    further=(tool_fitting.FITTING,),
)
RMSD_TEMPLATE = frames_template({"rmsfile": "md.rms"}, **_ON_CA, OPTION={"analysis_atom": None})

RG_ANALYSIS = _analysis(
    "rg_analysis",
    output_section(rgfile="radius of gyration in each frame"),
    option_section("What is measured.", _ANALYSED, Key("mass_weighted", bool, True, "weigh the atoms by mass")),
    _weighing_needs_masses("mass_weighted"),
)
RG_TEMPLATE = frames_template({"rgfile": "md.rg"}, OPTION=dict.fromkeys(("analysis_atom", "mass_weighted")))


def _contacts_come_from_the_topology(deck: Deck) -> None:
    require_file(deck, "INPUT", "grotopfile", "for the native contacts")
    option = deck["OPTION"]
    for name in filter(option.given, ("beta", "verbose")):
        option.drop(name, "GENESIS reads it, but never uses it")
    if deck["SELECTION"].text(f"group{option.integer('analysis_atom')}").lower() not in ("", "all"):
        option.note("analysis_atom", "analysis_atom has no effect: as in GENESIS, all contacts are counted.")
    option.set("analysis_atom", 0)


QVAL_RESIDCG_ANALYSIS = _analysis(
    "qval_residcg_analysis",
    output_section(qntfile="fraction of the native contacts that are formed in each frame"),
    option_section(
        "The native contacts are the rows of [ pairs ] in grotopfile.",
        Key("lambda", float, 1.2, "a contact is formed below so many times its native distance", above=0),
        _ANALYSED,
        Key("beta", float, 5.0, inert=True),
        Key("verbose", bool, True, inert=True),
    ),
    _contacts_come_from_the_topology,
).override("OPTION", "analysis_atom", help="has no effect, as in GENESIS")
QVAL_TEMPLATE = frames_template(
    {"qntfile": "md.qval"}, INPUT={"grotopfile": "system.top", "grocrdfile": "system.gro"}, OPTION={"lambda": None}
)


def _mode_analysis(name: str, output: SectionSchema, *keys: Key, rule: Rule, inputs: tuple[Key, ...] = ()) -> Dialect:
    option = option_section("What is analysed.", _ANALYSED, *keys)
    return (
        _analysis(name, output, option, rule, inputs=inputs, further=(tool_fitting.FITTING,))
        .override("OPTION", "analysis_atom", default=2)
        .override("FITTING", "fitting_atom", when=None)
        .override("FITTING", "mass_weight", when=None, help="work in coordinates weighted by the elements' masses")
    )


def _averages_are_named(deck: Deck) -> None:
    is_local = deck["OPTION"].text("vcv_matrix") == "LOCAL"
    if not is_local:
        require_file(deck, "INPUT", "pdb_avefile", "as the average structure, which avecrd_analysis writes")
    if is_local or deck["FITTING"].text("fitting_method") != "NO":
        require_file(deck, "INPUT", "pdb_aftfile", "as the average of the fitted group, which avecrd_analysis writes")


def _modes_are_named(deck: Deck) -> None:
    _averages_are_named(deck)
    require_file(deck, "INPUT", "vecfile", "for the modes, which eigmat_analysis writes")


_AVERAGES = (
    Key("pdb_avefile", FileName, help="average of the analysed group"),
    Key("pdb_aftfile", FileName, help="average of the fitted group"),
)
_SCOPE = Key("vcv_matrix", str, "GLOBAL", "of the analysed group, or LOCAL: the fitted", choices=("GLOBAL", "LOCAL"))
_AVERAGE_NAMES: dict[str, str | None] = {"pdb_avefile": "ave.pdb", "pdb_aftfile": "aft.pdb"}
_MODE_INPUT = {"psffile": "system.psf", "reffile": "system.pdb"} | _AVERAGE_NAMES

AVECRD_ANALYSIS = _mode_analysis(
    "avecrd_analysis",
    output_section(
        **{key.name: key.help for key in _AVERAGES},
        pdbfile="the analysed group in the reference structure",
        rmsfile="RMSD of the fitted group from the average so far, in each frame of each pass",
    ),
    Key("num_iterations", int, 1, "passes over the frames, each fitted to the last average", at_least=1),
    rule=conversion.fit_tables_need_a_fit,
).override("OPTION", "check_only", help="check the input, and write only pdbfile")
AVECRD_TEMPLATE = frames_template(_AVERAGE_NAMES, **_ON_CA, OPTION={"analysis_atom": "1", "num_iterations": "5"})

FLCCRD_ANALYSIS = _mode_analysis(
    "flccrd_analysis",
    output_section(
        pcafile="covariance of the coordinates, for eigmat_analysis",
        rmsfile="fluctuation and B-factor of each atom",
        vcvfile="covariance of the CA atoms",
        crsfile="their correlation",
    ),
    _SCOPE,
    rule=_averages_are_named,
    inputs=_AVERAGES,
)
FLCCRD_TEMPLATE = frames_template(
    {"pcafile": "md.pca", "rmsfile": "md.rmsf"}, **_ON_CA, INPUT=_MODE_INPUT, OPTION={"analysis_atom": "1"}
)

PRJCRD_ANALYSIS = _mode_analysis(
    "prjcrd_analysis",
    output_section(prjfile="projections on the modes in each frame"),
    _SCOPE,
    Key("num_pca", int, 1, "how many modes, from the largest", at_least=1),
    rule=_modes_are_named,
    inputs=(*_AVERAGES, Key("valfile", FileName, help="eigenvalues"), Key("vecfile", FileName, help="eigenvectors")),
)
PRJCRD_TEMPLATE = frames_template(
    {"prjfile": "md.prj"},
    **_ON_CA,
    INPUT=_MODE_INPUT | {"valfile": "md.val", "vecfile": "md.vec"},
    OPTION={"analysis_atom": "1", "num_pca": "2"},
)

EIGMAT_ANALYSIS = tool_dialect(
    "eigmat_analysis",
    (
        SectionSchema("INPUT", "What flccrd_analysis wrote.", (Key("pcafile", FileName, help="the covariance"),)),
        output_section(valfile="eigenvalues, from the largest", vecfile="their vectors", cntfile="their shares"),
        option_section("What happens to the files."),
    ),
    lambda deck: require_file(deck, "INPUT", "pcafile", "for the covariance, which flccrd_analysis writes"),
)
EIGMAT_TEMPLATE: Settings = {
    "INPUT": {"pcafile": "md.pca"},
    "OUTPUT": {"valfile": "md.val", "vecfile": "md.vec", "cntfile": "md.cnt"},
}


def axes_of(text: str, place: Place) -> list[int]:
    letters = set(text.lower()) - set(" ,")
    if not letters or not letters <= set("xyz"):
        raise InputError(f"expected some of x, y and z, found {quoted(text)}.", place)
    return sorted(map("xyz".index, letters))


def _molecule_sets_are_listed(deck: Deck) -> None:
    if not tool_input.first_given(deck, tool_input.TOPOLOGIES):
        require_file(deck, "INPUT", "psffile", "for the molecules and masses, unless prmtopfile or grotopfile is given")
    sets = deck["MOLECULE_SELECTION"]
    numbers = sets.numbers("selection")
    for expected, number in enumerate(numbers, 1):
        if number != expected:
            sets.refuse(f"selection{number}", f"there is no selection{expected}. Number them from 1 without gaps.")
            return
    for section, stem in ((sets, "mode"), (deck["OPTION"], "axes")):
        for number in section.numbers(stem):
            if number > max(len(numbers), stem == "axes"):
                section.drop(f"{stem}{number}", f"there is no selection{number}")


_MOLECULE_SELECTION = SectionSchema(
    "MOLECULE_SELECTION",
    "Sets of molecules, each with a column in msdfile. A set has the molecules with ALL or ANY of their atoms in a "
    "group; SET takes the whole group as one.",
    (
        Key("selection", int, 0, "the group; 0 for all atoms", at_least=0, numbered=True, groups=True),
        Key("mode", str, "ALL", "how it picks molecules", choices=("ALL", "ANY", "SET"), numbered=True),
    ),
)
MSD_ANALYSIS = _analysis(
    "msd_analysis",
    output_section(msdfile="mean square displacement for each lag"),
    option_section(
        "Lags count the frames that are used.",
        Key("delta", int, 10, "the longest lag", at_least=1),
        Key("oversample", bool, True, "start from every frame, so that intervals overlap"),
        Key("axes", str, "x y z", "the axes that count for that set", numbered=True, syntax=axes_of),
    ),
    _molecule_sets_are_listed,
    further=(_MOLECULE_SELECTION,),
)
MSD_TEMPLATE = frames_template(
    {"msdfile": "md.msd"},
    SELECTION={"group": "rnam:TIP3"},
    MOLECULE_SELECTION={"selection": "1", "mode": None},
    OPTION=dict.fromkeys(("delta", "oversample")),
)
