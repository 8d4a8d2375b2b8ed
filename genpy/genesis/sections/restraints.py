"""[RESTRAINTS] and [FITTING], and the moving target of targeted and steered MD."""

from genpy.control import features
from genpy.control.deck import Deck, Section
from genpy.control.errors import either
from genpy.control.schema import Key, SectionSchema
from genpy.genesis.parallel_io.rules import REFERENCE_FILES

_WEIGHABLE = ("DIST", "ANGLE", "DIHED", "RMSD", "PC", "REPUL", "FB")

RESTRAINTS = SectionSchema(
    "RESTRAINTS",
    "Terms k (x - reference)^n on groups of atoms. The MASS forms weigh atoms by their mass.",
    (
        Key("nfunctions", int, 0, "number of restraints", at_least=0),
        Key(
            "function",
            str,
            "POSI",
            "the restrained quantity x",
            choices=("POSI", *(kind + suffix for kind in _WEIGHABLE for suffix in ("", "MASS"))),
            choices_needing={
                **dict.fromkeys(("RG", "RGWOMASS"), features.GYRATION_RESTRAINTS),
                "EM": features.CRYO_EM,
            },
            synonyms={f"{kind}COM": f"{kind}MASS" for kind in _WEIGHABLE},
            numbered=True,
        ),
        Key("select_index", int, (), "the groups that define x", numbered=True, many=True, groups=True),
        Key("constant", float, (), "k, in kcal/mol per Å^n or per rad^n", numbered=True, many=True),
        Key("reference", float, (), "x at rest, in Å or degrees; POSI has none", numbered=True, many=True),
        Key("exponent", int, 2, "n", at_least=1, numbered=True),
        Key("direction", str, "ALL", "axis along which POSI acts", choices=("ALL", "X", "Y", "Z"), numbered=True),
        Key("weight_dist", float, (), "w of each pair in x = sum of w r^m; 1 unless given", numbered=True, many=True),
        Key("exponent_dist", int, (), "m of each pair in that sum; 1 unless given", numbered=True, many=True),
        Key("mode", int, 1, "which component of modefile PC acts on", at_least=1, numbered=True),
        Key("target_function", int, 0, "the restraint that targeted or steered MD moves", at_least=0),
        Key("pressure_position", bool, False, "count POSI forces in the pressure"),
        Key("pressure_rmsd", bool, False, "count RMSD forces in the pressure"),
        Key("verbose", bool, False, "name the restrained atoms in the log"),
        Key("vector", float, (), "an option that GENESIS never uses", numbered=True, many=True, inert=True),
        Key("caging", bool, False, "act only above the reference", numbered=True, needs=features.GYRATION_RESTRAINTS),
        Key("flat_radius", float, 0.0, "flat half-width", "Å", numbered=True, needs=features.GYRATION_RESTRAINTS),
    ),
)

FITTING = SectionSchema(
    "FITTING",
    "How the reference structure is laid on the system for RMSD and PC restraints.",
    (
        Key(
            "fitting_method",
            str,
            "TR+ROT",
            "fit in space, in the xy plane, or not at all",
            choices=("TR+ROT", "XYTR+ZROT", "NO"),
            choices_needing=dict.fromkeys(("TR", "TR+ZROT", "XYTR"), features.ANALYSIS_FITTING),
        ),
        Key("fitting_atom", int, 1, "the fitted group; it follows the restraint's", at_least=1),
        Key("mass_weight", bool, False, "weigh the fit by mass; it follows the restraint's form"),
        Key("force_no_fitting", bool, False, "confirm an RMSD restraint without a fit"),
        Key("zrot_ngrid", int, 10, "trial angles about z", at_least=1, needs=features.ANALYSIS_FITTING),
        Key("zrot_grid_size", float, 1.0, "step between them", "degree", above=0, needs=features.ANALYSIS_FITTING),
    ),
)

_GROUP_COUNTS = {"POSI": 1, "RMSD": 1, "ANGLE": 3, "DIHED": 4}
# Keywords that only some kinds of restraint read.
_READERS = {
    "reference": _WEIGHABLE,
    "direction": ("POSI",),
    "weight_dist": ("DIST",),
    "exponent_dist": ("DIST",),
    "mode": ("PC",),
}


def restraints_are_counted(deck: Deck) -> None:
    section = deck["RESTRAINTS"]
    count = section.integer("nfunctions")
    for key in section.schema.keys:
        for number in section.numbers(key.name) if key.numbered else ():
            name = f"{key.name}{number}"
            if count == 0 and section.given("nfunctions"):
                section.drop(name, "nfunctions is 0")
            elif number > count:
                section.refuse(name, f"{name} is beyond nfunctions = {count}. Raise nfunctions, or remove the line.")
    numbers = section.numbers("select_index")
    absent = min(set(range(1, len(numbers) + 2)) - set(numbers))
    if absent <= count and section.is_sound(f"select_index{absent}"):
        section.refuse("nfunctions", f"nfunctions = {count} needs select_index{absent}. Add it, or lower nfunctions.")
    elif absent <= count:
        section.distrust("nfunctions")


def restraints_are_complete(deck: Deck) -> None:
    section = deck["RESTRAINTS"]
    for number in range(1, section.integer("nfunctions") + 1):
        for check in (_check_groups, _check_numbers, _check_files, _note_unread):
            with deck.skipping_faulty():
                check(deck, number)


def reference_files_are_used(deck: Deck) -> None:
    files = deck["INPUT"]
    # GENESIS reads them in this order, each over the one before.
    named = [name for name in REFERENCE_FILES if files.text(name)]
    for name in named[:-1]:
        files.drop(name, f"{named[-1]} takes its place")
    if files.text("modefile") and not _numbers_of(deck["RESTRAINTS"], "PC"):
        files.note("modefile", "modefile has no effect: there is no PC restraint.")


def quadratic_positions_and_rmsd(deck: Deck) -> None:
    """Make POSI and RMSD restraints harmonic, as spdyn does."""
    section = deck["RESTRAINTS"]
    for number in _numbers_of(section, "POSI", "RMSD"):
        section.override(f"exponent{number}", 2, "spdyn's POSI and RMSD restraints are harmonic")


def sole_rmsd_is_the_target(deck: Deck) -> None:
    """Move the only RMSD restraint, as in spdyn, which has no target_function."""
    section = deck["RESTRAINTS"]
    lacks_target = _moving_flags(deck) and not section.integer("target_function")
    if lacks_target and len(rmsd := _numbers_of(section, "RMSD")) == 1:
        section.set("target_function", rmsd[0])


def no_target_without_its_function(deck: Deck) -> None:
    """Move nothing unless target_function is set, as in atdyn. A published tutorial deck relies on that."""
    dynamics = deck["DYNAMICS"]
    if deck["RESTRAINTS"].integer("target_function") or any(map(dynamics.given, ("initial_value", "final_value"))):
        return
    for name in _moving_flags(deck):
        dynamics.override(name, False, "[RESTRAINTS] has no target_function, so every reference stays fixed")


def moving_target_is_defined(deck: Deck) -> None:
    dynamics, section = deck["DYNAMICS"], deck["RESTRAINTS"]
    flags, target = _moving_flags(deck), section.integer("target_function")
    if not flags:
        for owner, name in ((dynamics, "initial_value"), (dynamics, "final_value"), (section, "target_function")):
            if owner.given(name):
                owner.note(name, f"{owner.key(name).name} has no effect: target_md and steered_md are NO.")
        section.set("target_function", 0)
    elif len(flags) > 1:
        dynamics.refuse("steered_md", "target_md and steered_md exclude each other. Keep one.")
    elif not 1 <= target <= section.integer("nfunctions"):
        message = f"{flags[0]} = YES needs a restraint to move. Set target_function in [RESTRAINTS] to its number."
        deck.refuse(message, section.place("target_function") if target else dynamics.place(flags[0]))
    else:
        movable = ("RMSD",) if flags[0] == "target_md" else ("DIST", "ANGLE", "DIHED", "RMSD", "REPUL", "FB")
        if _kind(section, target) not in movable:
            message = f"{flags[0]} cannot move function{target}. Choose a restraint of kind {either(movable)}."
            section.refuse("target_function", message)


def fit_matches_its_restraints(deck: Deck) -> None:
    """Make the fit minimise the restrained RMSD itself, or else the forces would not be its gradient."""
    section, fitting = deck["RESTRAINTS"], deck["FITTING"]
    fitted = _numbers_of(section, "RMSD", "PC")
    if not fitted:
        deck.discard("FITTING", "there is no RMSD or PC restraint")
        deck["FITTING"].set("fitting_method", "NO")
        return
    deck.require("FITTING")
    method = fitting.text("fitting_method")
    if section.flag("pressure_rmsd") and method != "TR+ROT":
        section.note("pressure_rmsd", f"with fitting_method = {method}, the RMSD virial depends on the origin.")
    if method == "NO":
        if _numbers_of(section, "PC"):
            fitting.refuse("fitting_method", "a PC restraint needs a fit. Set fitting_method = TR+ROT.")
        elif not fitting.flag("force_no_fitting"):
            fitting.refuse("fitting_method", "to restrain an RMSD without a fit, set force_no_fitting = YES.")
        return
    for number in fitted:
        needed = {
            "fitting_atom": section.integers(f"select_index{number}")[0],
            "mass_weight": section.text(f"function{number}").endswith("MASS"),
        }
        for name, value in needed.items():
            if number == fitted[0] and not fitting.given(name):
                fitting.set(name, value)
            elif fitting.value(name) != value:
                message = (
                    f"{name} = {fitting.text(name)} does not match function{number}. The fit and every "
                    "RMSD or PC restraint need the same group and the same weighting."
                )
                deck.refuse(message, fitting.place(name) if fitting.given(name) else section.place(f"function{number}"))


def _kind(section: Section, number: int) -> str:
    return section.text(f"function{number}").removesuffix("MASS")


def _numbers_of(section: Section, *kinds: str) -> list[int]:
    return [number for number in range(1, section.integer("nfunctions") + 1) if _kind(section, number) in kinds]


def _moving_flags(deck: Deck) -> list[str]:
    return [name for name in ("target_md", "steered_md") if deck["DYNAMICS"].flag(name)]


def _check_groups(deck: Deck, number: int) -> None:
    section, name = deck["RESTRAINTS"], f"select_index{number}"
    kind, count = _kind(section, number), len(section.integers(name))
    section.set(f"function{number}", section.text(f"function{number}"))
    if count != _GROUP_COUNTS.get(kind, count):
        section.refuse(name, f"{name} lists {count} groups, but {kind} takes {_GROUP_COUNTS[kind]}.")
    elif kind in ("REPUL", "FB") and count < 2:
        section.refuse(name, f"{kind} acts between groups, but {name} lists {count}. Give at least two.")
    elif kind == "DIST" and count % 2:
        section.refuse(name, f"DIST takes groups in pairs, but {name} lists {count}.")
    elif kind == "DIST":
        for column, one in ((f"weight_dist{number}", 1.0), (f"exponent_dist{number}", 1)):
            if not section.given(column):
                section.set(column, (one,) * (count // 2))
            elif len(section.words(column)) != count // 2:
                section.refuse(column, f"{column} needs {count // 2} values, one for each pair in {name}.")


def _check_numbers(deck: Deck, number: int) -> None:
    section = deck["RESTRAINTS"]
    kind = _kind(section, number)
    for stem in ("constant",) if kind == "POSI" else ("constant", "reference"):
        name = f"{stem}{number}"
        if not (values := section.reals(name)):
            deck.refuse(f"the {kind} restraint needs {name}. Add it.", section.place(f"select_index{number}"))
        elif not deck.has("REMD"):
            section.override(name, (values[0],), "only replicas take several values")


def _check_files(deck: Deck, number: int) -> None:
    files, kind = deck["INPUT"], _kind(deck["RESTRAINTS"], number)
    place = deck["RESTRAINTS"].place(f"function{number}")
    if kind in ("POSI", "RMSD", "PC") and not any(map(files.text, REFERENCE_FILES)):
        deck.refuse(f"{kind} needs a reference structure. Give {either(REFERENCE_FILES)} in [INPUT].", place)
    if kind == "PC" and not files.text("modefile"):
        deck.refuse("PC needs principal components. Give modefile in [INPUT].", place)


def _note_unread(deck: Deck, number: int) -> None:
    section = deck["RESTRAINTS"]
    kind = _kind(section, number)
    for stem, readers in _READERS.items():
        name = f"{stem}{number}"
        if kind not in readers and section.value(name) != section.key(name).default:
            section.note(name, f"{name} has no effect on a {kind} restraint.")
            section.set(name, section.key(name).default)
