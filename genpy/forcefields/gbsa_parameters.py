"""What GB/SA knows of each atom: its radius and screening factor, and its sphere in the LCPO surface."""

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, Names, floats
from genpy.core.errors import FilePath, InputError, Place, warn
from genpy.core.system import Atoms
from genpy.formats.amber.prmtop import read_prmtop

PROBE_RADIUS = 1.4  # Å

# The values here are those of GENESIS 2.1.5. A radius in Å, and a screening factor; the last is for any other element.
_BORN = {
    "H": (1.20, 0.85), "C": (1.70, 0.72), "N": (1.55, 0.79), "O": (1.50, 0.85), "Na": (2.27, 0.80),
    "Mg": (1.73, 0.80), "P": (1.85, 0.86), "S": (1.80, 0.96), "Cl": (1.75, 0.80), "K": (2.75, 0.80),
    "Zn": (1.39, 0.80),
}  # fmt: skip
_GENERAL_BORN = (1.50, 0.80)

_SPHERE_RADII = {"C": 1.70, "N": 1.65, "O": 1.60, "S": 1.90, "P": 1.90, "Cl": 1.80, "Mg": 1.185, "Zn": 1.09}
_GENERAL_SPHERE_RADIUS = 1.2
# P1 to P4 of LCPO, by element, whether the atom has all the bonds that it can, and its hydrogens.
_LCPO = {
    ("C", True, 3): (0.77887, -0.28063, -1.2968e-3, 3.9328e-4),
    ("C", True, 2): (0.56482, -0.19608, -1.0219e-3, 2.6580e-4),
    ("C", True, 1): (0.23348, -0.072627, -2.0079e-4, 7.9670e-5),
    ("C", True, 0): (0.0, 0.0, 0.0, 0.0),
    ("C", False, 1): (0.51245, -0.15966, -1.9781e-4, 1.6392e-4),
    ("C", False, 0): (0.070344, -0.019015, -2.2009e-5, 1.6875e-5),
    ("N", True, 3): (0.78602, -0.29198, -6.5370e-4, 3.6247e-4),
    ("N", True, 2): (0.22599, -0.036648, -1.2297e-3, 8.0038e-5),
    ("N", True, 1): (0.051481, -0.012603, -3.2006e-4, 2.4774e-5),
    ("N", False, 2): (0.73511, -0.22116, -8.9148e-4, 2.5230e-4),
    ("N", False, 1): (0.41102, -0.12254, -7.5448e-5, 1.1804e-4),
    ("N", False, 0): (0.062577, -0.017874, -8.3120e-5, 1.9849e-5),
    ("O", True, 1): (0.77914, -0.25262, -1.6056e-3, 3.5071e-4),
    ("O", True, 0): (0.49392, -0.16038, -1.5512e-4, 1.6453e-4),
    ("O", False, 0): (0.88857, -0.33421, -1.8683e-3, 4.9372e-4),
    ("S", False, 1): (0.77220, -0.26393, 1.0629e-3, 2.1790e-4),
    ("S", False, 0): (0.54581, -0.19477, -1.2873e-3, 2.9247e-4),
    ("P", False, 1): (0.38650, -0.18249, -3.6598e-3, 4.2640e-4),
    ("P", False, 0): (0.038730, -8.9339e-3, 8.3582e-6, 3.0381e-6),
    ("Cl", False, 0): (0.98318, -0.40437, 1.1249e-4, 4.9901e-4),
}
_CARBONYL_LCPO = (0.68563, -0.18680, -1.3557e-3, 2.3743e-4)
_GENERAL_LCPO = _LCPO["O", True, 0]
_MOST_BONDS = {"C": 4, "N": 4, "O": 2}


def radii_by_element(atoms: Atoms, elements: Names, place: Place) -> Floats:
    """(n_atoms, 2): the radius and the screening factor."""
    symbols, kinds = np.unique(elements, return_inverse=True)
    _warn_of_general_values(atoms, ~np.isin(elements, list(_BORN)), "Born radius", place)
    return floats([_BORN.get(symbol, _GENERAL_BORN) for symbol in symbols]).reshape(-1, 2)[kinds]


def radii_of_prmtop(path: FilePath, n_atoms: int) -> Floats:
    """The radii and screening factors (n_atoms, 2) that a prmtop gives."""
    prmtop = read_prmtop(path)
    for flag in ("RADII", "SCREEN"):
        if flag not in prmtop:
            message = (
                f"GB/SA needs %FLAG {flag}. Write the topology again in LEaP, after `set default PBRadii mbondi2`."
            )
            raise InputError(message, path)
    values = np.column_stack([prmtop.reals(flag, n_atoms) for flag in ("RADII", "SCREEN")])
    if (negative := values[:, 1] < 0).any():
        message = "this screening factor is negative, which the OBC model does not allow. Use the mbondi2 radii."
        raise InputError(message, prmtop.place("SCREEN", int(negative.argmax())))
    return values


def surface_spheres(atoms: Atoms, bonds: Indices, elements: Names, is_carbonyl: Flags, place: Place) -> Floats:
    """(n_atoms, 5): the radius with the probe's, and P1 to P4. Hydrogens and massless sites have zeros."""
    spheres = np.zeros((len(atoms), 5))
    has_sphere = (elements != "H") & (atoms.masses > 0)
    typed = {symbol for symbol, _, _ in _LCPO}
    _warn_of_general_values(atoms, has_sphere & ~np.isin(elements, list(_SPHERE_RADII)), "LCPO sphere", place)
    n_bonds = np.bincount(bonds.ravel(), minlength=len(atoms))
    n_hydrogens = np.bincount(bonds[elements[bonds[:, ::-1]] == "H"], minlength=len(atoms))
    for symbol in np.unique(elements[has_sphere]).tolist():
        members = has_sphere & (elements == symbol)
        spheres[members, 0] = _SPHERE_RADII.get(symbol, _GENERAL_SPHERE_RADIUS) + PROBE_RADIUS
        spheres[members, 1:] = np.nan if symbol in typed else _GENERAL_LCPO
    is_saturated = np.zeros(len(atoms), np.bool_)
    for symbol, most in _MOST_BONDS.items():
        is_saturated |= (elements == symbol) & (n_bonds >= most)
    # Water counts as an alcohol. The hydrogen of an oxygen with one bond, or of a chlorine, makes no difference.
    counted = np.where(elements == "O", np.minimum(n_hydrogens, is_saturated), n_hydrogens * (elements != "Cl"))
    for (symbol, saturated, hydrogens), values in _LCPO.items():
        spheres[has_sphere & (elements == symbol) & (is_saturated == saturated) & (counted == hydrogens), 1:] = values
    spheres[has_sphere & (elements == "O") & ~is_saturated & is_carbonyl, 1:] = _CARBONYL_LCPO
    if (unknown := np.isnan(spheres[:, 1])).any():
        atom = int(unknown.argmax())
        raise InputError(
            f"there are no LCPO surface parameters for {atoms.describe(atom)}: {elements[atom]} with {n_bonds[atom]} "
            f"bonds, {n_hydrogens[atom]} of them to hydrogen. Set gbsa_surf_tens = 0 to leave the surface out.",
            place,
        )
    return spheres


def _warn_of_general_values(atoms: Atoms, unlisted: Flags, what: str, place: Place) -> None:
    if len(rows := np.flatnonzero(unlisted)):
        types = ", ".join(np.unique(atoms.types[rows]))
        first = atoms.describe(int(rows[0]))
        warn(f"as in GENESIS, a general {what} stands in for the atoms of type {types}. The first is {first}.", place)
