"""Where atdyn and spdyn differ in their restraints and fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Conventions:
    # Whether the log has columns for each restraint, or only for the RMSD.
    lists_restraints: bool
    # Whether RMSDMASS pulls each atom as if all weighed the same.
    even_rmsd_forces: bool
    # Whether a fit in the plane leaves z out of the RMSD, and turns the structure without regard to mass.
    flat_plane_fit: bool
    # Steps by which velocity Verlet's forces trail a moving target.
    target_lag: int
    # Whether a moving target takes over from the restraint's own reference only at step 1.
    opens_at_reference: bool
    # Force fields under which the field's energy is left out of the log's totals.
    uncounted_field: tuple[str, ...]


CONVENTIONS = {
    "atdyn": Conventions(
        lists_restraints=True,
        even_rmsd_forces=False,
        flat_plane_fit=False,
        target_lag=0,
        opens_at_reference=False,
        uncounted_field=(),
    ),
    "spdyn": Conventions(
        lists_restraints=False,
        even_rmsd_forces=True,
        flat_plane_fit=True,
        target_lag=1,
        opens_at_reference=True,
        uncounted_field=("AMBER",),
    ),
}
CONVENTIONS["cgdyn"] = CONVENTIONS["spdyn"]
