"""The keywords of the implicit solvents."""

from dataclasses import replace

from genpy.control.deck import Deck
from genpy.control.schema import FileName, Key, Rule, When
from genpy.genesis.parallel_io.rules import is_per_rank

EEF1_MODELS = ("EEF1", "IMM1", "IMIC")
# Å. As in GENESIS, descreening ends this far inside the cutoff.
HORIZON_MARGIN = 1.0


def _under(models: tuple[str, ...], *keys: Key) -> tuple[Key, ...]:
    return tuple(replace(key, when=When("implicit_solvent", models, "ENERGY")) for key in keys)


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
    elif deck["BOUNDARY"].text("type") == "PBC":
        energy.refuse("implicit_solvent", f"{subject} has no box. Set type = NOBC in [BOUNDARY].")
    elif is_per_rank(deck["INPUT"], "rstfile"):
        energy.refuse("implicit_solvent", f"per-rank files lack what {subject} needs. Start from the topology files.")
    elif model in EEF1_MODELS and not deck["INPUT"].text("eef1file"):
        energy.refuse(
            "implicit_solvent", f"{subject} needs eef1file, such as CHARMM's solvpar.inp. Give it in [INPUT]."
        )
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


def solvent_follows_the_bath(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if (model := energy.text("implicit_solvent")) == "NONE" or deck.has("MINIMIZE"):
        return
    name, kelvin = "gbsa_temperature" if model == "GBSA" else "eef1_temperature", deck["ENSEMBLE"].real("temperature")
    if kelvin <= 0:
        energy.note(name, f"the temperature of [ENSEMBLE] is zero, so the solvent is at {name}.")
    elif energy.given(name):
        energy.override(name, kelvin, "as in GENESIS, dynamics takes the temperature of [ENSEMBLE]")
    else:
        energy.set(name, kelvin)


RULES: tuple[Rule, ...] = (solvent_suits_the_system, eef1_has_its_own_pair_form, solvent_follows_the_bath)
