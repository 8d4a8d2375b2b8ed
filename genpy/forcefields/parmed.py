"""The system that a ParmEd Structure describes. Each of its terms is computed, or refused by name.

ParmEd has an object for each atom and term, so here alone Python loops over them. Its units are genpy's, but for
angles in degrees.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.bond_graph import is_among, molecule_numbers, pair_keys, pairs_by_separation, union_of_pairs
from genpy.core.errors import InputError
from genpy.core.system import Atoms, Cmaps, Harmonic, Periodic, RyckaertBellemans, ScaledPairs, System, WaterSites
from genpy.forcefields.lj_tables import compact_lennard_jones

# The lists of AMOEBA's terms.
_REFUSED_LISTS = (
    *("trigonal_angles", "out_of_plane_bends", "pi_torsions", "stretch_bends", "torsion_torsions"),
    *("chiral_frames", "multipole_frames"),
)
# GROMACS's numbers for the forms that ParmEd's types describe.
_FUNCTIONS = {
    "bonds": (1,),
    "angles": (1, 5),
    "urey_bradleys": (1,),
    "dihedrals": (1, 4, 9),
    "rb_torsions": (1, 3),
    "impropers": (1, 2),
    "cmaps": (1,),
    "adjusts": (1,),
}
_ONLY_AS_ZEROS = {"LENNARD_JONES_CCOEF": "12-6-4 ion terms", "POLARIZABILITY": "polarisable atoms"}


def is_a(thing: object, *class_names: str) -> bool:
    return any(kind.__name__ in class_names and kind.__module__.startswith("parmed") for kind in type(thing).__mro__)


def build_system(structure: Any, coulomb_constant: float) -> System:
    _check_scope(structure)
    bonds = _harmonic(structure.bonds, 2, "k", "req")
    atoms = _atoms(structure, bonds.atoms)
    sites = _water_sites(structure, atoms)
    is_site = atoms.masses == 0
    angles = _harmonic(structure.angles, 3, "k", "theteq")
    types, tables = _lennard_jones_tables(structure)
    close = union_of_pairs(
        bonds.atoms,
        pairs_by_separation(len(atoms), bonds.atoms, 2)[1],
        sites.atoms[:, [0, 2, 0, 3]].reshape(-1, 2),
        _rows([(atom.idx, other.idx) for atom in structure.atoms for other in atom.exclusion_partners], 2),
    )
    propers = [term for term in (*structure.dihedrals, *structure.rb_torsions) if not term.improper]
    pairs_14 = _adjusted_pairs(structure.adjusts) if structure.adjusts else _pairs_14(propers, close, types, tables[1])
    # As when a GROMACS topology is read from its files, its periodic impropers count as dihedrals.
    apart = not is_a(structure, "GromacsTopologyFile")
    cmap_types = {id(term.type): term.type for term in structure.cmaps}
    grid_numbers = {key: number for number, key in enumerate(cmap_types)}
    return System(
        atoms=atoms,
        coulomb_constant=coulomb_constant,
        lennard_jones=compact_lennard_jones(types, *tables[0]),
        exclusions=union_of_pairs(close, _members(propers, 4)[:, ::3], pairs_14.atoms),
        pairs_14=pairs_14,
        # The terms of an extra point only say where it sits.
        bonds=bonds.select(~is_site[bonds.atoms].any(axis=1)),
        angles=angles.select(~is_site[angles.atoms].any(axis=1)),
        urey_bradleys=_urey_bradleys(structure, angles.atoms),
        dihedrals=_periodic([term for term in structure.dihedrals if not (term.improper and apart)]),
        periodic_impropers=_periodic([term for term in structure.dihedrals if term.improper and apart]),
        rb_dihedrals=RyckaertBellemans(
            _members(structure.rb_torsions, 4), _values(structure.rb_torsions, *(f"c{n}" for n in range(6))).T.copy()
        ),
        impropers=_harmonic(structure.impropers, 4, "psi_k", "psi_eq"),
        cmaps=Cmaps(
            indices(_members(structure.cmaps, 5)[:, [0, 1, 2, 3, 1, 2, 3, 4]]),
            indices([grid_numbers[id(term.type)] for term in structure.cmaps]),
        ),
        cmap_grids=tuple(floats(list(kind.grid)).reshape(kind.resolution, -1) for kind in cmap_types.values()),
        water_sites=sites,
    )


def _refusal(what: str) -> InputError:
    return InputError(f"the structure has {what}, which genpy does not implement. Build it without them.")


def _check_scope(structure: Any) -> None:
    if not structure.atoms:
        raise InputError("the structure has no atoms.")
    for name in _REFUSED_LISTS:
        if getattr(structure, name):
            raise _refusal(name)
    for name, functions in _FUNCTIONS.items():
        for term in getattr(structure, name):
            if getattr(term, "funct", 1) not in functions:
                raise _refusal(f"{name} of GROMACS's function {term.funct}")
            if term.type is None:
                raise InputError(f"structure.{name} has no parameters for {term!r}. Load them into the structure.")
    if structure.unknown_functional:
        raise _refusal("terms of a form that ParmEd does not know (unknown_functional)")
    if structure.nrexcl != 3:
        raise _refusal(f"exclusions over {structure.nrexcl} bonds in place of 3 (nrexcl)")
    if any(is_a(atom, "DrudeAtom") for atom in structure.atoms):
        raise _refusal("Drude particles")
    if is_a(structure, "AmoebaParm"):
        raise _refusal("AMOEBA's terms")
    if is_a(structure, "AmberParm"):
        for flag, feature in _ONLY_AS_ZEROS.items():
            if any(structure.parm_data.get(flag, ())):
                raise _refusal(feature)
        if structure.has_1012():
            raise _refusal("10-12 hydrogen-bond terms")
    for atom in structure.atoms:
        if None in (atom.charge, atom.rmin, atom.epsilon) or not atom.mass >= 0:
            message = f"{atom!r} lacks its mass, charge or Lennard-Jones parameters. Load them into the structure."
            raise InputError(message)


def _rows(rows: Sequence[Sequence[int]], width: int) -> Indices:
    return indices(rows).reshape(-1, width)


def _members(terms: Iterable[Any], width: int) -> Indices:
    rows = _rows([[getattr(term, f"atom{n + 1}").idx for n in range(width)] for term in terms], width)
    if (rows < 0).any():
        raise InputError("a term of the structure names an atom that it no longer has. Call prune_empty_terms().")
    return rows


def _values(terms: Iterable[Any], *names: str) -> Floats:
    """A row for each name, from the terms' types."""
    return floats(floats([[getattr(term.type, name) for name in names] for term in terms]).reshape(-1, len(names)).T)


def _harmonic(terms: Sequence[Any], width: int, *names: str) -> Harmonic:
    k, rest = _values(terms, *names)
    return Harmonic(_members(terms, width), k, rest if width == 2 else np.radians(rest))


def _parts(term: Any) -> list[Any]:
    """A dihedral has one type, or a list of them."""
    return term.type if isinstance(term.type, list) else [term.type]


def _periodic(terms: Sequence[Any]) -> Periodic:
    members = np.repeat(_members(terms, 4), indices([len(_parts(term)) for term in terms]), axis=0)
    values = floats([(part.phi_k, abs(part.per), part.phase) for term in terms for part in _parts(term)])
    k, periodicity, phase = floats(values.reshape(-1, 3).T)
    if (periodicity % 1).any():
        raise _refusal("dihedrals whose periodicity is no whole number")
    return Periodic(members, k, indices(periodicity), np.radians(phase))


def _urey_bradleys(structure: Any, angles: Indices) -> Harmonic:
    """The Urey-Bradley terms with all three atoms, of which ParmEd lists only the outer two."""
    terms = _harmonic(structure.urey_bradleys, 2, "k", "req")
    terms = terms.select(terms.k != 0)
    row_of = {key: row for row, key in enumerate(pair_keys(angles[:, ::2]).tolist())}
    rows = indices([row_of.get(key, -1) for key in pair_keys(terms.atoms).tolist()])
    if (rows < 0).any():
        raise _refusal("urey_bradleys that span no angle")
    return Harmonic(angles[rows], terms.k, terms.rest)


def _atoms(structure: Any, bonds: Indices) -> Atoms:
    """The atoms, with residues numbered by a psf, or else from 1 through the whole system."""
    atoms, keeps_numbers = structure.atoms, is_a(structure, "CharmmPsfFile")
    residues = [atom.residue for atom in atoms]
    return Atoms(
        names=np.array([atom.name for atom in atoms], np.str_),
        types=np.array([str(atom.type) for atom in atoms], np.str_),
        residue_names=np.array([residue.name for residue in residues], np.str_),
        residue_numbers=indices([residue.number if keeps_numbers else residue.idx + 1 for residue in residues]),
        segments=np.array([residue.segid for residue in residues], np.str_),
        molecule_numbers=molecule_numbers(len(atoms), bonds),
        masses=floats([atom.mass for atom in atoms]),
        charges=floats([atom.charge for atom in atoms]),
    )


def _water_sites(structure: Any, atoms: Atoms) -> WaterSites:
    rows, distances = [], []
    for site in (atom for atom in structure.atoms if atom.mass == 0 or is_a(atom, "ExtraPoint")):
        others = sorted((atom for atom in site.residue.atoms if atom is not site), key=lambda atom: -atom.mass)
        lengths = [bond.type.req for bond in site.bonds if others and others[0] in bond]
        is_water = len(others) == 3 and others[0].mass > others[1].mass == others[2].mass > site.mass == 0
        is_alone = all(other.residue is site.residue for atom in others for other in atom.bond_partners)
        if not (is_water and is_alone and lengths and lengths[0] > 0):
            raise _refusal(f"massless sites other than that of a four-site water, such as {atoms.describe(site.idx)}")
        rows.append([site.idx, *(atom.idx for atom in others)])
        distances.append(lengths[0])
    return WaterSites(_rows(rows, 4), floats(distances))


def _coefficients(depth: Floats, r_min: Floats) -> Floats:
    return np.stack([np.abs(depth) * r_min**12, 2 * np.abs(depth) * r_min**6])


def _lennard_jones_tables(structure: Any) -> tuple[Indices, Floats]:
    """Each atom's type, and (2, 2, n_types, n_types): for ordinary and for 1-4 pairs, c12 and c6."""
    if is_a(structure, "AmberParm") and structure.has_NBFIX():
        return _prmtop_tables(structure)
    numbers: dict[tuple[Any, ...], int] = {}
    types, fixes = [], {}
    for atom in structure.atoms:
        name = str(atom.atom_type) if is_a(atom.atom_type, "AtomType") else ""
        fixes[name] = getattr(atom.atom_type, "nbfix", {})
        key = (name, atom.epsilon, atom.epsilon_14, atom.rmin, atom.rmin_14)
        types.append(numbers.setdefault(key, len(numbers)))
    depths, radii = np.abs(floats([key[1:] for key in numbers]).T.reshape(2, 2, -1, 1))
    depth = np.sqrt(depths * depths.mT)
    r_min = 2 * np.sqrt(radii * radii.mT) if structure.combining_rule == "geometric" else radii + radii.mT
    for i, (name, *_) in enumerate(numbers):
        for j, (other, *_) in enumerate(numbers if fixes[name] else ()):
            if fix := fixes[name].get(other):
                r_min[:, i, j] = r_min[:, j, i] = fix[0], fix[2]
                depth[:, i, j] = depth[:, j, i] = fix[1], fix[3]
    return indices(types), _coefficients(depth, r_min).swapaxes(0, 1)


def _prmtop_tables(structure: Any) -> tuple[Indices, Floats]:
    """The tables of a prmtop, which alone hold the pairs that no combining rule gives."""
    data, n_types = structure.parm_data, structure.ptr("NTYPES")
    slots = np.maximum(data["NONBONDED_PARM_INDEX"], 0).reshape(n_types, n_types)
    stems = ("LENNARD_JONES", "LENNARD_JONES_14" if "LENNARD_JONES_14_ACOEF" in data else "LENNARD_JONES")
    tables = [[np.append(0.0, data[f"{stem}_{letter}COEF"])[slots] for letter in "AB"] for stem in stems]
    return indices([atom.nb_idx - 1 for atom in structure.atoms]), floats(tables)


def _pairs_14(dihedrals: Sequence[Any], close: Indices, types: Indices, table: Floats) -> ScaledPairs:
    """The ends of the dihedrals, unless they are nearer neighbours in a ring, or excluded outright."""
    counted = [term for term in dihedrals if not term.ignore_end]
    divisors = [next(((p.scee, p.scnb) for p in _parts(term) if p.scee and p.scnb), ()) for term in counted]
    if () in divisors:
        message = f"{counted[divisors.index(())]!r} has a 1-4 pair, but scee or scnb is 0. Set them, or ignore_end."
        raise InputError(message)
    ends = indices(np.sort(_members(counted, 4)[:, ::3], axis=1))
    charge_scale, lj_scale = 1 / floats(divisors).reshape(-1, 2).T
    c12, c6 = table[:, types[ends[:, 0]], types[ends[:, 1]]] * lj_scale
    return _each_once(ScaledPairs(ends, c12, c6, charge_scale).select(~is_among(ends, close)))


def _adjusted_pairs(adjusts: Sequence[Any]) -> ScaledPairs:
    """The 1-4 pairs of a structure that lists them outright, as one from GROMACS does."""
    depth, r_min, charge_scale = _values(adjusts, "epsilon", "rmin", "chgscale")
    c12, c6 = _coefficients(depth, r_min)
    return _each_once(ScaledPairs(indices(np.sort(_members(adjusts, 2), axis=1)), c12, c6, charge_scale))


def _each_once(pairs: ScaledPairs) -> ScaledPairs:
    """Drop repeated pairs. As in ParmEd, the last entry counts."""
    from_end = np.unique(pair_keys(pairs.atoms)[::-1], return_index=True)[1]
    return pairs.select(indices(len(pairs) - 1 - from_end))
