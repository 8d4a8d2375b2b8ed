"""The implicit solvents: their keywords in [ENERGY], their rules, and the terms that they ask for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.control.deck import Deck
from genpy.control.schema import FileName, Key, When
from genpy.genesis.parallel_io.rules import is_per_rank
from genpy.genesis.sections import has_box, having

if TYPE_CHECKING:
    from genpy._ext.engine.term import Term
    from genpy.core.system import System
    from genpy.forces.build import Spec

EEF1_MODELS = ("EEF1", "IMM1", "IMIC")
# Å. As in GENESIS, descreening ends this far inside the cutoff.
HORIZON_MARGIN = 1.0


def _under(models: tuple[str, ...], *keys: Key) -> tuple[Key, ...]:
    return having(*keys, when=When("implicit_solvent", models, "ENERGY"))


KEYS = (
    Key("implicit_solvent", str, "NONE", "solvent model", choices=("NONE", "GBSA", *EEF1_MODELS)),
    *_under(
        ("GBSA",),
        Key("gbsa_eps_solvent", float, 78.5, "relative permittivity of the solvent", above=0),
        Key("gbsa_eps_solute", float, 1.0, "relative permittivity of the solute", above=0),
        Key("gbsa_alpha", float, 1.0, "linear coefficient of the OBC Born radii"),
        Key("gbsa_beta", float, 0.8, "quadratic coefficient of the OBC Born radii"),
        Key("gbsa_gamma", float, 4.85, "cubic coefficient of the OBC Born radii"),
        Key("gbsa_salt_cons", float, 0.2, "salt concentration", "mol/L", at_least=0),
        Key("gbsa_vdw_offset", float, 0.09, "length taken off each atomic radius", "Å", at_least=0),
        Key("gbsa_surf_tens", float, 0.005, "energy per exposed area", "kcal/mol/Å²"),
        Key("gbsa_temperature", float, 298.15, "temperature of the salt screening in a minimisation", "K", above=0),
    ),
    *_under(
        EEF1_MODELS,
        Key("eef1_temperature", float, 298.15, "temperature of the solvent in a minimisation", "K", above=0),
    ),
    *_under(
        ("IMM1",),
        Key("imm1_memb_thick", float, 27.0, "thickness of the membrane", "Å", above=0),
        Key("imm1_exponent_n", int, 10, "sharpness of the membrane's faces", above=0, at_most=1e6),
        Key("imm1_make_pore", bool, False, "open a pore in the membrane"),
    ),
    Key("imm1_pore_radius", float, 5.0, "radius of the pore", "Å", at_least=0, when=When("imm1_make_pore")),
    *_under(("IMM1", "IMIC"), Key("imm1_factor_a", float, 0.91, "screening inside the membrane", at_least=0)),
    *_under(
        ("IMIC",),
        *(Key(f"imic_axis_{axis}", float, 18.0, f"semi-axis {axis} of the micelle", "Å", above=0) for axis in "abc"),
        Key("imic_exponent_m1", float, 1.0, "roundness of the micelle along z", above=0, at_most=2),
        Key("imic_exponent_m2", float, 1.0, "roundness of the micelle in the xy plane", above=0, at_most=2),
        Key("imic_steepness", float, 0.5, "sharpness of the micelle's surface", "1/Å", above=0),
    ),
)
(EEF1_FILE,) = _under(EEF1_MODELS, Key("eef1file", FileName, help="solvation parameters"))


def solvent_suits_the_system(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if (model := energy.text("implicit_solvent")) == "NONE":
        return
    subject, forcefield = f"implicit_solvent = {model}", energy.text("forcefield")
    forcefields = ("CHARMM", "CHARMM19", *(("AMBER",) if model == "GBSA" else ()))
    if forcefield not in forcefields:
        message = f"{subject} has no parameters for {forcefield}. It is for {', '.join(forcefields)}."
        energy.refuse("implicit_solvent", message)
    elif has_box(deck):
        energy.refuse("implicit_solvent", f"{subject} has no box. Set type = NOBC in [BOUNDARY].")
    elif is_per_rank(deck["INPUT"], "rstfile"):
        energy.refuse("implicit_solvent", f"per-rank files lack what {subject} needs. Start from the topology files.")
    elif model in EEF1_MODELS and not deck["INPUT"].text("eef1file"):
        message = f"{subject} needs eef1file, such as CHARMM's solvpar.inp. Give it in [INPUT]."
        energy.refuse("implicit_solvent", message)
    elif model == "GBSA" and energy.real("cutoffdist") <= HORIZON_MARGIN:
        energy.refuse("cutoffdist", f"cutoffdist is too short for {subject}. Try 25.")


def eef1_has_its_own_pair_form(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if (model := energy.text("implicit_solvent")) not in EEF1_MODELS:
        return
    energy.override("vdw_force_switch", False, f"as in GENESIS, {model} always fades the energy")
    energy.override("dielec_const", 1.0, f"as in GENESIS, {model} has a permittivity of its own")
    energy.override("vacuum", False, f"{model} has its own pair terms")
    if model != "EEF1" and energy.text("forcefield") == "CHARMM19":
        energy.note(
            "implicit_solvent",
            f"with CHARMM19 and {model}, GENESIS 2.1.5 counts the 1-4 pairs in the energy but leaves out their "
            "forces. genpy keeps them, so the energies agree and the motion does not.",
        )


def solvent_follows_the_thermostat(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if (model := energy.text("implicit_solvent")) == "NONE" or deck.has("MINIMIZE"):
        return
    name, kelvin = "gbsa_temperature" if model == "GBSA" else "eef1_temperature", deck["ENSEMBLE"].real("temperature")
    if kelvin <= 0:
        energy.note(name, f"the temperature of [ENSEMBLE] is zero, so the solvent is at {name}.")
    else:
        energy.impose(name, kelvin, "as in GENESIS, dynamics takes the temperature of [ENSEMBLE]")


RULES = (solvent_suits_the_system, eef1_has_its_own_pair_form, solvent_follows_the_thermostat)


def solvent_terms(deck: Deck, topology: System, system: System) -> dict[str, Spec[Term]]:
    """The implicit solvent, if there is one. `topology` has all terms, and `system` those that are evaluated.

    The deck names no per-rank files, so the partition is the whole system or empty.
    """
    if (model := deck["ENERGY"].text("implicit_solvent")) == "NONE":
        return {}
    return {"solvent": _generalised_born(deck, topology) if model == "GBSA" else _eef1(deck, system)}


def _generalised_born(deck: Deck, topology: System) -> Spec[Term]:
    import numpy as np

    from genpy.forcefields import gbsa_parameters
    from genpy.forcefields.elements import find_elements
    from genpy.forces.build import kernel_spec
    from genpy.forces.implicit.gbsa import BornSettings, GeneralisedBorn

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
        radii = gbsa_parameters.radii_of_prmtop(deck["INPUT"].text("prmtopfile"), len(atoms))
    else:
        radii = gbsa_parameters.radii_by_element(atoms, elements, place)
    if (small := radii[:, 0] <= settings.offset).any():
        atom = int(small.argmax())
        raise energy.error(
            "gbsa_vdw_offset",
            f"the Born radius of {atoms.describe(atom)} is {radii[atom, 0]:g} Å, which leaves nothing after "
            "gbsa_vdw_offset. Lower the offset, or give the topology other radii.",
        )
    spheres = np.zeros((len(atoms), 5))
    if settings.tension:
        is_carbonyl = (atoms.types if is_amber else atoms.names) == "O"
        spheres = gbsa_parameters.surface_spheres(atoms, topology.bonds.atoms, elements, is_carbonyl, place)
    return kernel_spec(GeneralisedBorn, topology, settings, radii, spheres)


def _eef1(deck: Deck, system: System) -> Spec[Term]:
    import numpy as np

    from genpy.forcefields.charmm_parameters import CharmmParameters
    from genpy.forcefields.eef1_parameters import contact_radii, solvation_table
    from genpy.forces.build import kernel_spec
    from genpy.forces.implicit.eef1 import Eef1, Eef1Settings, Membrane, Micelle

    energy, files, atoms = deck["ENERGY"], deck["INPUT"], system.atoms
    lipid: Membrane | Micelle | None = None
    if (model := energy.text("implicit_solvent")) == "IMM1":
        pore = energy.real("imm1_pore_radius") if energy.flag("imm1_make_pore") else 0.0
        lipid = Membrane(energy.real("imm1_memb_thick"), energy.integer("imm1_exponent_n"), pore)
    elif model == "IMIC":
        a, b, c = (energy.real(f"imic_axis_{axis}") for axis in "abc")
        m1, m2 = (energy.real(f"imic_exponent_{name}") for name in ("m1", "m2"))
        lipid = Micelle((a, b, c), m1, m2, energy.real("imic_steepness"))
    settings = Eef1Settings(
        cutoff=energy.real("cutoffdist"),
        switch=energy.real("switchdist"),
        list_radius=energy.real("pairlistdist"),
        temperature=energy.real("eef1_temperature"),
        lipid=lipid,
        screening=energy.real("imm1_factor_a"),
        screens_14=energy.text("forcefield") == "CHARMM19",
    )
    solvation, radii = np.zeros((0, 2, 6)), np.zeros(0)
    if len(atoms):
        solvation = solvation_table(atoms, files.text("eef1file"), lipid is not None)
        parameters = CharmmParameters(files.words("topfile"), files.words("parfile"), files.words("strfile"))
        radii = contact_radii(atoms, parameters)
    return kernel_spec(Eef1, system, settings, solvation, radii)
