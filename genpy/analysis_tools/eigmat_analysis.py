"""eigmat_analysis: the eigenvalues and eigenvectors of the covariance matrix from flccrd_analysis."""

from genpy.analysis_tools.shared.job import Job
from genpy.analysis_tools.shared.plots import Curves, draw
from genpy.analysis_tools.shared.sections import option_section, output_section, require_file
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.schema import FileName, Key, SectionSchema
from genpy.run.console import log

# Six modes are the fit's. GENESIS leaves a seventh out of its table of shares too.
_MODES_LEFT_OUT = 7
_MODES_DRAWN = 20
_LARGEST_FOR_QR = 900


def _principal_components(job: Job) -> None:
    import numpy as np
    from scipy.linalg import eigh

    from genpy.formats.genesis.number_lists import read_covariance, write_numbers
    from genpy.formats.genesis.table import counter, table_text

    covariance = read_covariance(job.deck["INPUT"].text("pcafile"))
    size = len(covariance)
    log(f"  {size // 3} atoms")
    job.claim()
    if job.check_only:
        return
    # The QR method gives the vectors GENESIS's signs, but on large matrices divide and conquer is many times faster.
    values, vectors = eigh(covariance, lower=False, driver="ev" if size <= _LARGEST_FOR_QR else "evd")
    values, vectors = values[::-1], vectors.T[::-1]
    for keyword, numbers in (("valfile", values), ("vecfile", vectors)):
        if job.path(keyword):
            write_numbers(job.path(keyword), numbers)
    counted = values[: max(size - _MODES_LEFT_OUT, 0)]
    shares = 100 * counted / (counted.sum() or 1)
    table = np.column_stack([np.sqrt(np.abs(counted) / (size // 3)), shares, np.cumsum(shares)])
    ranks = np.arange(len(counted)) + 1
    job.write("cntfile", table_text(counter(ranks, 5), table, width=10) if len(table) else b"")
    curves = Curves("Share of the variance (%)", ("each", "cumulative"), "Mode")
    draw(job.plot, curves.add(ranks[:_MODES_DRAWN], table[:_MODES_DRAWN, 1:]))


TOOL = Tool(
    "eigmat_analysis",
    "Finds the principal components of a covariance matrix.",
    _principal_components,
    sections=(
        SectionSchema("INPUT", "What flccrd_analysis wrote.", (Key("pcafile", FileName, help="the covariance"),)),
        output_section(valfile="eigenvalues, from the largest", vecfile="their vectors", cntfile="their shares"),
        option_section("What happens to the files."),
    ),
    rules=(lambda deck: require_file(deck, "INPUT", "pcafile", "for the covariance, which flccrd_analysis writes"),),
    template={
        "INPUT": {"pcafile": "md.pca"},
        "OUTPUT": {"valfile": "md.val", "vecfile": "md.vec", "cntfile": "md.cnt"},
    },
    plot="the shares of the modes",
    reads_frames=False,
    threaded=True,
)
