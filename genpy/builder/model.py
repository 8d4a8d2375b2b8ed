"""Puts the terms of proteins, DNA and RNA together into one model."""

from dataclasses import dataclass

import numpy as np

from genpy.builder import dna, protein, rna, terms
from genpy.builder.beads import BeadSet, place_beads
from genpy.builder.charges import numbering, recharged
from genpy.builder.contacts import AtomContacts, find_contacts, listing_order
from genpy.builder.records import listing
from genpy.builder.settings import FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL, HPS, KH, ModelSettings
from genpy.builder.strands import Strands
from genpy.builder.structure import Kind, Polymers
from genpy.builder.terms import ItpRows, Region
from genpy.core.arrays import Indices
from genpy.core.errors import FilePath, InputError, warn
from genpy.core.geometry import measure

# Å. Neighbours in a whole chain are never further apart.
_LONGEST_LINKS = {Kind.PROTEIN: 4.3, Kind.DNA: 6.0, Kind.RNA: 6.0}


@dataclass(frozen=True)
class Model:
    beads: BeadSet
    contacts: AtomContacts
    rows: list[ItpRows]
    regions: dict[str, list[Region]]
    n_native: dict[str, int]  # contacts by their partners, with those that disordered regions lose

    def bonds(self) -> Indices:
        return np.concatenate([rows.beads for rows in self.rows if rows.section == "bonds"])

    def needs_flexible_tables(self) -> bool:
        return any(len(rows) for rows in self.rows if rows.section == "angles" and rows.function == terms.FLEXIBLE)


def build_model(structure: Polymers, settings: ModelSettings, charge_file: FilePath | None = None) -> Model:
    beads = place_beads(structure, settings.opening_phosphate)
    _check_disorder(beads, settings)
    if charge_file is not None:
        beads = recharged(beads, charge_file, settings.disorder)
    contacts = find_contacts(structure, beads)
    rows = protein.local_terms(beads, contacts, settings)
    if settings.dna_terms:
        rows += dna.bonded_terms(beads, settings.dna_terms == 1, settings.endless_dna)
    rows += rna.bonded_terms(beads)
    rows = [safe for plain in rows for safe in terms.made_safe(plain, beads.positions, settings.safe_dihedrals)]

    native = contacts.select(np.full(len(contacts), not settings.local_only))
    protein_rows, n_protein = protein.native_contacts(beads, native, settings)
    rna_rows = rna.native_contacts(beads, native, settings.rna_phosphate_contacts)
    mixed_rows = rna.protein_contacts(beads, native)
    rows += [protein_rows, rna_rows, mixed_rows]
    present = set(np.unique(beads.kinds).tolist())
    counts = [
        ("protein", {Kind.PROTEIN}, n_protein),
        ("RNA", {Kind.RNA}, len(rna_rows)),
        ("protein-RNA", {Kind.PROTEIN, Kind.RNA}, len(mixed_rows)),
    ]
    n_native = {partners: count for partners, needed, count in counts if needed <= present}
    if settings.protein_dna_contacts:
        require_protein_and_dna(structure, "--protein-DNA-Go")
        pairs = contacts.between(beads, Kind.PROTEIN, Kind.DNA).atoms
        rows.append(terms.native_contacts(beads.positions, pairs[listing_order(beads, pairs)], settings.go_scale))
        n_native["protein-DNA"] = len(pairs)
    return Model(beads, contacts, rows, settings.disorder.regions, n_native)


def require_protein_and_dna(structure: Polymers, flag: str) -> None:
    for kind in (Kind.PROTEIN, Kind.DNA):
        if kind not in structure.kinds:
            raise InputError(
                f"{flag} needs a complex of protein and DNA, and there is no {kind.label}. Add it, or drop the flag.",
                structure.origins.path,
            )


def report_gaps(structure: Polymers, beads: BeadSet) -> None:
    """Warns of neighbours in a chain that are too far apart to be bonded in the molecule."""
    for kind, longest in _LONGEST_LINKS.items():
        links = protein.runs(beads, 2) if kind is Kind.PROTEIN else Strands(beads, kind).collect(["SP"])[0]
        lengths = measure(beads.positions, links)
        gaps = np.flatnonzero(lengths > longest)
        if len(gaps):
            residues = beads.residues[links[gaps, 1]].tolist()
            names = (
                f"{structure.origins.describe(residue)} ({length:.1f} Å)"
                for residue, length in zip(residues, lengths[gaps], strict=True)
            )
            warn(
                f"the chain has a gap before {listing(names)}, and the model gets a bond across it. "
                "Rebuild the missing residues, or end the chain there with a TER line.",
                structure.origins.place(residues[0]),
            )


def _check_disorder(beads: BeadSet, settings: ModelSettings) -> None:
    disorder = settings.disorder
    for key, place in disorder.places.items():
        for first, last in disorder.regions[key]:
            if last > len(beads) or np.any(beads.kinds[first - 1 : last] != Kind.PROTEIN):
                raise InputError(f"{key}: {first} to {last} are not all amino acids. {numbering(beads)}", place)
        if key in (FLEXIBLE_LOCAL, FLEXIBLE_NONLOCAL) and settings.protein_model != "AICG2+":
            warn(f"{key} has no effect on the {settings.protein_model} model.", place)
    if (shared := disorder.mask(len(beads), HPS) & disorder.mask(len(beads), KH)).any():
        raise InputError(f"bead {shared.argmax() + 1} is in both {HPS} and {KH}. Keep it in one.", disorder.places[KH])
