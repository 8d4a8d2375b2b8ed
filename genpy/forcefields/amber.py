"""The system that an AMBER topology describes."""

from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.bond_graph import molecule_numbers, pair_keys, pairs_without, union_of_pairs
from genpy.core.errors import FilePath, InputError, warn
from genpy.core.system import Atoms, Cmaps, Harmonic, LennardJones, Periodic, ScaledPairs, System, WaterSites
from genpy.core.units import COULOMB_AMBER
from genpy.forcefields.amber_scope import Counts, checked_counts
from genpy.forcefields.lj_tables import compact_lennard_jones
from genpy.formats.amber.prmtop import Prmtop, read_prmtop

# A prmtop holds each charge times the root of AMBER's Coulomb constant.
CHARGE_UNIT = 18.2223
# The divisors of 1-4 terms in files older than per-dihedral scaling.
_DEFAULT_DIVISORS = {"SCEE_SCALE_FACTOR": 1.2, "SCNB_SCALE_FACTOR": 2.0}


class _TermTable(NamedTuple):
    atoms: Indices
    types: Indices
    negative: Flags  # like `atoms`: the signs, which only dihedrals use


def build_amber_system(prmtopfile: FilePath) -> System:
    """Read a prmtop. An `InputWarning` says where GENESIS would give other numbers than the topology does."""
    prmtop = read_prmtop(prmtopfile)
    counts = checked_counts(prmtop)
    bonds = _harmonic(prmtop, "BOND", 2, counts.bonds, counts.bond_types, counts.atoms)
    angles = _harmonic(prmtop, "ANGLE", 3, counts.angles, counts.angle_types, counts.atoms)
    atoms = _atoms(prmtop, counts, bonds)
    lennard_jones = _lennard_jones(prmtop, counts)
    table = _term_table(prmtop, "DIHEDRAL", 4, counts.dihedrals, counts.dihedral_types, counts.atoms)
    torsions = _torsions(prmtop, counts, table)
    improper = table.negative[:, 3]
    water_sites = _water_sites(prmtop, atoms, bonds)
    is_site = np.isin(np.arange(counts.atoms), water_sites.atoms[:, 0])

    scales = _scales_14(prmtop, counts)
    pairs_14 = _pairs_14(prmtop, table, scales, lennard_jones)
    site_pairs = water_sites.atoms[:, [0, 2, 0, 3]].reshape(-1, 2)
    neighbours = union_of_pairs(bonds.atoms, angles.atoms[:, ::2], site_pairs)
    exclusions = union_of_pairs(_listed_exclusions(prmtop, counts), pairs_14.atoms)
    if not _genesis_agrees(table, scales, neighbours, exclusions):
        warn(
            "the exclusions and 1-4 pairs follow this file. GENESIS derives other ones from the bonded terms, "
            "so its energies differ.",
            prmtop.place("EXCLUDED_ATOMS_LIST"),
        )
    cmaps, cmap_grids = _cmaps(prmtop, counts)
    return System(
        atoms=atoms,
        coulomb_constant=COULOMB_AMBER,
        lennard_jones=lennard_jones,
        exclusions=exclusions,
        pairs_14=pairs_14,
        # The terms of an extra point only say where it sits.
        bonds=bonds.select(~np.any(is_site[bonds.atoms], axis=1)),
        angles=angles.select(~np.any(is_site[angles.atoms], axis=1)),
        dihedrals=torsions.select(~improper),
        periodic_impropers=torsions.select(improper),
        cmaps=cmaps,
        cmap_grids=cmap_grids,
        water_sites=water_sites,
    )


def _require(prmtop: Prmtop, flag: str, valid: Flags, problem: str) -> None:
    """Raise an InputError at the first value of the flag that is not valid."""
    if not valid.all():
        raise InputError(f"%FLAG {flag}: {problem}", prmtop.place(flag, int(valid.argmin())))


def _numbers(prmtop: Prmtop, flag: str, count: int, lowest: int, highest: int) -> Indices:
    values = prmtop.integers(flag, count)
    problem = f"every value must lie between {lowest} and {highest}. Write the file again."
    _require(prmtop, flag, (values >= lowest) & (values <= highest), problem)
    return values


def _atoms(prmtop: Prmtop, counts: Counts, bonds: Harmonic) -> Atoms:
    names = prmtop.names("ATOM_NAME", counts.atoms)
    starts = _numbers(prmtop, "RESIDUE_POINTER", counts.residues, 1, counts.atoms)
    sizes = np.diff(starts, append=counts.atoms + 1)
    _require(prmtop, "RESIDUE_POINTER", (sizes > 0) & (starts[0] == 1), "the values must start at 1 and rise.")
    masses = prmtop.reals("MASS", counts.atoms)
    _require(prmtop, "MASS", masses >= 0, "a mass cannot be negative.")
    return Atoms(
        names=names,
        types=prmtop.names("AMBER_ATOM_TYPE", counts.atoms),
        residue_names=np.repeat(prmtop.names("RESIDUE_LABEL", counts.residues), sizes),
        # As in GENESIS, residues count from 1 through the whole system, and segments have no name.
        residue_numbers=indices(np.repeat(np.arange(counts.residues) + 1, sizes)),
        segments=np.full(counts.atoms, ""),
        molecule_numbers=molecule_numbers(counts.atoms, bonds.atoms),
        masses=masses,
        charges=prmtop.reals("CHARGE", counts.atoms) / CHARGE_UNIT,
    )


def _term_table(
    prmtop: Prmtop, kind: str, width: int, n_terms: tuple[int, int], n_types: int, n_atoms: int
) -> _TermTable:
    parts = []
    for flag, count in zip((f"{kind}S_INC_HYDROGEN", f"{kind}S_WITHOUT_HYDROGEN"), n_terms, strict=True):
        # Atoms are given by the offset of their x coordinate.
        rows = prmtop.integers(flag, count * (width + 1)).reshape(-1, width + 1)
        valid = (rows % 3 == 0) & (np.abs(rows) < 3 * n_atoms)
        valid[:, width] = (rows[:, width] >= 1) & (rows[:, width] <= n_types)
        _require(prmtop, flag, valid, "a term names an atom or a parameter that does not exist. Write the file again.")
        distinct = np.all(np.diff(np.sort(np.abs(rows[:, :width]), axis=1), axis=1) > 0, axis=1)
        _require(prmtop, flag, np.repeat(distinct, width + 1), "a term names an atom twice. Write the file again.")
        parts.append(rows)
    rows = np.concatenate(parts)
    return _TermTable(indices(np.abs(rows[:, :width]) // 3), indices(rows[:, width] - 1), rows[:, :width] < 0)


def _harmonic(prmtop: Prmtop, kind: str, width: int, n_terms: tuple[int, int], n_types: int, n_atoms: int) -> Harmonic:
    table = _term_table(prmtop, kind, width, n_terms, n_types, n_atoms)
    k = prmtop.reals(f"{kind}_FORCE_CONSTANT", n_types)
    rest = prmtop.reals(f"{kind}_EQUIL_VALUE", n_types)
    return Harmonic(table.atoms, k[table.types], rest[table.types])


def _torsions(prmtop: Prmtop, counts: Counts, table: _TermTable) -> Periodic:
    k, periodicity, phase = (
        prmtop.reals(f"DIHEDRAL_{name}", counts.dihedral_types) for name in ("FORCE_CONSTANT", "PERIODICITY", "PHASE")
    )
    whole = np.isin(periodicity, np.arange(100))
    _require(prmtop, "DIHEDRAL_PERIODICITY", whole, "a periodicity must be a whole number from 0 to 99.")
    return Periodic(table.atoms, k[table.types], indices(periodicity[table.types]), phase[table.types])


def _lennard_jones(prmtop: Prmtop, counts: Counts) -> LennardJones:
    n_pairs = counts.types * (counts.types + 1) // 2
    slots = prmtop.integers("NONBONDED_PARM_INDEX", counts.types**2).reshape(counts.types, -1)
    _require(prmtop, "NONBONDED_PARM_INDEX", (slots != 0) & (slots <= n_pairs), "an index lies outside the tables.")
    # A negative index picks a 10-12 term, and those are known to be zero.
    c12, c6 = (
        np.append(0.0, prmtop.reals(f"LENNARD_JONES_{letter}COEF", n_pairs))[np.maximum(slots, 0)] for letter in "AB"
    )
    _require(prmtop, "NONBONDED_PARM_INDEX", (c12 == c12.T) & (c6 == c6.T), "the table must be symmetric.")
    types = _numbers(prmtop, "ATOM_TYPE_INDEX", counts.atoms, 1, counts.types) - 1
    return compact_lennard_jones(types, c12, c6)


def _scales_14(prmtop: Prmtop, counts: Counts) -> Floats:
    """(n_dihedral_types, 2): the factors on Coulomb and Lennard-Jones terms; 0 where the file gives no divisor."""
    divisors = np.column_stack(
        [
            prmtop.reals(flag, counts.dihedral_types) if flag in prmtop else np.full(counts.dihedral_types, default)
            for flag, default in _DEFAULT_DIVISORS.items()
        ]
    )
    return floats(np.divide(1, divisors, out=np.zeros_like(divisors), where=divisors > 1e-10))


def _pairs_14(prmtop: Prmtop, table: _TermTable, scales: Floats, lennard_jones: LennardJones) -> ScaledPairs:
    # A negative third atom marks a dihedral whose ends are counted elsewhere, or are nearer neighbours in a ring.
    counted = ~np.any(table.negative[:, 2:], axis=1)
    ends, types = indices(np.sort(table.atoms[counted][:, ::3], axis=1)), table.types[counted]
    for column, flag in enumerate(_DEFAULT_DIVISORS):
        usable = (scales[:, column] > 0) | ~np.isin(np.arange(len(scales)), types)
        _require(prmtop, flag, usable, "a dihedral with a 1-4 pair needs a divisor above zero.")
    if len(union_of_pairs(ends)) != len(ends):
        raise prmtop.error(
            "DIHEDRALS_INC_HYDROGEN",
            "a 1-4 pair is counted by two dihedrals. Make the third atom of one negative, as tleap does.",
        )
    first, second = lennard_jones.types[ends].T
    return ScaledPairs(
        ends,
        c12=lennard_jones.c12[first, second] * scales[types, 1],
        c6=lennard_jones.c6[first, second] * scales[types, 1],
        charge_scale=scales[types, 0],
    )


def _listed_exclusions(prmtop: Prmtop, counts: Counts) -> Indices:
    sizes = _numbers(prmtop, "NUMBER_EXCLUDED_ATOMS", counts.atoms, 0, counts.atoms)
    partners = _numbers(prmtop, "EXCLUDED_ATOMS_LIST", counts.excluded, 0, counts.atoms)
    if sizes.sum() != counts.excluded:
        raise prmtop.error(
            "NUMBER_EXCLUDED_ATOMS",
            f"the counts add up to {sizes.sum()}, but EXCLUDED_ATOMS_LIST has {counts.excluded} values.",
        )
    pairs = np.column_stack([np.repeat(np.arange(counts.atoms, dtype=np.int32), sizes), partners - 1])
    return indices(pairs[partners > 0])  # an atom without exclusions lists a zero


def _genesis_agrees(table: _TermTable, scales: Floats, neighbours: Indices, exclusions: Indices) -> bool:
    """Whether GENESIS finds the same pairs. It excludes bonds and angles, and scales by a dihedral's first term."""
    proper = ~table.negative[:, 3]
    ends, types, counted = table.atoms[proper][:, ::3], table.types[proper], ~table.negative[proper, 2]
    keys, first = np.unique(pair_keys(ends), return_index=True)
    first_types = types[first[np.searchsorted(keys, pair_keys(ends[counted]))]]
    return (
        np.array_equal(union_of_pairs(neighbours, ends), exclusions)
        and np.array_equal(pairs_without(ends, neighbours), union_of_pairs(ends[counted]))
        and np.array_equal(scales[first_types], scales[types[counted]])
    )


def _water_sites(prmtop: Prmtop, atoms: Atoms, bonds: Harmonic) -> WaterSites:
    """The virtual sites. tleap writes a four-site water as a residue O, H, H, M with a bond from O to M."""
    sites = np.flatnonzero((atoms.masses == 0) | np.isin(atoms.types, ["EP", "EPW"]))
    if len(sites) == 0:
        return WaterSites.empty(4)
    members = indices(np.maximum(sites[:, None] - [0, 3, 2, 1], 0))
    mass_m, mass_o, mass_h1, mass_h2 = atoms.masses[members].T
    residues = atoms.residue_numbers[members]
    valid = np.all(residues == residues[:, :1], axis=1)
    valid &= np.bincount(atoms.molecule_numbers)[atoms.molecule_numbers[sites]] == 4
    valid &= (mass_m == 0) & (mass_h1 > 0) & (mass_h1 == mass_h2) & (mass_o > mass_h1)
    low, high = np.sort(bonds.atoms, axis=1).T
    distances = np.full(len(atoms), np.nan)
    distances[high[high - low == 3]] = bonds.rest[high - low == 3]
    valid &= distances[sites] > 0
    if not valid.all():
        site = int(sites[valid.argmin()])
        raise InputError(
            f"{atoms.describe(site)} is an extra point or has no mass. The only such site that is supported is "
            "the massless one of a four-site water, listed as O, H, H, M.",
            prmtop.place("MASS", site),
        )
    return WaterSites(members, distances[sites])


def _cmaps(prmtop: Prmtop, counts: Counts) -> tuple[Cmaps, tuple[Floats, ...]]:
    if not any(flag.startswith("CMAP_") for flag in prmtop.flags):
        return Cmaps.empty(8), ()
    n_terms, n_grids = _numbers(prmtop, "CMAP_COUNT", 2, 0, np.iinfo(np.int32).max).tolist()
    sizes = _numbers(prmtop, "CMAP_RESOLUTION", n_grids, 2, 360).tolist()
    grids = tuple(
        prmtop.reals(f"CMAP_PARAMETER_{number:02d}", size * size).reshape(size, size)
        for number, size in enumerate(sizes, start=1)
    )
    rows = prmtop.integers("CMAP_INDEX", 6 * n_terms).reshape(-1, 6) - 1
    valid = (rows >= 0) & (rows < [counts.atoms] * 5 + [n_grids])
    _require(prmtop, "CMAP_INDEX", valid, "a term names an atom or a map that does not exist. Write the file again.")
    return Cmaps(indices(rows[:, [0, 1, 2, 3, 1, 2, 3, 4]]), indices(rows[:, 5])), grids
