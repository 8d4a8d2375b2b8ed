"""The log's table of what each rank held, did and sent."""

from dataclasses import replace

import numpy as np

from genpy._ext.engine.state import State
from genpy.parallel.domain import Domain
from genpy.run.estimates import peak_memory

_COLUMNS = ("atoms", "borrowed", "work/mean", "peak_MB", "messages/step", "kB/step", "waited_s")
_FORMATS = (".0f", ".0f", ".3f", ".1f", ".1f", ".1f", ".3f")
# Of more ranks than this, only the mean and the largest are listed.
_MOST_ROWS = 64


class RankReport:
    """The atoms, work, memory and messages of each rank, counted from when the report is made."""

    def __init__(self, state: State) -> None:
        self._state = state
        if isinstance(state.layout, Domain):
            self._before = replace(state.layout.world.traffic)

    def lines(self) -> list[str]:
        state, domain = self._state, self._state.layout
        if not isinstance(domain, Domain):
            return []
        world, steps = domain.world, max(state.step, 1)
        now, before = world.traffic, self._before
        own = [
            state.n_atoms,
            state.n_local - state.n_atoms,
            domain.work[world.rank] / domain.work.mean(),
            peak_memory() / 1e6,
            (now.messages - before.messages) / steps,
            (now.bytes - before.bytes) / steps / 1e3,
            now.seconds_waited - before.seconds_waited,
        ]
        table = world.allgather_rows(np.array(own, np.float64))
        rows = {str(rank): row for rank, row in enumerate(table) if len(table) <= _MOST_ROWS}
        rows |= {"mean": table.mean(axis=0), "largest": table.max(axis=0)}
        return [
            "Output_Ranks> What each rank held and sent",
            f"  domains (x,y,z) ={''.join(f'{count:6d}' for count in domain.shape)}",
            f"  migrations      ={domain.migrations:12d}",
            f"  atoms moved     ={world.count(domain.moved_atoms):12d}",
            f"  {'rank':>8}{''.join(f'{name:>14}' for name in _COLUMNS)}",
            *(f"  {name:>8}{''.join(map('{:14{}}'.format, row, _FORMATS))}" for name, row in rows.items()),
            "",
        ]
