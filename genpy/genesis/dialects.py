"""The dialects of atdyn, spdyn and cgdyn. They differ in defaults and overrides, and cgdyn has some more keywords."""

from dataclasses import replace

from genpy.control import features
from genpy.control.schema import Dialect, Rule, SectionSchema
from genpy.genesis.sections import (
    boundary,
    cg,
    constraints,
    dynamics,
    energy,
    ensemble,
    files,
    implicit,
    minimize,
    remd,
    restraints,
    selection,
)

_SECTIONS = (
    files.INPUT,
    files.OUTPUT,
    energy.ENERGY,
    dynamics.DYNAMICS,
    minimize.MINIMIZE,
    constraints.CONSTRAINTS,
    ensemble.ENSEMBLE,
    boundary.BOUNDARY,
    selection.SELECTION,
    restraints.RESTRAINTS,
    restraints.FITTING,
    remd.REMD,
    SectionSchema("RPATH", "The string method and minimum-energy paths.", needs=features.RPATH),
    SectionSchema("GAMD", "A boost potential.", needs=features.GAMD, switch="gamd"),
    SectionSchema("QMMM", "A quantum region.", needs=features.QMMM),
    SectionSchema("VIBRATION", "Normal modes.", needs=features.VIBRATION),
    SectionSchema("EXPERIMENTS", "Fitting to a density map.", needs=features.CRYO_EM, switch="emfit"),
    SectionSchema("ALCHEMY", "Alchemical transformations.", needs=features.ALCHEMY),
    SectionSchema("MORPH", "Driving one structure toward another.", needs=features.MORPHING),
)


def _rules(*own: Rule) -> tuple[Rule, ...]:
    """The shared rules around a program's own, which settle values that the later ones check."""
    return (
        dynamics.one_kind_of_run,
        restraints.restraints_are_counted,
        cg.beads_have_their_own_pairs,
        *implicit.RULES,
        *own,
        files.forcefield_has_its_files,
        files.outputs_match_their_periods,
        files.outputs_are_distinct,
        energy.electrostatics_suit_the_system,
        energy.mesh_holds_the_splines,
        energy.forcefield_sets_the_pair_form,
        energy.water_table_needs_pme,
        energy.dispersion_needs_a_volume,
        energy.pair_list_reaches_beyond_cutoff,
        energy.switch_lies_within_cutoff,
        cg.residue_lists_reach_beyond_cutoffs,
        cg.bead_verlet_is_langevin,
        cg.box_can_shrink,
        dynamics.periods_divide_the_run,
        dynamics.barostat_acts_with_thermostat,
        dynamics.annealing_is_possible,
        minimize.tolerances_follow_each_other,
        constraints.lincs_needs_rigid_bonds,
        ensemble.ensemble_has_its_control,
        ensemble.barostat_suits_the_box,
        ensemble.group_temperature_needs_rigid_groups,
        ensemble.thermostat_suits_multiple_steps,
        ensemble.thermostat_suits_the_integrator,
        dynamics.long_steps_are_whole,
        boundary.box_has_a_size,
        boundary.spheres_are_defined,
        restraints.restraints_are_complete,
        restraints.reference_files_are_used,
        restraints.moving_target_is_defined,
        restraints.fit_matches_its_restraints,
        selection.groups_exist,
        remd.replicas_are_defined,
    )


ATDYN = Dialect(
    "atdyn",
    _SECTIONS,
    _rules(
        files.named_outputs_come_at_the_end,
        energy.contact_check_forces_limiter,
        constraints.water_is_rigid_only_with_bonds,
        restraints.no_target_without_its_function,
    ),
)


def _as_spdyn(dialect: Dialect) -> Dialect:
    """What cgdyn has from spdyn. Neither tests a minimisation for convergence: it takes all its steps."""
    return (
        dialect.override("DYNAMICS", "initial_value", name="initial_rmsd", aliases=("initial_value",))
        .override("DYNAMICS", "final_value", name="final_rmsd", aliases=("final_value",))
        .override("MINIMIZE", "method", default="SD")
        .override("MINIMIZE", "force_scale_init", default=0.00005)
        .override("MINIMIZE", "force_scale_max", default=0.0001)
        .override("MINIMIZE", "tol_rmsg", default=0.0)
        .override("MINIMIZE", "tol_maxg", default=0.0)
    )


SPDYN = _as_spdyn(
    Dialect(
        "spdyn",
        _SECTIONS,
        _rules(
            energy.contact_check_and_limiter_go_together,
            energy.splines_of_order_8_differ,
            constraints.rigid_bonds_make_water_rigid,
            restraints.quadratic_positions_and_rmsd,
            restraints.sole_rmsd_is_the_target,
        ),
    )
    .override("ENERGY", "water_model", default="NONE")
    .override("DYNAMICS", "integrator", default="VVER")
    .override("CONSTRAINTS", "fast_water", default=False)
    .override("ENSEMBLE", "group_tp", default=True)
)

CGDYN = _as_spdyn(
    Dialect(
        "cgdyn",
        tuple(replace(schema, keys=(*schema.keys, *cg.CGDYN_KEYS.get(schema.name, ()))) for schema in _SECTIONS),
        _rules(
            constraints.water_is_rigid_only_with_bonds,
            restraints.quadratic_positions_and_rmsd,
            restraints.sole_rmsd_is_the_target,
        ),
    )
    .override(
        "ENERGY",
        "forcefield",
        default="RESIDCG",
        choices=cg.BEAD_FORCEFIELDS,
        choices_needing={"GROMARTINI": features.CGDYN_MARTINI},
    )
    .override("ENERGY", "electrostatic", default="CUTOFF")
)
