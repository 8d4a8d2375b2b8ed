"""A small valid file of each format that a run reads, the forms in which people save it, and random damage."""

import dataclasses
import gzip
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from command_line import ROOT
from topology_samples import CHAIN_TOP, SYSTEMS, chain_and_water, prmtop_text

from genpy.control.deck import read_deck
from genpy.forcefields.amber import build_amber_system
from genpy.forcefields.charmm import build_charmm_system
from genpy.forcefields.gromacs import build_gromacs_system
from genpy.formats.amber.inpcrd import read_inpcrd
from genpy.formats.charmm.crd import read_crd
from genpy.formats.genesis.localres import read_localres
from genpy.formats.genesis.mode import read_modes
from genpy.formats.genesis.spot import read_spot
from genpy.formats.gromacs.gro import read_gro
from genpy.formats.structure.pdb import read_pdb
from genpy.genesis.dialects import ATDYN

RTF, PRM = ROOT / "data/peptide/peptide.rtf", ROOT / "data/peptide/peptide.prm"
PEPTIDE, CASES = SYSTEMS / "damp_peptide", SYSTEMS.parent / "cases"
PSF = PEPTIDE / "system.psf"
CRD = """\
* two atoms
*
    2
    1    1 TIP3 OH2    1.25000  -2.50000   0.50000 WAT  7      0.00000
    2    1 TIP3 H1     2.00000 -12.50000   0.50000 WAT  7      0.00000
"""
INPCRD = """\
three atoms
    3
   1.2500000  -2.5000000   0.5000000   2.0000000-112.5000000   0.5000000
   3.0000000   4.0000000   5.0000000
  30.0000000  31.0000000  32.0000000  90.0000000  90.0000000  90.0000000
"""
GRO = """\
two atoms
    2
    1SOL     OW    1   0.125  -0.250   0.050
    1SOL    HW1    2   0.200  -1.250   0.050
   3.00000   3.10000   3.20000
"""


@dataclasses.dataclass(frozen=True)
class Format:
    """`remark` gives the text with some words in a comment or a title. `keywords` matches what may change case."""

    text: str
    read: Callable[[Path], object]
    remark: Callable[[str, str], str] | None = None
    keywords: str = ""
    has_columns: bool = False


def after_each_line(mark):
    return lambda text, words: text.replace("\n", f" {mark} {words}\n")


def in_line(number, start=""):
    """In place of that line, counted from 0."""
    return lambda text, words: "\n".join(start + words if n == number else x for n, x in enumerate(text.split("\n")))


def charmm(top=RTF, par=PRM, psf=PSF):
    return build_charmm_system([top], [par], [], psf)


FORMATS = {
    "deck": Format(
        (CASES / "restraint_exponents/atdyn.inp").read_text(),
        lambda path: [line.split() for line in read_deck(path, ATDYN).echo()],
        after_each_line("#"),
        r"^\[?\w+|= (?:[A-Z]+)$",
    ),
    "rtf": Format(RTF.read_text(), lambda path: charmm(top=path), after_each_line("!"), r".+"),
    "prm": Format(PRM.read_text(), lambda path: charmm(par=path), after_each_line("!"), r".+"),
    "str": Format(
        f"read rtf card\n{RTF.read_text()}read para card\n{PRM.read_text()}return\n",
        lambda path: build_charmm_system([], [], [path], PSF),
        after_each_line("!"),
        r".+",
    ),
    "psf": Format(PSF.read_text(), lambda path: charmm(psf=path), in_line(3, "* "), r"^PSF.*|!\w+"),
    "pdb": Format((PEPTIDE / "system.pdb").read_text(), read_pdb, lambda t, w: f"REMARK {w}\n{t}", r"^\w+", True),
    "crd": Format(CRD, read_crd, in_line(0, "* "), has_columns=True),
    "prmtop": Format(
        prmtop_text(chain_and_water()),
        build_amber_system,
        lambda text, words: text.replace("%FORMAT", f"%COMMENT {words}\n%FORMAT"),
        r"^%.*",
        True,
    ),
    "inpcrd": Format(INPCRD, read_inpcrd, in_line(0), has_columns=True),
    "top": Format(CHAIN_TOP, lambda path: build_gromacs_system(path, martini=False), after_each_line(";"), r"^\[.*\]"),
    "gro": Format(GRO, read_gro, in_line(0), has_columns=True),
    "localres": Format(
        (CASES / "local_restraints_spdyn/local.txt").read_text(),
        lambda path: read_localres(path, 180),
        after_each_line("#"),
        r".+",
    ),
    "spot": Format((CASES / "sphere_spotfile/spheres.xyz").read_text(), read_spot, in_line(1)),
    "modes": Format((PEPTIDE / "backbone.vec").read_text(), lambda path: read_modes(path, 23)),
}


def _remarked(words, encoding):
    return lambda form: (form.remark(form.text, words) if form.remark else form.text).encode(encoding)


def _with_tabs(form):
    """Where columns count, as an editor does it: a tab for the blanks before each eighth column."""
    if not form.has_columns:
        return re.sub(" +", "\t", form.text).encode()
    return re.sub(r".{8}", lambda eight: re.sub(" +$", "\t", eight[0]), form.text).encode()


def _with_d_exponents(form):
    """A number keeps its width, since it gives up zeros for the exponent."""
    text = re.sub(r"(?<=\d)[Ee](?=[+-]\d)", "D", form.text)
    text = re.sub(r"(?<![\w.])(\d+\.\d*)00(?![\w.])", r"\1D0", text)
    return (text if form.has_columns else re.sub(r"(?<=\s)(-?\d+\.\d+)(?=\s)", r"\1d+00", text)).encode()


FORMS = {
    "CRLF": lambda form: form.text.replace("\n", "\r\n").encode(),
    "byte-order mark": lambda form: form.text.encode("utf-8-sig"),
    "UTF-16": _remarked("水", "utf-16"),
    "UTF-16 without a mark": lambda form: form.text.encode("utf-16-be"),
    # The second byte of the last letter is a backslash.
    "Shift-JIS": _remarked("ソース\u3000表", "shift_jis"),
    "Latin-1": _remarked("12 Å à 25 °C\x85", "latin-1"),
    "tabs": _with_tabs,
    "letter case": lambda form: re.sub(form.keywords, lambda m: m[0].swapcase(), form.text, flags=re.M).encode(),
    "no-break spaces": lambda form: form.text.replace(" ", "\xa0").encode(),
    "no-break spaces in Latin-1": lambda form: form.text.replace(" ", "\xa0").encode("latin-1", "replace"),
    "D exponents": _with_d_exponents,
    "no last newline": lambda form: form.text.rstrip("\n").encode(),
    "blank lines at the end": lambda form: f"{form.text}\n \n".encode(),
    "gzip": lambda form: gzip.compress(form.text.replace("\n", "\r\n").encode("utf-16")),
}


def contents(value):
    """Plain lists, which compare."""
    if dataclasses.is_dataclass(value):
        return {name: contents(part) for name, part in vars(value).items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [contents(part) for part in value] if isinstance(value, list | tuple) else value


_WORDS = (
    b"0 -1 1 2 99999 2147483647 2147483648 -2147483648 99999999999999999999 1e308 -1e308 1e-320 1e999 nan 0,5 X - *"
)


def mutated(data, chance):
    """One to three changes: of a word, a byte, or a stretch of lines."""
    for _ in range(chance.choice((1, 1, 2, 3))):
        at, kind = int(len(data) * chance.random() ** chance.choice((1, 3))), chance.randrange(8)
        line, end = data.rfind(b"\n", 0, at) + 1, data.find(b"\n", at + chance.choice((0, 0, 200))) + 1 or len(data)
        if kind < 3 and (word := re.compile(rb" *[-\d][^\s]*").search(data, at)):
            new = (b" " + chance.choice(_WORDS.split())).rjust(len(word[0]))
            data = data[: word.start()] + new + data[word.end() :]
        elif kind < 5:
            data = data[:at] + chance.randbytes(chance.choice((0, 1, 1, 4))) + data[at + chance.choice((0, 1, 4)) :]
        elif kind < 7:
            data = data[:line] + data[line:end] * chance.choice((0, 2)) + data[end:]
        else:
            data = data[:at]
    return data
