"""RedMD_grepNode: prints the elements of one tag, or some of their attributes."""

import argparse

from genpy.redmd.programs import command

_PROGRAM = "RedMD_grepNode"


def main() -> int:
    parser = command.make_parser(_PROGRAM, "Prints the elements of an sxml or txml file, or their attributes.")
    parser.add_argument("file", metavar="name.sxml")
    parser.add_argument("tag", nargs="?", help="without it, the file's tags are listed with their counts")
    parser.add_argument("attributes", nargs="*", metavar="attribute", help="without any, whole elements are printed")
    parser.add_argument("-i", "--addindex", type=int, metavar="N", help="number the lines, from N")
    arguments = parser.parse_intermixed_args()
    return command.run(_PROGRAM, lambda: _grep(arguments))


def _grep(arguments: argparse.Namespace) -> None:
    from collections import Counter

    from lxml import etree

    from genpy.core.errors import warn
    from genpy.formats.text.xml_file import XmlFile

    file = XmlFile(arguments.file)
    elements = [element for element in file.lines if element.tag == arguments.tag]
    if arguments.tag is None:
        lines = [f"{tag} {count}" for tag, count in Counter(element.tag for element in file.lines).items()]
    elif arguments.attributes:
        lines = [" ".join(file.attribute(element, name) for name in arguments.attributes) for element in elements]
    else:
        lines = [etree.tostring(element, encoding="unicode", with_tail=False) for element in elements]
    if not lines:
        warn(f"there is no <{arguments.tag}>. Leave the tag out to see those that there are.", arguments.file)
    if arguments.addindex is not None:
        lines = [f"{number} {line}" for number, line in enumerate(lines, arguments.addindex)]
    command.emit("".join(f"{line}\n" for line in lines).encode())
