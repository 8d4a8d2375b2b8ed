"""The restraints that [RESTRAINTS] and [FITTING] ask for."""

import itertools
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from genpy._ext.bias.bias import PositionRestraint, Restraint
from genpy._ext.bias.cv import Angle, CollectiveVariable, Dihedral, Distance, PairDistances
from genpy._ext.bias.cv_rmsd import Projection, Rmsd
from genpy._ext.bias.superposition import FitMotion
from genpy.control.deck import Deck
from genpy.core.arrays import Floats, Indices
from genpy.forces.bias.fit import ReferenceFit
from genpy.forces.build import Spec, spec
from genpy.formats.genesis.mode import read_modes
from genpy.genesis.conventions import conventions_of
from genpy.genesis.input import DeckInput
from genpy.genesis.sections import has_box

_MOTIONS = {"TR+ROT": FitMotion.IN_SPACE, "XYTR+ZROT": FitMotion.IN_PLANE, "NO": FitMotion.NO_FIT}
# kcal/mol on one atom, where spdyn stops.
_HUGE_ENERGY = 1e4


@dataclass(frozen=True)
class Function:
    """One numbered restraint of a deck."""

    number: int
    kind: str  # without the suffix MASS
    spec: Spec[Restraint]
    # A checksum of what the value measures, whatever the constant and the reference value.
    identity: int

    @property
    def label(self) -> str:
        return restraint_label(self.number)

    @property
    def unit(self) -> float:
        """The deck's unit for the value, in Å or radians."""
        return deck_unit(self.kind)


def restraint_label(number: int) -> str:
    """The label of a restraint's term, with which the names of its parameters begin."""
    return f"restraint{number}"


def deck_unit(function: str) -> float:
    return math.radians(1) if function.removesuffix("MASS") in ("ANGLE", "DIHED") else 1.0


class RestraintBuilder:
    """Makes a deck's restraints."""

    def __init__(self, deck: Deck, given: DeckInput) -> None:
        self._deck, self._section, self._conventions = deck, deck["RESTRAINTS"], conventions_of(deck)
        self._partition, self._groups = given.partition, given.groups
        self._program = deck.dialect.name  # for notes on where that program of GENESIS goes wrong
        self._modes: Floats | None = None

    def build(self) -> list[Function]:
        numbers = range(1, self._section.integer("nfunctions") + 1)
        functions = [self._function(number) for number in numbers]
        rmsds = [function.number for function in functions if function.kind == "RMSD"]
        if len(rmsds) > 1 and self._program == "spdyn":
            self._section.note(f"function{rmsds[1]}", "each RMSD restraint acts by itself, where spdyn merges them.")
        if self._section.flag("verbose"):
            used = {group for number in numbers for group in self._section.integers(f"select_index{number}")}
            for group in sorted(used):
                self._deck.notes += [f"group{group} holds {self._partition.describe(a)}" for a in self._groups[group]]
        return functions

    def _function(self, number: int) -> Function:
        section = self._section
        form = section.text(f"function{number}")
        kind = form.removesuffix("MASS")
        chosen = section.integers(f"select_index{number}")
        constant, exponent = section.reals(f"constant{number}")[0], section.integer(f"exponent{number}")
        if kind == "POSI":
            # It alone needs no rank to know the atoms of the others.
            term = self._position(number, self._groups[chosen[0]], constant, exponent)
            return Function(number, kind, term, zlib.crc32(kind.encode()))
        groups = [self._weighed(number, group, kind != form) for group in chosen]
        defining: list[Floats | Indices] = [array for group in groups for array in group]
        options: dict[str, Any] = {"label": restraint_label(number), "reverses_stretch": kind == "DIHED"}
        cv: Spec[CollectiveVariable]
        if kind == "DIST":
            weights, powers = self._distance_sum(number)
            cv = spec(Distance, groups, weights, powers)
            defining.append(np.array([*weights, *powers]))
        elif kind in ("ANGLE", "DIHED"):
            self._check_distinct(number, groups)
            cv = spec(Angle if kind == "ANGLE" else Dihedral, groups)
        elif kind in ("REPUL", "FB"):
            cv, options["side"] = spec(PairDistances, groups), -1 if kind == "REPUL" else 1
        else:
            fit, options["in_pressure"] = self._fit(chosen[0], groups[0][1]), section.flag("pressure_rmsd")
            if kind == "RMSD":
                counts_z = not (self._conventions.flat_plane_fit and fit.motion == FitMotion.IN_PLANE)
                cv = self._rmsd(number, fit, counts_z)
                defining += [fit.structure, np.array([fit.motion, counts_z], np.int32)]
            else:
                cv, exponent = self._mode(number, fit), 2
        reference = section.reals(f"reference{number}")[0] * deck_unit(kind)
        term = Spec(Restraint, (cv, constant, reference, exponent), options)
        return Function(number, kind, term, zlib.crc32(b"".join([kind.encode(), *(a.tobytes() for a in defining)])))

    def _weighed(self, number: int, group: int, by_mass: bool) -> tuple[Indices, Floats]:
        members, masses = self._groups.gather(group, self._partition.system.atoms.masses)
        weights = masses if by_mass else np.ones(len(members))
        if not weights.any():
            message = f"group{group} has no mass, and so no centre of mass. Add atoms, or drop the MASS form."
            raise self._section.error(f"select_index{number}", message)
        return members, weights

    def _check_distinct(self, number: int, groups: list[tuple[Indices, Floats]]) -> None:
        name = f"select_index{number}"
        for first, second in itertools.combinations(range(len(groups)), 2):
            if np.array_equal(groups[first][0], groups[second][0]):
                message = f"entries {first + 1} and {second + 1} of {name} select the same atoms. Give distinct groups."
                raise self._section.error(name, message)

    def _position(self, number: int, members: Indices, constant: float, exponent: int) -> Spec[Restraint]:
        direction = self._section.text(f"direction{number}")
        axes = (direction in ("ALL", "X"), direction in ("ALL", "Y"), direction in ("ALL", "Z"))
        anchors = self._structure[members]
        distances = np.linalg.norm((self._partition.positions[members] - anchors) * axes, axis=1)
        if constant > 0 and distances.max(initial=0) > (_HUGE_ENERGY / constant) ** (1 / exponent):
            atom = self._partition.describe(members[distances.argmax()])
            message = f"{atom} starts {distances.max():.1f} Å from its reference position. Is the reference file right?"
            self._section.note(f"select_index{number}", message)
        in_pressure = self._section.flag("pressure_position")
        return spec(PositionRestraint, members, anchors, constant, exponent, axes, in_pressure, restraint_label(number))

    def _distance_sum(self, number: int) -> tuple[list[float], list[int]]:
        weights, powers = self._section.reals(f"weight_dist{number}"), self._section.integers(f"exponent_dist{number}")
        if any(weight != 1 and power != 1 for weight, power in zip(weights, powers, strict=True)):
            message = "every weight enters the forces. GENESIS drops it there where exponent_dist is not 1."
            self._section.note(f"weight_dist{number}", message)
        return weights, powers

    def _fit(self, group: int, weights: Floats) -> ReferenceFit:
        motion = _MOTIONS[self._deck["FITTING"].text("fitting_method")]
        if motion == FitMotion.IN_SPACE:
            turning = weights**2  # GENESIS weighs both factors of each product
        else:
            turning = np.ones_like(weights) if self._conventions.flat_plane_fit else weights
        return ReferenceFit(*self._groups.gather(group, self._structure), weights, motion, turning)

    def _rmsd(self, number: int, fit: ReferenceFit, counts_z: bool) -> Spec[CollectiveVariable]:
        section, conventions = self._section, self._conventions
        targeted = self._deck["DYNAMICS"].flag("target_md") and number == section.integer("target_function")
        even_forces = conventions.even_rmsd_forces and not targeted
        if np.ptp(fit.weights) > 0 and (even_forces or fit.motion == FitMotion.IN_SPACE):
            how = "pulls all atoms alike" if even_forces else "turns the reference by squared masses"
            message = f"as in GENESIS, RMSDMASS {how}, so with unequal masses energy is not exactly conserved."
            section.note(f"function{number}", message)
        if fit.motion == FitMotion.NO_FIT and self._program == "atdyn":
            section.note(f"function{number}", "this RMSD differs from atdyn's, which is undefined without a fit.")
        if section.flag("pressure_rmsd") and self._program == "spdyn":
            section.note("pressure_rmsd", "the pressure differs from spdyn's, whose RMSD virial takes the wrong atoms.")
        return spec(Rmsd, fit, counts_z, even_forces)

    def _mode(self, number: int, fit: ReferenceFit) -> Spec[CollectiveVariable]:
        section, path = self._section, self._deck["INPUT"].text("modefile")
        if self._modes is None:
            self._modes = read_modes(path, len(fit.atoms))
        mode = section.integer(f"mode{number}")
        if mode > len(self._modes):
            message = f"there is no mode {mode}: {path} holds {len(self._modes)}. Choose one of those."
            raise section.error(f"mode{number}", message)
        if section.integer(f"exponent{number}") != 2:
            section.note(f"exponent{number}", f"exponent{number} has no effect: a PC restraint is harmonic.")
        if len(section.integers(f"select_index{number}")) > 1:
            section.note(f"select_index{number}", "a PC restraint acts on the first of these groups only.")
        if has_box(self._deck) and self._program == "atdyn":
            message = "the pressure differs from atdyn's, where a PC restraint erases a virial."
            section.note(f"function{number}", message)
        return spec(Projection, fit, self._modes[mode - 1])

    @property
    def _structure(self) -> Floats:
        assert self._partition.reference is not None, "the deck's rules ask for a reference file"
        return self._partition.reference
