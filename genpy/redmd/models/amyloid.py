"""The two-bead model BetaA40 (section 5.7, after Mukherjee and Bagchi). Its constants are in kJ/mol."""

import re
from dataclasses import dataclass

import numpy as np

from genpy.core.arrays import Floats, Indices, floats, indices
from genpy.core.errors import FilePath, InputError, Place
from genpy.core.units import JOULE_PER_CALORIE
from genpy.formats.text.lines import quoted, read_lines
from genpy.formats.text.xml_file import XmlFile
from genpy.redmd.model import BeadModel, Beads, NonbondedTag, TagTerms, make_terms

# Table 12: name, hydropathy, size, angle and length of the side bead's bond, and helix constant.
_RESIDUES = {
    "A": ("ALA", 1.8, 4.6, 121.9, 0.77, 17.20),
    "V": ("VAL", 4.2, 5.8, 121.7, 1.49, 6.71),
    "L": ("LEU", 3.8, 6.3, 118.1, 2.08, 13.59),
    "I": ("ILE", 4.5, 6.2, 118.9, 1.83, 10.15),
    "C": ("CYS", 2.5, 5.0, 113.7, 1.38, 5.50),
    "M": ("MET", 1.9, 6.2, 113.1, 2.34, 13.07),
    "P": ("PRO", 1.6, 5.6, 81.9, 1.42, -37.15),
    "F": ("PHE", 2.8, 6.8, 118.2, 2.97, 7.91),
    "Y": ("TYR", -1.3, 6.9, 110.0, 3.36, 8.08),
    "W": ("TRP", -0.9, 7.2, 118.4, 3.58, 8.77),
    "D": ("ASP", -3.5, 5.6, 121.2, 1.99, 9.80),
    "N": ("ASN", -3.5, 5.7, 117.9, 1.98, 6.02),
    "Q": ("GLN", -3.5, 6.1, 118.0, 2.58, 10.49),
    "H": ("HIS", -3.2, 6.2, 118.2, 2.78, 7.57),
    "E": ("GLU", -3.5, 6.1, 118.2, 2.63, 14.45),
    "S": ("SER", -0.8, 4.8, 117.9, 1.28, 8.60),
    "T": ("THR", -0.7, 5.6, 117.1, 1.43, 5.85),
    "R": ("ARG", -4.5, 6.8, 121.4, 3.72, 13.59),
    "K": ("LYS", -3.9, 6.3, 122.0, 2.94, 12.73),
    "G": ("GLY", 0.0, 0.0, 0.0, 0.0, 0.0),  # it has no side bead
}
# Table 11. The manual gives no usable value for those in _UNKNOWN, and no mass.
_CONSTANTS = {"sizeCA": 1.8, "distCA": 3.81, "angleCA": 96.0, "KR": 43.0, "KRS": 8.6, "RH": 5.5, "KTheta": 10.0}
_CONSTANTS |= {"epsCA": 0.05, "HMin": -4.5, "HMax": 4.5, "massCA": 1.0}
_UNKNOWN = ("epsTors", "epsMin", "epsMax")
_SIGNED = ("HMin", "HMax", "hydropathies")
_NEEDED = (
    "RedMD's manual has no usable values for epsTors, epsMin and epsMax. Give them, in kJ/mol, in the file of "
    "--forceConst, as in <forceConstants><epsTors>1</epsTors><epsMin>0.2</epsMin><epsMax>11</epsMax></forceConstants>"
)


@dataclass(frozen=True)
class Constants:
    single: dict[str, float]
    by_residue: dict[str, dict[str, float]]  # by table, then by letter


def read_constants(path: FilePath | None) -> Constants:
    if path is None:
        raise InputError(f"BetaA40 needs --forceConst. {_NEEDED}")
    tables = {
        name: {letter: float(row[column]) for letter, row in _RESIDUES.items()}
        for column, name in enumerate(("hydropathies", "sizes", "angles"), start=1)
    }
    for name, value in (("HydrRadCA", 1.0), ("HydrRadCB", 10.0), ("masses", 1.0)):
        tables[name] = dict.fromkeys(_RESIDUES, value)
    file, single = XmlFile(path, "forceConstants"), dict(_CONSTANTS)
    for name, element in file.children(file.root, [*single, *_UNKNOWN, *tables]).items():
        target, given = (
            (tables[name], file.children(element, _RESIDUES)) if name in tables else (single, {name: element})
        )
        for key, holder in given.items():
            target[key] = file.number(holder)
            if target[key] < 0 and name not in _SIGNED:
                raise file.error(holder, f"<{key}> is negative. Give a size, in Å, u, degrees or kJ/mol.")
    if lacking := [name for name in _UNKNOWN if name not in single]:
        raise file.error(file.root, f"<{lacking[0]}> is missing. {_NEEDED}")
    if single["HMax"] <= single["HMin"] or not 0 < single["angleCA"] < 180:
        raise file.error(file.root, "HMax must be above HMin, and angleCA between 0 and 180. Correct them.")
    return Constants(single, tables)


def read_sequence(path: FilePath) -> list[tuple[str, int]]:
    """Each residue's letter and line. The title of a FASTA record may come first."""
    residues: list[tuple[str, int]] = []
    for number, line in enumerate(read_lines(path), start=1):
        if line.startswith(">") and not residues:
            continue
        letters = "".join(line.split()).upper()
        if strange := re.search(f"[^{''.join(_RESIDUES)}]", letters):
            message = f"{quoted(strange[0])} is not the letter of an amino acid. Give one chain, in one-letter code."
            raise InputError(message, Place(path, number))
        residues += [(letter, number) for letter in letters]
    if len(residues) < 2:
        raise InputError("the sequence needs at least two residues, in one-letter code.", Place(path, 1))
    return residues


def amyloid(path: FilePath, constants: Constants) -> BeadModel:
    """An extended chain with the sequence of this file. Each side bead follows its CA."""
    letters, lines = zip(*read_sequence(path), strict=True)
    single = constants.single
    table = {name: floats([values[letter] for letter in letters]) for name, values in constants.by_residue.items()}
    lengths, helix = floats([_RESIDUES[letter][4:] for letter in letters]).T
    has_side = np.array(letters) != "G"
    residues = np.repeat(np.arange(len(letters)), 1 + has_side)
    is_side = np.append(False, np.diff(residues) == 0)
    backbone = indices(np.flatnonzero(~is_side))

    def by_bead(of_backbone: Floats | float, of_side: Floats) -> Floats:
        return floats(np.where(is_side, of_side[residues], np.broadcast_to(of_backbone, len(letters))[residues]))

    share = (table["hydropathies"] - single["HMin"]) / (single["HMax"] - single["HMin"])
    depths = single["epsMin"] + (single["epsMax"] - single["epsMin"]) * share  # eq. 40
    spine, arms = _extended_chain(single["distCA"], single["angleCA"], table["angles"])
    blank = np.full(len(residues), "")
    beads = Beads(
        path=path,
        lines=indices(lines)[residues],
        positions=spine[residues] + (arms * lengths[:, None])[residues] * is_side[:, None],
        names=np.where(is_side, "CB", "CA"),
        residue_names=np.array([_RESIDUES[letter][0] for letter in letters])[residues],
        chains=np.full(len(residues), "A"),
        residue_numbers=indices(residues + 1),
        insertion_codes=blank,
        classes=blank,
        molecules=indices(0 * residues),
        values={
            "m": by_bead(single["massCA"], table["masses"]),
            "eps": by_bead(single["epsCA"], depths) / JOULE_PER_CALORIE,
            "size": by_bead(single["sizeCA"], table["sizes"]),
            "RH": by_bead(table["HydrRadCA"], table["HydrRadCB"]),
        },
    )
    terms = _chain_terms(backbone, indices(np.where(has_side, backbone + 1, -1)), lengths, table["angles"], single)
    return BeadModel(beads, [*terms, *_helix_terms(backbone, helix, single["RH"])], [NonbondedTag("NB_LJ", {})])


def _extended_chain(bond: float, angle_deg: float, side_angles_deg: Floats) -> tuple[Floats, Floats]:
    """A flat zigzag, and for each corner the direction that makes its side angle with both neighbours."""
    half, count = np.radians(angle_deg) / 2, np.arange(len(side_angles_deg))
    outward = np.where(count % 2, 1.0, -1.0)
    spine = bond * np.column_stack([count * np.sin(half), outward * np.cos(half) / 2, 0 * outward])
    in_plane = np.clip(-np.cos(np.radians(side_angles_deg)) / np.cos(half), -1, 1)
    return spine, outward[:, None] * np.column_stack([0 * outward, in_plane, np.sqrt(1 - in_plane**2)])


def _chain_terms(ca: Indices, cb: Indices, lengths: Floats, angles: Floats, single: dict[str, float]) -> list[TagTerms]:
    """The bonded terms (eqs. 36 to 38). A bead that does not exist is -1, and takes its terms with it."""

    def terms(tag: str, columns: list[Indices], **values: Floats | float) -> TagTerms:
        rows = np.column_stack(columns)
        exists = (rows >= 0).all(axis=1)
        return make_terms(
            tag, rows[exists], **{name: np.broadcast_to(v, len(rows))[exists] for name, v in values.items()}
        )

    k_bond, k_side, k_angle, torsion = (single[name] / JOULE_PER_CALORIE for name in ("KR", "KRS", "KTheta", "epsTors"))
    before, after = indices(np.append(-1, ca[:-1])), indices(np.append(ca[1:], -1))
    return [
        terms("BOND", [ca, after], k=k_bond, l0=single["distCA"]),
        terms("BOND", [ca, cb], k=k_side, l0=lengths),
        terms("ANGLE_HARM", [before, ca, after], theta0=single["angleCA"], kTheta=k_angle),
        terms("ANGLE_HARM", [before, ca, cb], theta0=angles, kTheta=k_angle),
        terms("ANGLE_HARM", [cb, ca, after], theta0=angles, kTheta=k_angle),
        *(
            terms("DIH_TORS", [first[:-1], ca[:-1], ca[1:], last[1:]], A=torsion / 2, N=3)
            for first in (before, cb)
            for last in (after, cb)
        ),
    ]


def _helix_terms(ca: Indices, propensities: Floats, rest: float) -> list[TagTerms]:
    """The helix terms (eq. 41), which leave out three residues at either end."""
    terms = []
    for length in (3, 4):
        spans = np.arange(3, len(ca) - 2 - length)[:, None] + np.arange(length)
        springs = np.maximum(propensities[spans].mean(axis=1), 0) / JOULE_PER_CALORIE
        terms.append(make_terms("HELIX", ca[spans[:, [0, -1]]], k=springs, l0=rest))
    return terms
