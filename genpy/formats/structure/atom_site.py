"""The atom records of an entry of the Protein Data Bank, from PDB, PDBML or mmCIF. The last two call them atom_site."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Floats, Indices, Names, Table, floats, indices
from genpy.core.errors import FilePath, InputError, Place
from genpy.formats.structure.pdb import AtomLines, record_names
from genpy.formats.text.columns import TextFile
from genpy.formats.text.lines import parse_integer, parse_real, read_bytes

# The nucleosome model writes these in place of ATOM.
CLASSES = ("HELI", "COIL", "TAIL")

# The archive's items for each column, in order of preference.
_ITEMS = {
    "records": ("group_PDB",),
    "names": ("label_atom_id", "auth_atom_id"),
    "alternates": ("label_alt_id",),
    "residue_names": ("label_comp_id", "auth_comp_id"),
    "chains": ("auth_asym_id", "label_asym_id"),
    "residue_numbers": ("auth_seq_id", "label_seq_id"),
    "insertion_codes": ("pdbx_PDB_ins_code",),
    "elements": ("type_symbol",),
    "b_factors": ("B_iso_or_equiv",),
    "entities": ("label_entity_id",),
    "strands": ("label_asym_id",),
    "sequence": ("label_seq_id",),
    "models": ("pdbx_PDB_model_num",),
    **{axis: (f"Cartn_{axis}",) for axis in "xyz"},
}
_PAIR_ITEMS = [f"{end}_{item}" for end in "ij" for item in ("label_asym_id", "label_seq_id", "symmetry")]
_LABELS = ("names", "alternates", "residue_names", "chains", "insertion_codes", "elements")
_PAIRS = "ndb_struct_na_base_pair"


@dataclass(frozen=True)
class AtomRecords(Table):
    """The atoms of an entry's first model, with the lines that they stand on."""

    path: FilePath
    lines: Indices
    positions: Floats
    b_factors: Floats
    residue_numbers: Indices
    records: Names  # ATOM, HETATM or one of CLASSES
    names: Names
    alternates: Names
    residue_names: Names
    chains: Names
    insertion_codes: Names
    elements: Names
    strands: Names  # label_asym_id; in a PDB file, what changes at TER and with the segment
    entities: Names  # label_entity_id
    sequence: Names  # label_seq_id
    # Each pair's label_asym_id and label_seq_id, twice. A PDB file has none to give.
    base_pairs: Sequence[tuple[str, str, str, str]] | None


@dataclass(frozen=True)
class AtomSiteTable:
    """The table atom_site of a PDBML or mmCIF file, with all its models. Columns are named by the keys of `_ITEMS`."""

    path: FilePath
    lines: Indices
    read_item: Callable[[str], Names]  # with empty words where the file gives none
    pairs: Sequence[Mapping[str, str]]  # the rows of the table of base pairs

    def words(self, column: str, default: str | None = "") -> Names:
        """Each atom's value. Where it has none the `default` stands in, and with None that is an error."""
        item, *others = _ITEMS[column]
        words = self.read_item(item)
        if others and (words == "").any():
            words = np.where(words == "", self.read_item(others[0]), words)
        if default is None and (absent := words == "").any():
            place = Place(self.path, int(self.lines[absent.argmax()]))
            raise InputError(f"atom {absent.argmax() + 1} has no _atom_site.{item}. Give it one.", place)
        return np.where(words == "", default, words) if default else words

    def numbers(self, column: str, default: str | None = "", is_whole: bool = False) -> Floats:
        words = self.words(column, default)
        with suppress(ValueError, OverflowError):
            values = floats(words.astype(np.int32 if is_whole else np.float64))
            if np.isfinite(values).all():
                return values
        # An uncertainty may follow in brackets.
        parse, rows = parse_integer if is_whole else parse_real, zip(words.tolist(), self.lines.tolist(), strict=True)
        return floats([parse(word.partition("(")[0], Place(self.path, line), _ITEMS[column][0]) for word, line in rows])

    def positions(self) -> Floats:
        return np.column_stack([self.numbers(axis, None) for axis in "xyz"])

    def first_model(self) -> AtomRecords:
        pairs = []
        for pair in self.pairs:
            i_strand, i_number, i_copy, j_strand, j_number, j_copy = (pair.get(item, "") for item in _PAIR_ITEMS)
            if i_copy == j_copy and pair.get("model_number") == self.pairs[0].get("model_number"):
                pairs.append((i_strand, i_number, j_strand, j_number))
        columns: dict[str, Any] = {name: self.words(name) for name in (*_LABELS, "strands", "entities", "sequence")}
        columns["records"], columns["b_factors"] = self.words("records", "ATOM"), self.numbers("b_factors", "0")
        columns["residue_numbers"] = indices(self.numbers("residue_numbers", is_whole=True))
        atoms = AtomRecords(self.path, self.lines, self.positions(), **columns, base_pairs=pairs)
        models = self.words("models")
        return atoms.select(models == models[:1])


def read_pdb_records(path: FilePath, names: Collection[str] | None = None) -> AtomRecords:
    """Read a PDB file. With `names`, here as in the other readers, only the atoms of those names are read."""
    text = TextFile(path)
    records, rows = find_records(text)
    lines = AtomLines(text, rows[np.cumsum(records == b"ENDMDL")[rows] == 0])
    if names is not None:
        lines = AtomLines(text, lines.rows[np.isin(lines.names("names"), list(names))])
    breaks = np.cumsum(np.strings.startswith(records, b"TER"))[lines.rows]
    kinds, blanks = records[lines.rows].astype(str), np.full(len(breaks), "")
    return AtomRecords(
        path=path,
        lines=lines.rows + 1,
        positions=lines.positions(),
        b_factors=lines.reals("temperature factor"),
        residue_numbers=lines.fields("residue number").integers("residue number"),
        records=np.where(np.strings.startswith(kinds, "ATOM"), "ATOM", kinds),
        strands=np.strings.add(breaks.astype(str), lines.names("segments")),
        entities=blanks,
        sequence=blanks,
        base_pairs=None,
        **{name: lines.names(name) for name in _LABELS},
    )


def find_records(text: TextFile) -> tuple[NDArray[np.bytes_], Indices]:
    """Each line's record name, and the rows of the atoms. All six columns count, so HELIX is not taken for HELI."""
    records, others = np.strings.strip(record_names(text, 6)), [name.encode() for name in ("HETATM", *CLASSES)]
    return records, indices(np.flatnonzero(np.strings.startswith(records, b"ATOM") | np.isin(records, others)))


def read_pdbml(path: FilePath, names: Collection[str] | None = None) -> AtomSiteTable:
    from genpy.formats.text.xml_file import read_xml_bytes, start_lines, stream_elements

    data = read_xml_bytes(path)
    atoms, kept, pairs, count = [], [], [], 0
    for element in stream_elements(path, data, ("atom_site", _PAIRS)):
        is_atom = not element.tag.endswith(_PAIRS)
        count += is_atom
        if is_atom and names is not None:
            name = element.findtext("{*}label_atom_id") or element.findtext("{*}auth_atom_id") or ""
            if name.strip() not in names:
                continue
        items = {child.tag.rpartition("}")[2]: (child.text or "").strip() for child in element}
        if is_atom:
            atoms.append(items)
            kept.append(count - 1)
        else:
            pairs.append(items | dict(element.attrib))
    lines = start_lines(data, rb"(?:[\w.-]+:)?atom_site[\s/>]")[kept]
    return AtomSiteTable(path, lines, lambda item: np.array([atom.get(item, "") for atom in atoms], str), pairs)


def read_mmcif(path: FilePath, names: Collection[str] | None = None) -> AtomSiteTable:
    from gemmi import cif

    try:
        document = cif.read_string(read_bytes(path))
        block = next((block for block in document if block.find_values("_atom_site.Cartn_x")), cif.Block("empty"))
        table = block.find_mmcif_category(f"_{_PAIRS}.")
    except (ValueError, RuntimeError) as error:
        match = re.match(r"\w+:(\d+)\S*(?: in \S+)? (.*)", str(error))
        line, reason = (int(match[1]), match[2]) if match else (1, str(error))
        message = f"malformed mmCIF: {reason}. Mend this line, or check the file name."
        raise InputError(message, Place(path, line)) from None

    count = len(block.find_values("_atom_site.Cartn_x"))

    def column(item: str, rows: Sequence[int]) -> Names:
        values = block.find_values(f"_atom_site.{item}")
        return np.array(list(map(values.str, rows)) if len(values) == count else [""] * len(rows), str)

    rows: Sequence[int] = range(count)
    if names is not None:
        item = "label_atom_id" if block.find_values("_atom_site.label_atom_id") else "auth_atom_id"
        rows = np.flatnonzero(np.isin(column(item, rows), list(names))).tolist()
    # The archive writes the tags of a loop, and then its rows, one to a line.
    loop = block.find_loop_item("_atom_site.Cartn_x")
    first_line = loop.line_number + loop.loop.width() + 1 if loop and loop.loop else 1
    items = [tag.partition(".")[2] for tag in table.tags] if len(table) else []
    pairs = [{item: row.str(at) for at, item in enumerate(items)} for row in table]
    return AtomSiteTable(path, indices(rows) + first_line, lambda item: column(item, rows), pairs)
