"""Reads the structure that [INPUT] describes, and writes it as PDB."""

import warnings

import numpy as np

from genpy.analysis.structure import ReferenceStructure, atoms_without_topology
from genpy.analysis_tools.shared.sections import COORDINATES, TOPOLOGIES, first_given
from genpy.control.deck import Deck
from genpy.core.arrays import Indices
from genpy.core.errors import InputWarning
from genpy.core.system import Atoms
from genpy.forcefields.amber import build_amber_system
from genpy.forcefields.gromacs_structure import atoms_and_bonds
from genpy.formats.amber.inpcrd import read_inpcrd
from genpy.formats.charmm.psf import atoms_of_psf, read_psf
from genpy.formats.gromacs.gro import read_gro, read_gro_names
from genpy.formats.gromacs.grotop import Topology, read_grotop
from genpy.formats.structure.pdb import read_pdb
from genpy.formats.structure.pdb_models import write_pdb_model
from genpy.genesis.system import split_defines


def read_structure(deck: Deck) -> ReferenceStructure:
    """The atoms, bonds and reference positions. With a topology alone, the positions are zero."""
    files = deck["INPUT"]
    topology, keyword = first_given(deck, TOPOLOGIES), first_given(deck, COORDINATES)
    if not keyword:
        atoms, bonds = _read_topology(topology, files.text(topology))
        return ReferenceStructure(atoms, np.zeros((len(atoms), 3)), np.full(len(atoms), "A"), bonds)
    path = files.text(keyword)
    pdb = read_pdb(path) if keyword in ("reffile", "pdbfile") else None
    positions = (pdb or (read_inpcrd(path) if keyword.startswith("amb") else read_gro(path))).positions
    n = len(positions)
    bonds = np.empty((0, 2), np.int32)
    if topology:
        atoms, bonds = _read_topology(topology, files.text(topology))
        if len(atoms) != n:
            message = f"{path} has {n} atoms, but {files.text(topology)} has {len(atoms)}. Use files of one system."
            raise files.error(keyword, message)
    elif pdb:
        atoms = atoms_without_topology(pdb.names, pdb.residue_names, pdb.residue_numbers, pdb.segments)
    else:
        atoms = atoms_without_topology(*read_gro_names(path, n), np.full(n, ""))
    return ReferenceStructure(atoms, positions, pdb.chains if pdb else np.full(n, "A"), bonds)


def read_gromacs_topology(value: str) -> Topology:
    """Reads the topology that the value of grotopfile gives: a path, and perhaps macros."""
    return read_grotop(*split_defines(value))


def renamed(deck: Deck, structure: ReferenceStructure) -> ReferenceStructure:
    """The structure with the residue names of rename_res, for output. Selections use the old names."""
    option = deck["OPTION"]
    for number in option.numbers("rename_res"):
        if names := option.text(f"rename_res{number}").replace(",", " ").split():
            structure = structure.with_residues_renamed(*names)
    return structure


def write_structure(path: str, structure: ReferenceStructure) -> None:
    if path:
        write_pdb_model(path, structure.atoms, structure.positions, structure.chains)


def _read_topology(keyword: str, value: str) -> tuple[Atoms, Indices]:
    """The atoms and the bonds."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # they are about energies and forces
        if keyword == "psffile":
            psf = read_psf(value)
            return atoms_of_psf(psf, psf.types), psf.bonds
        if keyword == "prmtopfile":
            system = build_amber_system(value)
            sites = system.water_sites.atoms[:, :2]
            return system.atoms, np.concatenate([system.bonds.atoms, sites])
        return atoms_and_bonds(read_gromacs_topology(value))
