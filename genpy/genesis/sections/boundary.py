"""[BOUNDARY]: its keywords, their rules, and the box and the grid of domains that they ask for."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from genpy.control import features
from genpy.control.deck import Deck, Section
from genpy.control.schema import Key, SectionSchema, When
from genpy.genesis.sections import has_box, having

if TYPE_CHECKING:
    from genpy.core.arrays import Floats
    from genpy.formats.genesis.rst import Restart
    from genpy.parallel.load_balance import Shape

_BOX = When("type", ("PBC",))
_SPHERE = When("spherical_pot")
_EDGES = ("box_size_x", "box_size_y", "box_size_z")

_SPHERES = having(
    Key("constant", float, 10.0, "k of the wall k (r - radius)^n", "kcal/mol/Å^n", at_least=0),
    Key("exponent", int, 2, "n of that wall", at_least=1),
    Key("nfunctions", int, 0, "number of spheres given by centerN", at_least=0),
    Key("center", float, (), "x, y and z of a centre", "Å", numbered=True, many=True),
    Key("nindex", int, 0, "number of sets of spheres given by center_select_indexN", at_least=0),
    Key("center_select_index", int, (), "groups with a sphere on each atom", numbered=True, many=True, groups=True),
    Key("radius", float, help="radius of a sphere or set", unit="Å", at_least=0, numbered=True),
    Key("modify_ratio", float, 1.0, "factor on the radii in spotfile", above=0, at_most=1000),
    Key("fixatom", bool, True, "fix the atoms that start near the wall or outside it"),
    when=_SPHERE,
)

_INTERNALS = (
    Key("shift", bool, True, "an option that GENESIS only echoes", inert=True),
    Key("pairlist_grid", float, 3.0, "cell size of the pair search", "Å", above=0, inert=True),
    Key("cell_size_buffer", float, -1.0, "margin on the size of cells", "Å", inert=True),
    *(Key(f"domain_{axis}_max", int, 0, f"most domains along {axis}", at_least=0, inert=True) for axis in "xyz"),
)

_LARGE_SYSTEMS = (
    # A set of per-rank files says itself how many they are, and any number of ranks reads it.
    Key("domain_xyz", int, 0, "number of files, in place of domain_x, y and z", at_least=0, inert=True),
    *(Key(f"pio_domain_{axis}", int, 0, f"files along {axis}", at_least=0, inert=True) for axis in "xyz"),
    *(Key(f"duplicate_{axis}", int, 1, f"copies along {axis}", needs=features.BOX_DUPLICATION) for axis in "xyz"),
)

BOUNDARY = SectionSchema(
    "BOUNDARY",
    "A periodic rectangular box, or open space with optional spherical walls.",
    (
        Key("type", str, "PBC", "periodic or open", choices=("PBC", "NOBC"), choices_needing={"NOBC1": features.NOBC1}),
        *(Key(edge, float, 0.0, "box edge, unless rstfile gives it", "Å", at_least=0, when=_BOX) for edge in _EDGES),
        Key("wrapall", bool, False, "move whole molecules back into the box", when=_BOX),
        *(Key(f"domain_{axis}", int, 0, f"domains along {axis}; 0 lets genpy choose", at_least=0) for axis in "xyz"),
        Key("spherical_pot", bool, False, "push atoms back into a set of spheres; needs NOBC"),
        *_SPHERES,
        Key("fix_layer", float, 1.0, "depth of that fixed layer", "Å", when=When("fixatom")),
        Key("restart", bool, True, "take spheres and fixed atoms from rstfile, if there is one", when=_SPHERE),
        Key("nospot_select_index", int, (), "groups exempt from the wall", many=True, needs=features.SPHERE_EXEMPTIONS),
        *_INTERNALS,
        Key("local_pbc", bool, False, "let bonded terms cross the box; in genpy they always may", inert=True),
        *_LARGE_SYSTEMS,
    ),
)


def box_has_a_size(deck: Deck) -> None:
    boundary = deck["BOUNDARY"]
    if not has_box(deck):
        return
    if deck["INPUT"].text("rstfile"):
        if given := [edge for edge in _EDGES if boundary.given(edge)]:
            boundary.note(given[0], "the box size is that of rstfile, not that of the deck.")
    elif missing := [edge for edge in _EDGES if boundary.real(edge) == 0]:
        message = f"a periodic run without rstfile needs its box. Give {', '.join(missing)} in [BOUNDARY]."
        boundary.refuse(missing[0], message)


def spheres_are_defined(deck: Deck) -> None:
    boundary = deck["BOUNDARY"]
    if not boundary.flag("spherical_pot"):
        return
    if has_box(deck):
        boundary.refuse("spherical_pot", "the spherical potential needs open space. Set type = NOBC.")
        return
    sources = [name for name in ("nfunctions", "nindex") if boundary.integer(name)]
    sources += ["spotfile"] if deck["INPUT"].text("spotfile") else []
    from_restart = bool(deck["INPUT"].text("rstfile")) and boundary.flag("restart")
    if len(sources) > 1:
        boundary.refuse(sources[0], f"{' and '.join(sources)} each define the spheres. Keep one.")
    elif not sources and not from_restart:
        boundary.refuse("spherical_pot", "spherical_pot = YES has no spheres. Give nfunctions, nindex or spotfile.")
    elif sources and from_restart:
        boundary.note("spherical_pot", "the spheres are those of rstfile. Set restart = NO to use the deck's.")
    _check_count(boundary, "center", "nfunctions")
    _check_count(boundary, "center_select_index", "nindex")
    _check_count(boundary, "radius", "nindex" if boundary.integer("nindex") else "nfunctions")
    for name in (f"center{number}" for number in boundary.numbers("center")):
        if len(boundary.reals(name)) != 3:
            boundary.refuse(name, f"{name} needs three numbers: x, y and z.")


def _check_count(boundary: Section, stem: str, counter: str) -> None:
    count, numbers = boundary.integer(counter), boundary.numbers(stem)
    for number in numbers:
        if number > count:
            message = f"{stem}{number} is beyond {counter} = {count}. Raise {counter}, or remove the line."
            boundary.refuse(f"{stem}{number}", message)
    absent = min(set(range(1, len(numbers) + 2)) - set(numbers))
    if absent <= count:
        boundary.refuse(f"{stem}{absent}", f"{counter} = {count} needs {stem}{absent}. Add it, or lower {counter}.")


def given_box(deck: Deck, restart: Restart | None) -> Floats | None:
    """The box of the restart data, or else of the deck. Open space has none."""
    from genpy.core.arrays import floats

    boundary = deck["BOUNDARY"]
    if not has_box(deck):
        return None
    box = restart.box if restart else floats([boundary.real(f"box_size_{axis}") for axis in "xyz"])
    if restart and not (box > 0).all():
        message = f"{deck['INPUT'].text('rstfile')} comes from a run without a box. Set type = NOBC in [BOUNDARY]."
        raise deck["INPUT"].error("rstfile", message)
    return box


def starting_box(deck: Deck, restart: Restart | None) -> Floats | None:
    """The box of a run, which must have room for the cutoffs."""
    if (box := given_box(deck, restart)) is None:
        return None
    energy = deck["ENERGY"]
    for name, largest in (("cutoffdist", box.min() / 2), ("pairlistdist", box.min() - 1)):
        if energy.real(name) > largest and energy.text("forcefield") != "RESIDCG":
            message = f"{name} is too long for a box edge of {box.min():g} Å. Lower it to {largest:.2f} or less."
            raise energy.error(name, message)
    return box


def domain_grids(deck: Deck, n_ranks: int) -> list[Shape]:
    """The grids of domains that fit the deck and the ranks, or else all that fit the ranks."""
    from genpy.parallel.load_balance import grid_shapes

    boundary = deck["BOUNDARY"]
    x, y, z = (boundary.integer(f"domain_{axis}") for axis in "xyz")
    if not (shapes := grid_shapes(n_ranks, (x, y, z))):
        name = next(f"domain_{axis}" for axis, count in zip("xyz", (x, y, z), strict=True) if count)
        need = f"{'' if x and y and z else 'a multiple of '}{math.prod(n or 1 for n in (x, y, z))}"
        boundary.note(name, f"this grid of domains needs {need} ranks, not {n_ranks}, so genpy chooses another.")
    return shapes or grid_shapes(n_ranks)
