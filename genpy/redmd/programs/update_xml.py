"""RedMD_updateXML: a structure file with new coordinates or momenta, and all else as it was."""

import argparse

from genpy.core.errors import InputError, Place
from genpy.redmd.programs import command
from genpy.run.output_paths import protect_inputs

_PROGRAM = "RedMD_updateXML"


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Puts the coordinates or momenta of PDB files into a structure file.")
    parser.add_argument("file", metavar="name.sxml", help="it may be gzipped")
    parser.add_argument("-o", "--outxml", metavar="NAME", help="the new structure file; by default standard output")
    parser.add_argument("-x", "--coord", metavar="PDB", help="coordinates, with the atoms in the structure's order")
    parser.add_argument("-p", "--moment", metavar="PDB", help="momenta in u A/ps, in the coordinates' columns")
    arguments = parser.parse_args()
    if not (arguments.coord or arguments.moment):
        parser.error("give --coord, --moment or both")
    return command.run(_PROGRAM, lambda: _update(arguments))


def _update(arguments: argparse.Namespace) -> None:
    from lxml import etree

    from genpy.core.errors import warn
    from genpy.redmd.files.bead_frames import read_pdb_frames
    from genpy.redmd.files.tags import MOMENTA
    from genpy.redmd.files.xml import StructureFile

    protect_inputs([arguments.coord, arguments.moment], [arguments.outxml])
    file = StructureFile(arguments.file)
    atoms = file.elements["ATOM"]
    for path, names in ((arguments.coord, ("x", "y", "z")), (arguments.moment, MOMENTA)):
        if path is None:
            continue
        frames = read_pdb_frames(path)
        first = next(frames, None)
        if first is None or len(first.positions) != len(atoms):
            counts = f"{len(first.positions) if first else 0} atoms, but {arguments.file} has {len(atoms)}"
            raise InputError(
                f"there are {counts}. Give the same atoms in the same order.", first.place if first else Place(path, 1)
            )
        if second := next(frames, None):
            warn("only the first model is used.", second.place)
        for atom, vector in zip(atoms, first.positions.tolist(), strict=True):
            atom.attrib.update({name: f"{value:.3f}" for name, value in zip(names, vector, strict=True)})
    command.emit(b'<?xml version="1.0"?>\n%b\n' % etree.tostring(file.root), arguments.outxml)
