"""Words for a run that cannot go on."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from genpy._ext.engine.state import State
from genpy.core.errors import SimulationError
from genpy.core.system import System
from genpy.dynamics.minimize.clashes import closest_pair
from genpy.dynamics.own_atoms import OwnAtoms
from genpy.engine.faults import BlowUp, BoxTooSmall, Fault, SettleFailure, ShakeFailure

_REMEDY = "Minimise the structure first, with contact_check = YES if atoms overlap, or shorten the timestep."


@contextmanager
def explaining_faults(system: System, own: OwnAtoms, state: State) -> Iterator[None]:
    """Turns the faults of compiled code into messages that name the step and the atoms."""
    try:
        yield
    except Fault as fault:
        if any(atom >= state.n_atoms for atom in fault.atoms):
            # A borrowed atom, whose owner meets the same fault and knows its name.
            state.layout.world.await_failure()
        raise SimulationError(f"step {state.step}: {_explain(fault, system, own, state)}") from None


def require_finite(state: State, *values: float) -> None:
    """Every rank calls it before a result is shown or stored."""
    world = state.layout.world
    with np.errstate(invalid="ignore", over="ignore"):
        is_finite = np.isfinite(values).all() and np.isfinite(state.forces.sum())
    if world.count(not is_finite):
        sizes = np.nan_to_num(np.abs(state.forces), nan=np.inf, posinf=np.inf).max(axis=1)
        if world.allreduce_max(sizes.max(initial=-1)) > sizes.max(initial=-1):
            world.await_failure()
        raise BlowUp(int(sizes.argmax()))


def _explain(fault: Fault, system: System, own: OwnAtoms, state: State) -> str:
    if isinstance(fault, BoxTooSmall):
        edges = " x ".join(f"{edge:.2f}" for edge in state.box)
        return f"the box has shrunk to {edges} A, under twice the cutoff. Use a larger system or a shorter cutoff."
    atoms = ", ".join(map(own.describe, fault.atoms))
    if isinstance(fault, ShakeFailure):
        what = f"SHAKE or LINCS cannot hold the bonds of {atoms}. If shake_iteration is low, raise it."
    elif isinstance(fault, SettleFailure):
        what = f"SETTLE cannot keep rigid the water of {atoms}."
    else:
        what = f"the system has blown up at {atoms}."
    box = state.box if state.periodic and np.isfinite(state.box).all() and state.box.min() > 2 else None
    if state.layout.world.size == 1 and (pair := closest_pair(system, state.positions, box)):
        first, second, distance = pair
        what += (
            f" Only {distance:.2f} A lie between {system.atoms.describe(first)} and {system.atoms.describe(second)}."
        )
    return f"{what} {_REMEDY}"
