"""The terms of a structure file, as a potential of the engine."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from genpy._ext.engine.term import Term
from genpy.core.arrays import Flags, Indices, floats, indices
from genpy.core.bond_graph import is_among, pairs_within
from genpy.core.errors import InputError, Place, warn
from genpy.core.system import Harmonic, Periodic
from genpy.engine.communicator import Communicator
from genpy.engine.layout import TermTable
from genpy.forces.bonded.table import BondedTable, bonded_forces
from genpy.forces.bonded.terms import harmonic_table, periodic_table
from genpy.forces.build import Hamiltonian, Spec, kernel_spec, spec
from genpy.forces.cg.pairs import CgPairs
from genpy.forces.cg.terms import spread_out
from genpy.redmd.geometry import distances
from genpy.redmd.model import BeadModel, TagTerms
from genpy.redmd.pair_sums import lennard_jones_coefficients, pair_sum
from genpy.redmd.sphere import BoundingSphere
from genpy.redmd.user_potentials import UserBonds, UserPotentials, check_slopes, interpolated

_COLUMNS = {"BOND": "HARM"}  # the other energies have their tags' names
# The beads at the ends of these terms still feel NB_LJ.
_KEEPING_LJ = ("HELIX", "DIH_HARM", "DIH_COS", "DIH_TORS")
_HIGHEST_MULTIPLE = 64
# Å. Without pair lists, ranks look after so much motion whether beads should change their owner.
_IDLE_MARGIN = 20.0


class ModelTerms:
    """A model's terms. Every rank holds the whole model, but only the root's input partition has beads.

    With `holds_bonds`, the bonds that are marked for SHAKE are `rigid_bonds`, and have no energy.
    """

    def __init__(self, model: BeadModel, user: UserPotentials, world: Communicator, holds_bonds: bool) -> None:
        self.model, self._user, self._world = model, user, world
        self._own = slice(None if world.is_root else 0)
        self.sums = [pair_sum(term, model.beads, user) for term in model.nonbonded if term.tag != "B_SPHERE"]
        tags = [terms.tag for terms in model.terms] + [term.tag for term in model.nonbonded]
        self.columns = list(dict.fromkeys(_COLUMNS.get(tag) or tag for tag in tags))
        self.rigid_bonds, self._springs = Harmonic.empty(2), []
        for terms in model.terms:
            is_rigid = marked_for_shake(terms) & holds_bonds
            if is_rigid.any():
                rigid = Harmonic(terms.beads, terms.values["k"], terms.values["l0"]).select(is_rigid)
                self.rigid_bonds = rigid.select(indices(np.arange(len(rigid))[self._own]))
            self._springs.append(terms.select(~is_rigid))

    @property
    def reach(self) -> float:
        return max((one.list_radius for one in self.sums), default=0.0)

    def hamiltonian(self) -> Hamiltonian:
        """The Hamiltonian, whose lists are built again whenever they could miss a pair."""
        excluded = pairs_within(*(terms.beads for terms in self.model.terms if self.sums))
        tables = [self._table(terms) for terms in self._springs if not terms.tag.startswith("DIST_USER")]
        tables += [self._near_lennard_jones(excluded) for one in self.sums if one.name == "NB_LJ"]
        terms: dict[str, Spec[Term]] = {
            "nonbonded": kernel_spec(CgPairs, self.sums, excluded[self._own]),
            "bonded": kernel_spec(bonded_forces, tables),
        }
        terms |= {f"other{n}": term for n, term in enumerate([*self._user_bonds(), *self._spheres()], 1)}
        margin = min((one.list_radius - one.cutoff for one in self.sums), default=_IDLE_MARGIN)
        return Hamiltonian(terms, list_margin=margin)

    def _table(self, whole: TagTerms) -> BondedTable:
        """One tag's terms. In the files, force constants lack their 1/2, and dihedrals have the non-IUPAC sign."""
        tag, name = whole.tag, _COLUMNS.get(whole.tag, whole.tag)
        if tag == "DIH_TORS" and (is_high := np.abs(whole.values["N"]) > _HIGHEST_MULTIPLE).any():
            raise InputError(f"N must be at most {_HIGHEST_MULTIPLE}. Correct it.", self.place(whole, is_high))
        beads, p = whole.beads[self._own], {key: column[self._own] for key, column in whole.values.items()}
        if tag in ("BOND", "HELIX"):
            return replace(harmonic_table(name, Harmonic(beads, p["k"] / 2, p["l0"])), arrange=spread_out)
        if tag == "ANGLE_HARM":
            return harmonic_table(name, Harmonic(beads, p["kTheta"] / 2, np.radians(p["theta0"])))
        if tag == "DIH_HARM":
            return harmonic_table(name, Harmonic(beads, p["kAlpha"] / 2, -np.radians(p["alpha0"])))
        if tag == "DIH_COS":
            waves = Periodic(beads, p["kAlpha"], np.ones(len(beads), np.int32), np.pi - np.radians(p["alpha0"]))
            return periodic_table(name, waves, self._world)
        if tag == "DIH_TORS":
            return periodic_table(name, Periodic(beads, p["A"], indices(p["N"]), np.zeros(len(beads))), self._world)
        if tag == "ANGLE_QUAR":
            columns = {f"k{n + 1}": p[f"kTheta{n}"] / (n + 1) for n in (1, 2, 3)}
            return BondedTable.of("QUARTIC_ANGLE", beads, name, rest=np.radians(p["theta0"]), **columns)
        well = {"alpha": p["alpha"], "rest": p["l0"]}
        if tag == "MORSE":
            return replace(BondedTable.of("MORSE_BOND", beads, name, depth=p["E0"], **well), arrange=spread_out)
        barrier = {"c": p["c"], "barrier": p["r1"], "slope": p["lambda"]}
        return BondedTable.of("BARRIER_BOND", beads, name, depth=p["E0"] * p["epsilon"], **well, **barrier)

    def place(self, terms: TagTerms, chosen: Flags) -> Place:
        """Where the first chosen row stands in the file."""
        return Place(self.model.beads.path, None if terms.lines is None else int(terms.lines[chosen.argmax()]))

    def _near_lennard_jones(self, excluded: Indices) -> BondedTable:
        """The pairs that the other sums leave out, but NB_LJ does not."""
        bonded = pairs_within(*(terms.beads for terms in self.model.terms if terms.tag not in _KEEPING_LJ))
        pairs, values = excluded[~is_among(excluded, bonded)][self._own], self.model.beads.values
        c12, c6 = lennard_jones_coefficients(values["eps"][pairs.T], values["size"][pairs.T])
        return BondedTable.of("NATIVE_CONTACT", pairs, "NB_LJ", c12=c12, c10=0 * c12, c6=-c6)

    def _user_bonds(self) -> Iterator[Spec[Term]]:
        for whole in (terms for terms in self.model.terms if terms.tag.startswith("DIST_USER")):
            paths = np.full(len(whole), "") if whole.tables is None else whole.tables
            for path in np.unique(paths).tolist():
                terms = whole.select(paths == path)
                if path:
                    function, terms = interpolated(self._user.table(path)), replace(terms, values={})
                else:
                    function = self._user.function(terms.tag, self.place(whole, paths == path))
                    r = distances(self.model.beads.positions, terms.beads)
                    below, here, above = (function(r + shift, terms.values) for shift in (-1e-4, 0, 1e-4))
                    what = f"the second result of {terms.tag}"
                    check_slopes((above[0] - below[0]) / 2e-4, here[1], what, Place(self._user.path))
                columns = floats([*terms.values.values()]).reshape(len(terms.values), len(terms)).T
                rows = TermTable(terms.beads[self._own], columns[self._own])
                yield spec(UserBonds, terms.tag, function, list(terms.values), rows)

    def _spheres(self) -> Iterator[Spec[Term]]:
        beads = self.model.beads
        for term in (term for term in self.model.nonbonded if term.tag == "B_SPHERE"):
            if term.values["R0"] <= term.values["cutoff"] or term.values["n"] < 0:
                raise InputError("R0 must be beyond the cutoff, and n at least zero. Correct them.", term.place)
            if not beads.molecules.any():
                warn("B_SPHERE acts between MOLECULEs, and there is only one.", term.place or Place(beads.path))
            yield spec(BoundingSphere, term.values, beads.molecules, beads.values["m"])


def marked_for_shake(terms: TagTerms) -> Flags:
    return np.asarray(terms.values.get("shake", np.zeros(len(terms))) != 0)
