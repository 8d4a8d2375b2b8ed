"""The rows of a coarse-grained topology as arrays, and its tables of parameters by type."""

import contextlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.errors import InputError, Place
from genpy.formats.gromacs.grotop import Row, Sections

# For each table, as its authors spell it: the names that start a row, its numbers, and the file that usually has it.
TABLES = {
    "flexible_local_angle": (1, None, "flexible_local_angle.itp"),
    "flexible_local_dihedral_angle": (2, None, "flexible_local_dihedral.itp"),
    "basestacktypes": (2, 4, "atom_types.itp"),
    "basepairtypes": (2, 7, "atom_types.itp"),
    "basecrosstypes": (3, 3, "atom_types.itp"),
    "cgdnaexvtypes": (1, 2, "atom_types.itp"),
    "cg_IDR_HPS_atomtypes": (1, 4, "atom_types.itp"),
    "cg_KH_atomtypes": (1, 3, "atom_types.itp"),
    "cg_pair_energy_MJ_96": (2, 1, "pair_energy_MJ_96.itp"),
}
_LARGEST_VALUE = 1e15


def where_from(file_name: str) -> str:
    return (
        f"#include {file_name} in the topology, or replace an empty file of that name. "
        "It is in the param folder of genesis_cg_tool "
        "(github.com/genesis-release-r-ccs/genesis_cg_tool)."
    )


class Tables:
    def __init__(self, sections: Sections) -> None:
        self._rows: dict[str, dict[tuple[str, ...], list[Row]]] = {name: defaultdict(list) for name in TABLES}
        for name, (n_names, *_) in TABLES.items():
            for row in sections.rows(name.lower()):
                self._rows[name][tuple(row.words[:n_names])].append(row)

    def has(self, table: str, *names: str) -> bool:
        return names in self._rows[table]

    def row(self, table: str, names: Sequence[str], needed_at: Place) -> tuple[tuple[float, ...], Place]:
        """The numbers after the names, and their place."""
        _, n_values, file_name = TABLES[table]
        if not self._rows[table]:
            raise InputError(f"this needs the table [ {table} ], which is missing. {where_from(file_name)}", needed_at)
        if not self.has(table, *names):
            raise InputError(f"[ {table} ] has no row for {' '.join(names)}. Add one, or mend the type.", needed_at)
        first, *others = self._rows[table][tuple(names)]
        values = first.reals(len(names))
        if n_values and len(values) != n_values:
            raise InputError(f"expected {n_values} numbers after {' '.join(names)}, found {len(values)}.", first.place)
        if max(map(abs, values), default=0) > _LARGEST_VALUE:
            raise InputError("a number on this line is too large.", first.place)
        for other in others:
            if other.reals(len(names)) != values:
                raise InputError(f"{' '.join(names)} already has other values at {first.place}. Keep one.", other.place)
        return values, first.place


@dataclass(frozen=True)
class FunctionRows:
    """The rows of one function."""

    rows: list[Row]
    atoms: Indices  # (n, width), from zero
    values: Floats  # (n, any)

    def require(self, is_sound: Flags, message: str) -> None:
        if not is_sound.all():
            raise InputError(message, self.rows[int(is_sound.argmin())].place)


def numbers_of(rows: list[Row], count: int, layout: str) -> Floats:
    """The words of the rows as numbers (n, count). `layout` names them for a message."""
    with contextlib.suppress(ValueError):
        table = floats([row.words for row in rows]).reshape(len(rows), count)
        if (np.abs(table) < _LARGEST_VALUE).all():
            return table
    for row in rows:
        if len(row.words) != count or max(map(abs, row.reals(0))) >= _LARGEST_VALUE:
            raise row.unexpected(layout)
    return floats([row.reals(0) for row in rows])


def atom_rows(rows: list[Row], numbers: Floats, n_atoms: int) -> Indices:
    """Check one-based atom numbers, and make them zero-based."""
    is_sound = ((numbers >= 1) & (numbers <= n_atoms) & (numbers % 1 == 0)).all(axis=1)
    if not is_sound.all():
        message = f"atom numbers run from 1 to {n_atoms} here. Does this section follow its own [ moleculetype ]?"
        raise InputError(message, rows[int(is_sound.argmin())].place)
    return indices(numbers) - 1


def blocks_by_function(
    section: str, rows: list[Row], width: int, n_values: Mapping[int, int], n_atoms: int
) -> dict[int, FunctionRows]:
    """A block for each function of `n_values`, which says how many parameters it takes."""
    grouped: dict[str, list[Row]] = {str(function): [] for function in n_values}
    for row in rows:
        row.require(width + 1, f"{width} atom numbers and a function")
        if row.words[width] not in grouped:
            message = f"[ {section} ] function {row.words[width]} is not supported by this force field."
            raise row.error(f"{message} Use {', '.join(grouped)}.")
        grouped[row.words[width]].append(row)
    blocks = {}
    for function, count in n_values.items():
        own = grouped[str(function)]
        table = numbers_of(own, width + 1 + count, f"{width} atom numbers, the function and {count} parameters")
        block = blocks[function] = FunctionRows(own, atom_rows(own, table[:, :width], n_atoms), table[:, width + 1 :])
        block.require(np.asarray(np.diff(np.sort(block.atoms)).all(axis=1)), "this term names an atom twice.")
    return blocks
