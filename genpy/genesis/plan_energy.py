"""The pair settings and the dispersion correction that a deck's [ENERGY] asks for."""

import numpy as np

from genpy._ext.nonbonded.nonbonded import DispersionTail
from genpy.control.deck import Deck, Section
from genpy.core.arrays import Floats, Indices
from genpy.core.errors import InputError
from genpy.core.partition import Partition
from genpy.core.system import System
from genpy.dynamics.constraints.topology import Rigidity
from genpy.engine.communicator import Communicator
from genpy.forces.build import Spec, spec
from genpy.forces.nonbonded.cutoff_forms import Electrostatics, VdwModifier
from genpy.forces.nonbonded.dispersion import dispersion_tail
from genpy.forces.nonbonded.pair_tables import table_end
from genpy.forces.nonbonded.terms import PairSettings
from genpy.forces.pme.ewald import SMALLEST_MESH, PmeSettings, quick_size, splitting_parameter
from genpy.genesis.conventions import CONVENTIONS, Conventions

_MOST_TABLE_ROWS = 2e7
_MOST_MESH_POINTS = 2**31


def pair_settings(deck: Deck, system: System, box: Floats | None) -> PairSettings:
    energy, conventions = deck["ENERGY"], CONVENTIONS[deck.dialect.name]
    ending, electrostatics = _pair_forms(energy, conventions)
    cutoff, density = energy.real("cutoffdist"), energy.real("table_density")
    if electrostatics is not Electrostatics.DIRECT and cutoff**2 * density > _MOST_TABLE_ROWS:
        message = "the pair table would not fit in memory. Lower cutoffdist or table_density, or set vacuum = YES."
        raise InputError(message, energy.place("cutoffdist"))
    if ending is VdwModifier.GROMACS_SWITCHED:
        energy.note("switchdist", "as in GENESIS, the force of this switch is not exactly its energy's derivative.")
    ewald = box is not None and electrostatics is Electrostatics.EWALD
    if energy.flag("nonb_limiter") and not ewald:
        energy.note("nonb_limiter", "nonb_limiter has no effect: as in GENESIS, it acts only under PME.")
    if ewald and energy.text("forcefield") == "GROMARTINI":
        energy.note("electrostatic", "Martini's pairs count in the pressure. Under PME spdyn leaves part of them out.")
    has_room = box is not None and table_end(cutoff, density) < box.min() / 2.1
    water = system.atoms.residue_names == energy.text("water_model")
    return PairSettings(
        cutoff=cutoff,
        list_radius=energy.real("pairlistdist"),
        electrostatics=electrostatics,
        ending=ending,
        switch=_switch_distance(energy, ending),
        mesh=_mesh_settings(deck, box) if box is not None and ewald else None,
        dielectric=energy.real("dielec_const"),
        table_density=density,
        limiter_r2=_limiter_r2(deck) if energy.flag("nonb_limiter") and ewald else None,
        exact_truncated_lj=conventions.exact_truncated_lj,
        table_overshoots=conventions.table_overshoots and has_room and not energy.flag("nonb_limiter"),
        exact_lj_14=not energy.text("forcefield").startswith("CHARMM"),
        lenient=water if conventions.water_list_by_molecule else None,
    )


def _pair_forms(energy: Section, conventions: Conventions) -> tuple[VdwModifier, Electrostatics]:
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


def _switch_distance(energy: Section, ending: VdwModifier) -> float:
    """A force switch of no width is a constant shift. Just beyond the cutoff it is that, with no division by zero."""
    switch, cutoff = energy.real("switchdist"), energy.real("cutoffdist")
    return cutoff * (1 + 1e-12) if ending is VdwModifier.FORCE_SWITCHED and switch >= cutoff - 1e-10 else switch


def _limiter_r2(deck: Deck) -> float:
    """GENESIS raises minimum_contact to where its table ends."""
    energy = deck["ENERGY"]
    cutoff, density = energy.real("cutoffdist"), energy.real("table_density")
    rows = int(2.1 * density * (cutoff + CONVENTIONS[deck.dialect.name].table_margin) ** 2) + 1
    return max(energy.real("minimum_contact") ** 2, cutoff**2 * density / rows + 0.001)


def _mesh_settings(deck: Deck, box: Floats) -> PmeSettings:
    energy, conventions = deck["ENERGY"], CONVENTIONS[deck.dialect.name]
    sizes = []
    for axis, edge in zip("xyz", box, strict=True):
        name = f"pme_ngrid_{axis}"
        size = max(energy.integer(name) or int(edge / energy.real("pme_max_spacing")), SMALLEST_MESH)
        size = (
            2 * quick_size((size + 1) // 2) if conventions.mesh_halves_are_quick and axis != "z" else quick_size(size)
        )
        if energy.integer(name):
            energy.override(name, size, "GENESIS rounds it up to a size that suits its FFT")
        sizes.append(size)
    if sizes[0] * sizes[1] * sizes[2] >= _MOST_MESH_POINTS:
        message = (
            f"a mesh of {' x '.join(map(str, sizes))} points is too large. Check the box, or choose a coarser mesh."
        )
        raise InputError(message, energy.place("pme_ngrid_x" if energy.given("pme_ngrid_x") else "pme_max_spacing"))
    if energy.text("pme_alpha") == "AUTO":
        alpha = splitting_parameter(energy.real("cutoffdist"), energy.real("pme_alpha_tol"))
    else:
        alpha = energy.real("pme_alpha")
    order = energy.integer("pme_nspline")
    return PmeSettings(alpha, (sizes[0], sizes[1], sizes[2]), order)


def reverses_rb_virial(deck: Deck, system: System) -> bool:
    reverses = CONVENTIONS[deck.dialect.name].reverses_rb_virial
    if reverses and len(system.rb_dihedrals) and deck.has("DYNAMICS"):
        deck["ENERGY"].note(
            "forcefield",
            "as in atdyn, Ryckaert-Bellemans terms enter PRESSXX, PRESSYY and PRESSZZ with the wrong sign. "
            "PRESSURE is right. Use spdyn for a barostat that is not ISO.",
        )
    return reverses


def dispersion_term(
    deck: Deck, system: System, rigidity: Rigidity, settings: PairSettings, partition: Partition, world: Communicator
) -> Spec[DispersionTail] | None:
    """`system` holds the flexible terms only."""
    energy = deck["ENERGY"]
    kind, forcefield = energy.text("dispersion_corr"), energy.text("forcefield")
    if kind == "NONE":
        return None
    left_out = _bonded_ends(system, rigidity) if forcefield[:3] == "GRO" else None
    whole_shift = CONVENTIONS[deck.dialect.name].tail_counts_whole_shift
    tail, virial = dispersion_tail(system, settings, left_out, whole_shift, partition.owned, world)
    return spec(DispersionTail, tail, virial if kind == "EPRESS" else 0.0)


def _bonded_ends(system: System, rigidity: Rigidity) -> Indices:
    """What GENESIS takes for the excluded pairs: the outer atoms of every term, however often they recur."""
    tables = (system.bonds, system.angles, system.cosine_angles, system.dihedrals, system.rb_dihedrals)
    ends = [table.atoms[:, [0, -1]] for table in (*tables, system.periodic_impropers, system.impropers, rigidity.bonds)]
    return np.concatenate([*ends, rigidity.waters.atoms[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2)])
