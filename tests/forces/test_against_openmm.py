"""Whole systems against OpenMM's Reference platform, which reads the same files with its own code.

It evaluates formulas where genpy interpolates GENESIS's tables. So the two differ, by less the denser the table.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from in_process import simulation_of
from topology_energy import OPENMM_COULOMB

from genpy.control.deck import parse_deck
from genpy.engine.hardware import choose_hardware
from genpy.genesis.dialects import SPDYN

openmm = pytest.importorskip("openmm")
app = pytest.importorskip("openmm.app")
unit = openmm.unit

ROOT = Path(__file__).parents[2]
PEPTIDE, SYSTEMS = ROOT / "data" / "peptide", ROOT / "tests" / "regression" / "systems"
CUTOFF, ALPHA, MESH = 8.0, 0.4, 48
DENSITIES = (20, 200, 2000)


@dataclass(frozen=True)
class Molecule:
    forcefield: str
    folder: Path
    files: dict
    box: tuple
    water: str


AMBER_FILES = {"prmtopfile": "system.prmtop", "ambcrdfile": "system.inpcrd"}
CHARMM_FILES = {"topfile": "peptide.rtf", "parfile": "peptide.prm", "psffile": "peptide.psf", "pdbfile": "peptide.pdb"}
GROMACS_FILES = {"grotopfile": "system.top", "grocrdfile": "system.gro"}
MOLECULES = {
    "charmm": Molecule("CHARMM", PEPTIDE, CHARMM_FILES, (35.2, 35.2, 35.2), "TIP3"),
    "amber_tip3p": Molecule("AMBER", SYSTEMS / "amber_tip3p", AMBER_FILES, (31.3157, 31.8051, 32.2944), "WAT"),
    "amber_opc": Molecule("AMBER", SYSTEMS / "amber_opc", AMBER_FILES, (31.4906, 31.9826, 32.4747), "WAT"),
    "groamber": Molecule("GROAMBER", SYSTEMS / "groamber", GROMACS_FILES, (31.3157, 31.8051, 32.2944), "SOL"),
}


def our_setup(molecule, density):
    """OpenMM's splines are of order 5. It has none of CHARMM's switches, so Lennard-Jones terms are truncated."""
    sections = {
        "INPUT": {key: molecule.folder / name for key, name in molecule.files.items()},
        "ENERGY": {"forcefield": molecule.forcefield, "electrostatic": "PME"}
        | {"switchdist": CUTOFF, "cutoffdist": CUTOFF, "pairlistdist": CUTOFF + 1.5, "table_density": density}
        | {"pme_alpha": ALPHA, "pme_nspline": 5}
        | {f"pme_ngrid_{axis}": MESH for axis in "xyz"},
        "DYNAMICS": {"integrator": "VVER"},
        "CONSTRAINTS": {"rigid_bond": "YES", "water_model": molecule.water, "hydrogen_type": "MASS"},
        "BOUNDARY": {"type": "PBC"}
        | {f"box_size_{axis}": edge for axis, edge in zip("xyz", molecule.box, strict=True)},
    }
    lines = [
        line for name, keys in sections.items() for line in (f"[{name}]", *(f"{k} = {v}" for k, v in keys.items()))
    ]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return simulation_of(parse_deck(lines, "deck", SPDYN), choose_hardware("double"))


def their_system(molecule):
    paths, box = {key: str(molecule.folder / name) for key, name in molecule.files.items()}, np.diag(molecule.box) / 10
    options = {"nonbondedMethod": app.PME, "nonbondedCutoff": CUTOFF / 10, "constraints": app.HBonds}
    if molecule.forcefield == "CHARMM":
        psf = app.CharmmPsfFile(paths["psffile"])
        psf.setBox(*box.diagonal())
        parameters = app.CharmmParameterSet(paths["topfile"], paths["parfile"])
        return psf.createSystem(parameters, flexibleConstraints=False, **options)
    if molecule.forcefield == "AMBER":
        return app.AmberPrmtopFile(paths["prmtopfile"], periodicBoxVectors=box).createSystem(**options)
    return app.GromacsTopFile(paths["grotopfile"], periodicBoxVectors=box).createSystem(**options)


def their_result(molecule, setup):
    system = their_system(molecule)
    # Each force field has its own Coulomb constant.
    ratio = setup.system.coulomb_constant / OPENMM_COULOMB
    for force in system.getForces():
        if isinstance(force, openmm.NonbondedForce):
            force.setPMEParameters(10 * ALPHA, MESH, MESH, MESH)
            force.setUseDispersionCorrection(False)
            for i in range(force.getNumParticles()):
                charge, *rest = force.getParticleParameters(i)
                force.setParticleParameters(i, charge * ratio**0.5, *rest)
            for i in range(force.getNumExceptions()):
                first, second, product, *rest = force.getExceptionParameters(i)
                force.setExceptionParameters(i, first, second, product * ratio, *rest)
        elif isinstance(force, openmm.CustomNonbondedForce):
            force.setUseLongRangeCorrection(False)
    context = openmm.Context(system, openmm.VerletIntegrator(1e-3), openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(setup.state.positions / 10)
    state = context.getState(getEnergy=True, getForces=True)
    forces = state.getForces(asNumpy=True).value_in_unit(unit.kilocalorie_per_mole / unit.angstrom)
    # OpenMM hands a site's force on, but also leaves it on the site.
    return state.getPotentialEnergy().value_in_unit(unit.kilocalorie_per_mole), forces * (setup.state.masses > 0)[
        :, None
    ]


def as_rigid_bodies(forces, setup):
    """The two programs let a site follow a deformed water differently, so only its net force and torque compare."""
    forces, positions = forces.copy(), setup.state.positions
    members = setup.system.water_sites.atoms[:, 1:]
    torques = np.cross(positions[members] - positions[members[:, :1]], forces[members]).sum(axis=1)
    forces[members] = np.stack([forces[members].sum(axis=1), torques, 0 * torques], axis=1)
    return forces


def differences(molecule):
    """For each table density, that of the energy in kcal/mol and the largest of a force in kcal/mol/Å."""
    setups = [our_setup(molecule, density) for density in DENSITIES]
    # AMBER decks always get the dispersion correction, which the two programs average differently.
    energies = [setup.potential.compute() - setup.potential.energies().get("DISP-CORR_ENE", 0) for setup in setups]
    energy, forces = their_result(molecule, setups[0])
    gaps = [np.abs(as_rigid_bodies(setup.state.forces - forces, setup)).max() for setup in setups]
    return np.abs(np.subtract(energies, energy)), np.array(gaps)


@pytest.mark.parametrize("name", MOLECULES)
def test_only_the_tables_set_genpy_apart_from_openmm(name):
    energies, forces = differences(MOLECULES[name])
    # The tables err as 1/density^2, down to about 1e-6: the rounding of the files and of the Coulomb constants.
    assert (energies < [0.1, 1e-3, 1e-5]).all(), energies
    assert (forces < [0.01, 1e-4, 5e-6]).all(), forces
    assert energies[0] > 50 * energies[1]
    assert forces[0] > 50 * forces[1]
