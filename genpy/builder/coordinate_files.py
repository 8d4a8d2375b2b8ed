"""The text of gro, PDB and mmCIF files, in the columns of genesis_cg_tool. Molecule numbers count the chains."""

import string

import numpy as np

from genpy.builder.terms import NM_PER_ANGSTROM
from genpy.core.arrays import Floats, Indices, Names
from genpy.core.errors import GenpyError
from genpy.core.system import Atoms
from genpy.formats.structure.pdb import PdbLayout, atom_lines, conect_records, with_ters
from genpy.formats.text.fixed_width import name_column, printf_lines

_SERIAL_LIMIT = 100_000
_CHAIN_LETTERS = np.array(list("_ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz1234567890"))


def chain_letters(numbers: Indices) -> Names:
    """The letters of chains, with A for chain 1. After 63 chains they come round again."""
    return _CHAIN_LETTERS[numbers % len(_CHAIN_LETTERS)]


def gro_text(title: str, beads: Atoms, positions: Floats, box: Floats | None = None) -> str:
    """A gro file. Without a `box`, the last line holds the extent of the beads."""
    lines = printf_lines(
        "%5d%5s%5s%5d %8.4f %8.4f %8.4f   0.0000   0.0000   0.0000 \n",
        *(beads.residue_numbers % _SERIAL_LIMIT, beads.residue_names.astype("U5"), beads.names.astype("U5")),
        *(np.arange(1, len(beads) + 1) % _SERIAL_LIMIT, *(positions * NM_PER_ANGSTROM).T),
    )
    x, y, z = (np.ptp(positions, axis=0) if box is None else box) * NM_PER_ANGSTROM
    return f"CG model {title}, t = {0:16.3f} \n{len(beads):12d} \n{lines}{x:15.4f}{y:15.4f}{z:15.4f} \n\n"


def pdb_text(beads: Atoms, positions: Floats, bonds: Indices | None = None) -> str:
    if bonds is not None and len(beads) >= _SERIAL_LIMIT:
        raise GenpyError(f"CONECT records cannot number {len(beads)} beads. Leave out --cgconnect.")
    layout = PdbLayout("wrap", wide_serials=False, right_aligns_names=True, right_aligns_residues=False)
    rest = "  0.00  0.00", name_column(np.strings.rjust(beads.segments, 10), 10), " " * 5
    lines = atom_lines(layout, beads, chain_letters(beads.molecule_numbers), positions, *rest)
    text = with_ters(lines, beads.molecule_numbers) + (b"" if bonds is None else conect_records(bonds, " "))
    return f"{text.decode()}END\n\n"


def mmcif_text(name: str, beads: Atoms, positions: Floats) -> str:
    from gemmi import cif

    def words(values: Floats) -> list[str]:
        return printf_lines("%.3f ", values).split()

    def quoted(names: Names) -> list[str]:
        return cif.quote_list(names.tolist())

    n_beads = len(beads)
    chain_names = np.array([_chain_name(number) for number in range(beads.molecule_numbers.max() + 1)])
    columns = {
        "group_PDB": ["ATOM"] * n_beads,
        "id": (np.arange(n_beads) + 1).astype(str).tolist(),
        "type_symbol": ["C"] * n_beads,
        "label_atom_id": quoted(beads.names),
        "label_alt_id": ["."] * n_beads,
        "label_comp_id": quoted(beads.residue_names),
        "label_asym_id": chain_names[beads.molecule_numbers].tolist(),
        "label_entity_id": ["1"] * n_beads,
        "label_seq_id": beads.residue_numbers.astype(str).tolist(),
        "pdbx_PDB_ins_code": ["?"] * n_beads,
        **{f"Cartn_{axis}": words(values) for axis, values in zip("xyz", positions.T, strict=True)},
        "occupancy": ["0.000"] * n_beads,
        "B_iso_or_equiv": ["0.000"] * n_beads,
        "pdbx_formal_charge": words(beads.charges),
    }
    document = cif.Document()
    document.add_new_block(name).init_loop("_atom_site.", list(columns)).set_all_values(list(columns.values()))
    options = cif.WriteOptions()
    options.align_loops, options.misuse_hash = 30, True
    return document.as_string(options)


def _chain_name(number: int) -> str:
    """The name of a chain in mmCIF: A to Z, a to z, then AA, BA and so on."""
    name = ""
    while number:
        number, letter = divmod(number - 1, 52)
        name += (string.ascii_uppercase + string.ascii_lowercase)[letter]
    return name
