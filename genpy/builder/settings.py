"""The choices behind a model, and the TOML file that holds some of them."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from genpy.builder.terms import Region
from genpy.core.arrays import Flags
from genpy.core.errors import FilePath, InputError, Place, did_you_mean, warn
from genpy.formats.text.lines import quoted, read_lines

FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL, HPS, KH = "AICG2p_IDR_local", "AICG2p_IDR_nonlocal", "HPS_region", "KH_region"
_KEYS = {"IDR": (FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL, HPS, KH), "3SPN.2C": ("USE_5_PHOSPHATE",)}
_RANGE = re.compile(r"([0-9]{1,9})(?:\s*to\s*([0-9]{1,9}))?")


@dataclass(frozen=True)
class Disorder:
    """Disordered regions and where they were given, by their key in [IDR]."""

    regions: dict[str, list[Region]] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)

    def mask(self, n_beads: int, *keys: str) -> Flags:
        """The beads that are in any region of these kinds."""
        inside = np.zeros(n_beads, np.bool_)
        for key in keys:
            for first, last in self.regions.get(key, ()):
                inside[first - 1 : last] = True
        return inside


@dataclass(frozen=True)
class ModelSettings:
    protein_model: str = "AICG2+"
    aicg_average: bool = False
    go_scale: float = 1.0  # kcal/mol, the depth of Clementi's contacts and of those between protein and DNA
    safe_dihedrals: int = 1
    disorder: Disorder = field(default_factory=Disorder)
    dna_terms: int = 0  # 0 none, 1 from the structure, 2 from the sequence
    opening_phosphate: bool = False
    endless_dna: bool = False
    protein_dna_contacts: bool = False
    rna_phosphate_contacts: bool = False
    local_only: bool = False


def configured(settings: ModelSettings, path: FilePath) -> ModelSettings:
    """The settings with what a TOML file adds."""
    lines = read_lines(path)

    def place_of(word: str) -> Place:
        start = re.compile(rf"""[\s\["']*(\S+\.)?{re.escape(word)}\b""")
        return Place(path, next((number for number, line in enumerate(lines, 1) if start.match(line)), None))

    def check(word: str, known: Collection[str], what: str) -> None:
        if word not in known:
            remedy = did_you_mean(word, known, f"Use {', '.join(known)}.")
            raise InputError(f"{what} {quoted(word)}. {remedy}", place_of(word))

    disorder, tables = Disorder(), _tables(lines, path)
    if not any(tables.values()):
        warn("this file sets nothing. Check its name.", path)
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(f"{quoted(name)} belongs under [IDR] or [3SPN.2C].", place_of(name))
        check(name, _KEYS, "there is no table")
        for key, value in table.items():
            check(key, _KEYS[name], f"[{name}] has no key")
            if name == "IDR":
                disorder.regions[key], disorder.places[key] = _regions(value, place_of(key)), place_of(key)
            elif str(value).upper() in ("YES", "TRUE"):
                settings = replace(settings, opening_phosphate=True)
            elif str(value).upper() not in ("NO", "FALSE"):
                raise InputError(f'{key} is "YES" or "NO", not {quoted(str(value))}.', place_of(key))
    return replace(settings, disorder=disorder)


def _tables(lines: list[str], path: FilePath) -> dict[str, Any]:
    try:
        tables = tomllib.loads("\n".join(lines))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        raise InputError(
            f'this is not TOML: {error}. A line looks like HPS_region = "1 to 20, 45", with straight quotes.',
            Place(path, int(line[1]) if line else len(lines)),
        ) from None
    # To TOML, [3SPN.2C] is the table 2C inside the table 3SPN.
    if isinstance(outer := tables.get("3SPN"), dict) and list(outer) == ["2C"]:
        tables["3SPN.2C"] = tables.pop("3SPN")["2C"]
    return tables


def _regions(value: object, place: Place) -> list[Region]:
    regions = []
    for words in filter(None, map(str.strip, str(value).split(","))):
        match = _RANGE.fullmatch(words)
        if match is None or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise InputError(f'expected rising bead numbers from 1, as in "1 to 20, 45", found {quoted(words)}.', place)
        regions.append(Region(int(match[1]), int(match[2] or match[1])))
    if not regions:
        warn("this region is empty.", place)
    return regions
