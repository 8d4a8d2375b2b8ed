"""build_dna: a DNA duplex from its sequence, or from the parameters of its base pairs and steps."""

import argparse
from typing import TYPE_CHECKING

from genpy.builder.programs import command
from genpy.core.errors import GenpyError, InputError, warn
from genpy.run.arguments import new_parser

if TYPE_CHECKING:
    from genpy.builder.helix import Duplex


def main() -> int:
    parser = new_parser("build_dna", "Builds a DNA duplex as a PDB file, and on request its 3SPN.2C model.")
    add = parser.add_argument
    add("-s", "--sequence", metavar="FASTA", help="the first strand, from 5' to 3'")
    add("-t", "--template", type=int, choices=(0, 1), default=1, help="0 regular B-DNA; 1 (default) steps by sequence")
    add("-p", "--param", metavar="FILE", help="pair and step parameters, as in 3DNA, in place of the template")
    add("-o", "--output", metavar="NAME", default="_DNA_constructed_", help="writes NAME.pdb; default %(default)s")
    add("-C", "--cg", action="store_true", help="also write the model: NAME_cg.top, .itp, .gro and .cif")
    add("--5P", dest="opening_phosphate", action="store_true", help="start each strand of the model with a phosphate")
    add("--infinite", action="store_true", help="bond each strand's last nucleotide to its first; implies --5P")
    add("--cgpdb", action="store_true", help="also write the beads and their bonds as NAME_cg.pdb, for viewers")
    command.add_topology_flags(parser)
    add("--debug", action="store_true", help="write the frames of the pairs and the bases to DEBUG_*.dat")
    return command.run(parser, _work)


def _work(arguments: argparse.Namespace) -> list[str]:
    from genpy.builder import helix
    from genpy.builder.coordinate_files import mmcif_text, pdb_text
    from genpy.builder.model import build_model
    from genpy.builder.products import Products, system_name
    from genpy.builder.settings import ModelSettings

    duplex, source = _duplex(arguments), arguments.param or arguments.sequence
    structure = helix.duplex_structure(duplex, source)
    products = Products()
    products.add(f"{arguments.output}.pdb", helix.atomic_pdb_text(structure))
    if arguments.debug:
        for part, text in zip(("basepair", "base"), helix.frame_texts(duplex), strict=True):
            products.add(f"DEBUG_{part}_reference_frames.dat", text)
    if arguments.cg:
        if arguments.infinite and len(duplex.bases) < 3:
            raise InputError("--infinite needs three base pairs or more. Lengthen the sequence.", source)
        opening_phosphate = arguments.opening_phosphate or arguments.infinite
        settings = ModelSettings(dna_terms=2, opening_phosphate=opening_phosphate, endless_dna=arguments.infinite)
        model, prefix = build_model(structure, settings), f"{arguments.output}_cg"
        products.add_model(prefix, model, arguments.param_dir, arguments.electrostatics)
        products.add(f"{prefix}.cif", mmcif_text(system_name(prefix), model.beads.labels, model.beads.positions))
        if arguments.cgpdb:
            products.add(f"{prefix}.pdb", pdb_text(model.beads.labels, model.beads.positions, model.bonds()))
    else:
        flags = {"--5P": arguments.opening_phosphate, "--infinite": arguments.infinite, "--cgpdb": arguments.cgpdb}
        command.warn_unused(flags | {"--electrostatics": arguments.electrostatics}, "without --cg")
    return products.write([arguments.sequence, arguments.param])


def _duplex(arguments: argparse.Namespace) -> "Duplex":
    from genpy.builder.fasta import read_fasta
    from genpy.builder.helix import b_form, read_duplex

    if not arguments.sequence and not arguments.param:
        raise GenpyError("give a sequence with -s, or the parameters of the base pairs with -p.")
    sequences = read_fasta(arguments.sequence, "ACGT") if arguments.sequence else []
    if len(sequences) > 1:
        warn(f"these {len(sequences)} sequences are joined into one strand.", arguments.sequence)
    if not arguments.param:
        return b_form("".join(sequences), regular=arguments.template == 0)
    command.warn_unused({"--template": arguments.template == 0}, "beside --param")
    duplex = read_duplex(arguments.param)
    if sequences and "".join(sequences) != duplex.bases:
        fault = f"these bases are not those of {arguments.sequence}. Make them agree, or leave out -s."
        raise InputError(fault, arguments.param)
    return duplex
