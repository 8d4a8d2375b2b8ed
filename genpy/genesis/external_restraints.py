"""[RESTRAINTS] and [FITTING], as compiled terms."""

import itertools
import math
import zlib
from dataclasses import dataclass

import numpy as np

from genpy._ext.bias.cv_geometry import AngleRestraint, DihedralRestraint, DistanceRestraint, OneSidedRestraint
from genpy._ext.bias.cv_rmsd import ModeRestraint, RmsdRestraint
from genpy._ext.bias.restraint import PositionRestraint, Restraint
from genpy._ext.bias.superposition import Motion, Superposition
from genpy._ext.engine.state import State
from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices
from genpy.core.errors import InputError
from genpy.core.partition import Partition
from genpy.formats.genesis.mode import read_modes
from genpy.genesis.external_conventions import Conventions
from genpy.genesis.partition_groups import PartitionGroups

_MOTIONS = {"TR+ROT": Motion.IN_SPACE, "XYTR+ZROT": Motion.IN_PLANE, "NO": Motion.NO_FIT}
# kcal/mol on one atom, where spdyn stops.
_HUGE_ENERGY = 1e4


@dataclass(frozen=True)
class Function:
    """One numbered restraint of a deck, and its term."""

    number: int
    kind: str  # without the suffix MASS
    term: Restraint
    # A checksum of what the value measures, whatever the constant and the reference value.
    identity: int

    @property
    def unit(self) -> float:
        """The deck's unit for the value, in Å or radians."""
        return _unit(self.kind)


def _unit(kind: str) -> float:
    return math.radians(1) if kind in ("ANGLE", "DIHED") else 1.0


class RestraintBuilder:
    """Makes a deck's restraints. Remarks for the log are added to `notes`."""

    def __init__(
        self, deck: Deck, partition: Partition, groups: PartitionGroups, conventions: Conventions, notes: list[str]
    ) -> None:
        self._deck, self._section = deck, deck["RESTRAINTS"]
        self._partition, self._groups = partition, groups
        self._conventions, self._notes = conventions, notes
        self._program = deck.dialect.name  # for notes on where that program of GENESIS goes wrong
        self._modes: Floats | None = None

    def build(self, state: State) -> list[Function]:
        numbers = range(1, self._section.integer("nfunctions") + 1)
        functions = [self._function(state, number) for number in numbers]
        rmsds = [function.number for function in functions if function.kind == "RMSD"]
        if len(rmsds) > 1 and self._program == "spdyn":
            self._note(f"function{rmsds[1]}", "each RMSD restraint acts by itself, where spdyn merges them.")
        if self._section.flag("verbose"):
            used = {group for number in numbers for group in self._section.integers(f"select_index{number}")}
            for group in sorted(used):
                self._notes += [f"group{group} holds {self._partition.describe(atom)}" for atom in self._groups[group]]
        return functions

    def _function(self, state: State, number: int) -> Function:
        section = self._section
        form = section.text(f"function{number}")
        kind = form.removesuffix("MASS")
        chosen = section.integers(f"select_index{number}")
        # A position restraint alone needs no rank to know the atoms of the others.
        groups = [] if kind == "POSI" else [self._weighed(number, group, kind != form) for group in chosen]
        constant, exponent = section.reals(f"constant{number}")[0], section.integer(f"exponent{number}")
        reference = 0.0 if kind == "POSI" else section.reals(f"reference{number}")[0] * _unit(kind)
        defining: list[Floats | Indices] = [array for group in groups for array in group]
        term: Restraint
        if kind == "POSI":
            term = self._position(state, number, self._groups[chosen[0]], constant, exponent)
        elif kind == "DIST":
            weights, powers = self._distance_sum(number)
            term = DistanceRestraint(state, groups, constant, reference, exponent, weights, powers)
            defining.append(np.array([*weights, *powers]))
        elif kind in ("ANGLE", "DIHED"):
            self._check_distinct(number, groups)
            make = AngleRestraint if kind == "ANGLE" else DihedralRestraint
            term = make(state, groups, constant, reference, exponent)
        elif kind in ("REPUL", "FB"):
            term = OneSidedRestraint(state, groups, constant, reference, exponent, repels=kind == "REPUL")
        elif kind == "RMSD":
            term = self._rmsd(state, number, self._fit(chosen[0], groups[0][1]), constant, reference, exponent)
            defining += [term.fit.structure, np.array([term.fit.motion, term.counts_z], np.int32)]
        else:
            term = self._mode(state, number, self._fit(chosen[0], groups[0][1]), constant, reference)
        return Function(number, kind, term, zlib.crc32(b"".join([kind.encode(), *(a.tobytes() for a in defining)])))

    def _weighed(self, number: int, group: int, by_mass: bool) -> tuple[Indices, Floats]:
        members, masses = self._groups.gather(group, self._partition.system.atoms.masses)
        weights = masses if by_mass else np.ones(len(members))
        if not weights.any():
            message = f"group{group} has no mass, and so no centre of mass. Add atoms, or drop the MASS form."
            raise InputError(message, self._section.place(f"select_index{number}"))
        return members, weights

    def _check_distinct(self, number: int, groups: list[tuple[Indices, Floats]]) -> None:
        name = f"select_index{number}"
        for first, second in itertools.combinations(range(len(groups)), 2):
            if np.array_equal(groups[first][0], groups[second][0]):
                message = f"entries {first + 1} and {second + 1} of {name} select the same atoms. Give distinct groups."
                raise InputError(message, self._section.place(name))

    def _position(self, state: State, number: int, members: Indices, constant: float, exponent: int) -> Restraint:
        direction = self._section.text(f"direction{number}")
        axes = (direction in ("ALL", "X"), direction in ("ALL", "Y"), direction in ("ALL", "Z"))
        anchors = self._structure[members]
        distances = np.linalg.norm((self._partition.positions[members] - anchors) * axes, axis=1)
        if constant > 0 and distances.max(initial=0) > (_HUGE_ENERGY / constant) ** (1 / exponent):
            atom = self._partition.describe(members[distances.argmax()])
            message = f"{atom} starts {distances.max():.1f} Å from its reference position. Is the reference file right?"
            self._note(f"select_index{number}", message)
        in_pressure = self._section.flag("pressure_position")
        return PositionRestraint(state, members, anchors, constant, exponent, axes, in_pressure)

    def _distance_sum(self, number: int) -> tuple[list[float], list[int]]:
        weights, powers = self._section.reals(f"weight_dist{number}"), self._section.integers(f"exponent_dist{number}")
        if any(weight != 1 and power != 1 for weight, power in zip(weights, powers, strict=True)):
            message = "every weight enters the forces. GENESIS drops it there where exponent_dist is not 1."
            self._note(f"weight_dist{number}", message)
        return weights, powers

    def _fit(self, group: int, weights: Floats) -> Superposition:
        motion = _MOTIONS[self._deck["FITTING"].text("fitting_method")]
        if motion == Motion.IN_SPACE:
            turning = weights**2  # GENESIS weighs both factors of each product
        else:
            turning = np.ones_like(weights) if self._conventions.flat_plane_fit else weights
        return Superposition(*self._groups.gather(group, self._structure), weights, motion, turning)

    def _rmsd(
        self, state: State, number: int, fit: Superposition, constant: float, reference: float, exponent: int
    ) -> RmsdRestraint:
        section, conventions = self._section, self._conventions
        targeted = self._deck["DYNAMICS"].flag("target_md") and number == section.integer("target_function")
        even_forces = conventions.even_rmsd_forces and not targeted
        if np.ptp(fit.fractions) > 0 and (even_forces or fit.motion == Motion.IN_SPACE):
            how = "pulls all atoms alike" if even_forces else "turns the reference by squared masses"
            message = f"as in GENESIS, RMSDMASS {how}, so with unequal masses energy is not exactly conserved."
            self._note(f"function{number}", message)
        in_pressure = section.flag("pressure_rmsd")
        if fit.motion == Motion.NO_FIT and self._program == "atdyn":
            self._note(f"function{number}", "this RMSD differs from atdyn's, which is undefined without a fit.")
        if in_pressure and self._program == "spdyn":
            self._note("pressure_rmsd", "the pressure differs from spdyn's, whose RMSD virial takes the wrong atoms.")
        counts_z = not (conventions.flat_plane_fit and fit.motion == Motion.IN_PLANE)
        return RmsdRestraint(state, fit, constant, reference, exponent, in_pressure, counts_z, even_forces)

    def _mode(self, state: State, number: int, fit: Superposition, constant: float, reference: float) -> Restraint:
        section, path = self._section, self._deck["INPUT"].text("modefile")
        if self._modes is None:
            self._modes = read_modes(path, len(fit.atoms))
        mode = section.integer(f"mode{number}")
        if mode > len(self._modes):
            message = f"there is no mode {mode}: {path} holds {len(self._modes)}. Choose one of those."
            raise InputError(message, section.place(f"mode{number}"))
        if section.integer(f"exponent{number}") != 2:
            self._note(f"exponent{number}", f"exponent{number} has no effect: a PC restraint is harmonic.")
        if len(section.integers(f"select_index{number}")) > 1:
            self._note(f"select_index{number}", "a PC restraint acts on the first of these groups only.")
        if state.periodic and self._program == "atdyn":
            self._note(f"function{number}", "the pressure differs from atdyn's, where a PC restraint erases a virial.")
        return ModeRestraint(state, fit, self._modes[mode - 1], constant, reference, 2, section.flag("pressure_rmsd"))

    @property
    def _structure(self) -> Floats:
        assert self._partition.reference is not None, "the deck's rules ask for a reference file"
        return self._partition.reference

    def _note(self, keyword: str, message: str) -> None:
        self._notes.append(f"{self._section.place(keyword)}: {message}")
