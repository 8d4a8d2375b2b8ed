"""GenForceField: a structure file (sxml) with the terms of one of RedMD's models."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from genpy.core.errors import GenpyError, InputError, Place
from genpy.formats.text.lines import parse_real, quoted
from genpy.redmd.models.options import MODEL_OPTIONS, RIGID, Option, Values
from genpy.redmd.programs import command
from genpy.run.output_paths import protect_inputs

if TYPE_CHECKING:
    from genpy.redmd.model import BeadModel

_PROGRAM = "GenForceField"
_FORMATS = ("pdb", "xml", "cif", "txml", "sxml")
_SWITCH_WORDS = {"true": 1.0, "yes": 1.0, "1": 1.0, "false": 0.0, "no": 0.0, "0": 0.0}
_OPTION_NAMES = dict.fromkeys(name for options in MODEL_OPTIONS.values() for name in options)


def main() -> int:
    parser = _parser()
    arguments = parser.parse_intermixed_args()
    wanted = {"RibJoin": 2, "BetaA40": int(not arguments.aminoSeq)}.get(arguments.type, 1)
    if len(arguments.files) != wanted:
        needs = {"RibJoin": "two sxml files", "BetaA40": "one sequence, as --aminoSeq"}.get(arguments.type, "one file")
        parser.error(f"--type={arguments.type} takes {needs}")
    allowed = [*MODEL_OPTIONS[arguments.type], *(("aminoSeq", "forceConst") if arguments.type == "BetaA40" else ())]
    for name in (*_OPTION_NAMES, "aminoSeq", "forceConst"):
        if getattr(arguments, name) is not None and name not in allowed:
            parser.error(f"--type={arguments.type} has no option --{name}. Its options are: {', '.join(allowed)}")
    return command.run(_PROGRAM, lambda: _generate(arguments))


def _parser() -> argparse.ArgumentParser:
    epilog = [
        line
        for model, options in MODEL_OPTIONS.items()
        if options
        for line in (f"\noptions of {model}, with their defaults:", *map(_help_line, options, options.values()))
    ]
    parser = command.make_parser(
        _PROGRAM,
        "Writes a structure file (sxml) with the terms of a coarse-grained model.",
        usage=f"{_PROGRAM} --type=MODEL [-o NAME] [--infile=FORMAT] [--conffile=NAME] [MODEL OPTIONS] FILE [FILE2]",
        epilog="\n".join(epilog),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add, by_lower = parser.add_argument, {model.lower(): model for model in MODEL_OPTIONS}
    add("files", nargs="*", metavar="FILE", help="pdb, xml, cif or txml, gzipped or not; sxml for RibJoin and COULOMB")
    add("--type", required=True, choices=MODEL_OPTIONS, type=lambda word: by_lower.get(word.lower(), word))
    add("-o", "--outxml", metavar="NAME", help="the structure file; by default standard output")
    add("--infile", choices=_FORMATS, type=lambda word: word.lstrip("*."), help="the format, whatever FILE is called")
    add("--conffile", metavar="NAME", help="model options as elements of <config>; the command line overrides them")
    add("-s", "--shake", dest=RIGID, action="store_const", const="true", help="the same as --rigid=true")
    add("--aminoSeq", metavar="NAME", help="BetaA40: a file with the sequence in one-letter code")
    add("--forceConst", metavar="NAME", help="BetaA40: its constants, as elements of <forceConstants>")
    for name in _OPTION_NAMES:
        add(f"--{name}", help=argparse.SUPPRESS)
    return parser


def _help_line(name: str, option: Option) -> str:
    setting = f"--{name}={'false' if name == RIGID else format(option.default, 'g')}"
    return f"  {setting:22}{option.help}"


def _generate(arguments: argparse.Namespace) -> None:
    from genpy.redmd.files.xml_writer import model_text

    protect_inputs([*arguments.files, arguments.conffile, arguments.aminoSeq, arguments.forceConst], [arguments.outxml])
    model = _build(arguments, _read_values(arguments))
    command.emit(model_text(model, command.provenance(_PROGRAM)), arguments.outxml)


def _read_values(arguments: argparse.Namespace) -> Values:
    from genpy.formats.text.xml_file import XmlFile

    options = MODEL_OPTIONS[arguments.type]
    values = {name: float(option.default) for name, option in options.items()}
    if arguments.conffile:
        file = XmlFile(arguments.conffile, "config")
        for name, element in file.children(file.root, options).items():
            values[name] = _parse(name, options[name], element.text or "", file.place(element))
    for name, option in options.items():
        if (word := getattr(arguments, name)) is not None:
            values[name] = _parse(name, option, word, None)
    if 0 < values.get("pairlistDist", 0) < values.get("cutoff", 0):
        raise GenpyError("pairlistDist is less than the cutoff. Raise it, or leave it out.")
    return values


def _parse(name: str, option: Option, word: str, place: Place | None) -> float:
    label = name if place else f"--{name}"
    if name == RIGID:
        if word.strip().lower() not in _SWITCH_WORDS:
            raise InputError(f"{label} is {quoted(word.strip())}. Write true or false.", place)
        return _SWITCH_WORDS[word.strip().lower()]
    value = parse_real(word, place, label)
    complaint = "It must be whole." if name == "pairlistFreq" and not value.is_integer() else option.complaint(value)
    if complaint:
        raise InputError(f"{label} is {value:g}. {complaint}", place)
    return value


def _build(arguments: argparse.Namespace, values: Values) -> BeadModel:
    from genpy.redmd.files.xml import StructureFile
    from genpy.redmd.models import amyloid, networks, nucleic_acids
    from genpy.redmd.models.reduction import format_of, read_topology

    if arguments.type == "BetaA40":
        constants = amyloid.read_constants(arguments.forceConst)
        model = amyloid.amyloid(arguments.aminoSeq or arguments.files[0], constants)
        print(
            f"{_PROGRAM}: the chain starts extended, and massCA is {constants.single['massCA']:g} u.", file=sys.stderr
        )
        return model
    if arguments.type == "RibJoin":
        first, second = (StructureFile(path).model() for path in arguments.files)
        return networks.joined_ribosome(first, second, values)
    [path] = arguments.files
    if (file_format := arguments.infile or format_of(path)) is None:
        raise InputError(f"the name does not tell the format. Give --infile, one of {', '.join(_FORMATS)}.", path)
    if arguments.type == "COULOMB" and file_format == "sxml":
        return networks.charged_model(StructureFile(path).model(), values)
    builders = {
        "ENM": networks.elastic_network,
        "Rib": networks.ribosome,
        "Nucl": networks.nucleosome,
        "HIVP": networks.protease,
        "REACH": networks.reach,
        "COULOMB": networks.charged_topology,
        "DNA": nucleic_acids.dna,
    }
    return builders[arguments.type](read_topology(path, file_format), values)
