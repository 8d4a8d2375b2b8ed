"""The dialects of the programs that convert the trajectories of [TRAJECTORY], and their templates."""

from genpy.analysis_tools.shared import conversion_keys as conversion
from genpy.analysis_tools.shared import fitting as tool_fitting
from genpy.analysis_tools.shared import input as tool_input
from genpy.analysis_tools.shared import trajectory
from genpy.analysis_tools.shared.dialect import tool_dialect
from genpy.control.help import Settings
from genpy.control.schema import Dialect, Rule, SectionSchema
from genpy.genesis.sections import selection

FRAME_RULES = (tool_input.structure_is_named, trajectory.files_are_listed, trajectory.sets_describe_the_files)


def frames_template(outputs: dict[str, str | None], **changes: dict[str, str | None]) -> Settings:
    """That of a program which reads a structure and a trajectory."""
    plain: Settings = {
        "INPUT": {"psffile": "system.psf", "reffile": "system.pdb"},
        "OUTPUT": outputs,
        "TRAJECTORY": {"trjfile": "md.dcd"},
        "SELECTION": {"group": "all"},
        "OPTION": {},
    }
    return plain | changes


def _converter(name: str, option: SectionSchema, rule: Rule) -> Dialect:
    return tool_dialect(
        name,
        (tool_input.INPUT, conversion.OUTPUT, trajectory.TRAJECTORY, selection.SELECTION, tool_fitting.FITTING, option),
        *FRAME_RULES,
        rule,
        conversion.fit_tables_need_a_fit,
        conversion.wrapping_needs_molecules,
        conversion.centring_is_defined,
    )


CRD_CONVERT = _converter("crd_convert", conversion.SPLITTING_OPTION, conversion.split_files_are_numbered)
PCRD_CONVERT = _converter("pcrd_convert", conversion.OPTION, tool_fitting.fit_is_unweighted).override(
    "FITTING", "mass_weight", help="has no effect, as in GENESIS"
)

CRD_CONVERT_TEMPLATE = frames_template(
    {"trjfile": "converted.dcd"},
    FITTING={"fitting_method": None},
    OPTION=dict.fromkeys(("trjout_format", "trjout_type", "trjout_atom", "pbc_correct")),
)
PCRD_CONVERT_TEMPLATE: Settings = CRD_CONVERT_TEMPLATE | {
    "OUTPUT": {"trjfile": "whole.dcd"},
    "TRAJECTORY": {"trjfile": "md().dcd"},
}
