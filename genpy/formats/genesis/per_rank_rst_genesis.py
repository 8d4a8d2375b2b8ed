"""GENESIS's per-rank restart files, as its prst_setup and spdyn write them. They are only read.

A file is a series of named fields. Those of the cells follow each other under one name: first the domain's own
cells, then a layer of its neighbours'. A term lies in the cell midway between its outer atoms.
"""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import FilePath, InputError
from genpy.core.system import Cmaps, Harmonic, Periodic, RyckaertBellemans, Terms
from genpy.formats.genesis.rst import Restart, RestartKind, generator_states
from genpy.formats.text.binary import FIELDS_MAGIC, NamedFields, damaged, fields_order, split_fields
from genpy.formats.text.lines import reading

_FIRST_FIELD = b"ELECOEF "

# Sizes of GENESIS's buffers, and what follows from fields that are read.
_REDUNDANT = (
    *("Max", "BondMove", "AngleMove", "DiheMove", "ImprMove", "CmapMove", "HGroupMax", "HGrpMaxMove"),
    *("boundary:origin_", "boundary:box_size_", "boundary:cell_size_", "domain:ncell", "domain:cell_b2g"),
    *("enefunc:num_solute", "enefunc:nonb_lj6_factor", "enefunc:table:num_water", "enefunc:table:water_model"),
    *("enefunc:table:atom_cls_no_", "enefunc:table:charge_", "enefunc:table:mass_", "constraints:water_mass"),
    *("enefunc:restraint", "constraints:connect", "constraints:No_HGr", "dynvar:read_dynvar", "dynamics:read_iseed"),
    *(f"enefunc:{kind}_pbc" for kind in ("bond", "angle", "dihe", "rb_dihe", "impr", "cmap")),
)


class WaterModel:
    """Water's geometry and force constants, which are zero where the file lacks them, as `om` is for three sites."""

    def __init__(self, fields: "_Fields") -> None:
        self.oh, self.hh = fields.real("constraints:water_rOH"), fields.real("constraints:water_rHH")
        self.om = fields.real("constraints:water_rOD") if fields.count("constraints:tip4") == 4 else 0.0
        self.bond_k, self.bond_rest = fields.real("enefunc:OH_force"), fields.real("enefunc:OH_bond")
        self.angle_k, self.angle_rest = fields.real("enefunc:HOH_force"), fields.real("enefunc:HOH_angle")


class SharedParameters:
    """What is the same in all files of a set."""

    def __init__(self, fields: "_Fields", grid: tuple[int, ...]) -> None:
        self.grid = grid  # domains along each axis
        self.total_atoms, self.coulomb_constant = fields.count("domain:num_atom_all"), fields.real("ELECOEF")
        n_types, n_kinds = fields.count("enefunc:num_atom_cls"), fields.size("enefunc:dihe_scnb")
        names = ("nonb_lj12", "nonb_lj6", "nb14_lj12", "nb14_lj6")
        self.c12, self.c6, self.c12_14, self.c6_14 = (fields.reals(f"enefunc:{n}", n_types, n_types) for n in names)
        # The factors of GROMACS's 1-4 pairs.
        self.lj_scale, self.charge_scale = fields.real("enefunc:table:fudge_lj"), fields.real("enefunc:table:fudge_qq")
        # Those of AMBER's, by the kind of their dihedral. Kinds that no 1-4 pair has may hold the inverse of zero.
        self.lj_scales = fields.reals("enefunc:dihe_scnb", n_kinds, checked=0)
        self.charge_scales = fields.reals("enefunc:dihe_scee", n_kinds, checked=0)
        # A stored periodicity is the true one, plus the dihedral's kind times this.
        self.kind_factor = fields.count("enefunc:notation_14types")
        self.exclusion_level = fields.count("enefunc:table:excl_level")
        self.cmap_grids, self.water = _cmap_grids(fields), WaterModel(fields)


class GenesisPerRankRestart:
    """Reads one file. Arrays have a row for each own atom, cell by cell. Tables name atoms of the whole system."""

    def __init__(self, path: FilePath) -> None:
        self.path, fields = path, _Fields(path)
        if fields.flag("remd:read_remd"):
            message = "the file holds the state of replica exchange (REMD), which genpy does not read from per-rank"
            raise InputError(f"{message} files.", path)
        grid, self.index = _layout(fields)
        self.shared = shared = SharedParameters(fields, grid)
        cells = _Cells(fields, shared.total_atoms)
        own, n_rows = cells.n_own_atoms, len(cells.numbers)
        positions, velocities = (fields.reals(f"domain:{n}", n_rows, 3, checked=own) for n in ("coord", "velocity"))
        self.restart = _restart(fields, positions[:own].copy(), velocities[:own])
        self.numbers, self.waters = cells.numbers[:own], cells.waters  # a water is O, H, H and perhaps M
        # The atoms of the neighbours, as this rank last saw them.
        self.halo_numbers, self.halo_positions = cells.numbers[own:], positions[own:]
        self.masses, self.charges = (fields.reals(f"domain:{n}", n_rows, checked=own)[:own] for n in ("mass", "charge"))
        types = fields.integers("domain:atom_cls_no", n_rows)[:own]
        self.types = fields.within("domain:atom_cls_no", types, len(shared.c6))
        self.hydrogen_bonds = _hydrogen_bonds(fields, cells)  # the heavy atom first; k is not known, and so NaN
        self.terms = _terms(fields, cells, len(shared.cmap_grids))  # of the solute
        self.restrained, self.reference = _restraints(fields, cells)
        if unknown := [name for name in fields.parts if name not in fields.taken and not name.startswith(_REDUNDANT)]:
            message = f"the file holds {unknown[0]}, which genpy does not read."
            raise InputError(f"{message} Write the files with genpy's prst_setup.", path)

    def neighbours(self) -> list[int]:
        grid = self.shared.grid
        here = np.unravel_index(self.index, grid, order="F")
        near = (np.array(list(itertools.product((-1, 0, 1), repeat=3))) + here) % grid
        return sorted(set(np.ravel_multi_index(tuple(near.T), grid, order="F").tolist()) - {self.index})


def is_genesis_per_rank(path: FilePath) -> bool:
    with reading(path) as file:
        start = file.read(32)
    return start.startswith(FIELDS_MAGIC) and start[len(FIELDS_MAGIC) + 9 :].startswith(_FIRST_FIELD)


def genesis_file_count(path: FilePath) -> int:
    """The number of files in the set, or 0 if this is not one of GENESIS's per-rank files."""
    return math.prod(_layout(_Fields(path))[0]) if is_genesis_per_rank(path) else 0


class _Fields(NamedFields):
    """The fields of a per-rank file. One with no values may be absent."""

    def __init__(self, path: FilePath) -> None:
        super().__init__({}, path, "C")
        with reading(path) as file:
            data = file.read()
        self.order, self.taken = fields_order(data), set[str]()
        for name, values, _ in split_fields(data, path):
            self.parts.setdefault(name, []).append(values)

    def take(self, name: str, kind: str, *shape: int) -> NDArray[Any]:
        self.taken.add(name)
        return np.empty(shape) if name not in self and min(shape) == 0 else super().take(name, kind, *shape)

    def counts(self, name: str, *shape: int) -> NDArray[np.int64]:
        values = self.integers(name, *shape)
        if (values < 0).any():
            raise damaged(self.path, f"the field {name} has a negative count")
        return values.astype(np.int64)

    def real(self, name: str) -> float:
        return float(self.reals(name, 1)[0])

    def count(self, name: str) -> int:
        return int(self.counts(name, 1)[0])

    def flag(self, name: str) -> bool:
        return bool(self.take(name, "S", 1)[0] == b"T")

    def within(self, name: str, values: NDArray[Any], limit: Any) -> Indices:
        """Numbers that count from 1 up to a limit, made zero-based."""
        if ((values < 1) | (values > limit)).any():
            raise damaged(self.path, f"the field {name} has a number that is out of range")
        return indices(values - 1)


def _layout(fields: _Fields) -> tuple[tuple[int, ...], int]:
    """The grid of domains, and this file's place in it."""
    cells = tuple(fields.count(f"boundary:num_cells_{axis}") for axis in "xyz")
    grid = fields.within("boundary:num_domain", fields.integers("boundary:num_domain", 3), cells) + 1
    own = fields.integers("domain:cell_l2g", fields.count("domain:num_cell_local"))
    if (cells % grid).any() or len(own) != math.prod((cells // grid).tolist()):
        raise damaged(fields.path, "its cells do not fit its domains")
    corner = np.unravel_index(fields.within("domain:cell_l2g", own, math.prod(cells))[0], cells, order="F")
    index = np.ravel_multi_index(tuple(corner // (cells // grid)), tuple(grid), order="F")
    return tuple(grid.tolist()), int(index)


class _Cells:
    """The atoms of a file's cells, and the ways in which its tables name them."""

    def __init__(self, fields: _Fields, total_atoms: int) -> None:
        self._fields = fields
        self.count, self.n_own = fields.count("domain:ncell"), fields.count("domain:num_cell_local")
        self._sizes = fields.counts("domain:num_atom", self.count)
        if self.n_own > self.count:
            raise damaged(fields.path, "its cells do not fit its domains")
        self._starts = np.cumsum(self._sizes) - self._sizes
        n_rows, self.n_own_atoms = int(self._sizes.sum()), int(self._sizes[: self.n_own].sum())
        self.numbers = fields.within("domain:id_l2g", fields.integers("domain:id_l2g", n_rows), total_atoms)

        # A cell lists its solute first. Terms name those atoms by numbers of their own.
        in_cell = np.arange(n_rows) - np.repeat(self._starts, self._sizes)
        solute = in_cell < np.repeat(fields.counts("domain:num_solute", self.count), self._sizes)
        keys = fields.integers("domain:id_l2g_solute", n_rows)[solute]
        order = np.argsort(keys)
        self._keys, self._solute = keys[order], self.numbers[solute][order]
        self._water_keys = self.numbers[~solute] + 1

        sites, n_waters = fields.count("constraints:tip4"), fields.counts("domain:num_water", self.count)
        if sites not in (3, 4) and n_waters.any():
            message = f"the file holds {sites}-site water, which genpy does not read. Use genpy's prst_setup."
            raise InputError(message, fields.path)
        listed = fields.integers("domain:water_list", int(n_waters.sum()), 4 if sites == 4 else 3)
        cells = np.repeat(np.arange(self.n_own), n_waters[: self.n_own])
        self.waters = self.atoms_at("domain:water_list", cells[:, None], listed[: len(cells)])

    def atoms_at(self, name: str, cells: NDArray[Any], places: Indices) -> Indices:
        """The atoms at one-based places in their cells."""
        return indices(self.numbers[self._starts[cells] + self._fields.within(name, places, self._sizes[cells])])

    def solute_terms(self, name: str, table: Terms) -> Terms:
        """Renumber a table to the whole system, and drop water's terms, which prst_setup leaves in for AMBER."""
        known = np.isin(table.atoms, self._keys).all(axis=1)
        if not np.isin(table.atoms[~known], self._water_keys).all():
            raise damaged(self._fields.path, f"the field {name} names an atom that is not in the file's cells")
        table = table.select(np.asarray(known))
        return replace(table, atoms=self._solute[np.searchsorted(self._keys, table.atoms)])


def _terms(fields: _Fields, cells: _Cells, n_grids: int) -> dict[str, Terms]:
    def listed(kind: str, stem: str, width: int) -> Indices:
        count = int(fields.counts(f"enefunc:num_{kind}", cells.n_own).sum())
        return fields.integers(f"enefunc:{stem}_list", count, width)

    def harmonic(atoms: Indices, *names: str) -> Harmonic:
        return Harmonic(atoms, *(fields.reals(f"enefunc:{name}", len(atoms)) for name in names))

    def periodic(kind: str, stem: str) -> Periodic:
        atoms = listed(kind, stem, 4)
        k, phase = (fields.reals(f"enefunc:{stem}_{name}", len(atoms)) for name in ("force_const", "phase"))
        return Periodic(atoms, k, fields.integers(f"enefunc:{stem}_periodicity", len(atoms)), phase)

    angles, cmaps = listed("angle", "angle", 3), listed("cmap", "cmap", 8)
    polynomials = listed("rb_dihedral", "rb_dihe", 4)
    urey_bradleys = harmonic(angles, "urey_force_const", "urey_rmin")
    grids = fields.within("enefunc:cmap_type", fields.integers("enefunc:cmap_type", len(cmaps)), n_grids)
    tables: dict[str, Terms] = {
        "bonds": harmonic(listed("bond", "bond", 2), "bond_force_const", "bond_dist_min"),
        "angles": harmonic(angles, "angle_force_const", "angle_theta_min"),
        "urey_bradleys": urey_bradleys.select(urey_bradleys.k != 0),
        "dihedrals": periodic("dihedral", "dihe"),
        "rb_dihedrals": RyckaertBellemans(polynomials, fields.reals("enefunc:rb_dihe_c", len(polynomials), 6)),
        "impropers": periodic("improper", "impr"),
        "cmaps": Cmaps(cmaps, grids),
    }
    return {name: cells.solute_terms(f"of the {name}", table) for name, table in tables.items()}


def _hydrogen_bonds(fields: _Fields, cells: _Cells) -> Harmonic:
    """The bonds to hydrogen. Rows of a heavy atom and its hydrogens go by cell, then by number of hydrogens."""
    most, width = fields.count("constraints:HGr_local_size"), fields.count("constraints:HGr_bond_list_size")
    counts = fields.counts("constraints:HGr_local", cells.count, most)
    lists = fields.integers("constraints:HGr_bond_list", int(counts.sum()), width)
    lengths = fields.reals("constraints:HGr_bond_dist", len(lists), width, checked=0)
    if len(lists) and width <= most:
        raise damaged(fields.path, "its groups of hydrogens do not fit their list")
    cell, last = np.divmod(np.repeat(np.arange(cells.n_own * most), counts[: cells.n_own].ravel()), max(most, 1))
    group, hydrogen = np.nonzero(np.arange(most) <= last[:, None])
    places = np.column_stack([lists[group, np.zeros_like(group)], lists[group, hydrogen + 1]])
    atoms = cells.atoms_at("constraints:HGr_bond_list", cell[group, None], places)
    return Harmonic(atoms, np.full(len(atoms), np.nan), lengths[group, hydrogen + 1])


def _restraints(fields: _Fields, cells: _Cells) -> tuple[Indices, Floats]:
    """The restrained atoms and their reference. As in spdyn, the constants come from the deck."""
    count = int(fields.counts("enefunc:num_restraint", cells.n_own).sum())
    atoms = fields.integers("enefunc:restraint_atom", count) - 1
    constants = fields.reals("enefunc:restraint_force", count, 4)
    reference = fields.reals("enefunc:restraint_coord", count, 3)
    if (constants != constants[:1]).any() or len(np.unique(atoms)) < count:
        message = "the file holds several position restraints, and not their groups. Use genpy's prst_setup."
        raise InputError(message, fields.path)
    if not np.isin(atoms, cells.numbers[: cells.n_own_atoms]).all():
        raise damaged(fields.path, "it restrains an atom of another domain")
    return atoms, reference


def _cmap_grids(fields: _Fields) -> tuple[Floats, ...]:
    """The CMAP grids, which are the constant terms of the file's bicubic polynomials."""
    widest, count = fields.count("enefunc:cmap_ngrid0"), fields.count("enefunc:cmap_ncmap_p")
    if not widest or not count:
        return ()
    sizes = fields.within("enefunc:cmap_resolution", fields.integers("enefunc:cmap_resolution", count), widest) + 1
    polynomials = fields.reals("enefunc:cmap_coef", count, widest, widest, 16)
    return tuple(floats(values[:size, :size, 0]) for values, size in zip(polynomials, sizes, strict=True))


def _restart(fields: _Fields, positions: Floats, velocities: Floats) -> Restart:
    """The state of the run. A set that prst_setup or a minimisation wrote has no velocities."""
    moving = bool(fields.size("pio_restart")) and fields.flag("pio_restart")
    restart = Restart(
        kind=RestartKind.MD if moving else RestartKind.MINIMIZATION,
        positions=positions,
        velocities=velocities if moving else None,
        box=floats([fields.real(f"boundary:box_size_{axis}") for axis in "xyz"]),
    )
    if not (restart.box > 0).all():
        raise damaged(fields.path, "its box has no size")
    if fields.size("dynamics:iseed"):
        restart.iseed = int(fields.integers("dynamics:iseed", 1)[0])
    if fields.size("dynvars:barostat_momentum"):
        restart.thermostat_momentum = fields.real("dynvars:thermostat_momentum")
        restart.barostat_momentum = fields.reals("dynvars:barostat_momentum", 3)
    restart.random = generator_states(fields, fields.order)
    return restart
