"""pdb_2_gro: coordinates for a run, from a PDB file of the beads."""

import argparse

from genpy.builder.programs import command
from genpy.core.errors import warn
from genpy.run.arguments import new_parser


def main() -> int:
    parser = new_parser("pdb_2_gro", "Writes the beads of a PDB file as a gro file, named as in the topology.")
    command.add_topology_input(parser)
    add = parser.add_argument
    add("-p", "--pdb", required=True, metavar="FILE", help="the beads in the topology's order, as PDB or mmCIF")
    add("-o", "--output", metavar="GRO", help="by default named as the topology")
    add("--pdb-noTER", action="store_true", help="accepted; TER lines are never needed")
    return command.run(parser, _work)


def _work(arguments: argparse.Namespace) -> list[str]:
    from genpy.builder.coordinate_files import gro_text
    from genpy.builder.labels import read_labels
    from genpy.builder.products import Products, system_name, without_ending
    from genpy.builder.records import read_records

    labels, records = read_labels(arguments.top), read_records(arguments.pdb)
    labels.check_count(len(records), arguments.pdb)
    beads = labels.beads
    differs = (records.names != beads.names.astype("U4")) | (records.residue_names != beads.residue_names.astype("U4"))
    if differs.any():
        bead = int(differs.argmax())
        warn(
            f"{records.names[bead]} of {records.describe(bead)} is taken for {beads.describe(bead)} of the topology, "
            f"and {differs.sum()} names differ in all. Check that both list the molecules in the same order.",
            records.place(bead),
        )
    prefix = without_ending(arguments.output or arguments.top)
    products = Products()
    products.add(f"{prefix}.gro", gro_text(system_name(prefix), beads, records.positions))
    return products.write([arguments.top, arguments.pdb])
