"""RedMD_prevModel: a model as a PDB file, with the terms of one tag as CONECT records."""

from genpy.core.errors import InputError
from genpy.redmd.files.tags import LISTED
from genpy.redmd.programs import command

_PROGRAM = "RedMD_prevModel"


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Prints a topology or a structure as PDB, with one tag's terms as CONECT.")
    parser.add_argument("file", metavar="name.sxml", help="an sxml or txml file, gzipped or not")
    parser.add_argument("tag", nargs="?", default="BOND", choices=LISTED, metavar="TAG", help="BOND by default")
    arguments = parser.parse_intermixed_args()
    return command.run(_PROGRAM, lambda: _preview(arguments.file, arguments.tag))


def _preview(path: str, tag: str) -> None:
    import numpy as np

    from genpy.core.errors import warn
    from genpy.formats.structure.pdb import LARGEST_SERIAL, conect_records
    from genpy.redmd.files.bead_frames import pdb_atoms
    from genpy.redmd.files.xml import StructureFile

    file = StructureFile(path)
    beads, rows = file.beads, file.listed_beads(tag)
    if len(beads) > LARGEST_SERIAL:
        raise InputError(f"CONECT records cannot number more than {LARGEST_SERIAL} beads. Preview a part.", path)
    if not len(rows):
        warn(f"there is no {tag}, so nothing is connected.", path)
    # An angle or a dihedral is drawn as the path through its beads.
    links = np.stack([rows[:, :-1], rows[:, 1:]], axis=-1).reshape(-1, 2)
    command.emit(pdb_atoms(beads, beads.positions) + conect_records(links) + b"END\n")
