"""The first model of an entry of the Protein Data Bank, from PDB, PDBML or mmCIF, with its lines."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Flags, Floats, Indices, Names, indices
from genpy.core.errors import InputError, Place
from genpy.formats.text.columns import TextFile
from genpy.formats.text.lines import FilePath, parse_integer, parse_real, read_bytes
from genpy.formats.text.xml_file import read_xml_bytes, start_lines, stream_elements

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
    "model": ("pdbx_PDB_model_num",),
    **{axis: (f"Cartn_{axis}",) for axis in "xyz"},
}
_PAIR_ITEMS = (*(f"{end}_{item}" for end in "ij" for item in ("label_asym_id", "label_seq_id", "symmetry")),)
_PAIRS = "ndb_struct_na_base_pair"


@dataclass(frozen=True)
class AtomSites:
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
    base_pairs: Sequence[tuple[str, str, str, str]] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, keep: Flags | NDArray[np.integer]) -> "AtomSites":
        columns = [column.name for column in fields(self) if column.name not in ("path", "base_pairs")]
        return replace(self, **{name: getattr(self, name)[keep] for name in columns})


def read_pdb_sites(path: FilePath, names: Collection[str] | None = None) -> AtomSites:
    """With `names`, only atoms of those names."""
    text = TextFile(path)
    records = record_names(text)
    rows = atom_rows(text, records[: int(np.argmax(np.append(records, b"ENDMDL") == b"ENDMDL"))])
    if names is not None:
        rows = rows[np.isin(text.column(rows, 12, 16).names(), list(names))]

    def column(start: int, stop: int) -> Names:
        return text.column(rows, start, stop).names()

    b_factors, given = np.zeros(len(rows)), column(60, 66) != ""
    b_factors[given] = text.column(rows[given], 60, 66).reals("temperature factor")
    breaks = np.cumsum(np.strings.startswith(records, b"TER"))[rows]
    kinds = records[rows].astype(str)
    return AtomSites(
        path=path,
        lines=rows + 1,
        positions=pdb_positions(text, rows),
        b_factors=b_factors,
        residue_numbers=text.column(rows, 22, 26).integers("residue number"),
        records=np.where(np.strings.startswith(kinds, "ATOM"), "ATOM", kinds),
        names=column(12, 16),
        alternates=column(16, 17),
        residue_names=column(17, 21),
        chains=column(21, 22),
        insertion_codes=column(26, 27),
        elements=column(76, 78),
        strands=np.strings.add(breaks.astype(str), column(72, 76)),
        entities=np.full(len(rows), ""),
        sequence=np.full(len(rows), ""),
    )


def record_names(text: TextFile) -> NDArray[np.bytes_]:
    return np.strings.upper(np.strings.strip(text.column(np.arange(len(text)), 0, 6).raw()))


def atom_rows(text: TextFile, records: NDArray[np.bytes_]) -> Indices:
    """All six columns are compared, so that HELIX is not taken for HELI."""
    others = [name.encode() for name in ("HETATM", *CLASSES)]
    rows = indices(np.flatnonzero(np.strings.startswith(records, b"ATOM") | np.isin(records, others)))
    if len(short := rows[text.lengths(rows) < 54]):
        raise InputError("the line ends before z does, in column 54. Are its columns shifted?", text.place(short[0]))
    return rows


def pdb_positions(text: TextFile, rows: Indices) -> Floats:
    return np.column_stack([text.column(rows, at, at + 8).reals(f"columns {at + 1}-{at + 8}") for at in (30, 38, 46)])


def read_pdbml_sites(path: FilePath, names: Collection[str] | None = None) -> AtomSites:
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
    return _archive_sites(path, lines, lambda item: np.array([atom.get(item, "") for atom in atoms], str), pairs)


def read_cif_sites(path: FilePath, names: Collection[str] | None = None) -> AtomSites:
    from gemmi import cif

    try:
        document = cif.read_string(read_bytes(path))
        block = document[0] if len(document) else cif.Block("empty")
        table = block.find_mmcif_category(f"_{_PAIRS}.")
    except (ValueError, RuntimeError) as error:
        match = re.match(r"\w+:(\d+)\S*(?: in \S+)? (.*)", str(error))
        line, reason = (int(match[1]), match[2]) if match else (1, str(error))
        raise InputError(
            f"malformed mmCIF: {reason}. Mend this line, or check the file name.", Place(path, line)
        ) from None

    def whole_column(item: str) -> list[str]:
        return list(block.find_values(f"_atom_site.{item}"))

    words = np.array(whole_column("label_atom_id") or whole_column("auth_atom_id"), str)
    rows = np.arange(len(words)) if names is None else np.flatnonzero(np.isin(np.strings.strip(words, "\"'"), [*names]))

    def column(item: str) -> Names:
        values = block.find_values(f"_atom_site.{item}")
        return np.array([values.str(row) for row in rows.tolist()] if len(values) else [""] * len(rows), str)

    # The archive writes the tags of a loop, and then its rows, one to a line.
    loop = block.find_loop_item("_atom_site.Cartn_x")
    first_line = loop.line_number + loop.loop.width() + 1 if loop and loop.loop else 1
    items = [tag.partition(".")[2] for tag in table.tags] if len(table) else []
    pairs = [{item: row.str(at) for at, item in enumerate(items)} for row in table]
    return _archive_sites(path, indices(rows + first_line), column, pairs)


def _archive_sites(
    path: FilePath, lines: Indices, read_item: Callable[[str], Names], pairs: Sequence[Mapping[str, str]]
) -> AtomSites:
    columns = {}
    for name, (item, *others) in _ITEMS.items():
        columns[name] = read_item(item)
        if others and (columns[name] == "").any():
            columns[name] = np.where(columns[name] == "", read_item(others[0]), columns[name])
    columns["records"] = np.where(columns["records"] == "", "ATOM", columns["records"])
    columns["b_factors"] = np.where(columns["b_factors"] == "", "0", columns["b_factors"])
    models = columns.pop("model")

    def numbers(name: str, parse: Callable[[str, Place], float], kind: type) -> NDArray[np.float64]:
        words = columns.pop(name)
        with suppress(ValueError, OverflowError):
            values: NDArray[np.float64] = words.astype(kind)
            if np.isfinite(values).all():
                return values
        return np.array([parse(str(word), Place(path, int(line))) for word, line in zip(words, lines, strict=True)])

    own_pairs = []
    for pair in pairs:
        i_strand, i_number, i_copy, j_strand, j_number, j_copy = (pair.get(item, "") for item in _PAIR_ITEMS)
        if i_copy == j_copy and pair.get("model_number") == pairs[0].get("model_number"):
            own_pairs.append((i_strand, i_number, j_strand, j_number))
    positions = np.column_stack([numbers(axis, parse_real, np.float64) for axis in "xyz"])
    b_factors = numbers("b_factors", parse_real, np.float64)
    residue_numbers = indices(numbers("residue_numbers", parse_integer, np.int32))
    sites = AtomSites(path, lines, positions, b_factors, residue_numbers, **columns, base_pairs=own_pairs)
    return sites[models == models[0]] if len(sites) else sites
