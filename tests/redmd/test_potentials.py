import numpy as np
import pytest
import redmd_reference as reference
from redmd_samples import attempt, build, control, helix, refusal, structure_text, write

from genpy._ext.engine.dispatch import KernelSet, available_paths
from genpy.dynamics.method import Start
from genpy.engine.communicator import ALONE
from genpy.engine.hardware import Hardware
from genpy.redmd.control import read_control
from genpy.redmd.translate import RedmdSimulation, read_model

MODELS = ("ENM", "Rib", "Nucl", "HIVP", "REACH", "DNA", "RNA", "BetaA40", "COULOMB")
PIECES = 'E0="0.6" Ebar="0.3" R0="8" R1="12" R2="13" Sigma1="1.5" Sigma2="0.8"'
WELLS = 'E1="0.5" E2="0.3" R1="6" R2="11" Alpha1="0.7" Alpha2="0.5" Delta="0.1" Epsilon="0.05"'
USER_CODE = """import numpy as np
def NB_USER2(r, p):
    energy = p["E0"] * np.exp(-r / p["p3"]) * (-1 if p["set1"] else 1)
    return energy, -energy / p["p3"]
def DIST_USER3(r, p):
    return np.where(p["set2"], 2, 1) * p["E9"] * r**3, np.where(p["set2"], 6, 3) * p["E9"] * r**2
"""
CHAIN = helix(20, 2.3, 1.5, 100)
MINIMIZE = "minimize yes"


def set_up(lines=MINIMIZE, path=None, mixed=False):
    hardware = Hardware(KernelSet(path or available_paths()[0], mixed), 1)
    return RedmdSimulation(read_model(read_control(control(lines)), ALONE), Start(), hardware, ALONE)


def energy_at(setup, positions):
    setup.state.positions[:] = positions
    return setup.potential.compute()


def assert_forces_are_slopes(setup, positions):
    energy_at(setup, positions)
    forces = setup.state.forces.copy()
    for direction in np.random.default_rng(2).normal(size=(4, *positions.shape)):
        above, below = (energy_at(setup, positions + step * direction) for step in (1e-6, -1e-6))
        # Rounding in the difference is about 1e-16 E / 1e-6.
        assert -np.sum(forces * direction) == pytest.approx((above - below) / 2e-6, rel=1e-6, abs=1e-6)
    assert np.abs(forces).max() > 0.01


def jostled(setup):
    return setup.state.positions + np.random.default_rng(1).normal(0, 0.2, setup.state.positions.shape)


def curve(distances, terms="", nonbonded="", lines=MINIMIZE):
    """Energies and derivatives of two beads."""
    write("model.sxml", structure_text(np.eye(2, 3), terms, nonbonded, 'm="1" q="1"'))
    setup = set_up(lines)
    return np.array([(energy_at(setup, [[0, 0, 0], [r, 0, 0]]), setup.state.forces[0, 0]) for r in distances]).T


@pytest.mark.parametrize("kind", MODELS)
def test_each_model_has_the_manuals_energies_and_their_forces(kind):
    build(kind)
    positions = jostled(set_up())
    expected = reference.energies("model.sxml", positions)
    for path in available_paths():
        for mixed, tolerance in ((True, 1e-4), (False, 1e-8)):
            energy_at(setup := set_up(path=path, mixed=mixed), positions)
            assert setup.potential.energies() == pytest.approx(expected, rel=tolerance)
        assert_forces_are_slopes(setup, positions)


@pytest.mark.parametrize(
    "nonbonded",
    [
        f'<NB_PIECEWISE {PIECES} Alpha="0.4"/>',
        f'<NB_PIECEWISE {PIECES} K="0.2" cutoff="14"/>',
        f"<NB_DOUBLEWELL {WELLS}/>",
        f'<NB_DOUBLEWELL {WELLS} cutoff="19" tabularized="true" tab_start="2" tab_step="0.005" tab_count="3500"/>',
        '<NLMORSE alpha="0.5" E0="0.2" l0="7"/><COULOMB epsilon="4" cutoff="12" pairlistDist="20"/>',
        '<NLMORSE alpha="0.5" E0="0.2" l0="7"><PAIR type1="P" type2="CA" E0="0.9"/>'
        '<PAIR type1="X" type2="Y" l0="5"/></NLMORSE>',
    ],
)
def test_the_potentials_that_no_model_has(nonbonded):
    bond = '<BOND idAtom1="1" idAtom2="2" k="3" l0="4"/>'
    write("model.sxml", structure_text(CHAIN, bond, nonbonded, 'm="100" q="-1"', ["CA", "P", "X", "Y", "Z"] * 4))
    setup = set_up()
    positions = jostled(setup)
    # The tables are least exact where a piecewise potential's curvature jumps.
    expected = sum(reference.energies("model.sxml", positions).values())
    assert energy_at(setup, positions) == pytest.approx(expected, abs=2e-5)
    assert_forces_are_slopes(setup, positions)


def test_values_worked_out_from_the_formulas():
    pair = '<MORSE_BARRIER idAtom1="1" idAtom2="2" epsilon="1" {}/>'
    first = pair.format('E0="2.8" alpha="0.8" l0="19.25" r1="21.5" lambda="3.7" c="0.4"')
    third = pair.format('E0="4.8" alpha="0.4" l0="15.3" r1="17.8" lambda="2" c="0.18"')
    assert curve([19.25, 21.5, 500], first)[0] == pytest.approx([-1.12, 0.415416, 0], abs=6e-7)
    assert curve([15.3, 17.8], third)[0] == pytest.approx([-0.863961, 0.526983], abs=6e-7)
    [dna] = build("DNA").nonbonded
    barrier = "<NB_MORSE_BARRIER {}/>".format(" ".join(f'{name}="{value}"' for name, value in dna.values.items()))
    assert curve([6, 12, 16], "", barrier)[0] == pytest.approx([0.745316, -0.716685, 0.322310], abs=6e-7)
    assert curve([10], "", '<COULOMB epsilon="4"/>')[0] == pytest.approx([0.830159], abs=6e-7)
    assert curve([10, 1000], "", '<NB_COULOMB_CONST epsilon="76"/>')[0] == pytest.approx([0.436926, 0.004369], abs=6e-7)


def test_a_table_is_interpolated_and_keeps_its_ends():
    write("my.pot", "# r E dE/dr\n" + "".join(f"{r} {(r - 5) ** 3} {3 * (r - 5) ** 2}\n" for r in range(2, 8)))
    expected = np.array([[-27, (-1.5) ** 3, 8], [27, 3 * 1.5**2, 12]])
    listed = '<DIST_USER1 idAtom1="1" idAtom2="2" potFilename="my.pot"/>'
    assert curve([1, 3.5, 9], listed) == pytest.approx(expected)
    for tag in ("NB_TABULATED", "NB_USER1"):
        with pytest.warns(match="model.sxml:2: the table ends at 7 A"):
            assert curve([1, 3.5, 9], "", f'<{tag} potFilename="my.pot"/>') == pytest.approx(expected)


def test_a_users_functions():
    lines = f"{MINIMIZE}, user_potentials {write('mine.py', USER_CODE)}"
    bonds = '<DIST_USER3 idAtom1="1" idAtom2="2" E9="0.1"/><DIST_USER3 idAtom1="2" idAtom2="5" E9="0.3" set2="True"/>'
    write("model.sxml", structure_text(CHAIN, bonds, '<NB_USER2 E0="2" p3="4" set1="True"/>'))
    setup = set_up(lines)
    positions = jostled(setup)
    r = np.linalg.norm(positions[:, None] - positions, axis=2)
    pairs = np.triu(-2 * np.exp(-r / 4), 1)
    energy_at(setup, positions)
    expected = [0.1 * r[0, 1] ** 3 + 0.6 * r[1, 4] ** 3, pairs.sum() - pairs[0, 1] - pairs[1, 4]]
    assert setup.model.terms.columns == ["DIST_USER3", "NB_USER2"] and [
        setup.potential.energies()[name] for name in ("DIST_USER3", "NB_USER2")
    ] == pytest.approx(expected, rel=1e-9)
    assert_forces_are_slopes(setup, positions)


def write_three_molecules(sphere):
    molecules = "".join(
        f'<MOLECULE><ATOM id="1" name="CA" x="{x}" y="0" z="0" m="1"/>'
        f'<ATOM id="2" name="CA" x="{x}" y="4" z="0" m="3"/></MOLECULE>'
        for x in (-20, 2, 18)
    )
    write("model.sxml", f"<STRUCTURE><NONBONDED><B_SPHERE {sphere}/></NONBONDED>{molecules}</STRUCTURE>")


@pytest.mark.parametrize("power", [0, 1, 2.5])
def test_the_sphere_pulls_outer_molecules_inward(power):
    write_three_molecules(f'cutoff="10" A="50" n="{power}" R0="25"')
    setup = set_up()
    setup.potential.compute()
    pulls = np.array([50 * 5.0**-power, 0, -50 * 7.0**-power])
    assert setup.state.forces[:, 0] == pytest.approx(np.outer(pulls - pulls.mean(), [0.25, 0.75]).ravel())
    assert_forces_are_slopes(setup, jostled(setup))


def test_a_molecule_at_the_wall_stops_the_run():
    write_three_molecules('cutoff="10" A="50" n="1" R0="19"')
    assert "step 0: MOLECULE 1 has reached R0" in refusal("RedMD", control(MINIMIZE))


def test_lists_never_miss_a_pair():
    write("model.sxml", structure_text(CHAIN * 3, "", '<NLMORSE alpha="0.1" E0="1" l0="7" cutoff="12"/>'))
    setup = set_up()
    for scale in np.linspace(3, 0.5, 26):
        expected = reference.energies("model.sxml", CHAIN * scale)["NLMORSE"]
        assert energy_at(setup, CHAIN * scale) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("nonbonded", "message"),
    [
        ("<NB_USER1/>", "model.sxml:2: NB_USER1 has no potential"),
        ('<NB_USER2 E0="1" p3="-4"/>', "model.sxml:2: NB_USER2 has not died away"),
        ('<NB_USER2 E0="1"/>', "model.sxml:2: NB_USER2 is not a finite number"),
        ("<NB_USER3/>", "mine.py:8: KeyError"),
        (f"<NB_PIECEWISE {PIECES}/>", "model.sxml:2: the wall is a Morse one"),
        (f'<NB_DOUBLEWELL {WELLS} tabularized="true"/>', 'model.sxml:2: tabularized="true" needs tab_start'),
        ('<COULOMB epsilon="4" tabularized="true"/>', "model.sxml:2: COULOMB cannot be tabularized"),
        ('<COULOMB epsilon="4"/>', "model.sxml:2: COULOMB needs charges"),
        ('<COULOMB epsilon="4" cutoff="9" pairListDist="8"/>', "model.sxml:2: pairlistDist is less than the cutoff"),
        ("<NB_LJ/>", 'model.sxml:4: this ATOM has no "eps"'),
        ('<NB_TABULATED potFilename="uneven.pot"/>', "uneven.pot:4: the distances must rise in equal steps"),
        ('<B_SPHERE cutoff="9" A="1" n="1" R0="5"/>', "model.sxml:2: R0 must be beyond the cutoff"),
    ],
)
def test_a_faulty_potential_is_named(nonbonded, message):
    write("uneven.pot", "1 0 0\n2 0 0\n3 0 0\n5 0 0\n6 0 0\n")
    write("mine.py", f'{USER_CODE}def NB_USER3(r, p):\n    return p["depth"]\n')
    write("model.sxml", structure_text(CHAIN, "", nonbonded))
    assert message in refusal("RedMD", control(f"{MINIMIZE}, user_potentials mine.py"))


def test_a_table_of_forces_is_pointed_out():
    write("my.pot", "".join(f"{r} {(9 - r) ** 2} {2 * (9 - r)}\n" for r in range(1, 10)))
    write("model.sxml", structure_text(CHAIN, "", '<NB_TABULATED potFilename="my.pot"/>'))
    assert "my.pot: the third column is not the derivative" in attempt("RedMD", control(MINIMIZE)).stderr
