"""rmsd_analysis: the RMSD of a group from the reference structure."""

from genpy.analysis_tools.shared.job import Job, Series
from genpy.analysis_tools.shared.plots import Curves
from genpy.analysis_tools.shared.sections import ANALYSED, FITTING, needs_masses, option_section, output_section
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.schema import Key


def _rmsd(job: Job) -> Series:
    from genpy.analysis.motions import rmsd

    atoms, weights = job.frames.weighted_group("mass_weight")
    reference, fractions = job.frames.structure.positions[atoms], weights[atoms] / weights[atoms].sum()
    # After this fit alone, GENESIS leaves z out of the RMSD.
    n_axes = 2 if job.deck["FITTING"].text("fitting_method") == "XYTR+ZROT" else 3
    return Series(
        job.frames.loop(atoms),
        "rmsfile",
        lambda block: rmsd(block.unfitted, atoms, block.motions(), reference, fractions, n_axes),
        Curves("RMSD (Å)"),
    )


TOOL = Tool(
    "rmsd_analysis",
    "Measures each frame's RMSD from a reference structure.",
    _rmsd,
    sections=(
        output_section(rmsfile="RMSD from the reference structure in each frame"),
        FITTING,
        option_section("What is compared.", ANALYSED, Key("mass_weight", bool, False, "weigh the RMSD by mass")),
    ),
    rules=(needs_masses("mass_weight"),),
    template={
        "OUTPUT": {"rmsfile": "md.rms"},
        "SELECTION": {"group": "an:CA"},
        "FITTING": {"fitting_method": "TR+ROT", "fitting_atom": None},
        "OPTION": {"analysis_atom": None},
    },
    plot="the RMSD",
)
