"""The beads and the listed terms of one molecule type, under a Go model or the residue-level models."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from genpy.core.arrays import Floats, Indices, indices
from genpy.core.bond_graph import molecule_runs
from genpy.core.cg_system import Bends, Contacts, Fade, Torsions
from genpy.core.errors import InputError, Place
from genpy.core.system import Harmonic
from genpy.forcefields.cg.flexible_potentials import FlexiblePotentials
from genpy.forcefields.cg.tables import FunctionRows, blocks_by_function
from genpy.forcefields.gromacs_molecule import ANGLE_K, BOND_K, REMEDIES, Molecule
from genpy.forcefields.gromacs_parameters import KCAL_PER_KJ, GromacsParameters
from genpy.formats.gromacs.grotop import MoleculeType, Row

# For each section: its atoms, its table of types, and the number of parameters of each function.
_SECTIONS: dict[str, tuple[int, str, dict[int, int]]] = {
    "bonds": (2, "bondtypes", {1: 2, 21: 2}),
    "angles": (3, "angletypes", {1: 2, 21: 3, 22: 0}),
    "dihedrals": (4, "dihedraltypes", {1: 3, 2: 2, 4: 3, 9: 3, 21: 3, 22: 0, 31: 3, 32: 3, 33: 3, 41: 3, 43: 3, 52: 0}),
}
_PERIODIC, _GAUSSIAN, _FLEXIBLE = (1, 4, 9, 31, 32, 33), (21, 41, 43), (22, 52)
_FADES = dict.fromkeys((32, 41, 52), Fade.NEAR_STRAIGHT) | dict.fromkeys((33, 43), Fade.SINE_CUBED)
# The functions that GENESIS reads under a force field, and then leaves out of the energy.
_GO_OMITS = {"bonds": (21,), "angles": (21, 22), "dihedrals": (2, 21, 22, 52)}
_OMITTED: dict[str, dict[str, tuple[int, ...]]] = {
    "RESIDCG": {"dihedrals": (2, 33, 43)},
    "AAGO": _GO_OMITS | {"dihedrals": (21, 22, 52)},
}
# The coefficients of (sigma/r)^12, ^10 and ^6 in a contact of depth one.
CONTACT_FORMS = {"AAGO": (1, 0, -2), "CAGO": (5, -6, 0), "RESIDCG": (5, -6, 0), "KBGO": (13, -18, 4)}
_POWERS = np.array([12, 10, 6])
_RESIDUE_SECTIONS = ("pwmcos", "pwmcosns", "cg_idr_hps_region", "cg_idr_kh_region")
_HIGHEST_MULTIPLE = 99


def contacts_of(forcefield: str, atoms: Indices, sigmas: Floats, depths: Floats) -> Contacts:
    return Contacts(atoms, *(depths[:, None] * sigmas[:, None] ** _POWERS * CONTACT_FORMS[forcefield]).T)


class BeadMolecule(Molecule):
    """A molecule type under a Go model or the residue-level models. `build_bead_system` sets its exclusions."""

    def __init__(
        self, molecule: MoleculeType, forcefield: str, parameters: GromacsParameters, flexible: FlexiblePotentials
    ):
        self._forcefield, self._flexible = forcefield, flexible
        own = _RESIDUE_SECTIONS if forcefield == "RESIDCG" else ()
        molecule.sections.refuse_others(["atoms", "cg_atoms", "pairs", "exclusions", *_SECTIONS, *own], REMEDIES)
        # What may follow the mass, such as a Stokes radius, serves other integrators or the KBGO model.
        super().__init__(molecule, molecule.sections.rows("atoms", "cg_atoms"), parameters)
        if (masses := self.atoms.masses).min() <= 0:
            raise InputError("this bead needs a mass, here or in [ atomtypes ].", self.rows[masses.argmin()].place)
        self.type_names = np.array([atom_type.name for atom_type in self.atom_types])
        bonds, angles, dihedrals = map(self._blocks, _SECTIONS)
        self.links = np.concatenate([block.atoms for block in bonds.values()])
        self.atoms = replace(self.atoms, molecule_numbers=molecule_runs(len(self.rows), self.links))
        self.terms = {
            "bonds": _harmonic(bonds[1], BOND_K, 10),
            "quartic_bonds": _harmonic(bonds[21], BOND_K, 10),
            "angles": _harmonic(angles[1], ANGLE_K, np.pi / 180),
            "bends": self._bends(angles[22], angles[21]),
            "torsions": self._torsions(dihedrals),
            "impropers": _harmonic(dihedrals[2], ANGLE_K, np.pi / 180),
            "contacts": self._contacts(),
        }

    def _blocks(self, section: str) -> dict[int, FunctionRows]:
        width, _, n_values = _SECTIONS[section]
        rows = self.type.sections.rows(section)
        if any(len(row.words) == width + 1 for row in rows):
            rows = [filled for row in rows for filled in self._with_parameters(section, row)]
        blocks = blocks_by_function(section, rows, width, n_values, len(self.rows))
        for function in _OMITTED.get(self._forcefield, _GO_OMITS).get(section, ()):
            for row in blocks[function].rows[:1]:
                message = f"[ {section} ] function {function} is computed. Under {self._forcefield} GENESIS leaves it"
                self._parameters.departures.warn(f"{message} out, so its energies differ.", row.place)
        return blocks

    def _with_parameters(self, section: str, row: Row) -> list[Row]:
        """The row with the parameters of its types, if it gives none itself."""
        width, table, n_values = _SECTIONS[section]
        if len(row.words) != width + 1 or not n_values.get(function := row.integer(width)):
            return [row]
        types = tuple(self.atom_types[atom].bonded_name for atom in self.atoms_of(row, width))
        found = self._parameters.bonded(table, function, types, row.place)
        return [Row([*row.words, *map(repr, values)], place) for values, place in found]

    def _by_middle_types(self, block: FunctionRows, find: Callable[[tuple[str, ...], Place], Any]) -> Any:
        names, codes = np.unique(self.type_names, return_inverse=True)
        middles = codes[block.atoms[:, 1:-1]]
        kinds, examples, kind_of_row = np.unique(middles, axis=0, return_index=True, return_inverse=True)
        found = [find(tuple(names[k].tolist()), block.rows[e].place) for k, e in zip(kinds, examples, strict=True)]
        return np.array(found)[kind_of_row.ravel()]

    def _bends(self, flexible: FunctionRows, gaussian: FunctionRows) -> Bends:
        curves = self._by_middle_types(flexible, lambda names, place: self._flexible.curve_of(names[0], place))
        atoms, (curve_rows, well_rows) = _shared_rows(flexible.atoms, gaussian.atoms)
        curve = np.zeros(len(atoms), np.int32)
        curve[curve_rows] = curves
        return Bends(atoms, *_wells(len(atoms), well_rows, [gaussian], 10, 10), curve)

    def _torsions(self, blocks: dict[int, FunctionRows]) -> Torsions:
        def keys(functions: tuple[int, ...]) -> Indices:
            return np.vstack([np.insert(blocks[f].atoms, 4, _FADES.get(f, Fade.NONE), axis=1) for f in functions])

        parts = [_periodic_series(blocks[function], function != 33) for function in _PERIODIC]
        parts += [self._by_middle_types(blocks[f], self._flexible.series_of).reshape(-1, 4, 2) for f in _FLEXIBLE]
        multiples = max((part.shape[1] for part in parts if len(part)), default=1)
        distinct, merged = np.unique(keys(_PERIODIC + _FLEXIBLE), axis=0, return_inverse=True)
        rows, (series_rows, well_rows) = _shared_rows(distinct, keys(_GAUSSIAN))
        series = np.zeros((len(rows), multiples, 2))
        np.add.at(series, series_rows[merged.ravel()], np.concatenate([padded_series(p, multiples) for p in parts]))
        wells = _wells(len(rows), well_rows, [blocks[function] for function in _GAUSSIAN], np.pi / 180, 1)
        return Torsions(indices(rows[:, :4]), *wells, series, indices(rows[:, 4]))

    def _contacts(self) -> Contacts:
        functions = {2: 2} if self._forcefield == "RESIDCG" else {1: 2, 2: 2}
        blocks = blocks_by_function("pairs", self.type.sections.rows("pairs"), 2, functions, len(self.rows))
        sigmas, depths = blocks[2].values.T
        contacts = contacts_of(self._forcefield, blocks[2].atoms, 10 * sigmas, depths * KCAL_PER_KJ)
        if 1 not in blocks:
            return contacts
        # Function 1 gives the coefficients themselves: first that of the tail, whose power is the model's.
        tail, wall = blocks[1].values.T
        tails = {"CAGO": (-tail, 0 * tail), "AAGO": (0 * tail, -tail), "KBGO": (0 * tail, tail)}[self._forcefield]
        given = np.array([wall, *tails]) * 10.0 ** _POWERS[:, None] * KCAL_PER_KJ
        return Contacts(
            np.vstack([blocks[1].atoms, contacts.atoms]), *np.hstack([given, [contacts.c12, contacts.c10, contacts.c6]])
        )


def padded_series(series: Floats, multiples: int) -> Floats:
    return np.pad(series[:, :multiples], ((0, 0), (0, max(multiples - series.shape[1], 0)), (0, 0)))


def _harmonic(block: FunctionRows, k_unit: float, rest_unit: float) -> Harmonic:
    return Harmonic(block.atoms, block.values[:, 1] * k_unit, block.values[:, 0] * rest_unit)


def _periodic_series(block: FunctionRows, has_constant: bool) -> Floats:
    phase_deg, k_kj, multiples = block.values.T
    is_sound = (multiples % 1 == 0) & (multiples >= 0) & (multiples <= _HIGHEST_MULTIPLE)
    block.require(is_sound, f"a multiplicity must be a whole number from 0 to {_HIGHEST_MULTIPLE}.")
    series, phase = np.zeros((len(k_kj), int(multiples.max(initial=0)) + 1, 2)), np.radians(phase_deg)
    series[np.arange(len(k_kj)), indices(multiples)] = np.column_stack([np.cos(phase), np.sin(phase)])
    series[:, 0, 0] += has_constant
    return np.asarray(series * (k_kj * KCAL_PER_KJ)[:, None, None])


def _wells(
    n_rows: int, rows: Indices, blocks: list[FunctionRows], centre_unit: float, width_unit: float
) -> tuple[Floats, Floats, Floats]:
    """The height, centre and width of the Gaussian in each row. The files give a centre, a depth and a width."""
    for block in blocks:
        block.require(block.values[:, 2] > 0, "the width of a Gaussian must be positive.")
    wells = np.tile([0.0, 0.0, 1.0], (n_rows, 1))
    wells[rows] = np.vstack([block.values for block in blocks]) * (centre_unit, -KCAL_PER_KJ, width_unit)
    return wells[:, 1], wells[:, 0], wells[:, 2]


def _shared_rows(*tables: Indices) -> tuple[Indices, list[Indices]]:
    """Terms of different tables on the same beads share a row, so that their geometry is worked out once.

    Returns the rows, and for each table where its terms lie among them.
    """
    keyed = []
    for table in tables:
        groups = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(groups, kind="stable")
        repeats = np.empty(len(table), np.int32)
        repeats[order] = np.arange(len(table)) - np.searchsorted(groups[order], groups[order])
        keyed.append(np.column_stack([table, repeats]))
    rows, places = np.unique(np.vstack(keyed), axis=0, return_inverse=True)
    return indices(rows[:, :-1]), np.split(indices(places.ravel()), np.cumsum([len(table) for table in tables])[:-1])
