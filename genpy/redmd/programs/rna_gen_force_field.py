"""RNAGenForceField: the RNA model, from a structure and its base pairs."""

import argparse
from dataclasses import replace

from genpy.redmd.models.options import RNA_PARAMETERS, Values
from genpy.redmd.programs import command
from genpy.run.arguments import finite
from genpy.run.output_paths import protect_inputs

_PROGRAM = "RNAGenForceField"


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Writes a structure file (sxml) with the one-bead model of RNA.")
    add = parser.add_argument
    add("structure", metavar="name.pdb")
    add("pairs", metavar="secondary_structure", help="dot-bracket notation, or the output of RNAView")
    add("output", metavar="output.sxml")
    add("--startFromCircle", action="store_true", help="put the beads on a circle, 5 A apart")
    add(
        "--tertPredFF",
        dest="changes",
        action="append_const",
        const=None,
        help="the parameters for predicting structures; undoes an earlier --param",
    )
    add("--param", dest="changes", action="append", nargs=2, metavar=("LABEL", "VALUE"), help=", ".join(RNA_PARAMETERS))
    arguments = parser.parse_args()
    values = _parameters(parser, arguments.changes or [])

    def work() -> None:
        from genpy.redmd.files.rna_pairs import read_base_pairs
        from genpy.redmd.files.xml_writer import model_text
        from genpy.redmd.models.nucleic_acids import phosphorus_topology, rna
        from genpy.redmd.models.reduction import BEAD_NAMES, read_atom_records

        protect_inputs([arguments.structure, arguments.pairs], [arguments.output])
        topology = phosphorus_topology(read_atom_records(arguments.structure, names=BEAD_NAMES))
        topology = replace(topology, base_pairs=read_base_pairs(arguments.pairs, topology.beads))
        model = rna(topology, values, arguments.startFromCircle)
        command.emit(model_text(model, command.provenance(_PROGRAM)), arguments.output)

    return command.run(_PROGRAM, work)


def _parameters(parser: argparse.ArgumentParser, changes: list[list[str] | None]) -> Values:
    """The parameters after `changes`: the uses of --param and, as None, of --tertPredFF, in their order."""
    values = {label: both[0] for label, both in RNA_PARAMETERS.items()}
    for change in changes:
        if change is None:
            values = {label: both[1] for label, both in RNA_PARAMETERS.items()}
            continue
        label, word = change
        if label not in values:
            parser.error(f'--param has no label "{label}". Choose from {", ".join(values)}')
        try:
            values[label] = finite(word)
        except argparse.ArgumentTypeError as error:
            parser.error(f"--param {label}: {error}")
        if (values[label] < 0 and label != "alpha0") or values["NONB_ELEC_EPS"] == 0:
            parser.error(f"--param {label} must be above zero")
    return values
