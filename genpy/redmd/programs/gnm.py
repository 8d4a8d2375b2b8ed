"""RedGNM: the modes of a Gaussian network whose contacts are those of heavy atoms."""

import os
from collections.abc import Callable

from genpy.core.errors import InputError
from genpy.formats.text.lines import parse_integer
from genpy.formats.text.output import writing
from genpy.redmd.programs import command
from genpy.run.output_paths import protect_inputs

_PROGRAM = "RedGNM"
_DEFAULT_CONFIG = "config/GNMConfig.xml"
_REQUIRED = ("cutoff", "noncovalentParam", "numEig", "PDB")
_OUTPUTS = ("HMatrix", "BFactors", "eigenvalues", "eigenvectors", "reduced", "tempFactor")
_ENDS = ("first", "last")
_LARGEST_SHOWN = 99.0


def main() -> int:
    tags = f"{', '.join(_REQUIRED)}; and for output {', '.join(_OUTPUTS)}"
    parser = command.make_parser(_PROGRAM, f"Modes of a Gaussian network. <GNMConfigData> holds {tags}.")
    parser.add_argument("config", nargs="?", default=_DEFAULT_CONFIG, help=f"{_DEFAULT_CONFIG} by default")
    arguments = parser.parse_args()
    return command.run(_PROGRAM, lambda: _analyse(arguments.config, _Config(arguments.config)))


class _Config:
    """The settings in a file <GNMConfigData>."""

    def __init__(self, path: str) -> None:
        from genpy.formats.text.xml_file import XmlFile

        file = XmlFile(path, "GNMConfigData")
        given = file.children(file.root, (*_REQUIRED, *_OUTPUTS), _REQUIRED)
        self.places = {tag: file.place(element) for tag, element in given.items()}
        for tag in _REQUIRED[:3]:
            if file.number(given[tag]) < 0:
                raise file.error(given[tag], f"{tag} is negative. It must be at least zero.")
        self.shown = range(0)  # the modes, from 1, that get a PDB file each
        if "tempFactor" in given:
            ends = file.children(given["tempFactor"], _ENDS, _ENDS)
            first, last = (parse_integer(ends[tag].text or "", file.place(ends[tag])) for tag in _ENDS)
            if not 1 <= first <= last:
                raise file.error(ends["first"], "first must be at least 1, and at most last.")
            self.shown = range(first, last + 1)
        self.structure = file.attribute(given["PDB"], "fileName")
        self.cutoff, self.contact_weight = file.number(given["cutoff"]), file.number(given["noncovalentParam"])
        self.n_modes = parse_integer(given["numEig"].text or "", self.places["numEig"])  # 0 means all
        self.outputs = {tag: file.attribute(given[tag], "fileName") for tag in _OUTPUTS if tag in given}


def _analyse(path: str, config: _Config) -> None:
    import numpy as np
    from scipy.sparse.csgraph import connected_components

    from genpy.redmd.eigenmodes import lowest_modes
    from genpy.redmd.models.reduction import read_atom_records, reduce_atoms
    from genpy.redmd.normal_modes import kirchhoff, residue_contacts
    from genpy.redmd.programs import tables

    atoms = read_atom_records(config.structure)
    topology = reduce_atoms(atoms)
    beads, contacts = topology.beads, residue_contacts(atoms, topology, config.cutoff)
    matrix = kirchhoff(topology, contacts, config.contact_weight)
    n_parts, parts = connected_components(matrix)
    if n_parts > 1:
        problem = f"the network falls into {n_parts} parts: nothing joins this residue to the first."
        raise beads.error(np.argmax(parts != parts[0]), f"{problem} Raise cutoff or noncovalentParam.")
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
    protect_inputs(inputs, outputs)
    for path in outputs:
        with writing(path):
            os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
