"""What the residue-level models add to a molecule's listed terms: DNA, disordered regions, and readers of DNA."""

import re
from collections.abc import Sequence

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, floats, indices, stacked
from genpy.core.cg_system import ChainRule, Readers, ResiduePairs, Residues, Site, Stacks
from genpy.core.errors import InputError, Place, warn
from genpy.core.units import BOLTZMANN
from genpy.forcefields.cg.molecule import BeadMolecule
from genpy.forcefields.cg.tables import Tables, atom_rows, blocks_by_function, numbers_of
from genpy.forcefields.gromacs_parameters import KCAL_PER_KJ
from genpy.formats.gromacs.grotop import Row, Sections

KH_MODELS = "ABCDEF"
CHAIN_SECTIONS = ("cg_ele_chain_pairs", "cg_kh_chain_pairs", "pwmcos_chain_pairs", "pwmcosns_chain_pairs")
_BASES = ("DA", "DC", "DG", "DT")
_SITES = {name: Site(site) for site, name in enumerate((*_BASES, "DP", "DS"))}
_SITES |= dict.fromkeys(("RA", "RC", "RG", "RU", "RP", "RS"), Site.RNA)
_BEADS_PER_NUCLEOTIDE = 3
# A position weight matrix is in units of kT at this temperature, K.
_MATRIX_TEMPERATURE = 300.0
_CHAIN_RULE = re.compile(r"(\w+) (\d{1,9}) ?- ?(\d{1,9})(?: ?: ?(\d{1,9}) ?- ?(\d{1,9}))?")


class ResidueMolecule:
    def __init__(self, molecule: BeadMolecule, tables: Tables, infinite_dna: bool) -> None:
        self.molecule, self._tables, self._infinite = molecule, tables, infinite_dna
        self._names, self._chains = molecule.type_names, molecule.atoms.molecule_numbers
        self.sites = indices([_SITES.get(name, Site.PROTEIN) for name in self._names.tolist()])
        self.is_hps, self.is_kh = self._region("cg_idr_hps_region"), self._region("cg_idr_kh_region")

    def stacks(self) -> Stacks:
        """The base-stacking terms. GENESIS knows these bases by their name, and those that pair by their type."""
        is_base = self.molecule.atoms.names == "DB"
        steps = self._strand_steps(is_base, self._infinite)[:, 0]
        later = np.flatnonzero(steps)
        earlier = later + steps[later]
        values = self._values("basestacktypes", 4, np.column_stack([earlier, later]))
        atoms = indices(np.column_stack([earlier - 1, earlier, later]))
        return Stacks(atoms, values[:, 1] * KCAL_PER_KJ, 10 * values[:, 2], np.radians(values[:, 3]))

    def residues(self, kh_names: list[str]) -> Residues:
        """The pair parameters of each bead. `kh_names` are the system's types that the KH model knows."""
        molecule, is_base, n_beads = self.molecule, self.sites <= Site.T, len(self.sites)
        hps = self._column("cg_IDR_HPS_atomtypes", 4, self.is_hps)
        kh = self._column("cg_KH_atomtypes", 3, self.is_kh)
        along = np.clip(np.arange(n_beads)[:, None] + (-1, 1), 0, n_beads - 1) - np.arange(n_beads)[:, None]
        return Residues(
            sites=self.sites,
            charges=np.select([self.is_kh, self.is_hps], [kh[:, 1], hps[:, 1]], molecule.atoms.charges),
            sigmas=floats([10 * atom_type.v for atom_type in molecule.atom_types]),
            epsilons=floats([KCAL_PER_KJ * atom_type.w for atom_type in molecule.atom_types]),
            dna_diameters=10 * self._column("cgdnaexvtypes", 2, self.sites <= Site.SUGAR)[:, 1],
            is_hps=self.is_hps,
            hps_sigmas=10 * hps[:, 2],
            hps_lambdas=hps[:, 3],
            is_kh=self.is_kh,
            kh_types=indices([kh_names.index(name) if name in kh_names else -1 for name in self._names.tolist()]),
            neighbours=indices(np.where(is_base[:, None], self._strand_steps(is_base, False), along)),
            ring_neighbours=self._strand_steps(is_base, self._infinite),
        )

    def reading_terms(self, section: str) -> tuple[Indices, Floats]:
        """The beads that read DNA, and the columns of `Readers.terms`."""
        function, n_values = (1, 10) if section == "pwmcos" else (2, 4)
        rows = self.molecule.type.sections.rows(section)
        block = blocks_by_function(section, rows, 1, {function: n_values}, len(self.sites))[function]
        block.require(self.sites[block.atoms[:, 0]] > Site.SUGAR, "this bead is DNA, and so cannot read DNA.")
        values, terms = block.values, np.zeros((len(rows), 8))
        terms[:, 0] = 10 * values[:, 0]
        if section == "pwmcos":
            terms[:, 1:4] = np.radians(values[:, 1:4])
            terms[:, 4:] = values[:, 8:9] * (values[:, 4:8] * BOLTZMANN * _MATRIX_TEMPERATURE + values[:, 9:])
        else:
            terms[:, [1, 3]], terms[:, 4] = np.radians(values[:, 1:3]), values[:, 3]
        return block.atoms[:, 0], terms

    def _region(self, section: str) -> Flags:
        rows = [
            Row((row.words * 2)[: max(len(row.words), 2)], row.place)
            for row in self.molecule.type.sections.rows(section)
        ]
        ends = atom_rows(rows, numbers_of(rows, 2, "the first and the last bead of a region"), len(self.sites))
        inside = np.zeros(len(self.sites), np.bool_)
        for row, (first, last) in zip(rows, ends, strict=True):
            if last < first:
                raise row.error("this region ends before it begins.")
            inside[first : last + 1] = True
        return inside

    def _strand_steps(self, is_base: Flags, closes: bool) -> Indices:
        """(n_beads, 2): from a base to the one before and after it. If the strand `closes`, its ends are neighbours."""
        bases, steps = np.flatnonzero(is_base), np.zeros((len(is_base), 2), np.int32)
        if (lone := (bases == 0) | (self.sites[bases - 1] != Site.SUGAR)).any():
            message = "a DNA base must follow its sugar. List each nucleotide as DP, DS and its base."
            raise InputError(message, self.molecule.rows[bases[lone.argmax()]].place)
        chains = self._chains[bases]
        linked = (np.diff(bases) == _BEADS_PER_NUCLEOTIDE) & (np.diff(chains) == 0)
        steps[bases[1:][linked], 0], steps[bases[:-1][linked], 1] = -_BEADS_PER_NUCLEOTIDE, _BEADS_PER_NUCLEOTIDE
        if closes:
            firsts, lasts = bases[np.diff(chains, prepend=-1) != 0], bases[np.diff(chains, append=-1) != 0]
            steps[firsts, 0], steps[lasts, 1] = lasts - firsts, firsts - lasts
        return steps

    def _values(self, table: str, count: int, beads: Indices) -> Floats:
        """A table's numbers for the types of each row of `beads`."""
        names, examples, kinds = np.unique(self._names[beads], axis=0, return_index=True, return_inverse=True)
        places = [self.molecule.rows[bead].place for bead in beads[examples, -1]]
        found = [self._tables.row(table, key, place)[0] for key, place in zip(names.tolist(), places, strict=True)]
        return floats(found).reshape(-1, count)[kinds.ravel()]

    def _column(self, table: str, count: int, chosen: Flags) -> Floats:
        values = np.zeros((len(chosen), count))
        values[chosen] = self._values(table, count, indices(np.argwhere(chosen)))
        return values


def residue_pairs(
    molecules: Sequence[ResidueMolecule], tables: Tables, shared: Sections, n_chains: int
) -> ResiduePairs:
    """The pair parameters of a system, whose kinds are the beads of `molecules`, end to end."""
    places = {row.words[1]: row.place for one in molecules[::-1] for row in one.molecule.rows[::-1]}
    kh_rules = _chain_rules(shared, "cg_kh_chain_pairs", KH_MODELS, n_chains)
    uses_kh = any(rule.choice for rule in kh_rules) or any(one.is_kh.any() for one in molecules)
    kh_names = [name for name in places if uses_kh and tables.has("cg_KH_atomtypes", name)]
    if kh_rules and uses_kh and not kh_names:
        tables.row("cg_KH_atomtypes", list(places)[:1], shared.rows("cg_kh_chain_pairs")[0].place)
    energies = [[_contact_energy(tables, a, b, places[b]) for b in kh_names] for a in kh_names]
    return ResiduePairs(
        stacked([one.residues(kh_names) for one in molecules]),
        floats([10 * tables.row("cg_KH_atomtypes", [name], places[name])[0][2] for name in kh_names]),
        floats(energies).reshape(len(kh_names), len(kh_names)),
        *_base_tables(tables, places),
        _readers(molecules, shared, "pwmcos", n_chains),
        _readers(molecules, shared, "pwmcosns", n_chains),
        _chain_rules(shared, "cg_ele_chain_pairs", ["ON"], n_chains),
        kh_rules,
        n_chains,
    )


def _contact_energy(tables: Tables, first: str, second: str, needed_at: Place) -> float:
    table = "cg_pair_energy_MJ_96"
    orders = [names for names in ((first, second), (second, first)) if tables.has(table, *names)] or [(first, second)]
    (values, place), *other = (tables.row(table, names, needed_at) for names in orders)
    if other and other[0][0] != values:
        raise InputError(f"{second} {first} has another energy at {other[0][1]}. Make the two equal.", place)
    return values[0]


def _base_tables(tables: Tables, places: dict[str, Place]) -> tuple[Floats, Floats]:
    pairs, crosses = np.zeros((4, 8)), np.zeros((2, 4, 5, 4))
    present = {site: name for site, name in enumerate(_BASES) if name in places}
    for site, name in present.items():
        if Site.T - site not in present:
            continue
        _, *degrees, distance, depth = tables.row("basepairtypes", [name, present[Site.T - site]], places[name])[0]
        theta1, theta2, phi1, theta3 = np.radians(degrees)
        pairs[site, :7] = theta1, np.pi - theta2, theta3, 10 * distance, depth * KCAL_PER_KJ, np.cos(phi1), np.sin(phi1)
        for which in range(2):
            for other, other_name in present.items():
                key = name, other_name, str(which + 1)
                depth, distance, angle = tables.row("basecrosstypes", key, places[name])[0]
                crosses[which, site, other + 1, :3] = depth * KCAL_PER_KJ, 10 * distance, np.radians(angle)
    return pairs, crosses


def _readers(molecules: Sequence[ResidueMolecule], shared: Sections, section: str, n_chains: int) -> Readers:
    beads, terms = zip(*(one.reading_terms(section) for one in molecules), strict=True)
    firsts = np.cumsum([0, *(len(one.sites) for one in molecules[:-1])])
    kinds = np.concatenate([first + own for first, own in zip(firsts, beads, strict=True)])
    order, rules = np.argsort(kinds, kind="stable"), _chain_rules(shared, f"{section}_chain_pairs", ["ON"], n_chains)
    if len(kinds) and not any(rule.choice for rule in rules):
        place = next(row.place for one in molecules for row in one.molecule.type.sections.rows(section))
        warn(f"these terms act on no DNA, since [ {section}_chain_pairs ] turns no pair of chains ON.", place)
    return Readers(indices(kinds[order]), np.concatenate(terms)[order], rules)


def _chain_rules(shared: Sections, section: str, choices: Sequence[str], n_chains: int) -> list[ChainRule]:
    rules, words = [], ["OFF", *choices]
    for row in shared.rows(section):
        match = _CHAIN_RULE.fullmatch(" ".join(row.words))
        if not match or match[1].upper() not in words:
            layout = f"one of {', '.join(words)} and then chains, as in {words[1]} 1 - 2 : 3 - 4"
            raise row.unexpected(layout)
        ends = [int(word) for word in match.groups()[1:] if word]
        ranges = [range(first - 1, last) for first, last in zip(ends[::2], ends[1::2], strict=True)]
        if min(ends) < 1 or max(ends) > n_chains or not all(ranges):
            message = f"a range must rise, and lie within the system's chains, 1 - {n_chains}."
            raise row.error(f"{message} A chain is a run of beads that bonds join.")
        rules.append(ChainRule(words.index(match[1].upper()), ranges[0], ranges[1] if len(ranges) > 1 else None))
    return rules
