"""gro_2_pdb: a model's coordinates in a format that viewers open."""

import argparse

from genpy.builder.programs import command
from genpy.run.arguments import new_parser
from genpy.run.console import log


def main() -> int:
    parser = new_parser("gro_2_pdb", "Writes a gro file as PDB or mmCIF, with the chains of its topology.")
    command.add_topology_input(parser)
    add = parser.add_argument
    add("-c", "--crd", required=True, metavar="GRO", help="the coordinates")
    add("-o", "--output", metavar="FILE", help="by default the name of GRO with _new")
    add("--cgconnect", action="store_true", help="write the bonds as CONECT records")
    add("-M", "--mmCIF", action="store_true", help="write mmCIF, as for a FILE that ends in .cif")
    add("--verbose", action="store_true", help="print the numbers of beads and chains")
    return command.run(parser, _work)


def _work(arguments: argparse.Namespace) -> list[str]:
    from genpy.builder.coordinate_files import mmcif_text, pdb_text
    from genpy.builder.labels import read_labels
    from genpy.builder.products import Products, system_name, without_ending

    labels = read_labels(arguments.top)
    beads, positions = labels.beads, labels.positions_in(arguments.crd)
    prefix = without_ending(arguments.output) if arguments.output else f"{without_ending(arguments.crd)}_new"
    products = Products()
    if arguments.mmCIF or arguments.output == f"{prefix}.cif":
        command.warn_unused({"--cgconnect": arguments.cgconnect}, "on an mmCIF file")
        products.add(f"{prefix}.cif", mmcif_text(system_name(prefix), beads, positions))
    else:
        products.add(f"{prefix}.pdb", pdb_text(beads, positions, labels.bonds if arguments.cgconnect else None))
    if arguments.verbose:
        log(f"{len(beads)} beads in {beads.molecule_numbers[-1]} chains")
    return products.write([arguments.top, arguments.crd])
