"""pcrd_convert: the converter of per-rank trajectories."""

from genpy.analysis_tools.shared.conversion import OPTION, OUTPUT, RULES, TEMPLATE, convert
from genpy.analysis_tools.shared.sections import FITTING
from genpy.analysis_tools.shared.tool import Tool
from genpy.control.deck import Deck


def _fit_is_unweighted(deck: Deck) -> None:
    deck["FITTING"].override("mass_weight", False, "GENESIS's pcrd_convert reads it, but never weighs its fit")


TOOL = Tool(
    "pcrd_convert",
    "Joins spdyn's per-rank trajectories into one.",
    convert,
    sections=(OUTPUT, FITTING.override("mass_weight", help="has no effect, as in GENESIS"), OPTION),
    rules=(_fit_is_unweighted, *RULES),
    template=TEMPLATE | {"OUTPUT": {"trjfile": "whole.dcd"}, "TRAJECTORY": {"trjfile": "md().dcd"}},
    plot="the RMSD of the fit",
)
