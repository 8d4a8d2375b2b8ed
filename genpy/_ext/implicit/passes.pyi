from typing import Protocol

from genpy._ext.engine.term import Term
from genpy.core.arrays import Floats, Indices

class _Halo(Protocol):
    def renew(self) -> None: ...
    def lend(self, values: Floats) -> None: ...
    def add_up(self, values: Floats) -> None: ...

class SiteBlocks:
    def exclude(self, pairs: Indices) -> None: ...

class Solvent(Term):
    halo: _Halo | None
    pairs: SiteBlocks
    def resize(self, n_paired: int, n_rows: int) -> None: ...
