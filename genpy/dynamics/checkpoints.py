"""Dynamics as restart data from which it goes on as if it had never stopped."""

from genpy.dynamics.dynamics import Dynamics
from genpy.formats.genesis.rst import Restart, RestartKind


def capture_dynamics(dynamics: Dynamics, seed: int) -> Restart:
    """Before the step is observed. Arrays are copies, with a row for each atom of the input partition."""
    state, integrator, layout = dynamics.state, dynamics.integrator, dynamics.state.layout
    positions, velocities = (layout.gather(rows).copy() for rows in (state.positions, state.velocities))
    restart = Restart(RestartKind.MD, positions, velocities, state.box.copy(), seed)
    restart.random, restart.extra = dynamics.stream.to_bytes(), dynamics.snapshot()
    if dynamics.barostat:
        restart.barostat_momentum = dynamics.barostat.velocities.copy()
    if layout.world.size > 1:
        # Even lists that are about to be replaced count here: their work decides whether the borders move.
        listed = {
            "listed_positions": layout.gather(integrator.potential.listed_positions.array),
            "listed_box": integrator.potential.listed_box.copy(),
        }
        restart.extra |= listed | layout.record()
    return restart


def restore_dynamics(dynamics: Dynamics, restart: Restart) -> None:
    """`dynamics` is set up as at step 0 of the same run, but with the restart data's random stream."""
    state, layout = dynamics.state, dynamics.state.layout
    assert restart.velocities is not None
    listed, listed_box = (
        restart.extra.get("listed_positions", restart.positions),
        restart.extra.get("listed_box", restart.box),
    )
    if layout.world.size > 1:
        state.positions[:], state.box[:] = layout.scatter(listed), listed_box
        layout.restore(restart.extra)
    state.positions[:], state.velocities[:] = layout.scatter(restart.positions), layout.scatter(restart.velocities)
    state.box[:] = restart.box
    if dynamics.barostat:
        dynamics.barostat.velocities[:] = restart.barostat_momentum
    dynamics.resume(restart.extra)
