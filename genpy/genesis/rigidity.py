"""The waters and bonds that a deck's [CONSTRAINTS] makes rigid."""

from dataclasses import replace

import numpy as np

from genpy.control.deck import Deck, Section
from genpy.core.arrays import Flags, Floats, Indices, Names, indices
from genpy.core.system import Atoms, RigidWaters, System
from genpy.dynamics.constraints.topology import Rigidity, without_terms_within
from genpy.engine.communicator import Communicator
from genpy.genesis.conventions import conventions_of
from genpy.genesis.groups import PartitionGroups


def plan_rigidity(deck: Deck, system: System, fixed: Flags, groups: PartitionGroups) -> tuple[System, Rigidity]:
    """The system without the terms that constraints and fixed atoms make constant, and what is held rigid."""
    section = deck["CONSTRAINTS"]
    # As in GENESIS, the energy of a minimisation keeps the terms among fixed atoms.
    if not deck.has("MINIMIZE"):
        system = without_terms_within(system, fixed)
    members = _rigid_water_atoms(deck, system, groups.world)
    members = members[~fixed[members].any(axis=1)]
    waters = _measure_waters(deck, system, members)
    in_water = np.zeros(len(system.atoms), np.bool_)
    in_water[members] = in_water[system.water_sites.atoms[:, 0]] = True
    thinned = without_terms_within(system, in_water)
    # spdyn drops a rigid water's angle only under rigid_bond.
    system = thinned if section.flag("rigid_bond") else replace(thinned, angles=system.angles)
    if (crossing := in_water[system.bonds.atoms].any(axis=1)).any():
        first, second = map(system.atoms.describe, system.bonds.atoms[crossing.argmax()])
        message = f"{first} is bonded to {second}, so their water cannot be rigid. Set fast_water = NO."
        raise section.error("water_model", message)

    rigid = np.zeros(len(system.bonds), np.bool_)
    if section.flag("rigid_bond") and deck["ENERGY"].text("forcefield") in ("KBGO", "RESIDCG"):
        rigid[:] = True
        if section.flag("fast_bond"):
            section.note("fast_bond", "long chains of rigid bonds are held by SHAKE, not by LINCS.")
    elif section.flag("rigid_bond"):
        rigid[:] = _held_hydrogens(section, system, groups)[system.bonds.atoms].any(axis=1)
    ends = system.bonds.atoms[rigid]
    if (anchored := fixed[ends].any(axis=1)).any():
        first, second = map(system.atoms.describe, ends[anchored.argmax()])
        message = f"rigid bonds such as that of {first} and {second} leave their fixed end in place. atdyn's move it."
        section.note("rigid_bond", message)
    rigidity = Rigidity(waters, system.bonds.select(rigid), system.water_sites.atoms[:, :2])
    return replace(system, bonds=system.bonds.select(~rigid)), rigidity


def _starts_with(names: Names, letters: str) -> Flags:
    return np.isin(names.astype("U1"), list(letters))


def is_light(section: Section, atoms: Atoms) -> Flags:
    """The hydrogens, under every hydrogen_type that the system allows."""
    return (atoms.masses > 0) & (atoms.masses <= section.real("hydrogen_mass_upper_bound"))


def _held_hydrogens(section: Section, system: System, groups: PartitionGroups) -> Flags:
    atoms, kind = system.atoms, section.text("hydrogen_type")
    light = is_light(section, atoms)
    named = _starts_with(atoms.names, "HDhd") | _starts_with(atoms.types, "HDhd")
    if kind == "NAME" and (light & ~named).any():
        atom = atoms.describe(int((light & ~named).argmax()))
        message = f"{atom} is as light as hydrogen, but not named so. Set hydrogen_type = MASS."
        raise section.error("hydrogen_type", message)
    if (heavy := _starts_with(atoms.names, "H") & (atoms.masses > 0) & (atoms.masses < 4.1) & ~light).any():
        first = atoms.describe(int(heavy.argmax()))
        section.note(
            "rigid_bond", f"bonds to hydrogens above hydrogen_mass_upper_bound, such as {first}, stay flexible."
        )
    light[groups.marks(section.integers("noshake_index"))] = False
    return light


def has_water_name(atoms: Atoms) -> Flags:
    """The residues that spdyn takes for water."""
    return np.isin(atoms.residue_names.astype("U3"), ("TIP", "WAT", "MIZ", "SOL"))


def _rigid_water_atoms(deck: Deck, system: System, world: Communicator) -> Indices:
    """The rigid waters (n, 3): O, H, H. Four-site water is always rigid, and so is water that has no bonds."""
    section = deck["CONSTRAINTS"]
    always = np.concatenate([system.water_sites.atoms[:, 1:], _unbonded(system, system.rigid_waters.atoms)])
    asked = np.empty((0, 3), np.int32)
    if section.flag("fast_water"):
        asked = _named_waters(section, system, world)
        if conventions_of(deck).water_by_usual_names:
            asked = np.concatenate([asked, _usual_waters(section, system.atoms)])
    if len(np.setdiff1d(always[:, 0], asked[:, 0])):
        message = "water is held rigid all the same: its topology has no flexible form. GENESIS may leave it unheld."
        section.note("fast_water", message)
    waters = np.concatenate([asked, always])
    return waters[np.unique(waters[:, 0], return_index=True)[1]]


def _unbonded(system: System, waters: Indices) -> Indices:
    return waters[~np.isin(waters[:, 0], system.bonds.atoms)]


def _named_waters(section: Section, system: System, world: Communicator) -> Indices:
    atoms, name = system.atoms, section.text("water_model")
    named = atoms.residue_names == name
    if not world.count(named.sum()) and section.given("water_model") and name.upper() != "NONE":
        section.note("water_model", f"water_model has no effect: no residue is named {name}.")
    waters = _as_waters(atoms, named)
    if waters is None:
        message = (
            f"the residues named {name} are not waters of one O and two H. Correct water_model, or set it to NONE."
        )
        raise section.error("water_model", message)
    return waters


def _usual_waters(section: Section, atoms: Atoms) -> Indices:
    found = [np.empty((0, 3), np.int32)]
    for name in np.unique(atoms.residue_names[has_water_name(atoms)]):
        waters = _as_waters(atoms, atoms.residue_names == name)
        if waters is not None and name != section.text("water_model"):
            section.note("water_model", f"as in spdyn, {name} is rigid water whatever water_model says.")
            found.append(waters)
    return np.concatenate(found)


def _as_waters(atoms: Atoms, marked: Flags) -> Indices | None:
    """The marked atoms as waters (n, 3): O, H, H. None if they are something else."""
    members = np.flatnonzero(marked & (atoms.masses > 0))
    if len(members) % 3 == 0:
        waters = members.reshape(-1, 3)
        oxygen = _starts_with(atoms.names[waters], "Oo")
        waters = np.take_along_axis(waters, np.argsort(~oxygen, axis=1, kind="stable"), axis=1)
        if (oxygen.sum(axis=1) == 1).all() and _starts_with(atoms.names[waters[:, 1:]], "HDhd").all():
            return indices(waters)
    return None


def _measure_waters(deck: Deck, system: System, members: Indices) -> RigidWaters:
    """The waters' O-H and H-H distances, each from the first source that gives it. Zero stands for unknown."""
    section, atoms, declared = deck["CONSTRAINTS"], system.atoms, system.rigid_waters
    water_of = np.full(len(atoms), len(members))
    water_of[members] = np.arange(len(members))[:, None]
    is_oxygen = np.zeros(len(atoms), np.bool_)
    is_oxygen[members[:, 0]] = True

    def by_water(rows: Indices, values: Floats) -> Floats:
        found = np.zeros(len(members) + 1)
        found[water_of[rows].max(axis=1, initial=0)] = values
        return found[:-1]

    bonds, to_oxygen = system.bonds, is_oxygen[system.bonds.atoms].any(axis=1)
    angles = system.angles.select(is_oxygen[system.angles.atoms[:, 1]])
    oh_bond, hh_bond = (by_water(bonds.atoms[keep], bonds.rest[keep]) for keep in (to_oxygen, ~to_oxygen))
    oh_declared, hh_declared = by_water(declared.atoms, declared.oh), by_water(declared.atoms, declared.hh)
    oh = _first_known(oh_bond, oh_declared, section.real("water_roh"))
    hh_angle = 2 * oh * np.sin(by_water(angles.atoms, angles.rest) / 2)
    if conventions_of(deck).water_geometry_from_bonds:
        hh = _first_known(hh_bond, section.real("water_rhh"), hh_angle, hh_declared)
    else:
        hh = _first_known(hh_declared, hh_bond, section.real("water_rhh"), hh_angle)
    _check_distances(section, atoms, members, {"water_roh": oh, "water_rhh": hh})
    return RigidWaters(members, oh, hh)


def _first_known(first: Floats, *others: Floats | float) -> Floats:
    for other in others:
        first = np.where(first > 0, first, other)
    return first


def _check_distances(section: Section, atoms: Atoms, members: Indices, distances: dict[str, Floats]) -> None:
    for name, values in distances.items():
        if (values <= 0).any():
            water = atoms.describe(members[values.argmin(), 0])
            raise section.error(name, f"the force field does not give the shape of the water of {water}. Give {name}.")
        if section.real(name) and (values != section.real(name)).any():
            section.note(name, f"{name} has no effect: as in GENESIS, the force field's length wins.")
