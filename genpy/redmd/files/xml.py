"""Reads RedMD's topology (txml) and structure (sxml) files. `xml_writer` writes them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from genpy.core.arrays import Floats, Indices, Names, floats, indices
from genpy.core.errors import FilePath, warn
from genpy.formats.text.lines import parse_real, quoted
from genpy.formats.text.xml_file import Element, XmlFile, suggestion
from genpy.redmd.files import tags
from genpy.redmd.model import BeadModel, Beads, BeadTopology, NonbondedTag, TagTerms

_IN_MOLECULE = ("ATOM", "GROUP", "COMMENT", *tags.LISTED)
_SWITCH_WORDS = {"true": 1.0, "false": 0.0}
_SPELLINGS = {name: other for other, name in tags.OTHER_SPELLINGS.items()}
_POSITIVE = ("cutoff", "pairlistDist", "pairlistFreq", "tab_step", "tab_count")


class StructureFile(XmlFile):
    """Either kind of file, with its tags checked and its beads read."""

    def __init__(self, path: FilePath) -> None:
        super().__init__(path, "STRUCTURE")
        self.elements: dict[str, list[Element]] = defaultdict(list)
        self._molecules: dict[str, list[int]] = defaultdict(list)
        self._nonbonded: list[Element] = []
        for number, child in enumerate(self.root):
            if child.tag == "MOLECULE":
                self._collect(child, number)
            elif child.tag == "NONBONDED":
                self._nonbonded += child
            elif child.tag != "COMMENT":
                raise self.unknown_tag(child, ("MOLECULE", "NONBONDED", "COMMENT"))
        for element in self._nonbonded:
            if element.tag not in tags.NONBONDED:
                raise self.unknown_tag(element, tags.NONBONDED)
        if not self.elements["ATOM"]:
            raise self.error(self.root, "the structure has no <ATOM> in a <MOLECULE>. Check the file name.")
        self.beads = self._read_beads()
        keys = self._keys("ATOM", "id")
        self._order = np.argsort(keys, kind="stable")
        self._sorted_keys = keys[self._order]
        if len(repeats := self._order[1:][np.diff(self._sorted_keys) == 0]):
            atom = self.elements["ATOM"][repeats.min()]
            raise self.error(atom, f"a second ATOM of this MOLECULE has id {atom.get('id')}. Give each its own.")

    def listed_beads(self, tag: str) -> Indices:
        """The beads (n_terms, width) of a tag's terms, numbered from 0 through all molecules."""
        columns = []
        for name in tags.bead_attributes(tags.LISTED[tag].width):
            keys = self._keys(tag, name)
            slots = np.minimum(np.searchsorted(self._sorted_keys, keys), len(self.beads) - 1)
            if len(missing := np.flatnonzero(self._sorted_keys[slots] != keys)):
                element = self.elements[tag][missing[0]]
                problem = f"{name} of this {tag} is {element.get(name)}, but its MOLECULE has no ATOM with that id."
                raise self.error(element, f"{problem} Correct the id, or remove the {tag}.")
            columns.append(self._order[slots])
        rows = np.column_stack(columns)
        if len(repeats := np.flatnonzero((np.diff(np.sort(rows)) == 0).any(axis=1))):
            raise self.error(self.elements[tag][repeats[0]], f"this {tag} names one ATOM twice. Correct the ids.")
        return indices(rows)

    def model(self) -> BeadModel:
        bonds = self.elements["BOND"]
        if bonds and "m" not in self.beads.values and bonds[0].get("k") is None:
            raise self.error(bonds[0], "this is a topology, with no force field. Run GenForceField on it first.")
        terms = [self._read_terms(tag) for tag in tags.LISTED if self.elements[tag]]
        return BeadModel(self.beads, terms, [self._read_nonbonded(element) for element in self._nonbonded])

    def topology(self) -> BeadTopology:
        bonds = self.elements["BOND"]
        others = [self.elements[tag][0] for tag in tags.LISTED if tag != "BOND" and self.elements[tag]]
        for element in [*self._nonbonded, *others, *(bond for bond in bonds if bond.get("k"))][:1]:
            raise self.error(element, "this is a structure with a force field. Give the topology that it came from.")
        rows = self.listed_beads("BOND")
        paired = np.array([_inherited(bond.getparent(), "label") == tags.BASE_PAIRS for bond in bonds], np.bool_)
        chain_bonds = np.flatnonzero(~paired)
        following = self._link(rows[chain_bonds], [bonds[row] for row in chain_bonds])
        return BeadTopology(self.beads, following, rows[paired])

    def _collect(self, parent: Element, molecule: int) -> None:
        for child in parent:
            tag = child.tag
            if tag not in _IN_MOLECULE:
                raise self.unknown_tag(child, _IN_MOLECULE)
            if tag == "GROUP":
                self._collect(child, molecule)
            elif tag != "COMMENT":
                if len(child):
                    raise self.unknown_tag(child[0], ())
                self.elements[tag].append(child)
                self._molecules[tag].append(molecule)

    def _link(self, rows: Indices, bonds: Sequence[Element]) -> Indices:
        """Each bead's successor. Chains run in the file's order, and any other bond joins free ends, as in a ring."""
        following, preceding = np.full((2, len(self.beads)), -1, np.int32)
        adjacent = np.ptp(rows, axis=1) == 1
        first = rows[adjacent].min(axis=1)
        following[first], preceding[first + 1] = first + 1, first
        for row in np.flatnonzero(~adjacent).tolist():
            free = [(a, b) for a, b in (rows[row], rows[row, ::-1]) if following[a] < 0 and preceding[b] < 0]
            if not free:
                remedy = f'If it is a base pair, put it in a GROUP with label="{tags.BASE_PAIRS}".'
                raise self.error(bonds[row], f"this BOND makes a branch in a chain. {remedy}")
            following[free[0][0]], preceding[free[0][1]] = free[0][::-1]
        return following

    def _keys(self, tag: str, name: str) -> Floats:
        """A key for each bead from its molecule and its id, since ids start again in each molecule."""
        return floats(np.array(self._molecules[tag]) * 2.0**32 + self._whole_numbers(self.elements[tag], name))

    def _read_beads(self) -> Beads:
        atoms = self.elements["ATOM"]
        given = self._check_attributes(atoms, (*tags.ATOM_LABELS, *tags.ATOM_VALUES), refuse=False)

        def labels(name: str) -> Names:
            return np.array([_inherited(atom, name).strip() for atom in atoms])

        return Beads(
            path=self.path,
            lines=indices([self.lines[atom] for atom in atoms]),
            positions=np.column_stack([self._numbers(atoms, axis) for axis in "xyz"]),
            names=np.array([self.attribute(atom, "name") for atom in atoms]),
            residue_names=labels("resName"),
            chains=labels("chainID"),
            residue_numbers=self._whole_numbers(atoms, "resSeq", "0"),
            insertion_codes=labels("iCode"),
            classes=labels("ss"),
            molecules=indices(np.unique(self._molecules["ATOM"], return_inverse=True)[1]),
            values={name: self._numbers(atoms, name, required=False) for name in tags.ATOM_VALUES if name in given},
        )

    def _read_terms(self, tag: str) -> TagTerms:
        elements, (width, required, optional) = self.elements[tag], tags.LISTED[tag]
        beads = self.listed_beads(tag)
        values = {name: self._numbers(elements, name) for name in required}
        given = self._check_attributes(elements, (*tags.bead_attributes(width), *required, *optional), refuse=False)
        for name in optional:
            if name in given and name != tags.TABLE_FILE:
                values[name] = np.nan_to_num(self._numbers(elements, name, required=False))
        tables = np.array([e.get(tags.TABLE_FILE, "") for e in elements]) if tags.TABLE_FILE in given else None
        return TagTerms(tag, beads, values, indices([self.lines[element] for element in elements]), tables)

    def _read_nonbonded(self, element: Element) -> NonbondedTag:
        _, required, optional = tags.NONBONDED[element.tag]
        if "tabularized" not in optional and element.get("tabularized", "false").lower() != "false":
            raise self.error(element, f"{element.tag} cannot be tabularized. Remove that attribute.")
        values = self._values(element, required, (*optional, *tags.TABULATION))
        for name in _POSITIVE:
            if values.get(name, 1) <= 0:
                raise self.error(element, f"{name} is {values[name]:g}. It must be above zero.")
        pairs = {}
        for child in element:
            if child.tag != "PAIR" or element.tag != "NLMORSE":
                raise self.unknown_tag(child, ("PAIR",) * (element.tag == "NLMORSE"))
            first, second = sorted(self.attribute(child, name) for name in ("type1", "type2"))
            if (first, second) in pairs:
                raise self.error(child, f"a second PAIR is for {first} and {second}. Keep one.")
            lacking = [name for name in tags.MORSE_VALUES if name not in values]
            pairs[first, second] = self._values(child, lacking, ("type1", "type2", *tags.MORSE_VALUES))
        if element.tag == "NLMORSE" and not pairs:
            self._values(element, tags.MORSE_VALUES, (*optional, *tags.TABULATION))
        return NonbondedTag(element.tag, values, pairs, element.get(tags.TABLE_FILE, ""), self.place(element))

    def _values(self, element: Element, required: Sequence[str], optional: Sequence[str]) -> dict[str, float]:
        given = self._check_attributes([element], (*required, *optional), refuse=True)
        for name in required:
            self.attribute(element, name)
        numeric = [name for name in given if name not in (tags.TABLE_FILE, "type1", "type2")]
        return {name: float(self._numbers([element], name)[0]) for name in numeric}

    def _check_attributes(self, elements: Sequence[Element], known: Collection[str], refuse: bool) -> list[str]:
        """Refuse unknown attributes or warn of them, and return the known ones that occur."""
        given: dict[str, Element] = {}
        for names, element in {tuple(element.keys()): element for element in reversed(elements)}.items():
            given |= {tags.OTHER_SPELLINGS.get(name, name): element for name in names}
        for name, element in given.items():
            if name not in known:
                message = f"<{element.tag}> has no attribute {quoted(name)}"
                if refuse:
                    raise self.error(element, f"{message}. {suggestion(name, known)}")
                warn(f"{message}, so it has no effect. {suggestion(name, known)}", self.place(element))
        return [name for name in given if name in known]

    def _numbers(self, elements: Sequence[Element], name: str, required: bool = True) -> Floats:
        """An attribute of each element, with NaN where an optional one is absent."""
        with suppress(ValueError):
            values = np.array([element.get(name) for element in elements], np.float64)
            if np.isfinite(values).all() and name not in (*tags.SWITCHES, *tags.WHOLE_NUMBERS):
                return values
        return floats([self._number(element, name, required) for element in elements])

    def _number(self, element: Element, name: str, required: bool) -> float:
        word = element.get(name, element.get(_SPELLINGS.get(name, name)))
        if word is None:
            return float(self.attribute(element, name)) if required else np.nan
        if name in tags.SWITCHES:
            if word.strip().lower() not in _SWITCH_WORDS:
                raise self.error(element, f"{name} is {quoted(word)}. Write true or false.")
            return _SWITCH_WORDS[word.strip().lower()]
        value = parse_real(word, self.place(element), name)
        if name in tags.WHOLE_NUMBERS and not value.is_integer():
            raise self.error(element, f"{name} is {quoted(word)}. Write a whole number.")
        return value

    def _whole_numbers(self, elements: Sequence[Element], name: str, default: str | None = None) -> Indices:
        words = [element.get(name, default) for element in elements]
        with suppress(ValueError, TypeError, OverflowError):
            return np.array(list(map(int, words)), np.int32)
        for element, word in zip(elements, words, strict=True):
            digits = (word or self.attribute(element, name)).strip().removeprefix("-")
            if not (digits.isdecimal() and len(digits) < 10):
                break
        raise self.error(element, f"{name} is {quoted(word)}. Write a whole number of at most nine digits.")


def _inherited(element: Element, name: str) -> str:
    """An attribute of an element, or else of the nearest GROUP or MOLECULE around it that has one."""
    while element is not None and element.get(name) is None:
        element = element.getparent()
    return "" if element is None else str(element.get(name))
