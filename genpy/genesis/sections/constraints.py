"""[CONSTRAINTS]: its keywords, their rules, and the settings of SHAKE and LINCS."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema, When
from genpy.genesis.sections.energy import residue_name

if TYPE_CHECKING:
    from genpy.dynamics.constraints.topology import SolverSettings

_RIGID = When("rigid_bond")
_LINCS = When("fast_bond")
_SETTLE = When("fast_water")

CONSTRAINTS = SectionSchema(
    "CONSTRAINTS",
    "Bonds of fixed length, and atoms that do not move.",
    (
        Key("rigid_bond", bool, False, "fix the length of bonds to hydrogen"),
        Key("shake_iteration", int, 500, "most iterations of SHAKE and RATTLE", at_least=1, when=_RIGID),
        Key("shake_tolerance", float, 1e-10, "length error at which SHAKE stops", "Å", above=0, when=_RIGID),
        Key("hydrogen_type", str, "NAME", "what marks an atom as hydrogen", choices=("NAME", "MASS", "BOTH")),
        Key("hydrogen_mass_upper_bound", float, 2.1, "heaviest atom that counts as hydrogen", "g/mol", above=0),
        Key("noshake_index", int, (), "groups whose hydrogens stay flexible", many=True, groups=True, when=_RIGID),
        Key("fast_water", bool, True, "hold water rigid with SETTLE; follows rigid_bond"),
        Key("water_model", str, "TIP3", "residue name of rigid water, or NONE", syntax=residue_name),
        Key("water_roh", float, 0.0, "O-H length of water; 0 takes the force field's", "Å", at_least=0, when=_SETTLE),
        Key("water_rhh", float, 0.0, "H-H length of water; 0 takes the force field's", "Å", at_least=0, when=_SETTLE),
        Key("fast_bond", bool, False, "use LINCS in place of SHAKE"),
        Key("lincs_iteration", int, 1, "corrections for bond rotation in LINCS", at_least=0, when=_LINCS),
        Key("lincs_order", int, 4, "terms of the LINCS expansion", at_least=1, when=_LINCS),
        Key("fixatm_select_index", int, (), "groups that do not move", many=True, groups=True),
    ),
)


def lincs_needs_rigid_bonds(deck: Deck) -> None:
    constraints = deck["CONSTRAINTS"]
    if deck.has("DYNAMICS") and constraints.flag("fast_bond") and not constraints.flag("rigid_bond"):
        constraints.refuse("fast_bond", "fast_bond = YES has no bonds to hold. Set rigid_bond = YES.")
    elif deck.has("DYNAMICS") and constraints.flag("fast_bond") and not constraints.flag("fast_water"):
        constraints.note("fast_bond", "LINCS holds water poorly, and atdyn's miscouples it. Prefer fast_water = YES.")


def water_is_rigid_only_with_bonds(deck: Deck) -> None:
    """Constrain nothing without rigid_bond, and nothing in a minimisation, as in atdyn."""
    if deck.has("MINIMIZE"):
        deck.discard("CONSTRAINTS", "a minimisation has no constraints, and fixes atoms in [MINIMIZE]")
    constraints = deck["CONSTRAINTS"]
    if not constraints.flag("rigid_bond"):
        constraints.impose("fast_water", False, "rigid_bond is NO")


def rigid_bonds_make_water_rigid(deck: Deck) -> None:
    """Use SETTLE with rigid_bond, and keep it when a minimisation frees the other bonds, as in spdyn."""
    constraints = deck["CONSTRAINTS"]
    if constraints.flag("rigid_bond"):
        constraints.impose("fast_water", True, "rigid_bond is YES")
    elif constraints.flag("fast_water") and deck.has("DYNAMICS"):
        constraints.note("fast_water", "water is rigid. Without rigid_bond spdyn drops its bonds and holds nothing.")
    if deck.has("MINIMIZE"):
        constraints.override("rigid_bond", False, "a minimisation leaves bonds flexible")
        constraints.override("fast_bond", False, "a minimisation leaves bonds flexible")
        if constraints.given("fixatm_select_index"):
            constraints.refuse("fixatm_select_index", "move fixatm_select_index to [MINIMIZE].")


def solver_settings(deck: Deck) -> SolverSettings:
    from genpy.dynamics.constraints.topology import SolverSettings

    section = deck["CONSTRAINTS"]
    lincs = (section.integer("lincs_iteration"), section.integer("lincs_order")) if section.flag("fast_bond") else None
    return SolverSettings(section.real("shake_tolerance"), section.integer("shake_iteration"), lincs)
