"""[ENERGY]: its keywords, their rules, and the pair settings and dispersion correction that they ask for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from genpy.control import features
from genpy.control.deck import Deck, Section
from genpy.control.schema import Key, SectionSchema, When
from genpy.core.errors import InputError, Place
from genpy.formats.text.lines import quoted
from genpy.genesis.conventions import Conventions, conventions_of
from genpy.genesis.sections import cg, has_box, having, implicit

if TYPE_CHECKING:
    from genpy._ext.engine.term import Term
    from genpy.core.arrays import Flags, Floats, Indices
    from genpy.core.system import System
    from genpy.dynamics.constraints.topology import Rigidity
    from genpy.engine.communicator import Communicator
    from genpy.forces.build import Spec
    from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier
    from genpy.forces.nonbonded.terms import PairSettings
    from genpy.forces.pme.ewald import PmeSettings

_MOST_TABLE_ROWS, _MOST_MESH_POINTS = 2e7, 2**31
_SMALLEST_MESH = 8  # what the highest pme_nspline covers


def residue_name(text: str, place: Place) -> None:
    if len(text.split()) != 1:
        raise InputError(f"expected one residue name or NONE, found {quoted(text)}.", place)


_PAIRS = (
    Key(
        "forcefield",
        str,
        "CHARMM",
        "family of the topology files and form of the energy",
        choices=("CHARMM", "CHARMM19", "AMBER", "GROAMBER", "GROMARTINI", *cg.BEAD_FORCEFIELDS),
        choices_needing={"SOFT": features.SOFT_FORCEFIELD},
    ),
    Key("electrostatic", str, "PME", "particle-mesh Ewald, or a cutoff", choices=("PME", "CUTOFF")),
    Key("switchdist", float, 10.0, "where Lennard-Jones terms start to fade", "Å", at_least=0),
    Key("cutoffdist", float, 12.0, "where pair terms end", "Å", above=0),
    Key("pairlistdist", float, 13.5, "reach of the pair list", "Å", above=0),
    Key("dielec_const", float, 1.0, "relative permittivity that divides Coulomb's law", above=0),
    Key("vdw_force_switch", bool, False, "fade the Lennard-Jones force instead of the energy"),
    Key("vdw_shift", bool, False, "shift Lennard-Jones terms as GROMACS does"),
    Key(
        "dispersion_corr",
        str,
        "NONE",
        "add dispersion beyond the cutoff to the energy, or to energy and pressure",
        choices=("NONE", "ENERGY", "EPRESS"),
    ),
    Key(
        "all_gromacs_terms",
        bool,
        False,
        "compute the terms of a topology that GENESIS leaves out; not in GENESIS",
        when=When("forcefield", ("GROAMBER", "GROMARTINI")),
    ),
    Key("vacuum", bool, False, "sum pairs directly, with no table or switch"),
    Key("table_density", float, 20.0, "resolution of the pair lookup table", above=0, at_most=1e4),
    Key("water_model", str, "TIP3", "residue name of water for the pair table, or NONE", syntax=residue_name),
    Key("output_style", str, "GENESIS", "layout of the energy log", choices=("GENESIS", "CHARMM", "NAMD", "GROMACS")),
)

_MESH = having(
    Key("pme_alpha", float, "AUTO", "Ewald splitting parameter", "1/Å", above=0, choices=("AUTO",)),
    Key("pme_alpha_tol", float, 1e-5, "erfc(alpha cutoffdist) that AUTO aims at", above=0, at_most=0.5),
    *(Key(f"pme_ngrid_{x}", int, 0, f"mesh points along {x}; 0 follows pme_max_spacing", at_least=0) for x in "xyz"),
    Key("pme_max_spacing", float, 1.2, "widest spacing of an automatic mesh", "Å", above=0),
    Key("pme_nspline", int, 4, "order of the B-splines", at_least=4, at_most=8),
    when=When("electrostatic", ("PME",)),
)

_FIELD = (
    *(Key(f"efield_{axis}", float, 0.0, f"uniform electric field along {axis}", "V/Å") for axis in "xyz"),
    Key("efield_normal", bool, False, "rescale the field with the box, to hold the voltage"),
    Key("efield_virial", bool, False, "count the field's forces in the pressure"),
)

_CONTACTS = (
    Key("contact_check", bool, False, "report clashes and stretched bonds; turns on nonb_limiter"),
    Key("structure_check", str, "NONE", "when to look for clashes", choices=("NONE", "FIRST", "DOMAIN")),
    Key("nonb_limiter", bool, False, "cap the force between atoms nearer than minimum_contact"),
    Key("minimum_contact", float, 0.5, "distance below which two atoms clash", "Å", at_least=0),
)

_SCHEMES = tuple(f"{how}_{split}" for how in ("OPT", "NOOPT") for split in ("1DALLTOALL", "2DALLTOALL", "SLAB"))
_KERNELS = ("GENERIC", "FUGAKU", "INTEL", "GPU")
_INTERNALS = having(
    Key("nonbond_kernel", str, "AUTOSELECT", "pair kernel", choices=("AUTOSELECT", *_KERNELS)),
    Key("pme_scheme", str, "AUTOSELECT", "layout of the parallel FFT", choices=("AUTOSELECT", *_SCHEMES)),
    Key("pme_multiple", bool, False, "separate ranks for the mesh"),
    Key("pme_mul_ratio", float, 1.0, "pair ranks per mesh rank", above=0),
    Key("dmin_size_cg", float, 20.0, "smallest domain of a coarse-grained system", "Å", at_least=0),
    Key("scale_pairlist_generic", float, 1.0, "memory reserved for the pair list", above=0),
    Key("scale_pairlist_fugaku", float, 1.0, "memory reserved for the pair list on Fugaku", above=0),
    inert=True,
)

_OTHER_MODELS = (
    *having(
        Key("num_basins", int, 1, "number of native structures", at_least=1),
        Key("mix_temperature", float, 300.0, "temperature at which basins mix", "K", above=0),
        Key("basinenergy", float, 0.0, "energy offset of a basin", "kcal/mol", numbered=True),
        needs=features.MULTI_BASIN,
    ),
    Key("dispersion_pme", bool, False, "sum dispersion on the mesh too", needs=features.LJ_PME),
    Key("user_def_table", bool, False, "take the pair potential from tablefile", needs=features.USER_TABLES),
)

ENERGY = SectionSchema(
    "ENERGY",
    "The form of the potential energy.",
    (*_PAIRS, *_MESH, *_FIELD, *_CONTACTS, *_INTERNALS, *implicit.KEYS, *cg.ENERGY_KEYS, *_OTHER_MODELS),
)


def electrostatics_suit_the_system(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if energy.text("electrostatic") != "PME":
        return
    if energy.flag("vacuum"):
        energy.refuse("vacuum", "vacuum = YES cannot be used with PME. Set electrostatic = CUTOFF.")
    elif not has_box(deck):
        energy.refuse("electrostatic", "PME needs a box. Set electrostatic = CUTOFF, or type = PBC in [BOUNDARY].")


def mesh_holds_the_splines(deck: Deck) -> None:
    energy = deck["ENERGY"]
    given = [name for name in (f"pme_ngrid_{axis}" for axis in "xyz") if energy.integer(name)]
    if not given or energy.idle_reason(given[0]):
        return
    for name in given:
        if energy.integer(name) < _SMALLEST_MESH:
            energy.refuse(name, f"{name} is below {_SMALLEST_MESH}. Raise it, or remove it for an automatic mesh.")
    if len(given) < 3:
        energy.note(given[0], "the other axes follow pme_max_spacing. GENESIS needs all three sizes or none.")


def splines_of_order_8_differ(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if not energy.idle_reason("pme_nspline") and energy.integer("pme_nspline") == 8:
        energy.note("pme_nspline", "at this order genpy agrees with spdyn's NOOPT schemes. Its OPT schemes are off.")


def forcefield_sets_the_pair_form(deck: Deck) -> None:
    """Override the options that a force field was not fitted with, as GENESIS does."""
    energy = deck["ENERGY"]
    forcefield, pme, vacuum = energy.text("forcefield"), energy.text("electrostatic") == "PME", energy.flag("vacuum")
    truncated_amber = forcefield == "AMBER" and (pme or vacuum)
    if truncated_amber:
        energy.override("switchdist", energy.real("cutoffdist"), "AMBER truncates Lennard-Jones terms")
    if truncated_amber and has_box(deck):
        energy.override("dispersion_corr", "EPRESS", "AMBER is fitted with the correction")
    elif forcefield == "AMBER":
        energy.override("dispersion_corr", "NONE", "AMBER takes the correction under PME")
    elif forcefield == "CHARMM":
        energy.override("dispersion_corr", "NONE", "CHARMM is fitted without the correction")
    if vacuum:
        energy.override("vdw_force_switch", False, "vacuum = YES has no switch")
    elif truncated_amber or forcefield not in ("CHARMM", "AMBER"):
        energy.override("vdw_force_switch", False, "it is for CHARMM, and for AMBER under a cutoff")
    if forcefield == "GROMARTINI" and not pme:
        energy.override("vdw_shift", True, "Martini is fitted with shifted terms")
    elif forcefield not in ("GROAMBER", "GROMARTINI"):
        energy.override("vdw_shift", False, "it is for GROAMBER and GROMARTINI")


def water_table_needs_pme(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if energy.text("water_model").upper() == "NONE":
        energy.set("water_model", "NONE")
    elif energy.text("electrostatic") != "PME" or energy.text("forcefield") == "GROMARTINI":
        energy.impose("water_model", "NONE", "the water table is for all-atom water under PME")


def dispersion_needs_a_volume(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if energy.text("forcefield") in ("CHARMM", "AMBER") or energy.text("dispersion_corr") == "NONE":
        return
    if not has_box(deck):
        energy.refuse("dispersion_corr", "the dispersion correction needs a box. Set dispersion_corr = NONE.")


def switch_lies_within_cutoff(deck: Deck) -> None:
    energy = deck["ENERGY"]
    if cg.has_beads(deck) or (energy.text("forcefield") == "AMBER" and energy.text("electrostatic") == "PME"):
        return
    switch, cutoff = energy.real("switchdist"), energy.real("cutoffdist")
    if switch > cutoff:
        name = "switchdist" if energy.given("switchdist") else "cutoffdist"
        energy.refuse(name, f"switchdist ({switch:g}) exceeds cutoffdist ({cutoff:g}). Set it to {cutoff:g} or less.")


def pair_list_reaches_beyond_cutoff(deck: Deck) -> None:
    energy = deck["ENERGY"]
    cutoff, reach = energy.real("cutoffdist"), energy.real("pairlistdist")
    # A list with no margin is complete only at the step that builds it.
    if reach < cutoff or (reach == cutoff and deck.run_section().integer("nbupdate_period") != 1):
        energy.refuse(
            "pairlistdist" if energy.given("pairlistdist") else "cutoffdist",
            f"pairlistdist ({reach:g}) must exceed cutoffdist ({cutoff:g}). Try pairlistdist = {cutoff + 1.5:g}.",
        )


def contact_check_forces_limiter(deck: Deck) -> None:
    """Let contact_check turn the limiter on, whatever the deck says, as in atdyn."""
    energy = deck["ENERGY"]
    if energy.flag("vacuum"):
        energy.override("nonb_limiter", False, "vacuum = YES has no table to limit")
    elif energy.flag("contact_check") and not cg.has_beads(deck):
        energy.override("nonb_limiter", True, "contact_check turns it on")


def contact_check_and_limiter_go_together(deck: Deck) -> None:
    """Let each turn the other on, as in spdyn. An explicit nonb_limiter = NO holds."""
    energy = deck["ENERGY"]
    if energy.flag("vacuum") or not energy.given("nonb_limiter"):
        contact_check_forces_limiter(deck)
    if energy.flag("nonb_limiter"):
        energy.override("contact_check", True, "nonb_limiter turns it on")
    if energy.flag("contact_check") and energy.text("structure_check") == "NONE":
        energy.override("structure_check", "FIRST", "contact_check turns it on")


def pair_settings(deck: Deck, system: System, box: Floats | None) -> PairSettings:
    from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier
    from genpy.forces.nonbonded.pair_tables import table_end
    from genpy.forces.nonbonded.terms import PairSettings

    energy, conventions = deck["ENERGY"], conventions_of(deck)
    ending, electrostatics = _pair_forms(energy, conventions)
    cutoff, density = energy.real("cutoffdist"), energy.real("table_density")
    if electrostatics is not Electrostatics.DIRECT and cutoff**2 * density > _MOST_TABLE_ROWS:
        message = "the pair table would not fit in memory. Lower cutoffdist or table_density, or set vacuum = YES."
        raise energy.error("cutoffdist", message)
    if ending is VdwModifier.GROMACS_SWITCHED:
        energy.note("switchdist", "as in GENESIS, the force of this switch is not exactly its energy's derivative.")
    ewald = box is not None and electrostatics is Electrostatics.EWALD
    if energy.flag("nonb_limiter") and not ewald:
        energy.note("nonb_limiter", "nonb_limiter has no effect: as in GENESIS, it acts only under PME.")
    if ewald and energy.text("forcefield") == "GROMARTINI":
        energy.note("electrostatic", "Martini's pairs count in the pressure. Under PME spdyn leaves part of them out.")
    switch = energy.real("switchdist")
    if ending is VdwModifier.FORCE_SWITCHED and switch >= cutoff - 1e-10:
        # A force switch of no width, which is a constant shift, starts just past the cutoff.
        switch = cutoff * (1 + 1e-12)
    has_room = box is not None and table_end(cutoff, density) < box.min() / 2.1
    water = system.atoms.residue_names == energy.text("water_model")
    return PairSettings(
        cutoff=cutoff,
        list_radius=energy.real("pairlistdist"),
        electrostatics=electrostatics,
        ending=ending,
        switch=switch,
        pme=_pme_settings(deck, box) if box is not None and ewald else None,
        dielectric=energy.real("dielec_const"),
        table_density=density,
        limiter_r2=_limiter_r2(deck) if energy.flag("nonb_limiter") and ewald else None,
        exact_truncated_lj=conventions.exact_truncated_lj,
        table_overshoots=conventions.table_overshoots and has_room and not energy.flag("nonb_limiter"),
        exact_lj_14=not energy.text("forcefield").startswith("CHARMM"),
        lenient=water if conventions.water_list_by_molecule else None,
    )


def _pair_forms(energy: Section, conventions: Conventions) -> tuple[VdwModifier, Electrostatics]:
    from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier

    if energy.flag("vacuum"):
        return VdwModifier.TRUNCATED, Electrostatics.DIRECT
    forcefield = energy.text("forcefield")
    gromacs, truncated = forcefield.startswith("GRO"), energy.real("switchdist") >= energy.real("cutoffdist") - 1e-10
    plain_cutoff = truncated and (forcefield == "AMBER" or conventions.no_switch_means_no_shift)
    if truncated and (plain_cutoff or not energy.flag("vdw_force_switch")):
        ending = VdwModifier.TRUNCATED
    elif gromacs:
        ending = VdwModifier.GROMACS_SHIFTED if energy.flag("vdw_shift") else VdwModifier.GROMACS_SWITCHED
    else:
        ending = VdwModifier.FORCE_SWITCHED if energy.flag("vdw_force_switch") else VdwModifier.SWITCHED
    for name in ("vdw_shift", "vdw_force_switch"):
        if ending is VdwModifier.TRUNCATED and energy.flag(name):
            energy.note(name, f"{name} has no effect on Lennard-Jones terms: switchdist equals cutoffdist.")

    if energy.text("electrostatic") == "PME":
        return ending, Electrostatics.EWALD
    if forcefield == "GROMARTINI" and not plain_cutoff:
        return ending, Electrostatics.GROMACS_SHIFTED
    return ending, Electrostatics.TRUNCATED if gromacs or plain_cutoff else Electrostatics.SHIFTED


def _limiter_r2(deck: Deck) -> float:
    """The square of the limiter's distance. GENESIS raises minimum_contact to where its table ends."""
    energy = deck["ENERGY"]
    cutoff, density = energy.real("cutoffdist"), energy.real("table_density")
    rows = int(2.1 * density * (cutoff + conventions_of(deck).table_margin) ** 2) + 1
    return max(energy.real("minimum_contact") ** 2, cutoff**2 * density / rows + 0.001)


def _pme_settings(deck: Deck, box: Floats) -> PmeSettings:
    from genpy.forces.pme.ewald import PmeSettings, quick_size, splitting_parameter

    energy, conventions = deck["ENERGY"], conventions_of(deck)
    sizes = []
    for axis, edge in zip("xyz", box, strict=True):
        name = f"pme_ngrid_{axis}"
        size = max(energy.integer(name) or int(edge / energy.real("pme_max_spacing")), _SMALLEST_MESH)
        by_halves = conventions.mesh_halves_are_quick and axis != "z"
        size = 2 * quick_size((size + 1) // 2) if by_halves else quick_size(size)
        if energy.integer(name):
            energy.override(name, size, "GENESIS rounds it up to a size that suits its FFT")
        sizes.append(size)
    if sizes[0] * sizes[1] * sizes[2] >= _MOST_MESH_POINTS:
        message = (
            f"a mesh of {' x '.join(map(str, sizes))} points is too large. Check the box, or choose a coarser mesh."
        )
        raise energy.error("pme_ngrid_x" if energy.given("pme_ngrid_x") else "pme_max_spacing", message)
    if energy.text("pme_alpha") == "AUTO":
        alpha = splitting_parameter(energy.real("cutoffdist"), energy.real("pme_alpha_tol"))
    else:
        alpha = energy.real("pme_alpha")
    return PmeSettings(alpha, (sizes[0], sizes[1], sizes[2]), energy.integer("pme_nspline"))


def reverses_rb_virial(deck: Deck, system: System) -> bool:
    reverses = conventions_of(deck).reverses_rb_virial
    if reverses and len(system.rb_dihedrals) and deck.has("DYNAMICS"):
        deck["ENERGY"].note(
            "forcefield",
            "as in atdyn, Ryckaert-Bellemans terms enter PRESSXX, PRESSYY and PRESSZZ with the wrong sign. "
            "PRESSURE is right. Use spdyn for a barostat that is not ISO.",
        )
    return reverses


def dispersion_terms(
    deck: Deck, system: System, rigidity: Rigidity, settings: PairSettings, owned: Flags, world: Communicator
) -> dict[str, Spec[Term]]:
    """The dispersion correction, if there is one. `system` holds the flexible terms only."""
    from genpy._ext.nonbonded.nonbonded import DispersionTail
    from genpy.forces.build import spec
    from genpy.forces.nonbonded.dispersion import dispersion_tail

    energy = deck["ENERGY"]
    kind, forcefield = energy.text("dispersion_corr"), energy.text("forcefield")
    if kind == "NONE":
        return {}
    left_out = _bonded_ends(system, rigidity) if forcefield[:3] == "GRO" else None
    whole_shift = conventions_of(deck).tail_counts_whole_shift
    tail, virial = dispersion_tail(system, settings, left_out, whole_shift, owned, world)
    return {"dispersion": spec(DispersionTail, tail, virial if kind == "EPRESS" else 0.0)}


def _bonded_ends(system: System, rigidity: Rigidity) -> Indices:
    """What GENESIS takes for the excluded pairs: the outer atoms of every term, however often they recur."""
    import numpy as np

    tables = (system.bonds, system.angles, system.cosine_angles, system.dihedrals, system.rb_dihedrals)
    ends = [table.atoms[:, [0, -1]] for table in (*tables, system.periodic_impropers, system.impropers, rigidity.bonds)]
    return np.concatenate([*ends, rigidity.waters.atoms[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2)])
