"""A `Partition` from GENESIS's per-rank restart files, which hold parameters but no names and no exclusions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genpy.core.arrays import Floats, Indices, indices, stacked
from genpy.core.bond_graph import is_among, pair_keys, pairs_within, union_of_pairs
from genpy.core.errors import InputError
from genpy.core.partition import Partition
from genpy.core.system import Atoms, Harmonic, LennardJones, RigidWaters, ScaledPairs, System, WaterSites
from genpy.core.units import COULOMB_AMBER, COULOMB_CHARMM, COULOMB_GROMACS
from genpy.formats.genesis.per_rank_rst_genesis import GenesisPerRankRestart, WaterModel
from genpy.formats.text.binary import damaged

# The files hold one set of restrained atoms, and not the number of its group.
RESTRAINED_GROUP = 1

_COULOMB = {
    "CHARMM": COULOMB_CHARMM,
    "AMBER": COULOMB_AMBER,
    "GROAMBER": COULOMB_GROMACS,
    "GROMARTINI": COULOMB_GROMACS,
}
_WATER_NAMES = {"CHARMM": "TIP3", "AMBER": "WAT", "GROAMBER": "SOL", "GROMARTINI": "SOL"}
_SITE_NAMES = ("O", "H1", "H2", "M")
_HEAVIEST_HYDROGEN = 2.1

_Tables = dict[str, Any]
_File = GenesisPerRankRestart


def forcefield_of(file: _File) -> str:
    """A file's force field, by its Coulomb constant. Only Martini excludes fewer than three bonds."""
    shared = file.shared
    for name, constant in _COULOMB.items():
        if abs(shared.coulomb_constant - constant) < 1e-4:  # a mixed build stores it in single precision
            return "GROMARTINI" if name == "GROAMBER" and shared.exclusion_level < 3 else name
    raise damaged(file.path, f"no force field has its Coulomb constant, {shared.coulomb_constant:g}")


def build_genesis_partition(own: Sequence[_File], neighbours: Callable[[], Iterator[_File]]) -> Partition:
    """The partition that owns the atoms of some files. `neighbours()` reads those around them, one at a time."""
    first, forcefield = own[0], forcefield_of(own[0])
    owned = np.concatenate([file.numbers for file in own])
    found: list[_Tables] = [file.terms for file in own]
    for file in neighbours():
        found.append({name: t.select(_touching(t.atoms, owned)) for name, t in file.terms.items()})
    tables = {name: stacked([terms[name] for terms in found]) for name in first.terms}
    tables = {name: table.select(_touching(table.atoms, owned)) for name, table in tables.items()}
    tables["bonds"] = _with_hydrogens(tables["bonds"], stacked([file.hydrogen_bonds for file in own]), first)

    numbers = indices(np.unique(np.concatenate([owned, *(table.atoms.ravel() for table in tables.values())])))
    tables = {name: replace(t, atoms=indices(np.searchsorted(numbers, t.atoms))) for name, t in tables.items()}
    rows = np.searchsorted(numbers, owned)
    is_owned = np.isin(numbers, owned)
    atoms, types = _atoms(numbers, own, neighbours, _WATER_NAMES[forcefield])
    shared = first.shared
    exclusions, pairs_14 = _pairs(tables, types, first, forcefield)
    waters = indices(np.searchsorted(numbers, np.concatenate([file.waters for file in own])))
    exclusions = union_of_pairs(exclusions, pairs_within(waters))
    system = System(
        atoms=atoms,
        coulomb_constant=_COULOMB[forcefield],
        lennard_jones=LennardJones(types, shared.c12, shared.c6),
        exclusions=exclusions[is_owned[exclusions].any(axis=1)],
        pairs_14=pairs_14.select(_touching(pairs_14.atoms, indices(rows))),
        cmap_grids=shared.cmap_grids,
        **_with_waters(_by_form(tables, first, forcefield), waters, shared.water),
    )
    positions, turns = np.zeros((len(numbers), 3)), np.zeros(len(numbers), np.int32)
    positions[rows] = np.concatenate([file.restart.positions for file in own])
    turns[rows] = np.concatenate([np.arange(len(file.numbers)) for file in own])
    return _with_restraints(Partition(system, numbers, is_owned, shared.total_atoms, positions, draw_order=turns), own)


def _touching(atoms: Indices, owned: Indices) -> Indices:
    return indices(np.flatnonzero(np.isin(atoms, owned).any(axis=1)))


def _with_hydrogens(bonds: Harmonic, held: Harmonic, file: _File) -> Harmonic:
    """Add the bonds to hydrogen, of which a run with rigid bonds writes only the lengths."""
    unlisted = held.select(~is_among(held.atoms, bonds.atoms))
    if not (unlisted.rest > 0).all():
        raise damaged(file.path, "a bond to hydrogen in its set has no length")
    return stacked([bonds, unlisted])


def _atoms(
    numbers: Indices, own: Sequence[_File], neighbours: Callable[[], Iterator[_File]], water_name: str
) -> tuple[Atoms, Indices]:
    """The atoms and their Lennard-Jones types. The names say only what is water, and what is hydrogen."""
    n = len(numbers)
    masses, charges, types = np.zeros(n), np.zeros(n), np.full(n, -1, np.int32)
    names, residue_names = np.full(n, "X", "U2"), np.full(n, "SOLU")

    def enter(file: _File) -> None:
        def rows_of(atoms: Indices) -> Any:
            return np.searchsorted(numbers, atoms[np.isin(atoms, numbers)])

        wanted, rows = np.isin(file.numbers, numbers), rows_of(file.numbers)
        masses[rows], charges[rows], types[rows] = file.masses[wanted], file.charges[wanted], file.types[wanted]
        names[rows[(masses[rows] > 0) & (masses[rows] <= _HEAVIEST_HYDROGEN)]] = "H"
        names[rows_of(file.hydrogen_bonds.atoms[:, 1])] = "H"
        for name, sites in zip(_SITE_NAMES, file.waters.T, strict=False):
            names[rows_of(sites)], residue_names[rows_of(sites)] = name, water_name

    for file in own:
        enter(file)
    around = neighbours()
    while (types < 0).any():
        if (neighbour := next(around, None)) is None:
            raise damaged(own[0].path, f"no file around it holds atom {numbers[types.argmin()] + 1}")
        enter(neighbour)
    ones = np.ones(n, np.int32)
    return Atoms(names, names, residue_names, ones, np.full(n, ""), ones, masses, charges), types


def _pairs(tables: _Tables, types: Indices, file: _File, forcefield: str) -> tuple[Indices, ScaledPairs]:
    """The exclusions and 1-4 pairs. As in GENESIS they are the ends of terms, and a pair's first dihedral counts."""
    shared, dihedrals = file.shared, tables["dihedrals"]
    ends = {name: table.atoms[:, [0, -1]] for name, table in tables.items()}
    near = np.concatenate([np.empty((0, 2), np.int32), *[ends["bonds"], ends["angles"]][: shared.exclusion_level]])
    if shared.exclusion_level < 3:
        return near, ScaledPairs.empty(2)
    far = np.concatenate([ends["dihedrals"], ends["rb_dihedrals"]])
    keys, firsts = np.unique(pair_keys(far), return_index=True)
    firsts = firsts[~np.isin(keys, pair_keys(near))]
    pairs = indices(np.sort(far[firsts], axis=1))
    lj_scale: Floats = np.full(len(pairs), shared.lj_scale)
    charge_scale: Floats = np.full(len(pairs), shared.charge_scale)
    if forcefield == "AMBER":
        kinds = np.append(dihedrals.periodicity // max(shared.kind_factor, 1), [-1] * len(ends["rb_dihedrals"]))[firsts]
        known = np.flatnonzero(np.isfinite(shared.lj_scales) & np.isfinite(shared.charge_scales))
        if not np.isin(kinds, known).all():
            raise damaged(file.path, "a dihedral in its set has no factors for its 1-4 pair")
        lj_scale, charge_scale = shared.lj_scales[indices(kinds)], shared.charge_scales[indices(kinds)]
    first, second = types[pairs].T
    c12, c6 = (lj_scale * table[first, second] for table in (shared.c12_14, shared.c6_14))
    return np.concatenate([near, pairs]), ScaledPairs(pairs, c12, c6, charge_scale)


def _by_form(tables: _Tables, file: _File, forcefield: str) -> _Tables:
    """The tables by their field of `System`. The force field decides which formula each stands for."""
    tables = dict(tables)
    unused = {
        "CHARMM": ("rb_dihedrals",),
        "AMBER": ("rb_dihedrals", "urey_bradleys"),
        "GROAMBER": ("impropers", "urey_bradleys", "cmaps"),
        "GROMARTINI": ("impropers", "urey_bradleys", "cmaps", "rb_dihedrals"),
    }
    for name in unused[forcefield]:
        if len(tables.pop(name)):
            message = f"the set holds {name}, which GENESIS leaves out under {forcefield}. Use genpy's prst_setup."
            raise InputError(message, file.path)
    if forcefield == "CHARMM":
        tables["impropers"] = Harmonic(tables["impropers"].atoms, tables["impropers"].k, tables["impropers"].phase)
    elif forcefield == "AMBER":
        tables["periodic_impropers"] = tables.pop("impropers")
        for name in ("dihedrals", "periodic_impropers"):
            tables[name] = replace(tables[name], periodicity=tables[name].periodicity % max(file.shared.kind_factor, 1))
    elif forcefield == "GROMARTINI":
        tables["cosine_angles"], tables["angles"] = tables["angles"], Harmonic.empty(3)
    return tables


def _with_waters(tables: _Tables, waters: Indices, model: WaterModel) -> _Tables:
    """Add the terms of water. Without a force constant it gets no bonds, and is always rigid."""

    def each(rows: Indices, *values: float) -> Any:
        return indices(rows), *(np.full(len(rows), value) for value in values)

    tables = dict(tables)
    if model.bond_k > 0:
        bonds = Harmonic(*each(waters[:, [0, 1, 0, 2]].reshape(-1, 2), model.bond_k, model.bond_rest))
        tables["bonds"] = stacked([tables["bonds"], bonds])
    if model.bond_k > 0 and model.angle_k > 0:
        angles = Harmonic(*each(waters[:, [1, 0, 2]], model.angle_k, model.angle_rest))
        tables["angles"] = stacked([tables["angles"], angles])
    if waters.shape[1] == 4:
        tables["water_sites"] = WaterSites(*each(waters[:, [3, 0, 1, 2]], model.om))
    return tables | {"rigid_waters": RigidWaters(*each(waters[:, :3], model.oh, model.hh))}


def _with_restraints(partition: Partition, own: Sequence[_File]) -> Partition:
    """Add the restrained group, even if empty: a file does not tell whether others of its set have members."""
    members = indices(np.searchsorted(partition.numbers, np.concatenate([file.restrained for file in own])))
    reference = partition.positions.copy()
    reference[members] = np.concatenate([file.reference for file in own])
    return replace(partition, reference=reference, groups={RESTRAINED_GROUP: ("", np.sort(members))})
