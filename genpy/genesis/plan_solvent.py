"""The implicit solvent that a deck asks for."""

import numpy as np

from genpy._ext.engine.term import Term
from genpy.control.deck import Deck, Section
from genpy.core.errors import InputError
from genpy.core.system import System
from genpy.forcefields import gbsa_parameters as born_parameters
from genpy.forcefields.charmm_parameters import CharmmParameters
from genpy.forcefields.eef1_parameters import contact_radii, solvation_table
from genpy.forcefields.elements import find_elements
from genpy.forces.build import Spec, kernel_spec
from genpy.forces.implicit.eef1 import Eef1, Eef1Settings, Membrane, Micelle
from genpy.forces.implicit.gbsa import BornSettings, GeneralisedBorn
from genpy.genesis.sections.implicit import HORIZON_MARGIN


def solvent_terms(deck: Deck, topology: System, system: System) -> dict[str, Spec[Term]]:
    """`topology` has all of the input partition's terms, and `system` those that are evaluated.

    The deck names no per-rank files, so the partition is the whole system or empty.
    """
    if (model := deck["ENERGY"].text("implicit_solvent")) == "NONE":
        return {}
    return {"solvent": _generalised_born(deck, topology) if model == "GBSA" else _eef1(deck, system)}


def _generalised_born(deck: Deck, topology: System) -> Spec[Term]:
    energy, atoms = deck["ENERGY"], topology.atoms
    settings = BornSettings(
        horizon=energy.real("cutoffdist") - HORIZON_MARGIN,
        list_radius=energy.real("pairlistdist"),
        solute_permittivity=energy.real("gbsa_eps_solute"),
        solvent_permittivity=energy.real("gbsa_eps_solvent"),
        obc=(energy.real("gbsa_alpha"), energy.real("gbsa_beta"), energy.real("gbsa_gamma")),
        offset=energy.real("gbsa_vdw_offset"),
        salt=energy.real("gbsa_salt_cons"),
        tension=energy.real("gbsa_surf_tens"),
        temperature=energy.real("gbsa_temperature"),
    )
    place = energy.place("implicit_solvent")
    elements, is_amber = find_elements(atoms, topology.bonds.atoms), energy.text("forcefield") == "AMBER"
    if is_amber and len(atoms):
        radii = born_parameters.radii_of_prmtop(deck["INPUT"].text("prmtopfile"), len(atoms))
    else:
        radii = born_parameters.radii_by_element(atoms, elements, place)
    if (small := radii[:, 0] <= settings.offset).any():
        atom = int(small.argmax())
        raise InputError(
            f"the Born radius of {atoms.describe(atom)} is {radii[atom, 0]:g} Å, which leaves nothing after "
            "gbsa_vdw_offset. Lower the offset, or give the topology other radii.",
            energy.place("gbsa_vdw_offset"),
        )
    spheres = np.zeros((len(atoms), 5))
    if settings.tension:
        is_carbonyl = (atoms.types if is_amber else atoms.names) == "O"
        spheres = born_parameters.surface_spheres(atoms, topology.bonds.atoms, elements, is_carbonyl, place)
    return kernel_spec(GeneralisedBorn, topology, settings, radii, spheres)


def _eef1(deck: Deck, system: System) -> Spec[Term]:
    energy, files, atoms = deck["ENERGY"], deck["INPUT"], system.atoms
    settings = Eef1Settings(
        cutoff=energy.real("cutoffdist"),
        switch=energy.real("switchdist"),
        list_radius=energy.real("pairlistdist"),
        temperature=energy.real("eef1_temperature"),
        lipid=_lipid(energy),
        screening=energy.real("imm1_factor_a"),
        screens_14=energy.text("forcefield") == "CHARMM19",
    )
    solvation, radii = np.zeros((0, 2, 6)), np.zeros(0)
    if len(atoms):
        solvation = solvation_table(atoms, files.text("eef1file"), settings.lipid is not None)
        parameters = CharmmParameters(files.words("topfile"), files.words("parfile"), files.words("strfile"))
        radii = contact_radii(atoms, parameters)
    return kernel_spec(Eef1, system, settings, solvation, radii)


def _lipid(energy: Section) -> Membrane | Micelle | None:
    model = energy.text("implicit_solvent")
    if model == "IMM1":
        pore = energy.real("imm1_pore_radius") if energy.flag("imm1_make_pore") else 0.0
        return Membrane(energy.real("imm1_memb_thick"), energy.integer("imm1_exponent_n"), pore)
    if model == "IMIC":
        a, b, c = (energy.real(f"imic_axis_{axis}") for axis in "abc")
        m1, m2 = (energy.real(f"imic_exponent_{name}") for name in ("m1", "m2"))
        return Micelle((a, b, c), m1, m2, energy.real("imic_steepness"))
    return None
