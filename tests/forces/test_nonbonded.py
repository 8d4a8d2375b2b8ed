"""Every form of the pair terms, with exclusions and 1-4 pairs."""

from dataclasses import replace

import numpy as np
import pytest
from engine_samples import (
    COULOMB,
    DOUBLE_MACHINES,
    MACHINES,
    assert_same_result,
    assert_within,
    differentiate,
    energy_function,
    evaluate,
    make_potential,
    make_system,
    nearest_image,
    random_charges,
    random_lennard_jones,
    scattered,
)
from pair_reference import short_range, smooth_mesh_sum

from genpy._ext.nonbonded.pair_model import PairFunction
from genpy.core.arrays import indices
from genpy.core.system import LennardJones, ScaledPairs
from genpy.forces.nonbonded.cutoff_forms import Electrostatics, PairForm, VdwModifier
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import PmeSettings

BOX = np.array([15.0, 16.5, 18.0])
MESH = PmeSettings(0.42, (12, 16, 18), 4)
# Sums of thousands of pairs, from table rows whose intercept and slope cancel in part.
DOUBLE = 1e-11
# Positions of 9 Å are rounded to 5e-7 Å, and a force at 2.2 Å goes as r^-13.
SINGLE = 1e-5


def pair_settings(electrostatics, ending=VdwModifier.TRUNCATED, **options):
    mesh = MESH if electrostatics is Electrostatics.EWALD else None
    return PairSettings(
        7.0, 8.0, electrostatics, ending, 7.0 if ending is VdwModifier.TRUNCATED else 5.0, mesh, **options
    )


FORMS = {
    f"{electrostatics.name}-{ending.name}": pair_settings(electrostatics, ending)
    for electrostatics in Electrostatics
    for ending in VdwModifier
    if electrostatics is not Electrostatics.DIRECT or ending is VdwModifier.TRUNCATED
} | {
    "exact LJ": pair_settings(Electrostatics.EWALD, exact_truncated_lj=True),
    "exact 1-4": pair_settings(Electrostatics.EWALD, VdwModifier.GROMACS_SHIFTED, exact_lj_14=True),
    "overshoot": pair_settings(Electrostatics.EWALD, VdwModifier.SWITCHED, table_overshoots=True),
    "dielectric PME": pair_settings(Electrostatics.EWALD, VdwModifier.FORCE_SWITCHED, dielectric=2.5),
    "dielectric cutoff": pair_settings(Electrostatics.SHIFTED, VdwModifier.SWITCHED, dielectric=15.0),
}


def melt(n_atoms, box=BOX):
    """Of the pairs within 6 Å, a third are excluded, and half of those are 1-4 pairs. One is listed twice."""
    rng = np.random.default_rng(n_atoms)
    positions = scattered(rng, n_atoms, BOX, box)
    near = np.argwhere(np.triu(np.linalg.norm(nearest_image(positions[:, None] - positions, box), axis=2) < 6, 1))
    excluded = rng.permutation(near)[: len(near) // 3]
    scaled = indices(rng.permuted(np.vstack([excluded[::2], excluded[:1]]), axis=1))
    c12, c6, charge_scale = rng.uniform([5e3, 50, 0.5], [2e4, 150, 1], (len(scaled), 3)).T
    charge_scale[1] = 1
    system = make_system(
        n_atoms,
        charges=random_charges(rng, n_atoms),
        lennard_jones=random_lennard_jones(rng, n_atoms),
        exclusions=excluded,
        pairs_14=ScaledPairs(scaled, c12, c6, charge_scale),
    )
    return system, positions


def uncharged(system):
    return replace(system, atoms=replace(system.atoms, charges=np.zeros(len(system.atoms))))


def reference(system, settings, positions, box, *, tables):
    result = short_range(system, settings, positions, box, tables=tables)
    return result + smooth_mesh_sum(system, settings, positions, box) if settings.pme else result


@pytest.fixture(scope="module")
def sample():
    return melt(120)


@pytest.mark.parametrize("form", FORMS)
def test_double_precision_gives_the_interpolation_of_genesis_tables(form, sample):
    (system, positions), settings = sample, FORMS[form]
    expected = reference(system, settings, positions, BOX, tables=True)
    for machine in DOUBLE_MACHINES:
        assert_same_result(evaluate(system, settings, positions, BOX, machine), expected, DOUBLE, machine)


@pytest.mark.parametrize("form", FORMS)
def test_mixed_precision_lies_within_rounding_of_the_table_or_of_the_formula(form, sample):
    """It may use either for forces, so each force may differ from the table's by as much as the formula's does."""
    (system, positions), settings = sample, FORMS[form]
    table, formula = (reference(system, settings, positions, BOX, tables=tables) for tables in (True, False))
    gap = np.abs(table.forces - formula.forces).max() / np.abs(table.forces).max() if settings.pme else 0
    for machine in MACHINES:
        if machine.mixed:
            assert_same_result(evaluate(system, settings, positions, BOX, machine), table, SINGLE + 2 * gap, machine)


@pytest.mark.parametrize("charged", [True, False], ids=["charged", "LJ alone"])
@pytest.mark.parametrize("form", FORMS)
def test_dense_tables_give_the_formula(form, charged, sample):
    """Without charges, an error in the weak outer part of Lennard-Jones's terms has nothing to hide behind."""
    system, positions = sample if charged else (uncharged(sample[0]), sample[1])
    settings = replace(FORMS[form], table_density=500.0)
    # A truncated term falls to zero over the table's last row, which is up to 0.007 Å wide. Keep pairs out of it.
    r = np.linalg.norm(nearest_image(positions[:, None] - positions, BOX), axis=2)
    kept = ~np.triu(np.abs(r - settings.cutoff) < 0.008).any(axis=0)
    lj, charges = system.lennard_jones, system.atoms.charges * kept
    lj = replace(lj, types=indices(np.where(kept, lj.types, len(lj.c6) - 1)))
    system = replace(system, lennard_jones=lj, atoms=replace(system.atoms, charges=charges))
    expected = reference(system, settings, positions, BOX, tables=False)
    for machine in MACHINES:
        if machine.threads == 2:
            # Linear interpolation of the force of r^-12 errs by 42/8 over the row squared: 2e-7 at 2.2 Å.
            tolerance = SINGLE if machine.mixed else 1e-6
            assert_same_result(evaluate(system, settings, positions, BOX, machine), expected, tolerance, machine)


@pytest.mark.parametrize("form", [name for name, settings in FORMS.items() if settings.pme is None])
def test_pairs_need_no_box(form):
    (system, positions), settings = melt(50, None), FORMS[form]
    expected = reference(system, settings, positions, None, tables=True)
    for machine in MACHINES:
        tolerance = SINGLE if machine.mixed else DOUBLE
        assert_same_result(evaluate(system, settings, positions, None, machine), expected, tolerance, machine)


@pytest.mark.parametrize("form", FORMS)
def test_forces_and_virial_are_the_derivatives_of_the_energy(form):
    (system, positions), settings = melt(24), replace(FORMS[form], table_density=2000.0)
    result = evaluate(system, settings, positions, BOX)
    forces, virial = differentiate(energy_function(make_potential(system, settings, positions, BOX)), positions, BOX)
    error = np.abs(result.forces - forces).max() / np.abs(forces).max()
    if settings.ending is VdwModifier.GROMACS_SWITCHED:
        # Kept to match GENESIS.
        assert error > 1e-3
    else:
        # A linear table's slope is that of its chord: off by up to 5/2 over the row, which is 2e4 at 2.2 Å.
        tolerance = 2e-4 if settings.pme else 1e-7
        assert error < tolerance
        assert_within(result.virial, virial, tolerance)


def dimer(distance, charges=(0.5, -0.7), **terms):
    lj = LennardJones(indices([0, 0]), np.full((1, 1), 5e4), np.full((1, 1), 200.0))
    positions = np.array([[0.3, -0.2, 0.1], [0.3, -0.2, 0.1] + distance * np.array([2, -1, 2]) / 3])
    return make_system(2, charges=charges, lennard_jones=lj, **terms), positions


@pytest.mark.parametrize("form", FORMS)
def test_a_pair_is_right_at_every_distance(form):
    """One pair at a time, so that the weakest is judged by its own size."""
    settings, near_cutoff = FORMS[form], 7 + np.array([-0.1, -2e-3, -1e-6, 1e-6, 0.1, 0.3])
    for distance in (0.7, 1.0, 1.9, 3.3, 5 - 1e-6, 5 + 1e-6, 6.2, *near_cutoff):
        system, positions = dimer(distance, charges=(0.0, 0.0) if settings.pme else (0.5, -0.7))
        expected = short_range(system, settings, positions, BOX, tables=True)
        for machine in DOUBLE_MACHINES[::4]:
            result = evaluate(system, settings, positions, BOX, machine)
            assert_same_result(result, expected, DOUBLE, f"at {distance} Å on {machine}")


@pytest.mark.parametrize("form", ["EWALD-SWITCHED", "EWALD-TRUNCATED", "exact LJ"])
@pytest.mark.parametrize("distance", [1e-3, 0.4, 0.89, 0.9, 2.0])
def test_the_limiter_treats_nearer_pairs_as_at_its_distance(form, distance):
    settings = replace(FORMS[form], limiter_r2=0.8)
    system, positions = dimer(distance)
    expected = reference(system, settings, positions, BOX, tables=True)
    for machine in MACHINES:
        # In single precision, a distance of 0.001 Å between coordinates of 0.3 Å is known to 3e-5 of itself.
        tolerance = max(SINGLE, 1e-7 / distance) if machine.mixed else DOUBLE
        assert_same_result(evaluate(system, settings, positions, BOX, machine), expected, tolerance, machine)


@pytest.mark.parametrize("form", ["EWALD-SWITCHED", "EWALD-TRUNCATED", "exact LJ", "SHIFTED-SWITCHED"])
@pytest.mark.parametrize("distance", [0.0, 0.1, 0.3])
def test_a_pair_nearer_than_its_table_gives_no_number(form, distance):
    system, positions = dimer(distance)
    for machine in MACHINES:
        assert not np.isfinite(evaluate(system, FORMS[form], positions, BOX, machine).energy), machine


@pytest.mark.parametrize("form", ["EWALD-SWITCHED", "exact LJ", "SHIFTED-SWITCHED", "DIRECT-TRUNCATED"])
@pytest.mark.parametrize("distance", [0.0, 0.15])
def test_excluded_atoms_may_overlap(form, distance):
    system, positions = dimer(distance, charges=(0.0, 0.0), exclusions=[(0, 1)])
    for machine in MACHINES:
        result = evaluate(system, FORMS[form], positions, BOX, machine)
        assert result.energy == 0, machine
        assert not result.forces.any(), machine


@pytest.mark.parametrize("distance", [1e-4, 0.15, 0.3, 0.599, 0.601, 1.0, 6.5, 6.9999, 7.0001, 7.2])
def test_the_mesh_is_taken_back_from_an_excluded_pair_at_any_distance(distance):
    settings = FORMS["EWALD-SWITCHED"]
    system, positions = dimer(distance, exclusions=[(0, 1)])
    expected = reference(system, settings, positions, BOX, tables=False)
    # Linear interpolation of 1/r errs by 1/32 over the row squared, which is 8e-5 at the cutoff.
    allowed = 1e-4 * COULOMB * 0.35 / max(distance, 2)
    for machine in DOUBLE_MACHINES:
        result = evaluate(system, settings, positions, BOX, machine)
        assert result.energy == pytest.approx(expected.energy, abs=allowed)
        assert result.forces == pytest.approx(expected.forces, abs=allowed)


@pytest.mark.parametrize(
    ("real", "form", "force_form", "message"),
    [
        (np.float32, "EWALD_FADED", None, "EWALD_FADED is no pair form for this use"),
        (np.float64, "DIRECT", PairForm("EWALD_FADED"), "EWALD_FADED is no pair form for this use"),
        (np.float32, "DIRECT", PairForm("EWALD_FORCE_SWITCHED", {"k12": 1.0}), "has the constants"),
    ],
)
def test_a_pair_form_must_be_declared_for_its_use_and_get_its_constants(real, form, force_form, message):
    with pytest.raises(ValueError, match=message):
        PairFunction(real, PairForm(form), None, cutoff=7.0, coulomb=COULOMB, force_form=force_form)


def test_a_force_switch_of_no_width_has_plain_forces_in_mixed_precision():
    """atdyn puts such a switch just past the cutoff, where the two branches of the formula never cross."""
    settings = replace(pair_settings(Electrostatics.EWALD, VdwModifier.FORCE_SWITCHED), switch=7.0 * (1 + 1e-12))
    system, positions = melt(60)
    expected = evaluate(system, settings, positions, BOX, DOUBLE_MACHINES[0])
    for machine in MACHINES:
        assert_same_result(evaluate(system, settings, positions, BOX, machine), expected, SINGLE, machine)
