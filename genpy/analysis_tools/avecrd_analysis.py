"""avecrd_analysis: the average structure, which is the first step of principal component analysis."""

import os
from dataclasses import replace

from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.pca import AVERAGE_NAMES, AVERAGES, PCA_FITTING, TEMPLATE, pca_option
from genpy.analysis_tools.shared.plots import Curves, draw
from genpy.analysis_tools.shared.sections import fit_tables_need_a_fit, output_section
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.schema import Key
from genpy.run.console import log


def _average(job: Job) -> None:
    import numpy as np

    from genpy.analysis_tools.shared.mode_space import ModeSpace
    from genpy.analysis_tools.shared.structure import write_structure
    from genpy.core.arrays import Floats
    from genpy.formats.genesis.table import TableWriter

    space = ModeSpace(job)
    loop, structure = space.loop, space.structure
    job.claim_frames(loop, when_checking="pdbfile")
    write_structure(job.path("pdbfile"), structure.select(space.analysed))
    if job.check_only:
        return
    table = job.closing.enter_context(TableWriter(job.path("rmsfile") or os.devnull))

    def mean_fitted_to(target: Floats) -> Floats:
        fitter, total = space.fitter(target), np.zeros_like(target)
        for block in loop:
            positions = space.weighted(block)
            if fitter:
                fit = fitter.fit(positions)
                table.write(block.numbers, fitter.rmsd(positions, fit)[:, None])
                positions = fit.apply(positions)
            total += positions.sum(axis=0)
        mean = total / len(loop)
        return fitter.fit(mean[None]).apply(mean[None])[0] if fitter else mean

    mean = structure.positions * space.scales
    for number in range(1, job.deck["OPTION"].integer("num_iterations") + 1):
        last, mean = mean, mean_fitted_to(mean)
        change = np.sqrt(np.mean(np.sum(((mean - last) / space.scales) ** 2, axis=1)))
        log(f"  pass {number}: the average has moved by {change:.6f} Å")
    result = replace(structure, positions=mean / space.scales)
    write_structure(job.path("pdb_avefile"), result.select(space.analysed))
    write_structure(job.path("pdb_aftfile"), result.select(space.fitted))
    distances = np.linalg.norm(result.positions - structure.positions, axis=1)[space.analysed]
    curves = Curves("Distance of the average from the reference (Å)", along="Atom of the group")
    draw(job.plot, curves.add(np.arange(len(distances)) + 1, distances))


TOOL = Tool(
    "avecrd_analysis",
    "Averages the fitted frames of a trajectory.",
    _average,
    sections=(
        output_section(
            **{key.name: key.help for key in AVERAGES},
            pdbfile="the analysed group in the reference structure",
            rmsfile="RMSD of the fitted group from the average so far, in each frame of each pass",
        ),
        PCA_FITTING,
        pca_option(
            Key("num_iterations", int, 1, "passes over the frames, each fitted to the last average", at_least=1)
        ).override("check_only", help="check the input, and write only pdbfile"),
    ),
    rules=(fit_tables_need_a_fit,),
    template=TEMPLATE | {"OUTPUT": AVERAGE_NAMES, "OPTION": {"analysis_atom": "1", "num_iterations": "5"}},
    plot="how far the average is from the reference",
)
