"""cg_protein_structure_builder: the model of a disordered protein, from its sequence."""

import argparse
import os

from genpy.builder.programs import command
from genpy.core.errors import GenpyError, warn
from genpy.run.arguments import counting, new_parser
from genpy.run.console import log


def main() -> int:
    purpose = "Builds a disordered protein from its sequence, as NAME_cg.top, .itp, .gro, .pdb and .psf."
    parser = new_parser("cg_protein_structure_builder", purpose)
    add = parser.add_argument
    add("-s", "--sequence", metavar="FASTA", help="gives NAME too; without it the sequence is random")
    add("--length", type=counting, metavar="N", help="of a random sequence; default 100")
    add("--IDR-model", type=int, choices=(1, 2, 3), default=1, help="1 (default) HPS; 2 KH; 3 AICG2+ flexible terms")
    add("--strategy", choices=("straight", "random-walk"), default="straight", help="the shape; default straight")
    add("--straightness", type=command.real, metavar="DEGREES", help="a bond's greatest tilt from z; default 45")
    command.add_protein_model(parser)
    command.add_topology_flags(parser)
    command.add_seed(parser)
    return command.run(parser, _work)


def _work(arguments: argparse.Namespace) -> list[str]:
    import numpy as np

    from genpy.builder import coils
    from genpy.builder.coordinate_files import pdb_text
    from genpy.builder.fasta import read_fasta
    from genpy.builder.model import build_model
    from genpy.builder.products import Products, system_name
    from genpy.builder.settings import FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL, HPS, KH, Disorder, ModelSettings
    from genpy.builder.tables.residues import AMINO_ACIDS
    from genpy.builder.terms import Region
    from genpy.builder.topology_files import psf_text

    tilt = 45.0 if arguments.straightness is None else arguments.straightness
    if not 0 <= tilt <= 90:
        raise GenpyError(f"--straightness is {tilt:g}. Give an angle from 0 to 90 degrees.")
    if arguments.IDR_model == 3 and arguments.force_field_protein != "AICG2+":
        raise GenpyError("--IDR-model 3 is part of AICG2+. Leave out --force-field-protein, or take model 1 or 2.")
    random = np.random.default_rng(arguments.seed)
    if arguments.sequence:
        command.warn_unused({"--length": arguments.length is not None}, "beside --sequence")
        sequence, *others = read_fasta(arguments.sequence, "".join(sorted(AMINO_ACIDS)))
        if others:
            warn(f"only the first of {len(others) + 1} sequences is built.", arguments.sequence)
        prefix = os.path.basename(arguments.sequence).partition(".")[0] + "_cg"
    else:
        sequence, prefix = "".join(random.choice(list(AMINO_ACIDS), arguments.length or 100)), "random_protein_cg"
    if arguments.strategy == "straight":
        positions = coils.zigzag(len(sequence), tilt, random)
    else:
        command.warn_unused({"--straightness": arguments.straightness is not None}, "on a random walk")
        positions = coils.self_avoiding_walk(len(sequence), random)
    log(f"{len(sequence)} residues: {sequence}")

    name = system_name(prefix)
    keys = {1: [HPS], 2: [KH], 3: [FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL]}[arguments.IDR_model]
    disorder = Disorder({key: [Region(1, len(sequence))] for key in keys})
    structure = coils.chain_structure(sequence, positions, name[:6].ljust(6), arguments.sequence or prefix)
    model = build_model(structure, ModelSettings(protein_model=arguments.force_field_protein, disorder=disorder))
    products = Products()
    products.add_model(prefix, model, arguments.param_dir, arguments.electrostatics)
    products.add(f"{prefix}.pdb", pdb_text(model.beads.labels, positions, model.bonds()))
    products.add(f"{prefix}.psf", psf_text(name, model.beads.labels))
    return products.write([arguments.sequence])
