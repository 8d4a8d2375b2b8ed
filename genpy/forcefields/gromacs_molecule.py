"""One molecule type of a GROMACS topology, with its parameters assigned."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from genpy.core.arrays import Indices, indices
from genpy.core.bond_graph import molecule_numbers, pairs_by_separation, pairs_within, pairs_without, union_of_pairs
from genpy.core.errors import InputError, Place
from genpy.core.system import Harmonic, Periodic, RigidWaters, RyckaertBellemans, ScaledPairs, Terms, WaterSites
from genpy.forcefields.gromacs_parameters import KCAL_PER_KJ, GromacsParameters, Values, state_a
from genpy.forcefields.gromacs_structure import MoleculeAtoms
from genpy.formats.gromacs.grotop import MoleculeType, Row

_SITE_SECTIONS = ("virtual_sites3", "dummies3")
_SECTIONS = ("atoms", "bonds", "pairs", "angles", "dihedrals", "exclusions", "settles", *_SITE_SECTIONS)
REMEDIES = {
    "constraints": "Give them as stiff [ bonds ]; many topologies do so after #define FLEXIBLE.",
    "position_restraints": "Use function POSI in the deck's [RESTRAINTS] section instead.",
    "cmap": "Use the force field's own files, with forcefield = CHARMM or AMBER.",
}
# For each section: its atoms, its table of types, and the number of parameters of each function.
_BONDED = {
    "bonds": (2, "bondtypes", {1: 2, 6: 2}),
    "angles": (3, "angletypes", {1: 2, 2: 2, 5: 4}),
    "dihedrals": (4, "dihedraltypes", {1: 3, 2: 2, 3: 6, 4: 3, 9: 3}),
}
# GROMACS writes harmonic terms with a factor 1/2.
ANGLE_K = 0.5 * KCAL_PER_KJ
BOND_K = 0.5 * 0.01 * KCAL_PER_KJ

_Table = TypeVar("_Table", bound=Terms)
_Rows = list[tuple[Any, ...]]


class Molecule(MoleculeAtoms):
    """A molecule type under a force field. A subclass sets `exclusions`, and `terms` by their field of `System`."""

    exclusions: Indices
    terms: dict[str, Terms]

    def __init__(self, molecule: MoleculeType, rows: list[Row], parameters: GromacsParameters) -> None:
        for number, row in enumerate(rows, start=1):
            row.require(6, "number, type, residue number, residue, name and charge group")
            if row.integer(0) != number:
                raise row.error(f"atoms must be numbered 1, 2, 3 and so on; this one should be {number}.")
        self.atom_types = [parameters.atom_type(row.words[1], row.place) for row in rows]
        defaults = {atom_type.name: (atom_type.charge, atom_type.mass) for atom_type in self.atom_types}
        super().__init__(molecule, rows, lambda row: defaults[row.words[1]])
        self.atoms = replace(self.atoms, types=np.array([atom_type.bonded_name for atom_type in self.atom_types]))
        self._parameters = parameters

    def listed_exclusions(self) -> Indices:
        rows = [self.atoms_of(row, len(row.words)) for row in self.type.sections.rows("exclusions")]
        return indices([(first, other) for first, *others in rows for other in others]).reshape(-1, 2)


class _Term(NamedTuple):
    atoms: tuple[int, ...]
    function: int
    values: Values
    place: Place


class AtomicMolecule(Molecule):
    """A molecule type under GROAMBER or GROMARTINI."""

    def __init__(
        self, molecule: MoleculeType, parameters: GromacsParameters, *, martini: bool, omit_like_genesis: bool
    ) -> None:
        self._departures, self._martini, self._omit_like_genesis = parameters.departures, martini, omit_like_genesis
        virtual = [s.name for s in molecule.sections if s.name.startswith(("virtual_sites", "dummies"))]
        remedies = dict.fromkeys(virtual, "The only virtual site is that of a four-site water.")
        molecule.sections.refuse_others(_SECTIONS, REMEDIES | remedies)
        super().__init__(molecule, molecule.sections.rows("atoms"), parameters)
        bonds, angles, dihedrals = (list(self._bonded_terms(section)) for section in _BONDED)
        waters = self._rigid_waters()
        bond_table = self._bonds(bonds)
        sites = self._water_sites(waters)
        # Atoms at a fixed distance have no use for a pair term, whether or not [ exclusions ] lists them.
        rigid = pairs_within(waters.atoms, sites.atoms)
        self.exclusions = exclusions = union_of_pairs(rigid, *self._exclusions(bonds))
        pairs_14 = self._pairs_14(exclusions)
        self._compare_pair_lists(union_of_pairs(bond_table.atoms, rigid), angles, dihedrals, exclusions, pairs_14)
        self.terms = {
            "bonds": bond_table,
            "pairs_14": pairs_14,
            "rigid_waters": waters,
            "water_sites": sites,
            **self._angles(angles),
            **self._dihedrals(dihedrals),
        }
        chains = molecule_numbers(len(self.rows), np.concatenate([bond_table.atoms, rigid]))
        self.atoms = replace(self.atoms, molecule_numbers=chains)
        self._check_atoms(sites.atoms[:, 0].tolist())

    def _check_atoms(self, sites: list[int]) -> None:
        values = zip(self.rows, self.atoms.charges.tolist(), self.atoms.masses.tolist(), strict=True)
        for atom, (row, charge, mass) in enumerate(values):
            if len(row.words) > 8 and (
                row.words[8] != row.words[1] or row.reals(9) not in ((), (charge,), (charge, mass))
            ):
                message = "a B state that differs from state A is not supported. End the line at the mass."
                raise row.error(message)
            if atom in sites and mass != 0:
                raise row.error("a virtual site must have no mass.")
            if atom not in sites and mass <= 0:
                message = "this atom needs a mass, here or in [ atomtypes ]: it is no water's virtual site."
                raise row.error(message)

    def _term_rows(self, width: int, functions: list[int], *sections: str) -> Iterator[_Term]:
        for row in self.type.sections.rows(*sections):
            atoms = self.atoms_of(row, width)
            if len(set(atoms)) < width:
                raise row.error("this term names an atom twice.")
            function = row.integer(width) if len(row.words) > width else 1
            if function not in functions:
                supported = ", ".join(map(str, functions))
                raise row.error(f"[ {sections[0]} ] function {function} is not supported; use {supported}.")
            yield _Term(atoms, function, row.reals(width + 1), row.place)

    def _bonded_terms(self, section: str) -> Iterator[_Term]:
        """The rows of a section, with parameters from its table of types where they have none."""
        width, table, n_values = _BONDED[section]
        for atoms, function, given, place in self._term_rows(width, list(n_values), section):
            types = tuple([self.atom_types[atom].bonded_name for atom in atoms])
            for values, origin in [(given, place)] if given else self._parameters.bonded(table, function, types, place):
                yield _Term(atoms, function, state_a(values, n_values[function], origin), origin)

    def _keeps(self, what: str, place: Place) -> bool:
        """Whether to compute something that GENESIS reads and then leaves out."""
        if self._omit_like_genesis:
            remedy = "For the topology's own model, set all_gromacs_terms = YES in [ENERGY]."
            self._departures.warn(f"{what} are LEFT OUT, as in GENESIS. {remedy}", place)
        else:
            self._departures.warn(f"{what} are computed. GENESIS leaves them out, so its energies differ.", place)
        return not self._omit_like_genesis

    def _bonds(self, terms: list[_Term]) -> Harmonic:
        for term in terms:
            if term.function == 6:
                self._departures.warn(
                    "bonds of function 6 exclude no pair. GENESIS excludes it, and its atdyn makes the spring "
                    "200 times too weak, so its energies differ.",
                    term.place,
                )
        return _table(Harmonic, 2, [(atoms, k * BOND_K, 10 * length) for atoms, _, (length, k), _ in terms])

    def _angles(self, terms: list[_Term]) -> dict[str, Terms]:
        rows: dict[str, _Rows] = {"angles": [], "cosine_angles": [], "urey_bradleys": []}
        for atoms, function, values, place in terms:
            kind = "cosine_angles" if function == 2 else "angles"
            rows[kind].append((atoms, values[1] * ANGLE_K, math.radians(values[0])))
            if (function == 2) != self._martini:
                self._departures.warn(
                    "angles follow their function number. GENESIS takes all for cosine angles under GROMARTINI "
                    "and for harmonic ones under GROAMBER, so its energies differ.",
                    place,
                )
            if function == 5 and values[3] and self._keeps("Urey-Bradley terms", place):
                rows["urey_bradleys"].append((atoms, values[3] * BOND_K, 10 * values[2]))
        return {name: _table(Harmonic, 3, rows[name]) for name in rows}

    def _dihedrals(self, terms: list[_Term]) -> dict[str, Terms]:
        periodic: _Rows = []
        harmonic: _Rows = []
        polynomial: _Rows = []
        for atoms, function, values, place in terms:
            # A term that is left out stays with k = 0, since GENESIS still prints its column.
            if function == 2:
                kept = self._keeps("harmonic impropers", place)
                harmonic.append((atoms, kept * values[1] * ANGLE_K, math.radians(values[0])))
            elif function == 3:
                kept = not self._martini or self._keeps("Ryckaert-Bellemans dihedrals", place)
                polynomial.append((atoms, [kept * value * KCAL_PER_KJ for value in values]))
            else:
                # GENESIS prints the periodic impropers of function 4 under DIHEDRAL.
                phase_deg, k, multiplicity = values
                if not (multiplicity.is_integer() and 0 <= multiplicity < 100):
                    raise InputError("a multiplicity must be a whole number from 0 to 99.", place)
                periodic.append((atoms, k * KCAL_PER_KJ, int(multiplicity), math.radians(phase_deg)))
        return {
            "dihedrals": _table(Periodic, 4, periodic),
            "impropers": _table(Harmonic, 4, harmonic),
            "rb_dihedrals": _table(RyckaertBellemans, 4, polynomial),
        }

    def _rigid_waters(self) -> RigidWaters:
        rows: _Rows = []
        taken: set[int] = set()
        for (oxygen,), _, values, place in self._term_rows(1, [1], "settles"):
            oh, hh = state_a(values, 2, place)
            atoms = (oxygen, oxygen + 1, oxygen + 2)
            if atoms[2] >= len(self.atom_types) or taken.intersection(atoms) or not 0 < hh < 2 * oh:
                raise InputError(
                    "[ settles ] takes an oxygen that is followed by its own two hydrogens, "
                    "and the O-H and H-H distances of a triangle.",
                    place,
                )
            taken.update(atoms)
            rows.append((atoms, 10 * oh, 10 * hh))
        return _table(RigidWaters, 3, rows)

    def _water_sites(self, waters: RigidWaters) -> WaterSites:
        rows: _Rows = []
        for atoms, _, values, place in self._term_rows(4, [1], *_SITE_SECTIONS):
            a, b = state_a(values, 2, place)
            if a != b or a <= 0 or rows or len(self.atom_types) != 4 or waters.atoms.tolist() != [list(atoms[1:])]:
                raise InputError(
                    "the only virtual site that is supported lies on the bisector of a four-site water with "
                    "[ settles ]: site, O, H, H, function 1 and two equal weights.",
                    place,
                )
            rows.append((atoms, 2 * a * math.sqrt(waters.oh[0] ** 2 - waters.hh[0] ** 2 / 4)))
        return _table(WaterSites, 4, rows)

    def _exclusions(self, bonds: list[_Term]) -> list[Indices]:
        # Function 6 is a spring that makes no chemical bond.
        chemical = indices([term.atoms for term in bonds if term.function == 1]).reshape(-1, 2)
        longest = min(self.type.nrexcl, len(self.atom_types))
        return [self.listed_exclusions(), *pairs_by_separation(len(self.atom_types), chemical, longest)]

    def _pairs_14(self, exclusions: Indices) -> ScaledPairs:
        parameters = self._parameters
        unused = set(map(tuple, exclusions.tolist()))
        scaled: dict[tuple[str, str], tuple[float, float]] = {}
        rows: _Rows = []
        for atoms, _, given, place in self._term_rows(2, [1], "pairs"):
            pair = (min(atoms), max(atoms))
            if pair not in unused:
                raise InputError(
                    "each of [ pairs ] must be listed once, and be excluded through nrexcl or [ exclusions ].", place
                )
            unused.remove(pair)
            first, second = self.atom_types[pair[0]], self.atom_types[pair[1]]
            names = (first.name, second.name)
            if names not in scaled:
                c12, c6 = parameters.lennard_jones(first, second)
                scaled[names] = (c12 * parameters.fudge_lj, c6 * parameters.fudge_lj)
            coefficients = scaled[names]
            if found := [(given, place)] if given else parameters.lookup("pairtypes", 1, names):
                own = parameters.pair_coefficients(*found[0])
                # Converters write out the generated values, to a few digits.
                same = all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(own, coefficients, strict=True))
                kept = not self._omit_like_genesis if same else self._keeps("special 1-4 parameters", found[0][1])
                coefficients = own if kept else coefficients
            elif not parameters.gen_pairs:
                raise InputError(
                    f"[ pairtypes ] lacks {' '.join(names)}. Add it, or set gen-pairs to yes in [ defaults ].", place
                )
            rows.append((pair, *coefficients, parameters.fudge_qq))
        return _table(ScaledPairs, 2, rows)

    def _compare_pair_lists(
        self, linked: Indices, angles: list[_Term], dihedrals: list[_Term], exclusions: Indices, pairs_14: ScaledPairs
    ) -> None:
        """Warn if GENESIS finds other pairs. It takes the ends of bonded terms, not [ pairs ] or [ exclusions ]."""
        depth = self.type.nrexcl if self._martini else 3
        angle_ends = indices([term.atoms[::2] for term in angles if depth > 1]).reshape(-1, 2)
        torsion_ends = indices([term.atoms[::3] for term in dihedrals if depth > 2 and term.function != 2])
        torsion_ends = torsion_ends.reshape(-1, 2)
        near = union_of_pairs(linked if depth > 0 else linked[:0], angle_ends)
        if not (
            np.array_equal(union_of_pairs(near, torsion_ends), exclusions)
            and np.array_equal(pairs_without(torsion_ends, near), union_of_pairs(pairs_14.atoms))
        ):
            self._departures.warn(
                f'the exclusions and 1-4 pairs of "{self.type.name}" follow nrexcl, [ exclusions ] and [ pairs ]. '
                "GENESIS derives other ones from the bonded terms, so its energies differ.",
                self.type.place,
            )


def _table(kind: type[_Table], width: int, rows: _Rows) -> _Table:
    """A table from rows that hold the atoms of a term and then its parameters."""
    if not rows:
        return kind.empty(width)
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    return kind(*(indices(column) if column.dtype.kind == "i" else column for column in columns))
