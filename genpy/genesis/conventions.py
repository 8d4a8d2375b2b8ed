"""Where atdyn, spdyn and cgdyn compute or print differently. The engine sees only the options that follow from it."""

from dataclasses import dataclass, replace

from genpy.control.deck import Deck


@dataclass(frozen=True)
class Conventions:
    """One program's conventions. The defaults are atdyn's."""

    # Pair terms
    exact_truncated_lj: bool = False  # whether truncated Lennard-Jones terms under PME come from their formula
    table_margin: float = 0.0  # Å, added to the cutoff where the length of the PME table is worked out
    table_overshoots: bool = False  # whether pairs count up to the table's last row, beyond the cutoff
    no_switch_means_no_shift: bool = False  # whether switchdist = cutoffdist truncates Coulomb's law under CUTOFF too
    mesh_halves_are_quick: bool = False  # whether PME's x and y are twice a size that suits the FFT, or just one
    water_list_by_molecule: bool = True  # whether water_model in [ENERGY] gives water pairs a wider list
    tail_counts_whole_shift: bool = False  # whether the dispersion correction undoes vdw_shift within the switch too
    reverses_rb_virial: bool = True  # a slip in sign, which cancels in the mean over the axes
    reverses_bead_virials: bool = True  # another, in most pair terms of RESIDCG
    # Water
    water_geometry_from_bonds: bool = True  # or else from the parameter file's H-H bond
    water_by_usual_names: bool = False  # whether residues such as WAT and SOL are water, whatever water_model says
    # Dynamics
    velocities_by_cell: bool = False  # whether new velocities are drawn cell by cell
    keeps_stream_on_ranks: bool = True  # whether Langevin's noise on several ranks is that of one, in double precision
    thermostat_begins_step: bool = False
    langevin_in_mid_drift: bool = False
    seed_from_restart: bool = True  # where a restart file has no usable random stream; or else from the clock
    tuning_keeps_counts: bool = True  # those of the exchanges in the restart files
    # Restraints and fields
    even_rmsd_forces: bool = False  # whether RMSDMASS pulls each atom as if all weighed the same
    flat_plane_fit: bool = False  # whether a fit in the plane leaves z out of the RMSD, and turns without masses
    target_lag: int = 0  # steps by which velocity Verlet's forces trail a moving target
    opens_at_reference: bool = False  # whether a moving target takes over from the restraint's reference at step 1
    uncounted_field: tuple[str, ...] = ()  # force fields under which the log's totals leave out the field's energy
    # Steepest descent
    moves_before_report: bool = False  # whether it writes the positions after a step's move
    counts_only_positional: bool = False  # whether its total has only positional restraints, and no field
    # The log
    counts_initial_time: bool = True
    lists_restraints: bool = True  # whether it has columns for each restraint, or only for the RMSD
    logs_largest_gradient: bool = True  # in a minimisation, with its atom
    logs_minimized_dispersion: bool = False  # atdyn never works it out in a minimisation, and prints zero
    prints_empty_terms: bool = True  # ANGLE and DIHEDRAL, for CHARMM and AMBER systems that have none
    prints_amber_cmap: bool = True  # in the table of steps; it counts in the totals either way
    prints_single_point_total: bool = True
    prints_namd_bead_rows: bool = True
    always_lists_dispersion: bool = False  # in the single point of the GROMACS layout


_SPDYN = Conventions(
    exact_truncated_lj=True,
    table_margin=1.5,
    table_overshoots=True,
    no_switch_means_no_shift=True,
    mesh_halves_are_quick=True,
    water_list_by_molecule=False,
    tail_counts_whole_shift=True,
    reverses_rb_virial=False,
    reverses_bead_virials=False,
    water_geometry_from_bonds=False,
    water_by_usual_names=True,
    velocities_by_cell=True,
    keeps_stream_on_ranks=False,
    thermostat_begins_step=True,
    seed_from_restart=False,
    tuning_keeps_counts=False,
    even_rmsd_forces=True,
    flat_plane_fit=True,
    target_lag=1,
    opens_at_reference=True,
    uncounted_field=("AMBER",),
    moves_before_report=True,
    counts_only_positional=True,
    counts_initial_time=False,
    lists_restraints=False,
    logs_largest_gradient=False,
    logs_minimized_dispersion=True,
    prints_empty_terms=False,
    prints_amber_cmap=False,
    prints_single_point_total=False,
    prints_namd_bead_rows=False,
    always_lists_dispersion=True,
)
_CGDYN = replace(_SPDYN, velocities_by_cell=False, langevin_in_mid_drift=True, prints_single_point_total=True)
_BY_PROGRAM = {"atdyn": Conventions(), "spdyn": _SPDYN, "cgdyn": _CGDYN}


def conventions_of(deck: Deck) -> Conventions:
    return _BY_PROGRAM[deck.dialect.name]
