"""A `Partition` as named arrays of numbers. The names are those of its fields."""

from dataclasses import MISSING, fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from genpy.core.arrays import Names, array_text, text_array
from genpy.core.partition import Partition
from genpy.core.system import System, Terms

Arrays = dict[str, NDArray[Any]]

_NAME_COLUMNS = ("names", "types", "residue_names", "segments")


def partition_arrays(partition: Partition) -> Arrays:
    """All but the positions. Empty tables are left out, so a new kind of term changes only files that have it."""
    arrays: Arrays = {
        "numbers": partition.numbers,
        "owned": partition.owned,
        "total_atoms": np.array(partition.total_atoms),
    }
    if partition.reference is not None:
        arrays["reference"] = np.where(partition.owned[:, None], partition.reference, 0.0)
    if partition.turns is not None:
        arrays["turns"] = partition.turns
    for number, (expression, members) in partition.groups.items():
        arrays[f"group/{number}"], arrays[f"expression/{number}"] = members, text_array(expression)
    for field in fields(System):
        value = getattr(partition.system, field.name)
        if isinstance(value, tuple):
            arrays |= {f"{field.name}/{number}": item for number, item in enumerate(value)}
        elif not is_dataclass(value):
            arrays[field.name] = np.asarray(value)
        elif not isinstance(value, Terms) or len(value):
            arrays |= {f"{field.name}/{column.name}": getattr(value, column.name) for column in fields(value)}
    return {name: _code_points(array) if array.dtype.kind == "U" else array for name, array in arrays.items()}


def take_partition(arrays: Arrays, positions: NDArray[np.float64]) -> Partition:
    """Removes what it uses from `arrays`. Raises KeyError for an array that is missing."""
    for column in _NAME_COLUMNS:
        arrays[f"atoms/{column}"] = _names(arrays[f"atoms/{column}"])
    kinds = get_type_hints(System)
    parts: dict[str, Any] = {}
    for field in fields(System):
        name, kind = field.name, kinds[field.name]
        stored = [key for key in arrays if key.partition("/")[0] == name]
        if not stored and (field.default is not MISSING or field.default_factory is not MISSING):
            continue
        if isinstance(field.default, tuple):
            parts[name] = tuple(arrays.pop(f"{name}/{number}") for number in range(len(stored)))
        elif isinstance(kind, type) and is_dataclass(kind):
            parts[name] = kind(**{column.name: arrays.pop(f"{name}/{column.name}") for column in fields(kind)})
        else:
            value = arrays.pop(name)
            parts[name] = value if value.ndim else value.item()
    numbers = [int(key.removeprefix("group/")) for key in arrays if key.startswith("group/")]
    return Partition(
        system=System(**parts),
        numbers=arrays.pop("numbers"),
        owned=arrays.pop("owned"),
        total_atoms=int(arrays.pop("total_atoms")),
        positions=positions,
        reference=arrays.pop("reference", None),
        turns=arrays.pop("turns", None),
        groups={n: (array_text(arrays.pop(f"expression/{n}")), arrays.pop(f"group/{n}")) for n in numbers},
    )


def _code_points(names: Names) -> NDArray[Any]:
    """(n, width), padded with zeros, in the narrowest type that holds them."""
    points = np.ascontiguousarray(names).view(np.uint32).reshape(len(names), names.dtype.itemsize // 4)
    return points.astype(np.min_scalar_type(int(points.max(initial=0))))


def _names(points: NDArray[Any]) -> Names:
    return points.astype(np.uint32).view(f"U{points.shape[1]}")[:, 0]
