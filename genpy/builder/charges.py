"""Files that give amino acids other charges than the usual ones, such as those fitted by RESPAC."""

from dataclasses import replace

from genpy.builder.beads import BeadSet
from genpy.builder.settings import HPS, KH, Disorder
from genpy.builder.structure import Kind
from genpy.core.errors import FilePath, FirstWarnings, InputError
from genpy.formats.text.lines import parse_integer, parse_real, quoted, read_words


def recharged(beads: BeadSet, path: FilePath, disorder: Disorder) -> BeadSet:
    """Apply a file of charges. A line holds a bead's number and its charge; other beads keep theirs."""
    given: dict[int, float] = {}
    is_overruled = disorder.mask(len(beads), HPS, KH)
    warnings = FirstWarnings()
    for words, place in read_words(path, "#;"):
        if len(words) != 2:
            raise InputError(f"expected a bead's number and its charge, found {quoted(' '.join(words))}.", place)
        bead, charge = parse_integer(words[0], place) - 1, parse_real(words[1], place)
        if not 0 <= bead < len(beads) or beads.kinds[bead] != Kind.PROTEIN:
            raise InputError(f"bead {bead + 1} is not an amino acid. {numbering(beads)}", place)
        if given.setdefault(bead, charge) != charge:
            raise InputError(f"bead {bead + 1} already has the charge {given[bead]}. Keep one line.", place)
        if is_overruled[bead]:
            warnings.warn("in an HPS or KH region, a run takes the charge from param/atom_types.itp instead.", place)
    if not given:
        raise InputError("there are no charges in this file. Check its name.", path)
    charges = beads.labels.charges.copy()
    charges[list(given)] = list(given.values())
    return replace(beads, labels=replace(beads.labels, charges=charges))


def numbering(beads: BeadSet) -> str:
    """A sentence for messages that says which numbers the amino acids have."""
    (found,) = (beads.kinds == Kind.PROTEIN).nonzero()
    span = f"the amino acids lie between {found[0] + 1} and {found[-1] + 1}" if len(found) else "there is no protein"
    return f"Beads count from 1 through all chains, and here {span}."
