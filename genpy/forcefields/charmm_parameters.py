"""Which entry of CHARMM's files applies to which atom types, by GENESIS's rules.

They are not CHARMM's: of two files that define a parameter, the first counts. Where that makes
a difference to a parameter in use, a warning says so.
"""

import os
import re
from collections import defaultdict
from collections.abc import Sequence

from genpy.core.errors import FilePath, warn
from genpy.formats.charmm.toppar import (
    WILDCARD,
    Parameter,
    ParameterBlock,
    TopologyBlock,
    improper_pattern,
    read_parameters,
    read_stream,
    read_topology,
)

Types = tuple[str, ...]


class CharmmParameters:
    """The files of a deck, read in GENESIS's order: topologies, parameters, streams."""

    def __init__(self, topfiles: Sequence[FilePath], parfiles: Sequence[FilePath], strfiles: Sequence[FilePath]):
        self.file_names = ", ".join(os.fspath(path) for path in (*parfiles, *strfiles))
        self.e14facs: list[Parameter] = []
        self._type_numbers: list[tuple[int, str]] = []
        self._numbering_of_residue: dict[str, list[tuple[int, str]]] = {}
        # By section and matching key: the entries in force, and those that an earlier block shuts out.
        self._entries: defaultdict[tuple[str, Types], list[Parameter]] = defaultdict(list)
        self._shut_out: defaultdict[tuple[str, Types], list[Parameter]] = defaultdict(list)
        self._defined: set[tuple[str, Types]] = set()
        self._warned: set[Parameter] = set()
        blocks: list[TopologyBlock | ParameterBlock] = [*map(read_topology, topfiles), *map(read_parameters, parfiles)]
        for block in blocks + [block for path in strfiles for block in read_stream(path)]:
            if isinstance(block, TopologyBlock):
                self._add_topology(block)
            else:
                self._add_parameters(block)

    def type_name(self, residue: str, number: int) -> str | None:
        """The name of a numbered type, as the topology that defines the residue numbers it. Files reuse numbers."""
        for candidate, name in self._numbering_of_residue.get(residue, []):
            if candidate == number:
                return name
        return None

    def first(self, section: str, types: Types) -> list[Parameter]:
        """The bond, angle or CMAP entry for some types, as a list of one or none."""
        return self._choose(section, _key(section, types), slice(1))

    def last(self, section: str, types: Types) -> list[Parameter]:
        """The nonbonded or NBFIX entry. Here, within one block, GENESIS keeps the last."""
        return self._choose(section, _key(section, types), slice(-1, None))

    def all_of(self, section: str) -> list[Parameter]:
        """The entries in force."""
        return [entry for (name, _), entries in self._entries.items() if name == section for entry in entries]

    def dihedral(self, types: Types) -> list[Parameter]:
        """Every term for the four types, or else every wildcard term for the middle two."""
        entries = self._choose("dihedral", _either_way(types), slice(None))
        entries = entries or self._choose("dihedral", _either_way(types[1:3]), slice(None))
        for index, entry in enumerate(entries):
            k, periodicity, _ = entry.values
            twins = [other for other in entries[:index] if other.values[1] == periodicity and other.values[0]]
            if k and twins:
                self._warn(entry, f"is added to the term of the same periodicity at {twins[0].place}")
            if k and periodicity == 0:
                self._warn(entry, "has periodicity 0, and counts as a constant and not as a harmonic term")
            if not _matches(entry.types, types):
                self._warn(entry, f"is used for {'-'.join(types)} too, since one wildcard frees both ends")
        return entries

    def improper(self, types: Types) -> list[Parameter]:
        # GENESIS tries the patterns in this order, and lets a leading wildcard stand only for the first atom.
        a, b, c, d = types
        for pattern in (types, (WILDCARD, b, c, d), (WILDCARD, WILDCARD, c, d), (a, WILDCARD, WILDCARD, d)):
            for entry in self.first("improper", pattern):
                if entry.values[1]:
                    self._warn(entry, "has a periodicity, but counts as a harmonic term")
                return [entry]
        return []

    def _add_topology(self, topology: TopologyBlock) -> None:
        numbering = topology.type_numbers or list(self._type_numbers)
        self._type_numbers += topology.type_numbers
        for residue in topology.residues:
            self._numbering_of_residue.setdefault(residue, numbering)

    def _add_parameters(self, parameters: ParameterBlock) -> None:
        if parameters.e14fac:
            self.e14facs.append(parameters.e14fac)
        for section, entries in parameters.entries.items():
            if section == "nonbonded":
                entries = self._expand_wildcards(entries)
            for entry in entries:
                # GENESIS sees a repeat only in the same order of types; A-B and B-A both stay.
                table = self._shut_out if (section, entry.types) in self._defined else self._entries
                table[section, _key(section, entry.types)].append(entry)
            self._defined.update((section, entry.types) for entry in entries)

    def _expand_wildcards(self, entries: list[Parameter]) -> list[Parameter]:
        """Gives `C*` and `C%` (one more character) to the known types that have no entry yet."""
        expanded = [entry for entry in entries if not re.search("[*%]", entry.types[0])]
        taken = {entry.types[0] for entry in expanded}
        for entry in entries:
            if match := re.match("(.*?)([*%])", entry.types[0]):
                for _, name in self._type_numbers:
                    fits = name.startswith(match[1]) and (match[2] == "*" or len(name) == match.end())
                    if fits and name not in taken:
                        taken.add(name)
                        expanded.append(entry._replace(types=(name,)))
        return expanded

    def _choose(self, section: str, key: Types, which: slice) -> list[Parameter]:
        entries = self._entries.get((section, key), [])
        chosen = entries[which]
        for entry in entries + self._shut_out.get((section, key), []):
            if all(entry.values != used.values for used in chosen):
                self._warn(entry, f"is not used: the {section} parameter at {chosen[0].place} counts instead")
        return chosen

    def _warn(self, entry: Parameter, what: str) -> None:
        if entry not in self._warned:
            self._warned.add(entry)
            warn(f"as in GENESIS, {'-'.join(entry.types)} {what}.", entry.place)


def _key(section: str, types: Types) -> Types:
    """A key that is the same for all entries that match the same atoms."""
    if section == "CMAP":
        return types
    if section == "dihedral" and WILDCARD in (types[0], types[3]):
        return _either_way(types[1:3])
    if section == "improper":
        return (improper_pattern(types), *_either_way(tuple(name for name in types if name != WILDCARD)))
    return _either_way(types)


def _either_way(types: Types) -> Types:
    return min(types, types[::-1])


def _matches(pattern: Types, types: Types) -> bool:
    return any(all(a in (b, WILDCARD) for a, b in zip(pattern, way, strict=True)) for way in (types, types[::-1]))
