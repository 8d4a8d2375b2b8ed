"""A `Partition` as the named arrays of a per-rank restart file.

The names are a public format. Those of a `System` are its fields' own, so a new kind of term is stored with no change
here. A field that is renamed must keep its old name in the files, by `field(metadata={"stored_as": "old_name"})`.
`tests/formats/test_partition_arrays.py` lists the released names, and fails if one is lost.
"""

from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Names, array_text, text_array
from genpy.core.partition import Partition
from genpy.core.system import System, Terms

Arrays = dict[str, NDArray[Any]]

_TEXT_ARRAYS = ("atoms/names", "atoms/types", "atoms/residue_names", "atoms/segments")


def partition_arrays(partition: Partition) -> Arrays:
    """Everything but the positions. Empty tables are left out, so a new kind of term changes no other file."""
    arrays: Arrays = {
        "numbers": partition.numbers,
        "owned": partition.owned,
        "total_atoms": np.array(partition.total_atoms),
    }
    if partition.reference is not None:
        arrays["reference"] = np.where(partition.owned[:, None], partition.reference, 0.0)
    if partition.draw_order is not None:
        arrays["turns"] = partition.draw_order
    for number, (expression, members) in partition.groups.items():
        arrays[f"group/{number}"], arrays[f"expression/{number}"] = members, text_array(expression)
    for field in fields(System):
        name, value = _stored(field), getattr(partition.system, field.name)
        if isinstance(value, tuple):
            arrays |= {f"{name}/{number}": item for number, item in enumerate(value)}
        elif not is_dataclass(value):
            arrays[name] = np.asarray(value)
        elif not isinstance(value, Terms) or len(value):
            arrays |= {f"{name}/{_stored(column)}": getattr(value, column.name) for column in fields(value)}
    return {name: _code_points(array) if array.dtype.kind == "U" else array for name, array in arrays.items()}


def take_partition(arrays: Arrays, positions: NDArray[np.float64]) -> Partition:
    """Build a partition, and remove the arrays that it uses from `arrays`. Raises KeyError if one is missing."""
    for name in _TEXT_ARRAYS:
        arrays[name] = _names(arrays[name])
    kinds = get_type_hints(System)
    parts: dict[str, Any] = {}
    for field in fields(System):
        name, kind = _stored(field), kinds[field.name]
        stored = [key for key in arrays if key.partition("/")[0] == name]
        if not stored and (field.default is not MISSING or field.default_factory is not MISSING):
            continue
        if isinstance(field.default, tuple):
            parts[field.name] = tuple(arrays.pop(f"{name}/{number}") for number in range(len(stored)))
        elif isinstance(kind, type) and is_dataclass(kind):
            parts[field.name] = kind(
                **{column.name: arrays.pop(f"{name}/{_stored(column)}") for column in fields(kind)}
            )
        else:
            value = arrays.pop(name)
            parts[field.name] = value if value.ndim else value.item()
    numbers = [int(key.removeprefix("group/")) for key in arrays if key.startswith("group/")]
    return Partition(
        system=System(**parts),
        numbers=arrays.pop("numbers"),
        owned=arrays.pop("owned"),
        total_atoms=int(arrays.pop("total_atoms")),
        positions=positions,
        reference=arrays.pop("reference", None),
        draw_order=arrays.pop("turns", None),
        groups={n: (array_text(arrays.pop(f"expression/{n}")), arrays.pop(f"group/{n}")) for n in numbers},
    )


def _stored(field: Field[Any]) -> str:
    return str(field.metadata.get("stored_as", field.name))


def _code_points(names: Names) -> NDArray[Any]:
    """The characters of names as numbers (n, width), padded with zeros, in the narrowest type that holds them."""
    points = np.ascontiguousarray(names).view(np.uint32).reshape(len(names), names.dtype.itemsize // 4)
    return points.astype(np.min_scalar_type(int(points.max(initial=0))))


def _names(points: NDArray[Any]) -> Names:
    return points.astype(np.uint32).view(f"U{points.shape[1]}")[:, 0]
