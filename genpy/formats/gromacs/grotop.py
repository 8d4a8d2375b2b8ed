"""GROMACS topologies (top, itp) as sections of rows of words. What the words mean is the force field's affair."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from genpy.core.errors import FilePath, InputError, Place, closest, did_you_mean
from genpy.formats.gromacs.preprocessor import preprocess
from genpy.formats.text.lines import parse_integer, parse_real, quoted

_HEADER = re.compile(r"\[\s*([\w-]+)\s*\]")
# With those whose names end in "types" or "_chain_pairs", the sections that belong to no molecule wherever they stand.
_SHARED_SECTIONS = {
    *("defaults", "nonbond_params", "implicit_genborn_params", "implicit_surface_params", "system", "gomodel"),
    *("flexible_local_angle", "flexible_local_dihedral_angle", "cg_pair_energy_mj_96", "cg_idr_mpipi_pairs"),
}


class Row(NamedTuple):
    words: list[str]
    place: Place

    def error(self, message: str) -> InputError:
        return InputError(message, self.place)

    def unexpected(self, layout: str) -> InputError:
        return self.error(f"expected {layout}, found {quoted(' '.join(self.words))}.")

    def require(self, n_words: int, layout: str) -> None:
        if len(self.words) < n_words:
            raise self.unexpected(layout)

    def integer(self, column: int) -> int:
        return parse_integer(self.words[column], self.place)

    def reals(self, start: int, stop: int | None = None) -> tuple[float, ...]:
        return tuple(parse_real(word, self.place) for word in self.words[start:stop])


@dataclass(frozen=True)
class Directive:
    name: str  # in lower case
    place: Place
    rows: list[Row] = field(default_factory=list)


class Sections(list[Directive]):
    """Sections in the order of the file. A name may come several times."""

    def rows(self, *names: str) -> list[Row]:
        return [row for section in self if section.name in names for row in section.rows]

    def refuse_others(self, known: Iterable[str], remedies: Mapping[str, str] | None = None) -> None:
        """Stop at the first section that holds data and is not among those known. `remedies` go by its name."""
        known = list(known)
        for section in self:
            if section.rows and section.name not in known:
                if remedies and section.name in remedies:
                    raise InputError(f"[ {section.name} ] is not supported. {remedies[section.name]}", section.place)
                close = closest(section.name, known, 0.85)
                remedy = f"Did you mean [ {close} ]?" if close else "Remove it if the model can do without."
                raise InputError(f"[ {section.name} ] is not supported here. {remedy}", section.place)


@dataclass(frozen=True)
class MoleculeType:
    name: str
    nrexcl: int
    place: Place
    sections: Sections = field(default_factory=Sections)


class MoleculeBlock(NamedTuple):
    """A row of [ molecules ]."""

    molecule: MoleculeType
    copies: int
    place: Place


@dataclass(frozen=True)
class Topology:
    path: FilePath
    sections: Sections  # those outside the molecule types
    blocks: list[MoleculeBlock]


def read_grotop(path: FilePath, defines: Mapping[str, str] | None = None) -> Topology:
    shared = Sections()
    molecules: dict[str, MoleculeType] = {}
    blocks: list[MoleculeBlock] = []
    owner = shared
    for section in _sections(path, defines):
        if section.name == "moleculetype":
            molecule = _molecule_type(section)
            if first := molecules.get(molecule.name):
                raise InputError(
                    f'the molecule type "{molecule.name}" is already defined at {first.place}. Keep one.',
                    molecule.place,
                )
            molecules[molecule.name] = molecule
            owner = molecule.sections
        elif section.name == "molecules":
            blocks += [_block(row, molecules) for row in section.rows]
            owner = shared
        elif section.name == "intermolecular_interactions":
            raise InputError(
                "[ intermolecular_interactions ] is not supported. Merge the molecules into one [ moleculetype ].",
                section.place,
            )
        elif section.name in _SHARED_SECTIONS or section.name.endswith(("types", "_chain_pairs")):
            shared.append(section)
        else:
            owner.append(section)
    if not any(block.copies for block in blocks):
        raise InputError("[ molecules ] is missing or empty. Is the file cut off, or an itp file?", path)
    return Topology(path, shared, blocks)


def _sections(path: FilePath, defines: Mapping[str, str] | None) -> Iterator[Directive]:
    section = None
    for line, place in preprocess(path, defines):
        if line.startswith("["):
            header = _HEADER.fullmatch(line)
            if header is None:
                raise InputError(f"expected a section header such as [ atoms ], found {quoted(line)}.", place)
            if section is not None:
                yield section
            section = Directive(header[1].lower().replace("-", "_"), place)
        elif section is not None:  # text before the first section is a banner, as force fields have
            section.rows.append(Row(line.split(), place))
    if section is not None:
        yield section


def _molecule_type(section: Directive) -> MoleculeType:
    if len(section.rows) != 1 or len(section.rows[0].words) != 2:
        raise InputError("[ moleculetype ] takes one line, with a name and nrexcl.", section.place)
    row = section.rows[0]
    if row.integer(1) < 0:
        raise row.error("nrexcl cannot be negative.")
    return MoleculeType(row.words[0], row.integer(1), row.place)


def _block(row: Row, molecules: dict[str, MoleculeType]) -> MoleculeBlock:
    if len(row.words) != 2 or row.integer(1) < 0:
        raise row.unexpected("a molecule's name and count")
    name = row.words[0]
    if name not in molecules:
        remedy = did_you_mean(name, molecules, "Include its itp file above [ system ].")
        raise row.error(f"there is no [ moleculetype ] named {quoted(name)}. {remedy}")
    return MoleculeBlock(molecules[name], row.integer(1), row.place)
