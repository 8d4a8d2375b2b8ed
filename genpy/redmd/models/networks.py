"""The models that take their shape from the structure: ENM, REACH, Rib, RibJoin, Nucl and HIVP; and COULOMB."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genpy.core.arrays import Flags, Floats, Indices, floats, indices
from genpy.core.bond_graph import is_among, molecule_numbers, pairs_within
from genpy.core.errors import InputError, warn
from genpy.core.neighbor_search import close_pairs
from genpy.core.units import JOULE_PER_CALORIE
from genpy.formats.structure.atom_site import CLASSES
from genpy.redmd.geometry import dihedrals_deg, distances, typed_pairs
from genpy.redmd.model import BeadModel, Beads, BeadTopology, NonbondedTag, TagTerms, make_terms
from genpy.redmd.models.extended_angles import extended_angles_deg
from genpy.redmd.models.options import RIGID, Values
from genpy.redmd.models.reduction import BEAD_NAMES, masses_of, standard_names

_MORSE_ALPHA = 0.707  # 1/Å
_KINDS = (("CA", "CA"), ("CA", "P"), ("P", "P"))
_REACH_CHAIN_KJ = (712.0, 6.92, 32.0)  # Table 6
_HELICAL_ANGLE_DEG = 90.0
_HIVP_DIHEDRAL = 5.0  # kcal/mol/rad^2
PAIRS_REMEDY = "Give the entry as PDBML or mmCIF, or a topology with a GROUP of basePairs."


def refuse_overlaps(beads: Beads) -> None:
    pairs, _ = close_pairs(beads.positions, 1e-3)
    if len(pairs):
        message = f"this bead lies on that of line {beads.lines[pairs[0, 0]]}. Remove one of them."
        raise beads.error(pairs[0, 1], message)


def weighed(topology: BeadTopology, model: str, names: Sequence[str] = BEAD_NAMES) -> Beads:
    """The beads with their masses. The model knows only beads of these names."""
    beads = topology.beads
    if len(strange := np.flatnonzero(~np.isin(beads.names, names))):
        problem = f"the {model} model has only {' and '.join(names)} beads, and this is {beads.names[strange[0]]}."
        raise beads.error(strange[0], f"{problem} Remove it, or choose another model.")
    refuse_overlaps(beads)
    # Terms join all the beads, and a term cannot leave its MOLECULE.
    return replace(beads, molecules=np.zeros_like(beads.molecules)).with_values(m=masses_of(beads))


def elastic_network(topology: BeadTopology, values: Values) -> BeadModel:
    """The ENM model (eq. 1)."""
    beads = weighed(topology, "ENM")
    cutoffs, springs = (floats([values[stem + kind] for kind in ("CC", "CP", "PP")]) for stem in ("cutoff", "k"))
    pairs, lengths, kinds = typed_pairs(beads.positions, beads.names == "P", cutoffs)
    return BeadModel(beads, [make_terms("BOND", pairs, k=springs[kinds], l0=lengths)])


def reach(topology: BeadTopology, values: Values) -> BeadModel:
    """The REACH model (eqs. 20 and 21)."""
    beads = weighed(topology, "REACH", ["CA"])
    terms = [
        _measured_bonds(beads, topology.runs(n), k / JOULE_PER_CALORIE) for n, k in enumerate(_REACH_CHAIN_KJ, start=2)
    ]
    pairs, lengths = close_pairs(beads.positions, values["cutoffCA"])
    chains = molecule_numbers(len(beads), topology.runs(2))
    within, between = (values[f"a{k}"] * np.exp(-values[f"b{k}"] * lengths) for k in ("intra", "inter"))
    springs = np.where(chains[pairs[:, 0]] == chains[pairs[:, 1]], within, between) / JOULE_PER_CALORIE
    free = ~is_among(pairs, listed_pairs(terms))
    return BeadModel(beads, [*terms, make_terms("BOND", pairs[free], k=springs[free], l0=lengths[free])])


def ribosome(topology: BeadTopology, values: Values) -> BeadModel:
    """The Rib model (eqs. 3 to 10)."""
    beads = weighed(topology, "Rib")
    terms = []
    for length in (2, 3, 4):
        runs = topology.runs(length)
        is_protein = (beads.names[runs] == "CA").all(axis=1)
        springs = np.where(is_protein, values[f"KCA_1{length}"], values[f"KP_1{length}"])
        terms.append(_measured_bonds(beads, runs, springs, is_protein & bool(values[RIGID] and length == 2)))
    terms.append(_measured_bonds(beads, _base_pairs(topology), values["KSEC"]))
    return _with_morse(beads, terms, values)


def joined_ribosome(first: BeadModel, second: BeadModel, values: Values) -> BeadModel:
    """The RibJoin model: one molecule, with local Morse terms between the two subunits."""
    if list(first.nonbonded) != list(second.nonbonded):
        place = next(term.place for term in (*second.nonbonded, *first.nonbonded))
        message = (
            f"NONBONDED differs between {first.beads.path} and {second.beads.path}. Build both with the same options."
        )
        raise InputError(message, place)
    for model in (first, second):
        model.beads.required("m", "RibJoin takes two structures that GenForceField --type=Rib made.")
    beads, n_first = first.beads.joined(second.beads), len(first.beads)
    touching, _ = close_pairs(beads.positions, 1e-3)
    if len(touching := touching[(touching[:, 0] < n_first) & (touching[:, 1] >= n_first)]):
        message = f"this bead lies on that at {first.beads.place(touching[0, 0])}. Give two different subunits."
        raise second.beads.error(touching[0, 1] - n_first, message)
    terms = [*first.terms, *(replace(terms, beads=terms.beads + n_first) for terms in second.terms)]
    morse = _local_morse(beads, terms, values)
    between = (morse.beads[:, 0] < n_first) & (morse.beads[:, 1] >= n_first)
    return BeadModel(beads, [*terms, morse.select(between)], first.nonbonded)


def nucleosome(topology: BeadTopology, values: Values) -> BeadModel:
    """The Nucl model (eqs. 11 to 15). A term is helical only if all the beads that it spans are."""
    beads = weighed(topology, "Nucl")
    is_protein, is_tail = beads.names == "CA", beads.classes == "TAIL"
    if len(unmarked := np.flatnonzero(is_protein & ~np.isin(beads.classes, CLASSES))):
        raise beads.error(
            unmarked[0],
            "the Nucl model needs the secondary structure of each CA. In the PDB file, write HELI, COIL or TAIL in "
            'place of ATOM; in a topology, give each an attribute such as ss="HELI".',
        )
    terms = []
    for length in (2, 3, 4, 5):
        runs = topology.runs(length)
        protein, helical = is_protein[runs].all(axis=1), (beads.classes[runs] == "HELI").all(axis=1)
        kinds = {f"CA_1{length}H": protein & helical, f"CA_1{length}C": protein & ~helical, f"P_1{length}": ~protein}
        for kind, chosen in kinds.items():
            if f"K{kind}" in values:
                terms.append(make_terms("BOND", runs[chosen][:, [0, -1]], k=values[f"K{kind}"], l0=values[f"R{kind}"]))
    terms.append(make_terms("BOND", _base_pairs(topology), k=values["KSEC"], l0=values["RSEC"]))
    if is_tail.any():
        warn("TAIL beads get the bonds of COIL, and no local Morse terms.", beads.place(np.argmax(is_tail)))
    morse = _local_morse(beads, terms, values)
    return BeadModel(beads, [*terms, morse.select(~is_tail[morse.beads].any(axis=1))], [_nonlocal_morse(values)])


def protease(topology: BeadTopology, values: Values) -> BeadModel:
    """The HIVP model (eqs. 16 to 19)."""
    beads = weighed(topology, "HIVP", ["CA"])
    links, triples, quadruples = (topology.runs(length) for length in (2, 3, 4))
    gap = np.radians(extended_angles_deg(standard_names(beads)[triples]) - _HELICAL_ANGLE_DEG)
    ka, kb = values["ka"], values["kb"]
    wells = {"kTheta1": ka, "kTheta2": -(2 * ka + kb) / gap, "kTheta3": (ka + kb) / gap**2}
    terms = [
        _measured_bonds(beads, links, values["KCA_12"], np.full(len(links), bool(values[RIGID]))),
        make_terms("ANGLE_QUAR", triples, theta0=_HELICAL_ANGLE_DEG, **wells),
        make_terms("DIH_HARM", quadruples, alpha0=dihedrals_deg(beads.positions, quadruples), kAlpha=_HIVP_DIHEDRAL),
    ]
    return _with_morse(beads, terms, values)


def charged_topology(topology: BeadTopology, values: Values) -> BeadModel:
    """The COULOMB model of a topology: beads and charges alone."""
    beads = weighed(topology, "COULOMB")
    warn("this model has charges and no bonds. To add charges to another model, give its sxml file.", beads.place(0))
    everyone = indices(np.arange(len(beads)))
    return _with_charges(BeadModel(beads, []), topology.shifted(everyone, -1) < 0, topology.following < 0, values)


def charged_model(model: BeadModel, values: Values) -> BeadModel:
    """Add charges to a model. A chain is a run of CA beads with one chainID, each bonded to the next."""
    beads = model.beads
    backbone = indices(np.flatnonzero(beads.names == "CA"))
    links = np.column_stack([backbone[:-1], backbone[1:]])
    continues = beads.chains[links[:, 0]] == beads.chains[links[:, 1]]
    if bonds := [terms for terms in model.terms if terms.tag == "BOND"]:
        # An elastic network has no bond across a gap, but the numbers still rise there.
        continues &= is_among(links, listed_pairs(bonds)) | (np.diff(beads.residue_numbers[backbone]) > 0)
    continues &= beads.molecules[links[:, 0]] == beads.molecules[links[:, 1]]
    starts, ends = np.ones((2, len(beads)), np.bool_)
    ends[links[continues, 0]] = starts[links[continues, 1]] = False
    return _with_charges(model, starts, ends, values)


def listed_pairs(terms: Sequence[TagTerms]) -> Indices:
    """The pairs that share a term, and so get no nonbonded one."""
    return pairs_within(*(table.beads for table in terms))


def _with_charges(model: BeadModel, starts: Flags, ends: Flags, values: Values) -> BeadModel:
    """Add the charges of Table 13 and eq. 42. Other beads than CA keep the charge that they have."""
    beads, residues = model.beads, standard_names(model.beads)
    charges = values["NTER"] * starts + values["CTER"] * ends
    charges = charges + sum(values[name] * (residues == name) for name in ("ASP", "GLU", "LYS", "ARG", "HIS", "TYR"))
    if len(neutral := np.flatnonzero((beads.names == "P") & np.isnan(beads.optional("q")))):
        warn(
            "P beads get no charge, since the model is for proteins. Set their q if you need one.",
            beads.place(neutral[0]),
        )
    beads = beads.with_values(q=floats(np.where(beads.names == "CA", charges, beads.optional("q", 0.0))))
    settings = {name: values[name] for name in ("cutoff", "pairlistDist", "pairlistFreq", "epsilon")}
    settings["pairlistDist"] = settings["pairlistDist"] or 2 * settings["cutoff"]
    others = [term for term in model.nonbonded if term.tag != "COULOMB"]
    return BeadModel(beads, model.terms, [*others, NonbondedTag("COULOMB", settings)])


def _base_pairs(topology: BeadTopology) -> Indices:
    is_phosphorus = topology.beads.names == "P"
    if is_phosphorus.any() and not len(topology.base_pairs):
        warn(
            f"no base pairs are known, so the model has none. {PAIRS_REMEDY}",
            topology.beads.place(np.argmax(is_phosphorus)),
        )
    return topology.base_pairs


def _measured_bonds(beads: Beads, runs: Indices, k: Floats | float, shake: Flags | None = None) -> TagTerms:
    """Bonds between the two ends of each run, at rest in the structure."""
    switch = {"shake": floats(shake)} if shake is not None and shake.any() else {}
    return make_terms("BOND", runs[:, [0, -1]], k=k, l0=distances(beads.positions, runs), **switch)


def _by_kind(values: Values, protein: str, acid: str) -> Floats:
    """The values for CA-CA, CA-P (the geometric mean, eq. 9) and P-P. HIVP has only the first."""
    first, last = values[protein], values.get(acid, values[protein])
    return floats([first, np.sqrt(first * last), last])


def _well_depths(values: Values, kinds: Indices, rests: Floats) -> Floats:
    """The depths of eq. 8, whose exponent is negative as in section 8.2.2."""
    return floats(
        _by_kind(values, "edicE", "edipE")[kinds] * np.exp(-rests / _by_kind(values, "edicR", "edipR")[kinds])
    )


def _local_morse(beads: Beads, terms: Sequence[TagTerms], values: Values) -> TagTerms:
    pairs, lengths, kinds = typed_pairs(beads.positions, beads.names == "P", _by_kind(values, "cutoffCA", "cutoffP"))
    morse = make_terms("MORSE", pairs, alpha=_MORSE_ALPHA, l0=lengths, E0=_well_depths(values, kinds, lengths))
    return morse.select(~is_among(pairs, listed_pairs(terms)))


def _nonlocal_morse(values: Values) -> NonbondedTag:
    rests = _by_kind(values, "rMorseCA", "rMorseP")
    depths = _well_depths(values, indices(range(3)), rests)
    kinds = _KINDS if "rMorseP" in values else _KINDS[:1]
    pairs = {kind: {"alpha": _MORSE_ALPHA, "E0": depths[n], "l0": rests[n]} for n, kind in enumerate(kinds)}
    return NonbondedTag("NLMORSE", {"cutoff": values["cutoff"]}, pairs)


def _with_morse(beads: Beads, terms: list[TagTerms], values: Values) -> BeadModel:
    return BeadModel(beads, [*terms, _local_morse(beads, terms, values)], [_nonlocal_morse(values)])
