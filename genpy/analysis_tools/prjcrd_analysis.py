"""prjcrd_analysis: the projections of frames on the modes from eigmat_analysis."""

from genpy.analysis_tools.shared.job import Job, Series
from genpy.analysis_tools.shared.pca import (
    AVERAGE_INPUT,
    AVERAGES,
    PCA_FITTING,
    SCOPE,
    TEMPLATE,
    averages_are_named,
    pca_option,
)
from genpy.analysis_tools.shared.plots import Cloud, Curves
from genpy.analysis_tools.shared.sections import input_section, output_section, require_file
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck
from genpy.control.schema import FileName, Key
from genpy.core.errors import InputError


def _modes_are_named(deck: Deck) -> None:
    averages_are_named(deck)
    require_file(deck, "INPUT", "vecfile", "for the modes, which eigmat_analysis writes")


def _project(job: Job) -> Series:
    import numpy as np

    from genpy.analysis.frames import FrameBlock
    from genpy.analysis_tools.shared.mode_space import ModeSpace
    from genpy.core.arrays import Floats
    from genpy.formats.genesis.number_lists import read_numbers

    space, files, count = ModeSpace(job), job.deck["INPUT"], job.deck["OPTION"].integer("num_pca")
    deviations, size = space.deviations(), 3 * len(space.varied)
    if count > size:
        message = f"num_pca is {count}, but {size // 3} atoms have only {size} modes. Lower it."
        raise job.deck["OPTION"].error("num_pca", message)
    for keyword, n_kept, expected in (("valfile", 0, size), ("vecfile", count * size, size**2)):
        if files.text(keyword):
            numbers, found = read_numbers(files.text(keyword), n_kept)
            if found != expected:
                raise InputError(
                    f"the file has {found} numbers, but the modes of {size // 3} atoms need {expected}. "
                    "Use the groups and the vcv_matrix that flccrd_analysis had.",
                    files.text(keyword),
                )
    modes = numbers.reshape(count, size)
    # GENESIS divides by the mass of the analysed group, also where the modes are those of the fitted one.
    modes /= np.linalg.norm(space.scales[space.analysed]) if space.is_weighted else 1

    def values(block: FrameBlock) -> Floats:
        return deviations(block).reshape(len(block), -1) @ modes.T

    curves = Curves("Projection (Å)", [f"PC{number + 1}" for number in range(len(modes))])
    cloud = [Cloud(curves, ("PC1 (Å)", "PC2 (Å)"))] if count > 1 else []
    return Series(space.loop, "prjfile", values, curves, lead=(9, 0), more_panels=cloud)


TOOL = Tool(
    "prjcrd_analysis",
    "Projects each frame on the principal components.",
    _project,
    sections=(
        input_section(
            *AVERAGES, Key("valfile", FileName, help="eigenvalues"), Key("vecfile", FileName, help="eigenvectors")
        ),
        output_section(prjfile="projections on the modes in each frame"),
        PCA_FITTING,
        pca_option(SCOPE, Key("num_pca", int, 1, "how many modes, from the largest", at_least=1)),
    ),
    rules=(_modes_are_named,),
    template={
        **TEMPLATE,
        "INPUT": AVERAGE_INPUT | {"valfile": "md.val", "vecfile": "md.vec"},
        "OUTPUT": {"prjfile": "md.prj"},
        "OPTION": {"analysis_atom": "1", "num_pca": "2"},
    },
    plot="the projections",
)
