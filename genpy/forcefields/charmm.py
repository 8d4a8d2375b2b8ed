"""Builds a `System` from a psf and CHARMM's force-field files.

Python runs once for each distinct combination of atom types, and NumPy does the rest.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, changes, floats, indices
from genpy.core.bond_graph import pairs_by_separation, pairs_within, pairs_without, union_of_pairs
from genpy.core.errors import FilePath, InputError, Located, Place, warn
from genpy.core.system import Cmaps, Harmonic, Periodic, RigidWaters, ScaledPairs, System, WaterSites
from genpy.core.units import COULOMB_CHARMM
from genpy.forcefields.charmm_parameters import CharmmParameters, Types
from genpy.forcefields.lj_tables import compact_lennard_jones
from genpy.formats.charmm.psf import Psf, atoms_of_psf, read_psf
from genpy.formats.charmm.toppar import Parameter

CHARMM19_SCALE_14 = 0.4

_NEGLIGIBLE = 1e-10  # GENESIS's bound for a mass or a Urey-Bradley constant that counts as zero
_WATER_PREFIXES = ("TIP", "WAT", "MIZ", "SOL", "HOH", "SPC", "OPC")
_MAX_REPORTED = 8


def build_charmm_system(
    topfiles: Sequence[FilePath],
    parfiles: Sequence[FilePath],
    strfiles: Sequence[FilePath],
    psffile: FilePath,
    *,
    united_atom: bool = False,
) -> System:
    """Read the files. `united_atom` selects CHARMM19's exclusions and 1-4 scaling, and drops Urey-Bradley and CMAP.

    `rigid_waters` holds the waters for whose H-H distance the parameter files have a bond entry.
    spdyn's SETTLE uses that entry even if the psf has no such bond; it does not make them rigid.
    """
    return charmm_system(CharmmParameters(topfiles, parfiles, strfiles), psffile, united_atom=united_atom)


def charmm_system(parameters: CharmmParameters, psffile: FilePath, *, united_atom: bool = False) -> System:
    psf = read_psf(psffile)
    types = _AtomTypes(psf, psffile, parameters)
    angles, urey_bradleys = _angles(psf, types)
    cmaps, cmap_grids = _cmaps(psf, types)
    bonds = types.assign("bond", psf.bonds, partial(parameters.first, "bond"))
    dihedrals = types.assign("dihedral", psf.dihedrals, parameters.dihedral)
    impropers = types.assign("improper", psf.impropers, parameters.improper)
    types.assign("nonbonded", indices(np.arange(len(psf.masses))[:, None]), partial(parameters.last, "nonbonded"))
    three_site, four_site = _find_waters(psf, types)
    sites = types.assign("bond", four_site[:, [3, 0]], partial(parameters.first, "bond"))
    types.report_missing()
    if united_atom and (len(urey_bradleys) or len(cmaps)):
        warn(
            f"as in GENESIS, forcefield = CHARMM19 leaves out {len(urey_bradleys)} Urey-Bradley and {len(cmaps)} "
            "CMAP terms. All-atom files need forcefield = CHARMM.",
            psffile,
        )
        # The maps stay, flat, because GENESIS's log keeps their column.
        urey_bradleys, cmap_grids = Harmonic.empty(3), tuple(map(np.zeros_like, cmap_grids))

    exclusions, pairs_14 = _excluded_pairs(psf, psffile, (three_site, four_site), united_atom)
    ordinary, one_four = _lennard_jones_tables(types.names, parameters)
    first, second = types.codes[pairs_14].T
    scale_14 = _scale_14(parameters, united_atom)
    return System(
        atoms=types.atoms,
        coulomb_constant=COULOMB_CHARMM,
        lennard_jones=compact_lennard_jones(types.codes, ordinary[0], ordinary[1]),
        exclusions=exclusions,
        pairs_14=ScaledPairs(
            pairs_14, one_four[0][first, second], one_four[1][first, second], np.full(len(pairs_14), scale_14)
        ),
        bonds=Harmonic(bonds.atoms, bonds.column(0), bonds.column(1)),
        angles=angles,
        urey_bradleys=urey_bradleys,
        dihedrals=Periodic(
            dihedrals.atoms, dihedrals.column(0), indices(dihedrals.column(1)), np.radians(dihedrals.column(2))
        ),
        impropers=Harmonic(impropers.atoms, impropers.column(0), np.radians(impropers.column(2))),
        cmaps=cmaps,
        cmap_grids=cmap_grids,
        rigid_waters=_water_geometry(np.concatenate([three_site, four_site[:, :3]]), types),
        water_sites=WaterSites(indices(four_site[:, [3, 0, 1, 2]]), sites.column(1)),
    )


class _Assigned(NamedTuple):
    """A row for each term and entry that applies to it."""

    atoms: Indices
    entries: list[Parameter]
    entry_of_row: Indices
    found: Flags  # for each term that was asked for

    def column(self, index: int) -> Floats:
        """One of the entries' values, or zero where an entry leaves it out."""
        values = floats([entry.values[index] if index < len(entry.values) else 0.0 for entry in self.entries])
        return values[self.entry_of_row]


class _AtomTypes(Located):
    """The atoms with their types, which looks parameters up and collects those that are missing."""

    def __init__(self, psf: Psf, psffile: FilePath, parameters: CharmmParameters) -> None:
        self.parameters = parameters
        self._psffile, self._first_line = psffile, psf.first_atom_line
        self._missing: list[str] = []
        names, codes = self._resolve(psf)
        distinct, merged = np.unique(names, return_inverse=True)
        self.names: list[str] = distinct.tolist()
        self.codes = indices(merged)[codes]
        self.atoms = atoms_of_psf(psf, distinct[self.codes])

    def place(self, atom: int) -> Place:
        return Place(self._psffile, self._first_line + int(atom))

    def look_up(self, terms: Indices, find: Callable[[Types], list[Parameter]]) -> _Assigned:
        examples, kind_of_term = _distinct_rows(self.codes[terms])
        found = [find(self._types_of(terms[example])) for example in examples]
        sizes = indices([len(entries) for entries in found])
        counts = sizes[kind_of_term]
        entry_of_row = np.repeat(np.cumsum(sizes)[kind_of_term] - np.cumsum(counts), counts) + np.arange(counts.sum())
        entries = [entry for entries in found for entry in entries]
        return _Assigned(indices(np.repeat(terms, counts, axis=0)), entries, indices(entry_of_row), counts > 0)

    def assign(self, section: str, terms: Indices, find: Callable[[Types], list[Parameter]]) -> _Assigned:
        assigned = self.look_up(terms, find)
        self.note_missing(section, terms[~assigned.found])
        return assigned

    def note_missing(self, section: str, terms: Indices) -> None:
        for example in _distinct_rows(self.codes[terms])[0]:
            atoms = ", ".join(map(self.atoms.describe, terms[example].tolist()))
            self._missing.append(f"{section} {'-'.join(self._types_of(terms[example]))}, as for {atoms}")

    def report_missing(self) -> None:
        if not self._missing:
            return
        lines = self._missing[:_MAX_REPORTED]
        if len(self._missing) > len(lines):
            lines.append(f"and {len(self._missing) - len(lines)} more")
        raise InputError(
            f"parameters are missing from {self.parameters.file_names or 'the deck, which names no parfile'}:\n  "
            + "\n  ".join(lines)
            + "\nAdd the files that go with this psf's topology to parfile or strfile.",
            self._psffile,
        )

    def _types_of(self, atoms: Indices) -> Types:
        return tuple(self.names[code] for code in self.codes[atoms])

    def _resolve(self, psf: Psf) -> tuple[list[str], Indices]:
        """Type names, perhaps with repeats, and each atom's index among them."""
        written, codes = np.unique(psf.types, return_inverse=True)
        if not np.strings.isdigit(written).all():
            return [name.upper() for name in written.tolist()], indices(codes)
        residue_codes = np.unique(psf.residue_names, return_inverse=True)[1]
        examples, kinds = _distinct_rows(indices(np.column_stack([residue_codes, codes])))
        names = []
        for atom in examples:
            residue, number = str(psf.residue_names[atom]).upper(), int(psf.types[atom])
            name = self.parameters.type_name(residue, number)
            if name is None:
                raise self.error(
                    atom,
                    f"no topology defines both residue {residue} and atom type number {number}. Give the "
                    "topfile and strfile that this psf was built with, or use a psf with named (X-PLOR) types.",
                )
            names.append(name)
        return names, kinds


def _distinct_rows(rows: Indices) -> tuple[Indices, Indices]:
    """The first row of each kind, and the kind of each row."""
    base = int(rows.max(initial=0)) + 1
    keys = np.zeros(len(rows), np.int64)
    for column in rows.T:
        if int(keys.max(initial=0)) * base > 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return indices(examples), indices(kinds)


def _angles(psf: Psf, types: _AtomTypes) -> tuple[Harmonic, Harmonic]:
    assigned = types.look_up(psf.angles, partial(types.parameters.first, "angle"))
    # An H-H bond makes psfgen list all three corners of a water. GENESIS drops those without parameters.
    lacking = np.flatnonzero(~assigned.found)
    corners = np.sort(psf.angles[lacking], axis=1)
    is_spare = np.zeros(len(lacking), np.bool_)
    for shift in (-2, -1, 1, 2):
        near = np.clip(lacking + shift, 0, len(psf.angles) - 1)
        is_spare |= assigned.found[near] & np.all(np.sort(psf.angles[near], axis=1) == corners, axis=1)
    types.note_missing("angle", psf.angles[lacking[~is_spare]])
    urey_bradleys = Harmonic(assigned.atoms, assigned.column(2), assigned.column(3))
    return (
        Harmonic(assigned.atoms, assigned.column(0), np.radians(assigned.column(1))),
        urey_bradleys.select(np.abs(urey_bradleys.k) > _NEGLIGIBLE),
    )


def _cmaps(psf: Psf, types: _AtomTypes) -> tuple[Cmaps, tuple[Floats, ...]]:
    assigned = types.assign("CMAP", psf.cmaps, partial(types.parameters.first, "CMAP"))
    grids = tuple(floats(entry.values).reshape(math.isqrt(len(entry.values)), -1) for entry in assigned.entries)
    return Cmaps(assigned.atoms, assigned.entry_of_row), grids


def _find_waters(psf: Psf, types: _AtomTypes) -> tuple[Indices, Indices]:
    """Rows of (O, H, H) and of (O, H, H, M). As in spdyn, masses tell the atoms of a water residue apart."""
    starts = indices(np.flatnonzero(changes(psf.residue_numbers, psf.segments, psf.residue_names)))
    sizes = np.diff(starts, append=len(psf.masses))
    named_water = np.isin(psf.residue_names[starts].astype("U3"), _WATER_PREFIXES)
    is_massless = psf.masses <= _NEGLIGIBLE
    waters = []
    for size in (3, 4):
        rows = indices(starts[named_water & (sizes == size), None] + np.arange(size))
        rows = np.take_along_axis(rows, np.argsort(-psf.masses[rows], axis=1, kind="stable"), axis=1)
        fits = (psf.masses[rows[:, 0]] > psf.masses[rows[:, 1]]) & np.equal(*types.codes[rows[:, 1:3]].T)
        waters.append(indices(rows[fits & np.all(is_massless[rows] == (np.arange(size) == 3), axis=1)]))
    is_massless[waters[1][:, 3]] = False
    if is_massless.any():
        atom = int(np.argmax(is_massless))
        raise types.error(
            atom,
            f"{types.atoms.describe(atom)} has no mass. Lone pairs and virtual sites are not implemented, apart "
            "from the site of a four-site water such as TIP4. Build the system without them.",
        )
    return waters[0], waters[1]


def _water_geometry(waters: Indices, types: _AtomTypes) -> RigidWaters:
    def both_bonds(names: Types) -> list[Parameter]:
        oh, hh = types.parameters.first("bond", names[:2]), types.parameters.first("bond", names[1:])
        return [Parameter(names, (oh[0].values[1], hh[0].values[1]), hh[0].place)] if oh and hh else []

    assigned = types.look_up(waters, both_bonds)
    return RigidWaters(assigned.atoms, assigned.column(0), assigned.column(1))


def _excluded_pairs(
    psf: Psf, psffile: FilePath, waters: Sequence[Indices], united_atom: bool
) -> tuple[Indices, Indices]:
    """All pairs that the ordinary sum leaves out, and the 1-4 pairs among them."""
    if united_atom:
        # CHARMM19 lists few dihedrals, so the bonds decide. Its rings are known by their impropers.
        _, ends_13, ends_14 = pairs_by_separation(len(psf.masses), psf.bonds, 3)
        pairs_14 = pairs_without(ends_14, psf.impropers[:, ::3])
    else:
        # GENESIS goes by the psf's angles and dihedrals: ends that no term joins are an ordinary pair.
        ends_13, ends_14 = psf.angles[:, ::2], psf.dihedrals[:, ::3]
        pairs_14 = ends_14
    close = union_of_pairs(psf.bonds, ends_13, pairs_within(*waters))
    pairs_14 = pairs_without(pairs_14, close)
    exclusions = union_of_pairs(close, ends_14)
    if len(psf.exclusions):
        n_before = len(exclusions) - len(pairs_14)
        exclusions, pairs_14 = union_of_pairs(exclusions, psf.exclusions), pairs_without(pairs_14, psf.exclusions)
        if n_added := len(exclusions) - len(pairs_14) - n_before:
            warn(f"!NNB excludes {n_added} more pairs. GENESIS leaves them in, so its energies differ.", psffile)
    return exclusions, pairs_14


def _scale_14(parameters: CharmmParameters, united_atom: bool) -> float:
    scale, name = (CHARMM19_SCALE_14, "CHARMM19") if united_atom else (1.0, "CHARMM")
    for entry in parameters.e14facs:
        if entry.values[0] != scale:
            warn(
                f"e14fac {entry.values[0]:g} is not used: forcefield = {name} scales 1-4 charges by {scale:g}.",
                entry.place,
            )
            break
    return scale


def _lennard_jones_tables(names: list[str], parameters: CharmmParameters) -> tuple[Floats, Floats]:
    """c12 and c6 of ordinary and of 1-4 pairs, each (2, n_types, n_types)."""
    entries = [parameters.last("nonbonded", (name,))[0] for name in names]
    # The last two values are for 1-4 pairs, whether or not an entry gives them separately.
    depths, radii = floats([(entry.values[1:3], entry.values[-2:]) for entry in entries]).T
    if depths.max() > 0 > depths.min():
        entry = entries[int(np.argmax(depths.max(axis=0)))]
        raise InputError(f"epsilon of {entry.types[0]} is positive. CHARMM's files give it a minus sign.", entry.place)
    epsilon = np.sqrt(depths[:, :, None] * depths[:, None, :])
    r_min = radii[:, :, None] + radii[:, None, :]
    for i, j in combinations_with_replacement(range(len(names)), 2):
        for entry in parameters.last("NBFIX", (names[i], names[j])):
            depth, distance = floats([entry.values[:2], entry.values[-2:]]).T
            epsilon[:, i, j] = epsilon[:, j, i] = np.abs(depth)
            r_min[:, i, j] = r_min[:, j, i] = distance
    ordinary, one_four = np.stack([epsilon * r_min**12, 2 * epsilon * r_min**6], axis=1)
    return ordinary, one_four
