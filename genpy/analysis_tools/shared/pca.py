"""The keywords and rules that the programs of principal component analysis share."""

from dataclasses import replace

from genpy.analysis_tools.shared.sections import ANALYSED, FITTING, option_section, require_file
from genpy.control.deck import Deck
from genpy.control.help import Template
from genpy.control.schema import FileName, Key, SectionSchema

AVERAGES = (
    Key("pdb_avefile", FileName, help="average of the analysed group"),
    Key("pdb_aftfile", FileName, help="average of the fitted group"),
)
SCOPE = Key("vcv_matrix", str, "GLOBAL", "of the analysed group, or LOCAL: the fitted", choices=("GLOBAL", "LOCAL"))
AVERAGE_NAMES: dict[str, str | None] = {"pdb_avefile": "ave.pdb", "pdb_aftfile": "aft.pdb"}
AVERAGE_INPUT = {"psffile": "system.psf", "reffile": "system.pdb"} | AVERAGE_NAMES
TEMPLATE: Template = {
    "SELECTION": {"group": "an:CA"},
    "FITTING": {"fitting_method": "TR+ROT", "fitting_atom": None},
    "OPTION": {"analysis_atom": "1"},
}
# The fitted group and the weights take effect even without a fit.
PCA_FITTING = FITTING.override("fitting_atom", when=None).override(
    "mass_weight", when=None, help="work in coordinates weighted by the elements' masses"
)


def pca_option(*keys: Key) -> SectionSchema:
    return option_section("What is analysed.", replace(ANALYSED, default=2), *keys)


def averages_are_named(deck: Deck) -> None:
    is_local = deck["OPTION"].text("vcv_matrix") == "LOCAL"
    if not is_local:
        require_file(deck, "INPUT", "pdb_avefile", "as the average structure, which avecrd_analysis writes")
    if is_local or deck["FITTING"].text("fitting_method") != "NO":
        require_file(deck, "INPUT", "pdb_aftfile", "as the average of the fitted group, which avecrd_analysis writes")
