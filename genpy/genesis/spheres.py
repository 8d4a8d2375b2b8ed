"""The spherical potential of [BOUNDARY]."""

from dataclasses import replace

import numpy as np

from genpy.control.deck import Deck
from genpy.core.arrays import Floats, floats, indices
from genpy.core.errors import InputError
from genpy.forces.bias.spherical_wall import fixed_layer
from genpy.formats.genesis.rst import Restart, SphericalPotential
from genpy.formats.genesis.spot import read_spot
from genpy.genesis.input import DeckInput
from genpy.genesis.system import file_positions


def plan_spheres(deck: Deck, given: DeckInput) -> SphericalPotential | None:
    """The spheres and the atoms that they fix, if there are any. They need the whole system, which the root has."""
    spheres = _whole_spheres(deck, given) if given.world.is_root else None
    shared = given.world.broadcast(replace(spheres, fixed=spheres.fixed[:0]) if spheres else None)
    return spheres or shared


def _whole_spheres(deck: Deck, given: DeckInput) -> SphericalPotential | None:
    boundary, restart, positions = deck["BOUNDARY"], given.restart, given.partition.positions
    if not boundary.flag("spherical_pot"):
        if restart and restart.spherical:
            deck["INPUT"].note("rstfile", "its spheres are not used, since spherical_pot is NO.")
        return None
    place = boundary.place("spherical_pot")
    if restart and boundary.flag("restart"):
        spheres = _stored_spheres(deck, restart)
    else:
        if restart and (boundary.integer("nindex") or boundary.flag("fixatom")):
            positions = file_positions(deck, len(positions))
            deck.note("as in GENESIS, the coordinate file sets spheres and fixed atoms, not rstfile.", place)
        spheres = _new_spheres(deck, given, positions)
    if spheres.fixed.all():
        raise InputError("the spherical potential fixes every atom. Check the centres, radii and fix_layer.", place)
    fixed = np.count_nonzero(spheres.fixed)
    deck.note(f"the wall has {len(spheres.radii)} sphere(s) and fixes {fixed} of {len(positions)} atoms.", place)
    if deck["ENERGY"].text("forcefield") not in ("CHARMM", "AMBER"):
        deck.note("the wall acts here, though GENESIS leaves it out under this force field.", place)
    return spheres


def _stored_spheres(deck: Deck, restart: Restart) -> SphericalPotential:
    boundary, spheres = deck["BOUNDARY"], restart.spherical
    if spheres is None:
        message = "rstfile holds no spheres. Set restart = NO in [BOUNDARY], and define them there."
        raise boundary.error("spherical_pot", message)
    if not len(spheres.radii) or spheres.radii.min() < 0 or spheres.exponents.min() < 1:
        message = "its spherical potential is damaged. Set restart = NO in [BOUNDARY], and define the spheres there."
        raise InputError(message, deck["INPUT"].text("rstfile"))
    stored = {
        "constant": spheres.constants[0],
        "exponent": spheres.exponents[0],
        "fix_layer": spheres.fix_layer,
        "fixatom": spheres.fixed.any(),
        "modify_ratio": 1.0,
    }
    for name, value in stored.items():
        if boundary.given(name) and boundary.value(name) != value:
            boundary.note(name, f"{name} has no effect: rstfile sets the wall, unless restart is NO.")
    return spheres


def _new_spheres(deck: Deck, given: DeckInput, positions: Floats) -> SphericalPotential:
    boundary, atoms, groups = deck["BOUNDARY"], given.partition.system.atoms, given.groups
    if path := deck["INPUT"].text("spotfile"):
        centres, radii = read_spot(path)
        radii *= boundary.real("modify_ratio")
    else:
        if boundary.real("modify_ratio") != 1:
            boundary.note("modify_ratio", "modify_ratio has no effect: there is no spotfile.")
        sets = [floats([boundary.reals(f"center{number}")]) for number in boundary.numbers("center")] or [
            np.concatenate([positions[groups[group]] for group in boundary.integers(f"center_select_index{number}")])
            for number in boundary.numbers("center_select_index")
        ]
        centres = np.concatenate(sets)
        radii = np.repeat([boundary.real(f"radius{n}") for n in boundary.numbers("radius")], list(map(len, sets)))
    depth = boundary.real("fix_layer")
    fixes = boundary.flag("fixatom")
    return SphericalPotential(
        radii=radii,
        centers=centres,
        constants=np.full(len(radii), boundary.real("constant")),
        exponents=indices(np.full(len(radii), boundary.integer("exponent"))),
        fix_layer=depth,
        fixed=fixed_layer(atoms, positions, centres, radii, depth) if fixes else np.zeros(len(atoms), np.bool_),
    )
