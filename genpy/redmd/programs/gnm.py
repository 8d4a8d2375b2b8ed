"""RedGNM: the modes of a Gaussian network whose contacts are those of heavy atoms."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from genpy.core.errors import InputError, Place
from genpy.formats.text.lines import parse_integer
from genpy.formats.text.output import writing
from genpy.redmd.programs import command

_PROGRAM = "RedGNM"
_DEFAULT_CONFIG = "config/GNMConfig.xml"
_REQUIRED = ("cutoff", "noncovalentParam", "numEig", "PDB")
_OUTPUTS = ("HMatrix", "BFactors", "eigenvalues", "eigenvectors", "reduced", "tempFactor")
_LARGEST_SHOWN = 99.0


@dataclass(frozen=True)
class _Config:
    structure: str
    cutoff: float
    contact_weight: float
    n_modes: int  # 0 means all
    outputs: dict[str, str]  # by tag
    shown: range  # the modes, from 1, that get a PDB file each
    places: dict[str, Place]


def main() -> int:
    tags = f"{', '.join(_REQUIRED)}; and for output {', '.join(_OUTPUTS)}"
    parser = command.make_parser(_PROGRAM, f"Modes of a Gaussian network. <GNMConfigData> holds {tags}.")
    parser.add_argument("config", nargs="?", default=_DEFAULT_CONFIG, help=f"{_DEFAULT_CONFIG} by default")
    arguments = parser.parse_args()
    return command.run(_PROGRAM, lambda: _analyse(arguments.config, _read_config(arguments.config)))


def _read_config(path: str) -> _Config:
    from genpy.formats.text.xml_file import Element, XmlFile

    file = XmlFile(path, "GNMConfigData")

    def children(parent: Element, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Element]:
        found = file.children(parent, (*required, *optional))
        for tag in required:
            if tag not in found:
                raise file.fault(parent, f"<{parent.tag}> lacks <{tag}>. Add it.")
        return found

    def whole_number(element: Element) -> int:
        return parse_integer(element.text or "", file.place(element))

    given = children(file.root, _REQUIRED, _OUTPUTS)
    for tag in _REQUIRED[:3]:
        if file.number(given[tag]) < 0:
            raise file.fault(given[tag], f"{tag} is negative. It must be at least zero.")
    shown = range(0)
    if "tempFactor" in given:
        ends = children(given["tempFactor"], ("first", "last"))
        shown = range(whole_number(ends["first"]), whole_number(ends["last"]) + 1)
        if not shown or shown.start < 1:
            raise file.fault(ends["first"], "first must be at least 1, and at most last.")
    return _Config(
        structure=file.attribute(given["PDB"], "fileName"),
        cutoff=file.number(given["cutoff"]),
        contact_weight=file.number(given["noncovalentParam"]),
        n_modes=whole_number(given["numEig"]),
        outputs={tag: file.attribute(given[tag], "fileName") for tag in _OUTPUTS if tag in given},
        shown=shown,
        places={tag: file.place(element) for tag, element in given.items()},
    )


def _analyse(path: str, config: _Config) -> None:
    import numpy as np
    from scipy.sparse.csgraph import connected_components

    from genpy.redmd.eigenmodes import lowest_modes
    from genpy.redmd.models.reduction import read_sites, reduce_sites
    from genpy.redmd.normal_modes import kirchhoff, residue_contacts
    from genpy.redmd.programs import tables

    atoms = read_sites(config.structure)
    topology = reduce_sites(atoms)
    beads, contacts = topology.beads, residue_contacts(atoms, topology, config.cutoff)
    matrix = kirchhoff(topology, contacts, config.contact_weight)
    n_parts, parts = connected_components(matrix)
    if n_parts > 1:
        problem = f"the network falls into {n_parts} parts: nothing joins this residue to the first."
        raise InputError(f"{problem} Raise cutoff or noncovalentParam.", beads.place(np.argmax(parts != parts[0])))
    n_modes = min(config.n_modes or len(beads), len(beads) - 1)
    if config.shown.stop > n_modes + 1:
        raise InputError(
            f"only {n_modes} modes are computed. Lower last, or raise numEig.", config.places["tempFactor"]
        )
    outputs = dict(config.outputs)
    stem = outputs.pop("tempFactor", "")
    pictures = {mode: f"{stem}{mode}.pdb" for mode in config.shown}
    _prepare([path, config.structure], [*outputs.values(), *pictures.values()])

    values, vectors = (found[1:] for found in lowest_modes(matrix, beads.positions, n_modes + 1))
    b_factors = (1 / values) @ vectors**2
    writers: dict[str, Callable[[str], None]] = {
        "HMatrix": lambda name: tables.write_upper_triangle(name, matrix),
        "BFactors": lambda name: tables.write_numbered(name, "bead B", b_factors),
        "eigenvalues": lambda name: tables.write_numbered(name, "mode eigenvalue", values),
        "eigenvectors": lambda name: tables.write_vectors(name, vectors, "each bead", first=1),
        "reduced": lambda name: tables.write_beads(name, beads, b_factors),
    }
    for tag, name in outputs.items():
        writers[tag](name)
    for mode, name in pictures.items():
        squares = vectors[mode - 1] ** 2
        tables.write_beads(name, beads, squares * _LARGEST_SHOWN / squares.max())
    command.emit(f"{len(beads)} residues, {len(contacts)} contacts, {n_modes} modes\n".encode())


def _prepare(inputs: list[str], outputs: list[str]) -> None:
    command.protect(inputs, outputs)
    for path in outputs:
        with writing(path):
            os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
