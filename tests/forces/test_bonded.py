from dataclasses import replace

import numpy as np
import pytest
from engine_samples import (
    DOUBLE_MACHINES,
    MACHINES,
    ONE_MACHINE,
    assert_within,
    differentiate,
    energy_function,
    evaluate,
    make_potential,
    make_system,
    nearest_image,
    result_of,
    scattered,
)
from scipy.interpolate import CubicSpline
from topology_energy import bonded_energies

from genpy._ext.bonded.bonded import KINDS
from genpy._ext.engine.potential import Potential
from genpy._ext.engine.state import State
from genpy.core.arrays import floats, indices
from genpy.core.system import Cmaps, Harmonic, Periodic, RyckaertBellemans
from genpy.forces.bonded.table import BondedTable, bonded_forces
from genpy.forces.nonbonded.cutoff_forms import Electrostatics
from genpy.forces.nonbonded.terms import PairSettings

NO_PAIRS = PairSettings(2.0, 2.5, Electrostatics.DIRECT)
BOX = np.array([11.0, 12.5, 14.0])
N_ATOMS = 14
# Bonded terms are in double precision on every machine, and sum a few hundred values.
ROUNDING = 1e-12
# Central differences err by the step squared, 1e-10, times third derivatives that are large for flat torsions.
DIFFERENCES = 1e-6


def members(rng, count, width, n_atoms=N_ATOMS):
    return indices([rng.choice(n_atoms, width, replace=False) for _ in range(count)])


def harmonic(rng, count, width, low, high, n_atoms=N_ATOMS):
    return Harmonic(members(rng, count, width, n_atoms), rng.uniform(5, 50, count), rng.uniform(low, high, count))


def periodic(rng, count, n_atoms=N_ATOMS):
    """Runs of terms share their atoms, and some of those their periodicity too."""
    atoms = members(rng, count, 4, n_atoms)[np.sort(rng.integers(count, size=count))]
    return Periodic(atoms, rng.uniform(-2, 2, count), indices(rng.integers(-2, 8, count)), rng.uniform(-4, 4, count))


def polynomials(rng, count):
    return RyckaertBellemans(members(rng, count, 4), rng.uniform(-2, 2, (count, 6)))


def both_dihedrals(rng, count):
    """The last periodic term and the first polynomial are on the same atoms."""
    first, second = periodic(rng, count), polynomials(rng, count)
    second.atoms[0] = first.atoms[-1]
    return {"dihedrals": first, "rb_dihedrals": second}


TERMS = {
    "bonds": ("BOND", lambda rng, n: {"bonds": harmonic(rng, n, 2, 1, 3)}),
    "angles": ("ANGLE", lambda rng, n: {"angles": harmonic(rng, n, 3, 1, np.pi)}),
    "cosine angles": ("ANGLE", lambda rng, n: {"cosine_angles": harmonic(rng, n, 3, 1, np.pi)}),
    "Urey-Bradley": ("UREY-BRADLEY", lambda rng, n: {"urey_bradleys": harmonic(rng, n, 3, 1, 3)}),
    "dihedrals": ("DIHEDRAL", lambda rng, n: {"dihedrals": periodic(rng, n)}),
    "Ryckaert-Bellemans": ("DIHEDRAL", lambda rng, n: {"rb_dihedrals": polynomials(rng, n)}),
    "both dihedrals": ("DIHEDRAL", both_dihedrals),
    "impropers": ("IMPROPER", lambda rng, n: {"impropers": harmonic(rng, n, 4, -np.pi, 2 * np.pi)}),
    "periodic impropers": ("IMPROPER", lambda rng, n: {"periodic_impropers": periodic(rng, n)}),
}


def spread_over_images(rng, box):
    positions = scattered(rng, N_ATOMS, 5.0, apart=1.2)
    return positions if box is None else positions + box * rng.integers(-3, 4, positions.shape)


def assert_follows(system, name, energy, positions, box):
    forces, virial = differentiate(energy, positions, box)
    for machine in MACHINES:
        result = evaluate(system, NO_PAIRS, positions, box, machine)
        assert_within([result.energies[name], result.energy], energy(positions, box), ROUNDING, machine)
        assert_within(result.forces, forces, DIFFERENCES, machine)
        assert_within(result.virial, virial, DIFFERENCES, machine)


def formula(system):
    return lambda positions, box: sum(bonded_energies(system, positions, box).values())


@pytest.mark.parametrize(("count", "box"), [(1, None), (37, BOX)], ids=["one", "many in a box"])
@pytest.mark.parametrize("kind", TERMS)
def test_a_term_follows_its_formula(kind, count, box):
    rng = np.random.default_rng(count)
    name, make_terms = TERMS[kind]
    system = make_system(N_ATOMS, **make_terms(rng, count))
    assert_follows(system, name, formula(system), spread_over_images(rng, box), box)


def potential_of(table, positions):
    state = State(positions, np.ones(len(positions)), BOX.copy(), 1)
    return Potential(state, [bonded_forces(state, ONE_MACHINE.kernels, [table])])


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if not kind.takes and not kind.is_wide])
def test_a_declared_kind_has_the_forces_of_its_energy_and_is_linear_in_its_strengths(name):
    rng, kind = np.random.default_rng(6), KINDS[name]
    atoms, positions = members(rng, 11, kind.n_atoms), spread_over_images(rng, BOX)
    columns = {column: rng.uniform(0.5, 1.0, 11) for column in kind.columns}
    if "sine" in columns:
        columns["sine"] = np.sqrt(1 - columns["cosine"] ** 2)
    potential = potential_of(BondedTable.of(name, atoms, "E", **columns), positions)
    result = result_of(potential)
    forces, virial = differentiate(energy_function(potential), positions, BOX)
    assert_within(result.forces, forces, DIFFERENCES)
    assert_within(result.virial, virial, DIFFERENCES)
    scaled = columns | {column: 3 * columns[column] for column in kind.strengths}
    tripled = potential_of(BondedTable.of(name, atoms, "E", **scaled), positions)
    assert_within(tripled.compute(), 3 * result.energy, ROUNDING)


def test_a_table_must_fit_its_kind():
    pair, one = indices([[0, 1]]), np.ones(1)
    with pytest.raises(ValueError, match="HARMONIC_BOND has the columns"):
        BondedTable.of("HARMONIC_BOND", pair, "E", k=one, length=one)
    for table in (
        BondedTable.of("HARMONIC_ANGLE", pair, "E", k=one, rest=one),
        BondedTable.of("HARMONIC_BOND", pair, "E", k=np.ones((1, 2)), rest=one),
        BondedTable.of("LISTED_PAIR", pair, "E", "F", c12=one, c6=one, qq=one),
        replace(BondedTable.of("HARMONIC_BOND", pair, "E", k=one, rest=one), lookup=one),
    ):
        with pytest.raises(ValueError, match=f"do not fit {table.kind}"):
            potential_of(table, np.eye(3))


def test_many_terms_are_shared_among_threads_without_loss():
    rng, n = np.random.default_rng(2), 333
    terms = {"bonds": harmonic(rng, 70, 2, 1, 3, n), "angles": harmonic(rng, 50, 3, 1, 3, n)}
    system = make_system(n, dihedrals=periodic(rng, 1500, n), **terms)
    positions, direction = scattered(rng, n, 15.0, apart=1.2), rng.normal(size=(n, 3))
    energy, step = formula(system), 1e-7
    work = (energy(positions - step * direction, None) - energy(positions + step * direction, None)) / (2 * step)
    for machine in MACHINES:
        potential = make_potential(system, NO_PAIRS, positions, None, machine)
        first, again = result_of(potential), result_of(potential)
        assert_within(first.energy, energy(positions, None), ROUNDING, machine)
        assert_within(np.sum(first.forces * direction), work, DIFFERENCES, machine)
        assert np.array_equal(first.forces, again.forces)


def torsion_at(angle):
    return np.array([[1.0, 0, -0.4], [0, 0, 0], [0, 0, 1.5], [np.cos(angle), np.sin(angle), 1.9]])


@pytest.mark.parametrize("angle", [0.0, 1e-9, np.pi / 2, np.pi - 1e-9, np.pi, -np.pi / 2, -1.0])
def test_torsions_have_the_iupac_sign_and_no_singular_angle(angle):
    atoms, one = indices([[0, 1, 2, 3]]), np.ones(1)
    terms = {"dihedrals": Periodic(atoms, one, indices([1]), 0.7 * one), "impropers": Harmonic(atoms, one, 3 * one)}
    system, turn = make_system(4, **terms), (angle - 3 + np.pi) % (2 * np.pi) - np.pi
    for machine in DOUBLE_MACHINES:
        result = evaluate(system, NO_PAIRS, torsion_at(angle), None, machine)
        assert_within(result.energies["DIHEDRAL"], 1 + np.cos(angle - 0.7), ROUNDING)
        assert_within(result.energies["IMPROPER"], turn**2, ROUNDING)
        torque = np.sin(angle - 0.7) - 2 * turn
        assert_within(result.forces[3], torque * np.array([-np.sin(angle), np.cos(angle), 0]), ROUNDING)


@pytest.mark.parametrize("bend", [0.0, 1e-9, 1e-7, 1e-5, 1e-3])
def test_a_nearly_straight_angle_feels_a_force_in_proportion_to_its_bend(bend):
    system = make_system(3, angles=Harmonic(indices([[0, 1, 2]]), floats([50]), floats([np.pi])))
    positions = np.array([[-1.1, 0, 0], [0, 0, 0], [1.3 * np.cos(bend), 1.3 * np.sin(bend), 0]])
    for machine in DOUBLE_MACHINES:
        result = evaluate(system, NO_PAIRS, positions, None, machine)
        # The cosine knows a bend only to the root of the rounding, 2e-8, and the stiffness is 100.
        assert result.forces[0] == pytest.approx([0, -100 * bend / 1.1, 0], abs=2e-6)
        assert result.energy == pytest.approx(50 * bend**2, abs=1e-12)


def test_a_torsion_through_three_atoms_in_a_line_stays_finite():
    system = make_system(4, dihedrals=Periodic(indices([[0, 1, 2, 3]]), np.ones(1), indices([3]), np.zeros(1)))
    positions = np.array([[0, 0, -1.0], [0, 0, 0], [0, 0, 1.5], [1, 0, 2]])
    for machine in DOUBLE_MACHINES:
        result = evaluate(system, NO_PAIRS, positions, None, machine)
        assert 0 <= result.energy <= 2
        assert np.isfinite(result.forces).all()


def charmm_spline(values, angle):
    """A natural spline along the first axis, through the values and half a turn more to either side."""
    n = len(values)
    knots = np.arange(-((n + 1) // 2), n + (n + 1) // 2)
    return CubicSpline(-np.pi + 2 * np.pi * knots / n, values[knots % n], bc_type="natural")(angle)


def cmap_formula(system):
    def energy(positions, box):
        a, b, c = nearest_image(np.diff(positions[system.cmaps.atoms.reshape(-1, 4).T], axis=0), box)
        normal = np.cross(b, c)
        angles = np.arctan2(np.linalg.norm(b, axis=1) * np.vecdot(a, normal), np.vecdot(np.cross(a, b), normal))
        return sum(
            charmm_spline(charmm_spline(system.cmap_grids[grid], phi), psi)
            for grid, (phi, psi) in zip(system.cmaps.grid, angles.reshape(-1, 2), strict=True)
        )

    return energy


@pytest.mark.parametrize("box", [None, BOX], ids=["no box", "box"])
def test_cmaps_of_several_sizes_follow_their_splines(box):
    rng = np.random.default_rng(3)
    grids = tuple(rng.normal(size=(size, size)) for size in (24, 12, 15))
    cmaps = Cmaps(indices(members(rng, 9, 5)[:, [0, 1, 2, 3, 1, 2, 3, 4]]), indices(np.arange(9) % 3))
    system = make_system(N_ATOMS, cmaps=cmaps, cmap_grids=grids)
    assert_follows(system, "CMAP", cmap_formula(system), spread_over_images(rng, box), box)


@pytest.mark.parametrize(("i", "j"), [(0, 0), (24, 24), (0, 12), (12, 24), (5, 17), (23, 1)])
def test_a_cmap_passes_through_its_grid_even_on_the_seam(i, j):
    grid = np.random.default_rng(4).normal(size=(24, 24))
    system = make_system(8, cmaps=Cmaps(indices([range(8)]), indices([0])), cmap_grids=(grid,))
    positions = np.vstack([torsion_at(np.pi * (i / 12 - 1)), torsion_at(np.pi * (j / 12 - 1)) + 8])
    for machine in DOUBLE_MACHINES:
        assert_within(evaluate(system, NO_PAIRS, positions, None, machine).energy, grid[i % 24, j % 24], ROUNDING)


def test_fixed_atoms_feel_no_force_and_still_exert_one():
    rng = np.random.default_rng(5)
    system = replace(make_system(N_ATOMS), bonds=harmonic(rng, 30, 2, 1, 3))
    positions, fixed = spread_over_images(rng, None), np.arange(N_ATOMS) % 3 == 0
    free = evaluate(system, NO_PAIRS, positions)
    held = result_of(make_potential(system, NO_PAIRS, positions, fixed=fixed))
    assert free.forces[fixed].any()
    assert np.array_equal(held.forces, free.forces * ~fixed[:, None])
    assert held.energy == free.energy
