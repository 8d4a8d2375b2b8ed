"""The folder `param` beside a topology: written from the built-in constants, or copied from the user's."""

from collections.abc import Iterable
from pathlib import Path

from genpy.builder.tables import bead_types
from genpy.core.errors import InputError, warn
from genpy.formats.text.lines import read_bytes

_TYPES, _CONTACTS = "atom_types.itp", "pair_energy_MJ_96.itp"
_FLEXIBLE_TABLES = ("flexible_local_angle.itp", "flexible_local_dihedral.itp")
INCLUDED_FILES = {
    _TYPES: "bead types and their pair terms",
    _FLEXIBLE_TABLES[0]: "AICG2+ tables for angles",
    _FLEXIBLE_TABLES[1]: "AICG2+ tables for dihedrals",
    _CONTACTS: "contact energies of Miyazawa and Jernigan, 1996, for the KH model",
}
_SOURCE = "https://github.com/genesis-release-r-ccs/genesis_cg_tool"
# It lets every topology be read, and those without AICG2+ be run. Later releases must still know its first line.
_STAND_IN = f"""; No table yet.
; Only the AICG2+ model needs one. Replace this file with its namesake in the param folder of
; {_SOURCE}
"""


def due_param_files(folder: Path, source: Path | None, needs_tables: bool) -> dict[Path, str]:
    """The files to write into `folder`. Those in `source` go before the built-in ones, but never over edited ones."""
    if source is not None and not any((source / name).is_file() for name in INCLUDED_FILES):
        raise InputError(
            f"this folder has none of {', '.join(INCLUDED_FILES)}. Name the param folder of {_SOURCE}.", source
        )
    built_in = {_TYPES: _types_text(), _CONTACTS: _contacts_text()} | dict.fromkeys(_FLEXIBLE_TABLES, _STAND_IN)
    files, lacking = {}, []
    for name, text in built_in.items():
        path, own = folder / name, _content(folder / name)
        offered = None if source is None else _content(source / name)
        if not path.exists() or (offered not in (None, own) and own in (None, text)):
            files[path] = offered or text
        elif offered not in (None, own):
            warn(f"this file is kept, and differs from the one in {source}. Remove it to get that one.", path)
        if name in _FLEXIBLE_TABLES and own is None and offered is None:
            lacking.append(name)
    if lacking and needs_tables:
        warn(
            f"this AICG2+ model cannot run without the tables {' and '.join(lacking)}, which are not part of genpy. "
            f"Copy them here from the param folder of {_SOURCE}, or name that folder with --param-dir.",
            folder,
        )
    return files


def _content(path: Path) -> str | None:
    text = read_bytes(path).decode() if path.is_file() else ""
    return None if not text or (text.startswith("; No table yet.") and "[" not in text) else text


def _section(name: str, columns: str, source: str, rows: Iterable[Iterable[object]]) -> str:
    lines = "".join(" ".join(f"{word!s:>8}" for word in row) + "\n" for row in rows)
    heading = " ".join(f"{word:>8}" for word in columns.split())
    return f"[ {name} ]\n; {source}\n;{heading[1:]}\n{lines}\n"


def _types_text() -> str:
    def bases(step: str) -> tuple[str, str]:
        return f"D{step[0]}", f"D{step[1]}"

    dna = "3SPN.2C: Freeman et al. 2014, J. Chem. Phys."
    types = (
        (name, 6 if len(name) == 3 else 1, mass, charge, "A", diameter, bead_types.EXCLUDED_VOLUME_EPSILON)
        for name, (mass, charge, diameter) in bead_types.BEAD_TYPES.items()
    )
    stacks = ((*bases(step), 1, *values[0]) for step, values in bead_types.STACKS.items())
    pairs = ((*bases(pair), 1, *values) for pair, values in bead_types.BASE_PAIRS.items())
    crosses = ((*bases(step), kind, *values[kind]) for kind in (1, 2) for step, values in bead_types.STACKS.items())
    diameters = ((name, 1, diameter) for name, diameter in bead_types.DNA_DIAMETERS.items())
    hps, kh = (((name, *row) for name, row in table.items()) for table in (bead_types.HPS_TYPES, bead_types.KH_TYPES))
    hps_source = "Amino acids: Tesei et al. 2021, PNAS. RNA: Regy et al. 2020, Nucleic Acids Res."
    sections = [
        ("defaults", "nbfunc rule pairs fudgeLJ fudgeQQ", "Units: nm, kJ/mol, degrees", [(1, 2, "no", 1.0, 1.0)]),
        ("atomtypes", "name n mass charge ptype sigma epsilon", "Tan et al. 2022, PLoS Comput. Biol.", types),
        ("basestacktypes", "5' 3' f epsilon sigma angle", dna, stacks),
        ("basepairtypes", "a b f theta1 theta2 phi1 theta3 sigma epsilon", dna, pairs),
        ("basecrosstypes", "a b f epsilon sigma angle", dna, crosses),
        ("cgdnaexvtypes", "name f sigma", dna, diameters),
        ("cg_IDR_HPS_atomtypes", "name mass charge sigma lambda", hps_source, hps),
        ("cg_KH_atomtypes", "name mass charge sigma", "Dignon et al. 2018, PLoS Comput. Biol.", kh),
    ]
    return "".join(_section(*section) for section in sections)


def _contacts_text() -> str:
    triangle = {name: values for name, *values in map(str.split, bead_types.CONTACT_ENERGIES.strip().splitlines())}
    names = list(triangle)
    rows = ((a, b, "-" + triangle[max(a, b)][names.index(min(a, b))]) for a in names for b in names)
    return _section("cg_pair_energy_MJ_96", "a b energy", "Miyazawa and Jernigan 1996, J. Mol. Biol. In RT.", rows)
