"""RedMD_extractPDB: the topology of a structure's CA and P atoms."""

from genpy.redmd.programs import command
from genpy.run.output_paths import protect_inputs


def main() -> int:
    return extract(
        "RedMD_extractPDB", "pdb", "Writes the topology (txml) of the CA and P atoms of a PDB or mmCIF file."
    )


def extract(program: str, default_format: str, purpose: str) -> int:
    parser = command.make_parser(program, purpose)
    parser.add_argument("structure", metavar=f"name.{default_format}", help="it may be gzipped")
    parser.add_argument("-o", "--outxml", "-outxml", metavar="NAME", help="the topology; by default standard output")
    arguments = parser.parse_args()

    def work() -> None:
        from genpy.redmd.files.xml_writer import topology_text
        from genpy.redmd.models.reduction import BEAD_NAMES, read_atom_records, reduce_atoms

        protect_inputs([arguments.structure], [arguments.outxml])
        topology = reduce_atoms(read_atom_records(arguments.structure, default_format, BEAD_NAMES))
        command.emit(topology_text(topology, command.provenance(program)), arguments.outxml)

    return command.run(program, work)
