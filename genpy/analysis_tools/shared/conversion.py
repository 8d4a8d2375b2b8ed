"""One run of a converter: the frames of [TRAJECTORY] into the files of [OUTPUT]."""

from contextlib import ExitStack

from genpy.analysis_tools.shared.converted_files import WRITERS, fit_rmsd, is_split, write_structure
from genpy.analysis_tools.shared.frames import FramePlan
from genpy.analysis_tools.shared.job import Job, with_progress
from genpy.analysis_tools.shared.plots import Curves, draw
from genpy.core.errors import GenpyError
from genpy.formats.text.numbered_names import numbered_name


def convert(job: Job) -> None:
    deck = job.deck
    if job.plot and deck["FITTING"].text("fitting_method") == "NO":
        raise GenpyError("--plot draws the RMSD of the fit, but fitting_method is NO. Choose one, or leave out --plot.")
    job.begin()
    loop = FramePlan(deck).converting_loop()
    if loop.wrapping or (job.path("trjfile") and deck["OPTION"].text("trjout_type") == "COOR+BOX"):
        loop.require_rectangular()
    series = {}
    if is_split(deck):
        series["trjfile"] = [numbered_name(job.path("trjfile"), number + 1) for number in range(len(loop))]
    job.claim_frames(loop, series, when_checking="pdbfile")
    write_structure(job, loop)
    if job.check_only:
        return
    curves = Curves("RMSD of the fitted group (Å)")
    with ExitStack() as closing:
        writers = [writer(job.path(name), deck, loop, closing) for name, writer in WRITERS.items() if job.path(name)]
        for block in with_progress(loop):
            for write in writers:
                write(block)
            if job.plot:
                curves.add(block.numbers, fit_rmsd(loop, block))
    draw(job, curves)
