"""The text of gro, PDB and mmCIF files, in the columns of genesis_cg_tool. Molecule numbers count the chains."""

import string

import numpy as np

from genpy.builder.layout import chain_letters, table
from genpy.builder.records import changes
from genpy.builder.terms import NM_PER_ANGSTROM
from genpy.core.arrays import Floats, Indices, Names
from genpy.core.errors import GenpyError
from genpy.core.system import Atoms
from genpy.formats.text.fixed_width import real_column

_SERIAL_LIMIT = 100_000


def gro_text(title: str, beads: Atoms, positions: Floats, box: Floats | None = None) -> str:
    """Without a `box`, the last line holds the extent of the beads."""
    lines = table(
        "%5d%5s%5s%5d %8.4f %8.4f %8.4f   0.0000   0.0000   0.0000 \n",
        *(beads.residue_numbers % _SERIAL_LIMIT, beads.residue_names.astype("U5"), beads.names.astype("U5")),
        *(_serials(beads), *(positions * NM_PER_ANGSTROM).T),
    )
    x, y, z = (np.ptp(positions, axis=0) if box is None else box) * NM_PER_ANGSTROM
    return f"CG model {title}, t = {0:16.3f} \n{len(beads):12d} \n{lines}{x:15.4f}{y:15.4f}{z:15.4f} \n\n"


def pdb_text(beads: Atoms, positions: Floats, bonds: Indices | None = None) -> str:
    lines = table(
        "ATOM  %5d %4.4s %-4.4s%s%4d    %s  0.00  0.00%10.10s     \n%s",
        *(_serials(beads), beads.names, beads.residue_names, chain_letters(beads.molecule_numbers)),
        *(beads.residue_numbers % 10_000, pdb_coordinates(positions), beads.segments),
        np.where(np.roll(changes(beads.molecule_numbers), -1), "TER\n", ""),
    )
    if bonds is not None:
        if len(beads) >= _SERIAL_LIMIT:
            raise GenpyError(f"CONECT records cannot number {len(beads)} beads. Leave out --cgconnect.")
        lines += table("CONECT%5d%5d \n", *(bonds + 1).T)
    return f"{lines}END\n\n"


def pdb_coordinates(positions: Floats) -> Names:
    """Columns 31 to 54. Far from the origin they lose decimals, and stay in place."""
    return real_column(positions.ravel(), 8, 3).reshape(-1, 24).view("S24")[:, 0].astype(str)


def mmcif_text(name: str, beads: Atoms, positions: Floats) -> str:
    from gemmi import cif

    def words(values: Floats) -> list[str]:
        return table("%.3f ", values).split()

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


def _serials(beads: Atoms) -> Indices:
    return np.arange(1, len(beads) + 1, dtype=np.int32) % _SERIAL_LIMIT


def _chain_name(number: int) -> str:
    """A to Z, a to z, then AA, BA and so on."""
    name = ""
    while number:
        number, letter = divmod(number - 1, 52)
        name += (string.ascii_uppercase + string.ascii_lowercase)[letter]
    return name
