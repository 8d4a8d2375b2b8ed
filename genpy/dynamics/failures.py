"""The check that a system has not blown up."""

import numpy as np

from genpy._ext.engine.state import State
from genpy.engine.faults import BlowUp


def require_finite(state: State, *values: float) -> None:
    """Raise `BlowUp` unless the forces and these values are finite. Every rank calls it before a result is shown."""
    world = state.layout.world
    with np.errstate(invalid="ignore", over="ignore"):
        is_finite = np.isfinite(values).all() and np.isfinite(state.forces.sum())
    if world.count(not is_finite):
        sizes = np.nan_to_num(np.abs(state.forces), nan=np.inf, posinf=np.inf).max(axis=1)
        if world.allreduce_max(sizes.max(initial=-1)) > sizes.max(initial=-1):
            world.await_failure()
        raise BlowUp(int(sizes.argmax()))
