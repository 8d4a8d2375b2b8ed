"""[FITTING] of the converters and the analysis programs."""

from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema, When

_METHODS = ("TR+ROT", "TR", "TR+ZROT", "XYTR", "XYTR+ZROT")
_FITTED = When("fitting_method", _METHODS)
_ON_GRID = When("fitting_method", ("TR+ZROT",))

FITTING = SectionSchema(
    "FITTING",
    "How each frame is laid on the reference structure. TR shifts it and XYTR does so in the plane. "
    "ROT turns it freely and ZROT about z.",
    (
        Key("fitting_method", str, "NO", "the motions allowed", choices=("NO", *_METHODS)),
        Key("fitting_atom", int, 1, "the fitted group", at_least=1, groups=True, when=_FITTED),
        Key("zrot_ngrid", int, 10, "trial angles on either side, under TR+ZROT", at_least=1, when=_ON_GRID),
        Key("zrot_grid_size", float, 1.0, "step between them", "degree", above=0, when=_ON_GRID),
        Key("mass_weight", bool, False, "weigh the fit by mass", when=_FITTED),
    ),
)


def fit_is_unweighted(deck: Deck) -> None:
    deck["FITTING"].override("mass_weight", False, f"GENESIS's {deck.dialect.name} reads it, but never weighs its fit")
