"""The one way in for XML: lxml with no entities, no document types and no network. Elements know their lines."""

import io
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from lxml import etree

from genpy.core.arrays import Indices, indices
from genpy.core.errors import FilePath, InputError, Located, Place, did_you_mean
from genpy.formats.text.lines import parse_real, read_bytes

Element = Any  # lxml has no types

# `read_bytes` has made the text UTF-8, whatever its declaration says.
_PARSING = {"resolve_entities": False, "no_network": True, "load_dtd": False, "encoding": "utf-8"}
_PARSING |= {"remove_comments": True, "remove_pis": True}
_NOT_TAGS = rb"!--.*?-->|!\[CDATA\[.*?\]\]>|\?.*?\?>"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class XmlFile(Located):
    """A whole document. With `root_tag`, it must have that root."""

    def __init__(self, path: FilePath, root_tag: str | None = None) -> None:
        self.path, data = path, read_xml_bytes(path)
        try:
            self.root: Element = etree.fromstring(data, etree.XMLParser(**_PARSING))
        except etree.XMLSyntaxError as error:
            raise _malformed(path, error) from None
        self.lines: dict[Element, int] = dict(zip(self.root.iter(), start_lines(data, rb"[^/]").tolist(), strict=True))
        if root_tag and self.root.tag != root_tag:
            found = etree.QName(self.root).localname
            raise self.error(self.root, f"the outermost tag is <{found}>, not <{root_tag}>. Check the file name.")

    def place(self, element: Element) -> Place:
        return Place(self.path, self.lines[element])

    def unknown_tag(self, element: Element, known: Collection[str]) -> InputError:
        message = f"unknown tag <{element.tag}> in <{element.getparent().tag}>. {suggestion(element.tag, known)}"
        return self.error(element, message)

    def children(self, parent: Element, known: Collection[str], required: Collection[str] = ()) -> dict[str, Element]:
        """The children by tag. Each may come once."""
        found: dict[str, Element] = {}
        for child in parent:
            if child.tag not in known:
                raise self.unknown_tag(child, known)
            if child.tag in found:
                raise self.error(child, f"<{child.tag}> is also on line {self.lines[found[child.tag]]}. Keep one.")
            found[child.tag] = child
        if lacking := [tag for tag in required if tag not in found]:
            raise self.error(parent, f"<{parent.tag}> lacks <{lacking[0]}>. Add it.")
        return found

    def attribute(self, element: Element, name: str) -> str:
        if element.get(name) is None:
            raise self.error(element, f'<{element.tag}> lacks the attribute "{name}". Add it.')
        return str(element.get(name)).strip()

    def number(self, element: Element) -> float:
        """The number between an element's tags."""
        return parse_real(element.text or "", self.place(element))


def read_xml_bytes(path: FilePath) -> bytes:
    data = read_bytes(path)
    # libxml2 expands a document's own entities in attributes whatever it is told, so none may be declared.
    if (start := data.find(b"<!DOCTYPE")) >= 0:
        message = "a DOCTYPE is not read, since it could bring in entities and other files. Remove it."
        raise InputError(message, Place(path, data.count(b"\n", 0, start) + 1))
    # The declaration must come first, so it moves ahead of blank lines.
    if match := re.match(rb"(\s+)(<\?xml.*?\?>)", data):
        return match[2] + match[1] + data[match.end() :]
    return data


def stream_elements(path: FilePath, data: bytes, tags: Collection[str]) -> Iterator[Element]:
    """The elements of these tags, in any namespace. Each is dropped after its turn, so memory stays small."""
    try:
        for _, element in etree.iterparse(io.BytesIO(data), tag=[f"{{*}}{tag}" for tag in tags], **_PARSING):
            yield element
            element.clear()
            while element.getprevious() is not None:
                del element.getparent()[0]
    except etree.XMLSyntaxError as error:
        raise _malformed(path, error) from None


def start_lines(data: bytes, name_pattern: bytes) -> Indices:
    """The lines of the start tags that match. lxml's own count is inexact beyond line 65,535."""
    markup = re.compile(rb"<(?:%b|(%b))" % (_NOT_TAGS, name_pattern), re.DOTALL)
    starts = [match.start() for match in markup.finditer(data) if match.lastindex]
    return indices(np.searchsorted(np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n")), starts) + 1)


def suggestion(word: str, known: Collection[str]) -> str:
    return did_you_mean(word, known, f"Known here: {', '.join(known)}." if known else "Remove it.", 0.7)


def markup(tag: str, attributes: dict[str, str], text: str | None = None) -> str:
    """One element, with its attributes and text escaped."""
    element = etree.Element(tag, {name: _NOT_IN_XML.sub("?", value) for name, value in attributes.items()})
    element.text = text and _NOT_IN_XML.sub("?", text)
    return str(etree.tostring(element, encoding="unicode"))


def opening(tag: str, attributes: dict[str, str]) -> str:
    return markup(tag, attributes).removesuffix("/>") + ">"


def _malformed(path: FilePath, error: Any) -> InputError:
    reason = re.sub(r", line \d+, column \d+$", "", error.msg or "").strip().rstrip(".")
    return InputError(
        f"malformed XML: {reason}. Mend this line, or check the file name.", Place(path, error.lineno or 1)
    )
