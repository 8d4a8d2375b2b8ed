"""qval_residcg_analysis: the fraction Q of a coarse-grained model's native contacts that are formed."""

from genpy.analysis_tools.shared.job import Job, Series
from genpy.analysis_tools.shared.plots import Curves
from genpy.analysis_tools.shared.sections import ANALYSED, option_section, output_section, require_file
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import Key
from genpy.run.console import log


def _contacts_come_from_the_topology(deck: Deck) -> None:
    require_file(deck, "INPUT", "grotopfile", "for the native contacts")
    option = deck["OPTION"]
    for name in filter(option.given, ("beta", "verbose")):
        option.drop(name, "GENESIS reads it, but never uses it")
    if deck["SELECTION"].text(f"group{option.integer('analysis_atom')}").lower() not in ("", "all"):
        option.note("analysis_atom", "analysis_atom has no effect: as in GENESIS, all contacts are counted.")
    option.set("analysis_atom", 0)


def _native_fraction(job: Job) -> Series:
    import numpy as np

    from genpy.analysis.frames import FrameBlock
    from genpy.analysis_tools.shared.structure import read_gromacs_topology
    from genpy.core.arrays import Floats, floats, indices
    from genpy.forcefields.gromacs_structure import native_contacts

    plan, files = job.frames, job.deck["INPUT"]
    pairs, native = native_contacts(read_gromacs_topology(files.text("grotopfile")))
    if not len(pairs):
        raise files.error("grotopfile", "the topology has no [ pairs ], and so no native contacts to count.")
    if pairs.max() >= len(plan.structure):
        message = f"atom {pairs.max() + 1} has a native contact, but trj_natom leaves it out. Use the whole trajectory."
        raise job.deck["TRAJECTORY"].error("trj_natom", message)
    log(f"  {len(pairs)} native contacts")
    limits, (first, second) = (job.deck["OPTION"].real("lambda") * native) ** 2, map(indices, pairs.T)

    def values(block: FrameBlock) -> Floats:
        gaps = block.positions(first) - block.positions(second)
        return floats(np.mean(np.einsum("fpi,fpi->fp", gaps, gaps) < limits, axis=1))

    loop = plan.loop(indices(np.unique(pairs)))
    return Series(loop, "qntfile", values, Curves("Fraction of native contacts, Q"), width=8)


TOOL = Tool(
    "qval_residcg_analysis",
    "Measures the fraction of a coarse-grained model's native contacts in each frame.",
    _native_fraction,
    sections=(
        output_section(qntfile="fraction of the native contacts that are formed in each frame"),
        option_section(
            "The native contacts are the rows of [ pairs ] in grotopfile.",
            Key("lambda", float, 1.2, "a contact is formed below so many times its native distance", above=0),
            ANALYSED,
            Key("beta", float, 5.0, inert=True),
            Key("verbose", bool, True, inert=True),
        ).override("analysis_atom", help="has no effect, as in GENESIS"),
    ),
    rules=(_contacts_come_from_the_topology,),
    template={
        "INPUT": {"grotopfile": "system.top", "grocrdfile": "system.gro"},
        "OUTPUT": {"qntfile": "md.qval"},
        "OPTION": {"lambda": None},
    },
    plot="the fraction",
)
