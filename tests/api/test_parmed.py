"""A structure that ParmEd has read must give what genpy's own readers give for the same files."""

import copy

import numpy as np
import parmed
import pytest
from command_line import ROOT

import genpy

SYSTEMS = ROOT / "tests/regression/systems"


@pytest.fixture(scope="module")
def charmm():
    structure = parmed.charmm.CharmmPsfFile(str(SYSTEMS / "damp_peptide/system.psf"))
    files = (str(ROOT / f"data/peptide/peptide.{kind}") for kind in ("rtf", "prm"))
    structure.load_parameters(parmed.charmm.CharmmParameterSet(*files))
    structure.coordinates = parmed.load_file(str(SYSTEMS / "damp_peptide/system.pdb")).coordinates
    return structure


def assert_same_potential(found, expected, digits=1e-6):
    found, expected = found.evaluate(), expected.evaluate()
    assert found.energies == pytest.approx(expected.energies, rel=digits, abs=1e-8)
    np.testing.assert_allclose(found.forces, expected.forces, atol=1e3 * digits)


def test_charmm_with_cmap_urey_bradley_and_nbfix(load, charmm):
    ours, read = load("npt_bussi_spdyn", structure=charmm, input=None), load("npt_bussi_spdyn")
    assert {"CMAP", "UREY-BRADLEY", "IMPROPER"} < set(ours.evaluate().energies)
    assert_same_potential(ours, read, 1e-10)
    ours.run()
    read.run()
    np.testing.assert_allclose(ours.positions, read.positions, atol=1e-8)


@pytest.mark.parametrize(
    ("case", "files"),
    [
        ("amber_npt", ("amber_tip3p/system.prmtop", "amber_tip3p/system.inpcrd")),
        ("amber_opc_spdyn", ("amber_opc/system.prmtop", "amber_opc/system.inpcrd")),
        ("groamber_shift", ("groamber/system.top", "groamber/system.gro")),
    ],
)
def test_amber_and_gromacs(load, case, files):
    topology, coordinates = (str(SYSTEMS / name) for name in files)
    options = {"defines": {}} if topology.endswith(".top") else {}
    structure = parmed.load_file(topology, xyz=coordinates, **options)
    structure.velocities = np.zeros((len(structure.atoms), 3))
    # A prmtop holds eight digits of each table entry, and ParmEd goes by the radii.
    assert_same_potential(load(case, structure=structure, input=None), load(case))


def test_the_structure_gives_the_box_the_velocities_and_the_force_field(charmm):
    structure = copy.copy(charmm)
    assert genpy.Simulation(structure=structure, dynamics={}).box is None
    structure.box = [30, 31, 32, 90, 90, 90]
    structure.velocities = velocities = np.random.default_rng(0).normal(size=(len(structure.atoms), 3))
    run = genpy.Simulation(structure=structure, dynamics={"integrator": "VVER"})
    assert run.box.tolist() == [30, 31, 32]
    np.testing.assert_allclose(run.velocities, velocities)


def test_the_geometric_rule():
    structure = parmed.Structure()
    for r_min, depth in ((1.0, 0.1), (4.0, 0.4)):
        structure.add_atom(parmed.Atom(name="X", type="X", charge=0, mass=40, rmin=r_min, epsilon=depth), "X", 1)
    structure.combining_rule, structure.coordinates = "geometric", [[0, 0, 0], [4, 0, 0]]
    run = genpy.Simulation(structure=structure, energy={"vacuum": True}, minimize={})
    assert run.evaluate().potential_energy == pytest.approx(-0.2)


def add_trigonal_angle(structure):
    structure.trigonal_angles.append(parmed.TrigonalAngle(*structure.atoms[:4]))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (add_trigonal_angle, "trigonal_angles"),
        (lambda s: setattr(s.bonds[0], "type", None), "bonds has no parameters"),
        (lambda s: setattr(s.angles[0], "funct", 2), "angles of GROMACS's function 2"),
        (lambda s: setattr(s, "unknown_functional", True), "unknown_functional"),
        (lambda s: setattr(s, "nrexcl", 1), "nrexcl"),
        (lambda s: setattr(s.atoms[3], "mass", 0), r"massless sites .* atom 4 "),
        (lambda s: setattr(s, "box", [30, 30, 30, 60, 60, 90]), "triclinic"),
        (lambda s: setattr(s, "coordinates", None), "coordinates"),
    ],
)
def test_what_is_not_computed_is_refused_by_name(charmm, spoil, message):
    spoil(structure := copy.copy(charmm))
    with pytest.raises(genpy.InputError, match=message):
        genpy.Simulation(structure=structure, dynamics={})


def test_every_list_of_terms_in_parmed_is_accounted_for():
    from genpy.forcefields import parmed as parmed_system

    lists = {name for name, value in vars(parmed.Structure()).items() if isinstance(value, list)}
    without_energy = {"atoms", "residues", "acceptors", "donors", "groups", "links"}
    terms = {name for name in lists - without_energy if not name.endswith("_types")}
    assert terms == {*parmed_system._FUNCTIONS, *parmed_system._REFUSED_LISTS}


def test_files_beside_a_structure_are_refused(load, charmm):
    with pytest.raises(genpy.InputError, match=r"atdyn\.inp:4: the structure takes the place of topfile"):
        load("water_only", structure=charmm)
