"""Where atdyn, spdyn and cgdyn compute or print differently."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Conventions:
    exact_truncated_lj: bool
    table_margin: float  # Å, added to the cutoff where the length of the PME table is worked out
    table_overshoots: bool
    no_switch_means_no_shift: bool  # whether switchdist = cutoffdist truncates Coulomb's law under CUTOFF too
    mesh_halves_are_quick: bool  # whether x and y are twice a quick size, or just a quick size
    water_list_by_molecule: bool  # whether water_model in [ENERGY] gives water pairs a wider list
    water_geometry_from_bonds: bool  # or else from the parameter file's H-H bond
    tail_counts_whole_shift: bool  # whether the dispersion correction undoes vdw_shift within the switch too
    reverses_rb_virial: bool  # a slip in sign, which cancels in the mean over the axes
    reverses_bead_virials: bool  # another, in most pair terms of RESIDCG
    water_by_usual_names: bool  # whether residues such as WAT and SOL are water, whatever water_model says
    velocities_by_cell: bool
    keeps_stream_on_ranks: bool  # whether Langevin's noise on several ranks is that of one, in double precision
    baths_open_the_step: bool
    langevin_in_mid_drift: bool
    seed_from_restart: bool  # where a restart file has no usable random stream; or else from the clock
    counts_initial_time: bool
    tuning_keeps_counts: bool  # those of the exchanges in the restart files
    prints_empty_terms: bool  # ANGLE and DIHEDRAL, for CHARMM and AMBER systems that have none
    prints_amber_cmap: bool  # in the table of steps; it counts in the totals either way
    prints_single_point_total: bool
    prints_namd_bead_rows: bool
    always_lists_dispersion: bool  # in the single point of the GROMACS layout


CONVENTIONS = {
    "atdyn": Conventions(
        exact_truncated_lj=False,
        table_margin=0.0,
        table_overshoots=False,
        no_switch_means_no_shift=False,
        mesh_halves_are_quick=False,
        water_list_by_molecule=True,
        water_geometry_from_bonds=True,
        tail_counts_whole_shift=False,
        reverses_rb_virial=True,
        reverses_bead_virials=True,
        water_by_usual_names=False,
        velocities_by_cell=False,
        keeps_stream_on_ranks=True,
        baths_open_the_step=False,
        langevin_in_mid_drift=False,
        seed_from_restart=True,
        counts_initial_time=True,
        tuning_keeps_counts=True,
        prints_empty_terms=True,
        prints_amber_cmap=True,
        prints_single_point_total=True,
        prints_namd_bead_rows=True,
        always_lists_dispersion=False,
    ),
    "spdyn": Conventions(
        exact_truncated_lj=True,
        table_margin=1.5,
        table_overshoots=True,
        no_switch_means_no_shift=True,
        mesh_halves_are_quick=True,
        water_list_by_molecule=False,
        water_geometry_from_bonds=False,
        tail_counts_whole_shift=True,
        reverses_rb_virial=False,
        reverses_bead_virials=False,
        water_by_usual_names=True,
        velocities_by_cell=True,
        keeps_stream_on_ranks=False,
        baths_open_the_step=True,
        langevin_in_mid_drift=False,
        seed_from_restart=False,
        counts_initial_time=False,
        tuning_keeps_counts=False,
        prints_empty_terms=False,
        prints_amber_cmap=False,
        prints_single_point_total=False,
        prints_namd_bead_rows=False,
        always_lists_dispersion=True,
    ),
}
CONVENTIONS["cgdyn"] = replace(
    CONVENTIONS["spdyn"], velocities_by_cell=False, langevin_in_mid_drift=True, prints_single_point_total=True
)
