"""Writes RedMD's topology (txml) and structure (sxml) files."""

import gzip
import math
import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from genpy.core.arrays import Indices, indices
from genpy.core.errors import FilePath
from genpy.formats.text.output import write_file
from genpy.formats.text.xml_file import markup, opening
from genpy.redmd.files import tags
from genpy.redmd.model import BeadModel, Beads, BeadTopology, NonbondedTag, TagTerms


def model_text(model: BeadModel, comment: str) -> bytes:
    beads, ids = model.beads, _ids(model.beads)
    lines = []
    if model.nonbonded:
        lines += _nested("NONBONDED", {}, (line for term in model.nonbonded for line in _nonbonded_lines(term)))
    atoms = _atom_lines(beads, ids)
    for molecule in range(beads.molecules[-1] + 1):
        inside = atoms[slice(*np.searchsorted(beads.molecules, [molecule, molecule + 1]))]
        for terms in model.terms:
            inside += _term_lines(terms, indices(np.flatnonzero(beads.molecules[terms.beads[:, 0]] == molecule)), ids)
        lines += _nested("MOLECULE", {"molId": f"mol{molecule + 1}"}, inside)
    return _document(comment, lines)


def topology_text(topology: BeadTopology, comment: str) -> bytes:
    """A topology file of one molecule. With the archive's labels, each chain is a GROUP."""
    beads = topology.beads
    atoms = _atom_lines(beads, _ids(beads))
    links = [[_bond(bead, after)] * (after >= 0) for bead, after in enumerate(topology.following.tolist())]
    if topology.labels is None:
        lines = [line for atom, link in zip(atoms, links, strict=True) for line in (atom, *link)]
    else:
        lines, (entities, asyms) = [], topology.labels
        ends = (np.flatnonzero(topology.following < 0) + 1).tolist()
        for start, end in zip([0, *ends], ends, strict=False):
            groups = _nested("GROUP", {"label": "atoms"}, atoms[start:end])
            groups += _nested("GROUP", {"label": "backbone"}, (line for link in links[start:end] for line in link))
            labels = {"label_entity_id": entities[start], "label_asym_id": asyms[start], "chainID": beads.chains[start]}
            lines += _nested("GROUP", labels, groups)
    if len(topology.base_pairs):
        lines += _nested("GROUP", {"label": tags.BASE_PAIRS}, (_bond(*pair) for pair in topology.base_pairs.tolist()))
    return _document(comment, _nested("MOLECULE", {"molId": "mol1"}, lines))


def write_xml(path: FilePath, text: bytes) -> None:
    """Write the file, gzipped if the name ends in .gz."""
    write_file(path, gzip.compress(text, compresslevel=3, mtime=0) if os.fspath(path).endswith(".gz") else text)


def _document(comment: str, lines: list[str]) -> bytes:
    body = _nested("STRUCTURE", {}, [markup("COMMENT", {}, f"\n  {comment}\n  "), *lines])
    return "\n".join(['<?xml version="1.0"?>', *body, ""]).encode()


def _nested(tag: str, attributes: dict[str, str], lines: Iterable[str]) -> list[str]:
    return [opening(tag, attributes), *("  " + line for line in lines), f"</{tag}>"]


def _ids(beads: Beads) -> Indices:
    return indices(np.arange(len(beads)) - np.searchsorted(beads.molecules, beads.molecules) + 1)


def _bond(first: int, second: int) -> str:
    return f'<BOND idAtom1="{first + 1}" idAtom2="{second + 1}"/>'


def _atom_lines(beads: Beads, ids: Indices) -> list[str]:
    columns = {"id": ids.astype(str), "name": beads.names}
    columns |= {axis: np.strings.mod("%.3f", values) for axis, values in zip("xyz", beads.positions.T, strict=True)}
    columns |= {"resName": beads.residue_names, "chainID": beads.chains, "resSeq": beads.residue_numbers.astype(str)}
    columns |= {"iCode": beads.insertion_codes, "ss": beads.classes}
    for name, form in tags.ATOM_VALUES.items():
        if name in beads.values:
            columns[name] = np.where(np.isnan(beads.values[name]), "", np.strings.mod(form, beads.values[name]))
    return [
        markup("ATOM", {name: word for name, word in zip(columns, row, strict=True) if word or name == "chainID"})
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]


def _term_lines(terms: TagTerms, rows: Indices, ids: Indices) -> list[str]:
    """The lines of some terms. A ribosome has 200,000, so one format string serves them all."""
    parts = [f'{name}="%d"' for name in tags.bead_attributes(terms.beads.shape[1])]
    columns = ids[terms.beads[rows]].T.tolist()
    switches = []
    for name, values in terms.values.items():
        if name in tags.SWITCHES:
            switches.append(np.where(values[rows] != 0, f' {name}="true"', "").tolist())
        else:
            parts.append(f'{name}="{_form(name, np.abs(values[values != 0]).max(initial=0))}"')
            columns.append(values[rows].tolist())
    if terms.tables is not None:
        switches.append([markup("_", {tags.TABLE_FILE: name} if name else {})[2:-2] for name in terms.tables[rows]])
    form = f"<{terms.tag} {' '.join(parts)}{'%s' * len(switches)}/>"
    return [form % row for row in zip(*columns, *switches, strict=True)]


def _nonbonded_lines(term: NonbondedTag) -> Iterator[str]:
    attributes = _words(term.values) | ({tags.TABLE_FILE: term.table} if term.table else {})
    pairs = [markup("PAIR", {"type1": a, "type2": b} | _words(values)) for (a, b), values in term.pairs.items()]
    yield from _nested(term.tag, attributes, pairs) if pairs else [markup(term.tag, attributes)]


def _words(values: Mapping[str, float]) -> dict[str, str]:
    return {
        name: str(bool(value)).lower() if name in tags.SWITCHES else _form(name, math.fabs(value)) % value
        for name, value in values.items()
    }


def _form(name: str, size: float) -> str:
    """The format of a value: six decimals, as RedMD writes, unless that would leave fewer than four digits."""
    return "%d" if name in tags.WHOLE_NUMBERS else "%.6e" if 0 < size < 1e-3 else "%.6f"
