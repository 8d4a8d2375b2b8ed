"""The text of top, itp and psf files, in the columns of genesis_cg_tool."""

from dataclasses import replace

import numpy as np

from genpy.builder.coordinate_files import chain_letters
from genpy.builder.model import Model
from genpy.builder.param_files import INCLUDED_FILES
from genpy.builder.settings import HPS, KH
from genpy.builder.terms import ItpRows
from genpy.core.arrays import changes
from genpy.core.system import Atoms
from genpy.formats.charmm.psf import GENESIS_CG_TOOL, atom_section
from genpy.formats.text.fixed_width import printf_lines

_HEADINGS = {
    "bonds": ";        i         j    f                eq              coef",
    "angles": ";        i         j         k    f             eq           coef              w",
    "dihedrals": ";        i         j         k         l    f             eq           coef            w/n",
    "pairs": ";        i         j         f             eq           coef",
    "pwmcos": ";    i   f       r0   theta1   theta2   theta3       ene_A       ene_C       ene_G       ene_T"
    "   gamma    eps'",
    "pwmcosns": ";    i   f       r0   theta1   theta3     eps",
}
_FIXED_LINES = {
    "bonds": "%10d%10d%5d%18.4E%18.4E",
    "pairs": "%10d%10d%10d%15.4E%15.4E",
    "pwmcos": "%6d %3d %8.5f %8.3f %8.3f %8.3f %11.6f %11.6f %11.6f %11.6f %7.3f %7.3f ",
    "pwmcosns": "%6d %3d %8.5f %8.3f %8.3f %8.3f ",
}
_PERIODIC_FUNCTIONS = (1, 31, 32, 33)
# Examples for the user to edit. They are in the top because they speak of the chains of the whole system.
_SWITCHES = {
    "cg_ele_chain_pairs": ("ON", "1 - 1"),
    "pwmcos_chain_pairs": ("ON", "2 - 3"),
    "pwmcosns_chain_pairs": ("ON", "2 - 3"),
    "cg_KH_chain_pairs": ("A", "2 - 3"),
}


def top_text(name: str, itp_file: str, electrostatic_chains: int = 0) -> str:
    """A top file in which the charges of the first `electrostatic_chains` chains interact."""
    text = "".join(f'; {content}\n#include "./param/{file}" \n' for file, content in INCLUDED_FILES.items())
    text += f'\n; the molecule\n#include "{itp_file}" \n\n[ system ] \n{name} \n\n[ molecules ] \n{name}  1 \n\n'
    if electrostatic_chains:
        text += f"[ cg_ele_chain_pairs ] \nON 1 - {electrostatic_chains} : 1 - {electrostatic_chains} \n\n"
    for section, (on, single) in list(_SWITCHES.items())[bool(electrostatic_chains) :]:
        text += f"; [ {section} ] \n; {on} 1 - 2 : 3 - 4 \n; OFF 1 - 1 : 3 - 3 \n; OFF {single} \n\n"
    return text


def itp_text(name: str, model: Model) -> str:
    parts = [f"[ moleculetype ]\n;name            nrexcl\n{name:<16} {3:6d}\n\n", _atoms_section(model.beads.labels)]
    for section in _HEADINGS:
        if blocks := [rows for rows in model.rows if rows.section == section and len(rows)]:
            parts.append(section_text(*blocks))
    for key, label in ((HPS, "HPS"), (KH, "KH")):
        if regions := model.regions.get(key):
            parts.append(f"[ cg_IDR_{key} ] ; IDR {label} model \n;        i to          j\n")
            parts += [*(f"{first:10d}    {last:10d}\n" for first, last in regions), "\n"]
    return "".join(parts)


def section_text(*blocks: ItpRows) -> str:
    section = blocks[0].section
    lines = (printf_lines(_line(rows) + "\n", *(rows.beads + 1).T, rows.function, *rows.values.T) for rows in blocks)
    return f"[ {section} ]\n{_HEADINGS[section]}\n{''.join(lines)}\n"


def psf_text(name: str, beads: Atoms) -> str:
    """A psf for viewers and analysis programs. It lists no bonds."""
    title = f"REMARKS PSF file created with genpy. \nREMARKS System: {name}  \nREMARKS {'=' * 40} \n"
    atoms = atom_section(replace(beads, segments=chain_letters(beads.molecule_numbers)), GENESIS_CG_TOOL)
    return f"PSF CMAP \n\n      3 !NTITLE \n{title}       \n{atoms}\n"


def _line(rows: ItpRows) -> str:
    if rows.section in _FIXED_LINES:
        return _FIXED_LINES[rows.section]
    values = ["%15.4E"] * rows.values.shape[1]
    if rows.section == "dihedrals" and rows.function in _PERIODIC_FUNCTIONS:
        values[-1] = "%15d"
    return "%10d" * int(rows.beads.shape[1]) + "%5d" + "".join(values)


def _atoms_section(beads: Atoms) -> str:
    # gro_2_pdb finds the chains by these comments.
    starts = changes(beads.molecule_numbers)
    comments = np.full(len(beads), "", object)
    chains = zip(beads.molecule_numbers[starts], beads.segments[starts], strict=True)
    comments[starts] = [f"; +INFO+ CHAIN: {number:6d}     SEGNAME: {segment:>5}\n" for number, segment in chains]
    lines = printf_lines(
        "%s%10d%5s%10d%5s%5s    1 %8.3f %8.3f\n",
        *(comments, np.arange(len(beads)) + 1, beads.types, beads.residue_numbers, beads.residue_names),
        *(beads.names, beads.charges, beads.masses),
    )
    return f"[ atoms ]\n;       nr type     resnr  res atom   cg   charge     mass\n{lines}\n"
