"""aa_2_cg: a coarse-grained model from an atomic structure."""

import argparse

from genpy.builder.programs import command
from genpy.run.arguments import new_parser


def main() -> int:
    parser = new_parser("aa_2_cg", "Makes the top, itp and gro files of a coarse-grained model of a structure.")
    parser.add_argument(
        "pdb", metavar="FILE", help="proteins, DNA and RNA in a PDB or mmCIF file, which may be gzipped"
    )
    parser.add_argument("--mmCIF", action="store_true", help="FILE is mmCIF, though its name does not end in .cif")
    parser.add_argument("-f", "--config", metavar="TOML", help="disordered regions and further choices")
    parser.add_argument("-c", "--respac", metavar="FILE", help="charges of amino acids: bead and charge on each line")
    command.add_protein_model(parser)
    command.add_topology_flags(parser)

    add = parser.add_argument_group("model").add_argument
    add("--force-field-DNA", choices=("3SPN.2C",), help="the only one")
    add("--force-field-RNA", choices=("HT",), help="the only one: Hori and Takada's")
    add("--aicg-scale", type=int, choices=(0, 1), default=1, help="0 sets the mean depths; 1 (default) fixed factors")
    add("--CCGO-contact-scale", type=command.real, metavar="X", help="of Clementi and protein-DNA contacts; default 1")
    safe = "0 plain; 1 (default) fade as cos^2; 2 plain, but none at angles over 150 degrees; 3 fade as sin^3"
    add("--use-safe-dihedral", type=int, choices=range(4), default=1, help=safe)
    dna = "bonded terms of DNA: 0 (default) none; 1 as in this structure; 2 as in B-DNA of this sequence"
    add("--3spn-param", dest="dna_terms", type=int, choices=range(3), default=0, help=dna)
    add("--3spn-use-5-phos", dest="opening_phosphate", action="store_true", help="start DNA with a phosphate")
    add("--protein-DNA-Go", action="store_true", help="add native contacts between protein and DNA")
    add("--cgRNA-phosphate-Go", action="store_true", help="let phosphates take part in the contacts of RNA with RNA")
    add("--test-local-only", action="store_true", help="leave out the native contacts of proteins and RNA")

    add = parser.add_argument_group("binding sites on a protein, written in place of top, itp and gro").add_argument
    add("--pwmcos", action="store_true", help="sites that read the bases of DNA")
    add("-p", "--pfm", metavar="FILE", help="their position frequency matrix")
    add("--pwmcos-scale", type=command.real, metavar="X", help="their gamma; default 1")
    add("--pwmcos-shift", type=command.real, metavar="X", help="their eps'; default 0")
    add("--pwmcos-ns", action="store_true", help="sites that hold the phosphates of DNA")
    add("--pwmcos-ns-ene", type=command.real, metavar="X", help="their energy; default -1")
    add("--patch", metavar="ITP", help="add the sites to this file, and not to NAME_pwmcos.itp_patch")

    add = parser.add_argument_group("output").add_argument
    add("--output-name", metavar="NAME", help="the files' name without its ending; default that of FILE, with _cg")
    add("--cgpdb", action="store_true", help="also write the beads as a PDB file, for viewers")
    add("--cgconnect", action="store_true", help="the same, with the bonds as CONECT records")
    add("--psf", action="store_true", help="also write a psf file, for viewers and analysis")
    add("--log", action="store_true", help="also write a summary")
    add("--show-sequence", action="store_true", help="write only the sequences, as NAME.fasta")
    add("-v", "--verbose", action="store_true", help="print the summary")
    add("--debug", action="store_true", help="print the summary and any binding sites")
    return command.run(parser, _work)


def _work(arguments: argparse.Namespace) -> list[str]:
    from genpy.builder.programs.coarse_graining import coarse_grain

    return coarse_grain(arguments)
