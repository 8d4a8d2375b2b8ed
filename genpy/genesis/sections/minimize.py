"""[MINIMIZE]: its keywords, their rules, and the minimiser that they ask for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.control import features
from genpy.control.deck import Deck
from genpy.control.schema import Key, SectionSchema, When
from genpy.genesis.conventions import conventions_of
from genpy.genesis.sections import having
from genpy.genesis.sections.dynamics import STEPS

if TYPE_CHECKING:
    from genpy.dynamics.minimize.minimization import MinimizerSettings
    from genpy.genesis.restraints import Function

_FEWEST_CORRECTIONS, _MOST_CORRECTIONS = 3, 20
_SD = When("method", ("SD",))
_LBFGS = When("method", ("LBFGS",))
_CHECKED = When("check_structure")
_GRADIENT = "kcal/mol/Å"
_MAX_OVER_RMS = 1.5

_QUANTUM = (
    Key("lbfgs_bnd_qmonly", bool, False, "bound the moves of QM atoms only"),
    Key("macro", bool, False, "relax the MM region between QM steps"),
    Key("start_micro", int, 2, "first step with micro-iterations", at_least=0),
    Key("nsteps_micro", int, 100, "most micro-iterations in a step", at_least=0),
    Key("tol_rmsg_micro", float, -1.0, "tol_rmsg of micro-iterations", _GRADIENT),
    Key("tol_maxg_micro", float, -1.0, "tol_maxg of micro-iterations", _GRADIENT),
    Key("macro_select_index", int, (), "groups that move with the QM region", many=True, groups=True),
)

MINIMIZE = SectionSchema(
    "MINIMIZE",
    "Energy minimisation. A period of 0 means never; any other must divide nsteps.",
    (
        Key("method", str, "LBFGS", "steepest descent or limited-memory BFGS", choices=("SD", "LBFGS")),
        *STEPS,
        Key("tol_rmsg", float, 0.36, "RMS gradient at convergence; given alone, it sets tol_maxg", _GRADIENT),
        Key("tol_maxg", float, 0.54, "largest gradient at convergence; given alone, it sets tol_rmsg", _GRADIENT),
        Key("fixatm_select_index", int, (), "groups that do not move", many=True, groups=True),
        Key("force_scale_init", float, 0.01, "first and smallest step length of SD", above=0, when=_SD),
        Key("force_scale_max", float, 0.1, "largest step length of SD", above=0, when=_SD),
        Key("ncorrection", int, 10, "past steps that L-BFGS remembers", at_least=1, at_most=1000, when=_LBFGS),
        Key("lbfgs_bnd", bool, True, "bound how far an atom moves in a step", when=_LBFGS),
        Key("lbfgs_bnd_maxmove", float, 0.1, "that bound", "Å", above=0, when=When("lbfgs_bnd")),
        Key("check_structure", bool, True, "look for pierced rings and inverted chiral centres"),
        Key("fix_ring_error", bool, False, "shrink pierced rings so that they come free", when=_CHECKED),
        Key("fix_chirality_error", bool, False, "flip the hydrogen of inverted centres", when=_CHECKED),
        Key("exclude_ring_grpid", int, (), "rings to leave alone, by their reported number", at_least=1, many=True),
        Key("exclude_chiral_grpid", int, (), "chiral centres to leave alone, likewise", at_least=1, many=True),
        *having(*_QUANTUM, needs=features.QMMM),
    ),
)


def tolerances_follow_each_other(deck: Deck) -> None:
    """Derive a missing tolerance from the other. As in GENESIS, a negative one counts as missing."""
    minimize = deck["MINIMIZE"]
    has_rms, has_max = (minimize.given(name) and minimize.real(name) >= 0 for name in ("tol_rmsg", "tol_maxg"))
    if has_rms and not has_max:
        minimize.set("tol_maxg", minimize.real("tol_rmsg") * _MAX_OVER_RMS)
    elif has_max and not has_rms:
        minimize.set("tol_rmsg", minimize.real("tol_maxg") / _MAX_OVER_RMS)
    elif not has_rms:
        for name in ("tol_rmsg", "tol_maxg"):
            minimize.set(name, minimize.key(name).default)


def minimizer_settings(deck: Deck, labels: list[str], restraints: list[Function]) -> MinimizerSettings:
    """The settings of the minimiser. `labels` are those of the Hamiltonian's terms."""
    from genpy.dynamics.minimize.minimization import DescentSettings, LbfgsSettings, MinimizerSettings

    section, conventions = deck["MINIMIZE"], conventions_of(deck)
    if section.flag("verbose"):
        section.note("verbose", "verbose has no effect: a minimisation has no further columns.")
    # A constant at fixed volume, which neither program counts in a minimisation.
    if uncounted := {"dispersion"} & {*labels}:
        shown = "" if conventions.logs_minimized_dispersion else ", and its column shows 0"
        deck.notes.append(f"as in GENESIS, a minimisation's POTENTIAL_ENE leaves out the dispersion correction{shown}.")
    method: DescentSettings | LbfgsSettings
    if section.text("method") == "LBFGS":
        kept = min(max(section.integer("ncorrection"), _FEWEST_CORRECTIONS), _MOST_CORRECTIONS)
        section.override("ncorrection", kept, f"GENESIS keeps it between {_FEWEST_CORRECTIONS} and {_MOST_CORRECTIONS}")
        method = LbfgsSettings(kept, section.real("lbfgs_bnd_maxmove") if section.flag("lbfgs_bnd") else None)
    else:
        lengths = section.real("force_scale_init"), section.real("force_scale_max")
        method = DescentSettings(*lengths, conventions.moves_before_report)
        others = {f.label for f in restraints if f.kind != "POSI"} | ({"field"} & {*labels})
        if conventions.counts_only_positional and others:
            uncounted |= others
            deck.notes.append(
                "as in GENESIS, POTENTIAL_ENE and the choice of step length leave out the electric field and "
                "all restraints but POSI. Their forces act."
            )
    return MinimizerSettings(
        method,
        n_steps=section.integer("nsteps"),
        list_period=section.integer("nbupdate_period"),
        rms_limit=section.real("tol_rmsg"),
        max_limit=section.real("tol_maxg"),
        uncounted=tuple(sorted(map(labels.index, uncounted))),
    )
