"""rg_analysis: the radius of gyration of a group."""

from genpy.analysis_tools.shared.job import Job, Series
from genpy.analysis_tools.shared.plots import Curves
from genpy.analysis_tools.shared.sections import ANALYSED, needs_masses, option_section, output_section
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.schema import Key


def _radius_of_gyration(job: Job) -> Series:
    from genpy.analysis.motions import Centres

    atoms, weights = job.frames.weighted_group("mass_weighted")
    group, curves = Centres.of([atoms], weights), Curves("Radius of gyration (Å)")
    return Series(job.frames.loop(atoms), "rgfile", lambda block: group.radius_of_gyration(block.unfitted), curves)


TOOL = Tool(
    "rg_analysis",
    "Measures the radius of gyration in each frame.",
    _radius_of_gyration,
    sections=(
        output_section(rgfile="radius of gyration in each frame"),
        option_section("What is measured.", ANALYSED, Key("mass_weighted", bool, True, "weigh the atoms by mass")),
    ),
    rules=(needs_masses("mass_weighted"),),
    template={"OUTPUT": {"rgfile": "md.rg"}, "OPTION": {"analysis_atom": None, "mass_weighted": None}},
    plot="the radius",
)
