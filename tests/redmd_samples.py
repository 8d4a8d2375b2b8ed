"""Small molecules of our own making for RedMD's programs, and a way to run those in the test's process."""

import importlib
import io
import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
from command_line import ROOT

from genpy.redmd.files.xml import StructureFile

PROGRAMS = {
    name: target.partition(":")[0]
    for name, target in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"].items()
    if ".redmd." in target
}
_NAMES = "ALA CYS ASP GLU PHE GLY HIS ILE LYS LEU MET ASN PRO GLN ARG SER THR VAL TRP TYR"
CODES = dict(zip("ACDEFGHIKLMNPQRSTVWY", _NAMES.split(), strict=True))
SEQUENCE = "PGTLKAEDIRHVYMCFQSWN"
N_PAIRS = 8
AMYLOID_CONSTANTS = "<forceConstants><epsTors>1</epsTors><epsMin>0.2</epsMin><epsMax>11</epsMax>{}</forceConstants>"


def attempt(program, *words, typed="", threads=1):
    """In the working folder."""
    streams = [io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", write_through=True) for text in (typed, "", "")]
    handler = signal.getsignal(signal.SIGTERM)
    with (
        mock.patch.multiple(
            sys, argv=[program, *map(str, words)], stdin=streams[0], stdout=streams[1], stderr=streams[2]
        ),
        mock.patch.dict(os.environ, OMP_NUM_THREADS=str(threads), GENPY_PRECISION="double"),
    ):
        try:
            status = importlib.import_module(PROGRAMS[program]).main()
        except SystemExit as ending:
            status = ending.code
    signal.signal(signal.SIGTERM, handler)
    return subprocess.CompletedProcess(words, status, *(stream.buffer.getvalue().decode() for stream in streams[1:]))


def run(program, *words, **options):
    result = attempt(program, *words, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def refusal(program, *words, **options):
    result = attempt(program, *words, **options)
    assert result.returncode in (1, 2), result.stdout
    return result.stderr


def write(name, text):
    Path(name).write_text(text)
    return name


def helix(count, radius, rise, twist_deg, phase_deg=0.0):
    turns = np.radians(phase_deg + twist_deg * np.arange(count))
    return np.column_stack([radius * np.cos(turns), radius * np.sin(turns), rise * np.arange(count)])


def protein(record="ATOM"):
    """Two right-handed helices of 20 residues, side by side and a little uneven. A row is one atom."""
    first = helix(len(SEQUENCE), 2.28, 1.5, 100)
    noise = np.random.default_rng(1).normal(0, 0.08, (2, *first.shape))
    chains = {"A": first + noise[0], "B": first * [1, -1, -1] + [9.5, 0, 28.5] + noise[1]}
    return [
        (record, "CA", CODES[letter], chain, number, at)
        for chain, positions in chains.items()
        for number, (letter, at) in enumerate(zip(SEQUENCE, positions, strict=True), start=1)
    ]


def duplex(prefix="D", shift=(0, 0, 0)):
    """P atoms on the helix of B-DNA. Residue n of chain C pairs with residue N_PAIRS + 1 - n of chain D."""
    strands = {"C": helix(N_PAIRS, 9.2, 3.38, 36), "D": helix(N_PAIRS, 9.2, 3.38, 36, 190)[::-1] + np.array([0, 0, 4])}
    bases = ("ACGT" if prefix else "ACGU") * 2
    return [
        ("ATOM", "P", prefix + base, chain, number, at + shift)
        for chain, positions in strands.items()
        for number, (base, at) in enumerate(zip(bases, positions, strict=True), start=1)
    ]


def mixture(record="ATOM"):
    return protein(record) + duplex(shift=(5, 18, 2))


def coordinates(atoms):
    return np.round([atom[-1] for atom in atoms], 3)


def pdb_text(atoms):
    return "".join(
        f"{record:6}{serial:5d}  {name:3} {residue:>3} {chain}{number:4d}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00 20.00\n"
        for serial, (record, name, residue, chain, number, (x, y, z)) in enumerate(atoms, start=1)
    )


def _archive_tables(atoms):
    sites = [
        {"group_PDB": record, "label_atom_id": name, "label_comp_id": residue, "label_asym_id": chain}
        | {"label_entity_id": 1, "label_seq_id": number, "auth_seq_id": number, "auth_asym_id": chain}
        | {f"Cartn_{axis}": f"{value:.3f}" for axis, value in zip("xyz", at, strict=True)}
        | {"pdbx_PDB_model_num": 1}
        for record, name, residue, chain, number, at in atoms
    ]
    pairs = [
        {"i_label_asym_id": "C", "i_label_seq_id": n, "j_label_asym_id": "D", "j_label_seq_id": N_PAIRS + 1 - n}
        | {"i_symmetry": "1_555", "j_symmetry": "1_555"}
        for n in range(1, N_PAIRS + 1)
    ]
    return {"atom_site": sites, "ndb_struct_na_base_pair": pairs}


def cif_text(atoms):
    lines = ["data_made"]
    for category, rows in _archive_tables(atoms).items():
        lines += [
            "loop_",
            *(f"_{category}.{item}" for item in rows[0]),
            *(" ".join(map(str, r.values())) for r in rows),
        ]
    return "\n".join([*lines, ""])


def pdbml_text(atoms):
    lines = ['<?xml version="1.0" encoding="UTF-8" ?>', '<PDBx:datablock xmlns:PDBx="urn:made">']
    for category, rows in _archive_tables(atoms).items():
        items = ("".join(f"<PDBx:{item}>{value}</PDBx:{item}>" for item, value in row.items()) for row in rows)
        lines += [f"<PDBx:{category}Category>", *(f"<PDBx:{category}>{row}</PDBx:{category}>" for row in items)]
        lines += [f"</PDBx:{category}Category>"]
    return "\n".join([*lines, "</PDBx:datablock>", ""])


def build(kind, *flags, name="model.sxml"):
    """Each of RedMD's models, on a molecule that suits it."""
    if kind == "RNA":
        brackets = write("made.dbn", "(" * N_PAIRS + ")" * N_PAIRS)
        run("RNAGenForceField", *flags, write("made.pdb", pdb_text(duplex(""))), brackets, name)
        return StructureFile(name).model()
    if kind == "BetaA40":
        constants = write("constants.xml", AMYLOID_CONSTANTS.format(""))
        sources = [f"--aminoSeq={write('made.seq', 'DAEFRHDSGYEVPK')}", f"--forceConst={constants}"]
    elif kind in ("ENM", "Rib", "DNA"):
        sources = [write("made.cif", cif_text(duplex() if kind == "DNA" else mixture()))]
    elif kind == "COULOMB":
        build("HIVP", name="uncharged.sxml")
        sources = ["uncharged.sxml"]
    else:
        sources = [write("made.pdb", pdb_text(mixture("HELI") if kind == "Nucl" else protein()))]
    run("GenForceField", f"--type={kind}", *flags, *sources, "-o", name)
    return StructureFile(name).model()


def structure_text(positions, terms="", nonbonded="", atom='m="100"', names=None):
    """The first ATOM is on line 4."""
    atoms = [
        f'<ATOM id="{n + 1}" name="{names[n] if names else "CA"}" x="{x!r}" y="{y!r}" z="{z!r}" {atom}/>'
        for n, (x, y, z) in enumerate(np.asarray(positions, float).tolist())
    ]
    lines = ["<STRUCTURE>", f"<NONBONDED>{nonbonded}</NONBONDED>", '<MOLECULE molId="m">', *atoms, terms]
    return "\n".join([*lines, "</MOLECULE>", "</STRUCTURE>", ""])


def control(lines, name="run.inp", xml="model.sxml"):
    """`lines` are parted by commas, and start on line 2."""
    return write(name, "\n".join([f"xml {xml}", *lines.split(", "), ""]))


def columns(path):
    """Of an energy table."""
    names = Path(path).read_text().partition("\n")[0].split()[1:]
    return dict(zip(names, np.loadtxt(path, ndmin=2).T, strict=True))


def simulate(lines, *flags, **options):
    """The columns of its energy table. `lines` must set outfreq."""
    run("RedMD", "--overwrite", *flags, control(f"{lines}, out_file run.out"), **options)
    return columns("run.out")


def xyz_frames(path):
    """(n_frames, n_beads, 3)."""
    lines = Path(path).read_text().splitlines()
    rows = np.array([line.split()[1:] for line in lines if len(line.split()) == 4 and "[ps]" not in line], float)
    return rows.reshape(-1, int(lines[0]), 3)
