"""What is known of the atoms that a rank owns at the time, for messages."""

from dataclasses import fields
from typing import Any

from numpy.typing import NDArray

from genpy.core.arrays import indices
from genpy.core.system import Atoms
from genpy.engine.layout import Layout


class OwnAtoms:
    """`atoms` has a row for each atom of the state."""

    def __init__(self, home: Atoms, layout: Layout) -> None:
        self._layout = layout
        layout.bind(self._assign, *(getattr(home, column.name) for column in fields(Atoms)))

    def number(self, atom: int) -> int:
        """One-based, in the whole system."""
        return int(self._layout.global_ids(indices([atom]))[0]) + 1

    def describe(self, atom: int) -> str:
        return f"atom {self.number(atom)} ({self.atoms.label(atom)})"

    def _assign(self, *columns: NDArray[Any]) -> None:
        self.atoms = Atoms(*columns)
