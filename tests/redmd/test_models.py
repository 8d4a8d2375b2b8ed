"""The models that GenForceField and RNAGenForceField build, against the manual's tables and plain loops."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import redmd_reference as reference
from redmd_samples import (
    AMYLOID_CONSTANTS,
    N_PAIRS,
    attempt,
    build,
    coordinates,
    duplex,
    mixture,
    pdb_text,
    protein,
    refusal,
    run,
    write,
)

from genpy.redmd.files.xml import StructureFile

BASE_PAIRS = [(n, 2 * N_PAIRS - 1 - n) for n in range(N_PAIRS)]


def rows(model, tag, *names):
    """By the beads that they list."""
    [terms] = [terms for terms in model.terms if terms.tag == tag]
    table = dict(zip(map(tuple, terms.beads.tolist()), np.column_stack([terms.values[n] for n in names]), strict=True))
    assert len(table) == len(terms)
    return table


def assert_rows(found, expected):
    assert found.keys() == expected.keys()
    assert np.array([found[beads] for beads in expected]) == pytest.approx(np.array([*expected.values()]), abs=6e-7)


def pairs_of(atoms):
    """Each pair's beads, its distance, its number of P beads, and its gap along a chain, or 0 between chains."""
    positions = coordinates(atoms)
    for (i, a), (j, b) in itertools.combinations(enumerate(atoms), 2):
        yield (i, j), np.linalg.norm(positions[i] - positions[j]), (a[1], b[1]).count("P"), (j - i) * (a[3] == b[3])


def local_morse(atoms, bonded, cutoffs, depths, decays):
    def mean(values, n_phosphorus):
        return values[0] ** (1 - n_phosphorus / 2) * values[1] ** (n_phosphorus / 2)

    return {
        beads: (0.707, r, mean(depths, p) * np.exp(-r / mean(decays, p)))
        for beads, r, p, _ in pairs_of(atoms)
        if beads not in bonded and r < mean(cutoffs, p)
    }


def test_the_elastic_network():
    model = build("ENM", "--kCP=2", f"--conffile={write('c.xml', '<config><kCP>9</kCP><kPP>3</kPP></config>')}")
    expected = {beads: (1 + p, r) for beads, r, p, _ in pairs_of(mixture()) if r < (8, 15, 20)[p]}
    assert_rows(rows(model, "BOND", "k", "l0"), expected)
    masses = [97, 57, 101, 113, 128, 71, 129, 115, 113, 156, 137, 99, 163, 131, 103, 147, 128, 87, 186, 114]
    assert model.beads.values["m"][20:44].tolist() == [*masses, 313, 289, 329, 304]


def test_the_ribosome_model():
    model, springs = build("Rib"), {0: (50, 5, 3), 2: (3, 2.5, 0.5)}
    bonds = {beads: (springs[p][gap - 1], r) for beads, r, p, gap in pairs_of(mixture()) if 0 < gap < 4}
    bonds |= {(i, j): (0.6, r) for (i, j), r, _, _ in pairs_of(mixture()) if (i - 40, j - 40) in BASE_PAIRS}
    assert_rows(rows(model, "BOND", "k", "l0"), bonds)
    assert_rows(rows(model, "MORSE", "alpha", "l0", "E0"), local_morse(mixture(), bonds, (12, 20), (4, 2), (2.8, 6)))
    [morse] = model.nonbonded
    assert morse.values == {"cutoff": 35} and {pair: (p["E0"], p["l0"]) for pair, p in morse.pairs.items()} == {
        ("CA", "CA"): (0.134450, 9.5),
        ("CA", "P"): (0.120631, 12.930584),
        ("P", "P"): (0.106439, 17.6),
    }
    marks = rows(build("Rib", "--rigid=true"), "BOND", "shake")
    assert [beads for beads in marks if marks[beads]] == [(n, n + 1) for n in range(39) if n != 19]


def test_joined_subunits_are_the_whole():
    for name, atoms in (("a", protein()[:20]), ("b", protein()[20:]), ("whole", protein())):
        run("GenForceField", "--type=Rib", write(f"{name}.pdb", pdb_text(atoms)), f"--outxml={name}.sxml")
    run("GenForceField", "--type=RibJoin", "a.sxml", "b.sxml", "-o", "joined.sxml")
    joined, whole = (StructureFile(name).model() for name in ("joined.sxml", "whole.sxml"))
    for tag, names in (("BOND", ("k", "l0")), ("MORSE", ("l0", "E0"))):
        assert_rows(rows(joined, tag, *names), rows(whole, tag, *names))
    assert "lies on that at a.sxml:" in refusal("GenForceField", "--type=RibJoin", "a.sxml", "a.sxml")


def test_the_nucleosome_model():
    atoms = [
        ("HELI" if n < 10 else "TAIL" if 35 < n < 40 else "COIL" if n < 40 else "ATOM", *atom[1:])
        for n, atom in enumerate(mixture())
    ]
    run("GenForceField", "--type=Nucl", write("n.pdb", f"HELIX    1\n{pdb_text(atoms)}"), "-o", "n.sxml")
    model, bonds = StructureFile("n.sxml").model(), {}
    for (i, j), _, p, gap in pairs_of(atoms):
        helical, coiled = [(153, 3.8), (20, 5.5), (9.3, 5.1), (9, 6.2)], [(120, 3.8), (0.9, 6.4)]
        table = [(5, 6.8), (1.5, 13), (1, 18)] if p else helical if j < 10 else coiled
        if 0 < gap <= len(table):
            bonds[i, j] = table[gap - 1]
    assert_rows(rows(model, "BOND", "k", "l0"), bonds)
    contacts = local_morse(atoms, bonds, (9, 24), (7, 1), (2.8, 6))
    untailed = {beads: row for beads, row in contacts.items() if not {36, 37, 38, 39} & set(beads)}
    assert_rows(rows(model, "MORSE", "alpha", "l0", "E0"), untailed)
    message = refusal("GenForceField", "--type=Nucl", write("plain.pdb", pdb_text(protein())))
    assert "plain.pdb:1: the Nucl model needs the secondary structure" in message


def test_the_protease_model():
    model, positions = build("HIVP"), coordinates(protein())
    near = {beads for beads, _, _, gap in pairs_of(protein()) if 0 < gap < 4}
    assert_rows(rows(model, "MORSE", "alpha", "l0", "E0"), local_morse(protein(), near, (8, 8), (6, 6), (2.822, 2.822)))
    assert model.nonbonded[0].pairs == {("CA", "CA"): {"alpha": 0.707, "E0": 0.207081, "l0": 9.5}}
    for beads, (rest, k) in rows(model, "DIH_HARM", "alpha0", "kAlpha").items():
        assert (rest, k) == pytest.approx((np.degrees(reference.dihedral(*positions[list(beads)])), 5)) and rest < 0
    wells = rows(model, "ANGLE_QUAR", "kTheta1", "kTheta2", "kTheta3")
    # Pro-Gly-Thr, then Gly-Thr-Leu, Thr-Leu-Lys, Leu-Lys-Ala and Lys-Ala-Glu.
    for first, extended in enumerate([150, 120, 120, 120, 130]):
        bend, (k1, k2, k3) = np.radians(extended - 90), wells[first, first + 1, first + 2]
        assert (k1, k1 + k2 * bend + k3 * bend**2, k1 + 2 * k2 * bend + 3 * k3 * bend**2) == pytest.approx(
            (38, 0, 17), abs=1e-5
        )
    assert wells[1, 2, 3] @ (np.radians(30) ** np.arange(2, 5) / np.arange(2, 5)) == pytest.approx(0.479772, abs=1e-6)


def test_the_reach_model():
    def spring(r, gap):
        return (
            (712, 6.92, 32)[gap - 1] if 0 < gap < 4 else 2560 * np.exp(-0.8 * r) if gap else 1630 * np.exp(-0.772 * r)
        )

    expected = {beads: (spring(r, gap) / 4.184, r) for beads, r, _, gap in pairs_of(protein()) if r < 12}
    assert_rows(rows(build("REACH"), "BOND", "k", "l0"), expected)


def across_strands(values):
    """Term q joins a base to the one q places beyond its partner, towards the 3' end."""
    ends = [*BASE_PAIRS, *(pair[::-1] for pair in BASE_PAIRS)]
    return {
        tuple(sorted((i, j + q))): values[q] for i, j in ends for q in range(3) if j // N_PAIRS == (j + q) // N_PAIRS
    }


def test_the_dna_model():
    model = build("DNA")
    table = [
        (2.8, 0.8, 19.25, 21.5, 3.7, 1, 0.4),
        (2.8, 0.8, 17.93, 20.18, 3.7, 1, 0.4),
        (4.8, 0.4, 15.3, 17.8, 2, 1, 0.18),
    ]
    assert_rows(
        rows(model, "MORSE_BARRIER", "E0", "alpha", "l0", "r1", "lambda", "epsilon", "c"), across_strands(table)
    )
    constants = {terms.tag: (len(terms), *(column[0] for column in terms.values.values())) for terms in model.terms[:3]}
    assert constants == {"BOND": (14, 12.5, 6.66), "ANGLE_HARM": (12, 149, 25), "DIH_HARM": (10, -19.1, 10)}
    assert "needs base pairs" in refusal("GenForceField", "--type=DNA", write("d.pdb", pdb_text(duplex())))


def test_the_rna_model():
    def bonds(backbone, *pairs):
        return {(n, n + 1): backbone for n in range(15) if n != 7} | across_strands(pairs)

    model = build("RNA")
    assert_rows(rows(model, "BOND", "l0", "k"), bonds((5.92, 2.56), (18.97, 1.44), (17.61, 4.71), (16.22, 2.84)))
    assert rows(model, "DIH_COS", "alpha0", "kAlpha")[0, 1, 2, 3].tolist() == [-17.8, 14]
    assert model.nonbonded[0].values == {"epsilon": 76} and set(model.beads.values["q"]) == {-1}
    model = build("RNA", "--param", "k", "7", "--tertPredFF", "--param", "IJ1_K", "9", "--startFromCircle")
    assert_rows(rows(model, "BOND", "l0", "k"), bonds((5.85, 1.98), (18.29, 7.88), (17.86, 9), (15.86, 10.2)))
    circle = model.beads.positions
    assert np.linalg.norm(circle - np.roll(circle, 1, axis=0), axis=1) == pytest.approx(5, abs=2e-3)


def test_the_amyloid_model():
    model = build("BetaA40")
    beads = model.beads
    assert (beads.names == "CA").sum() == 14 and (beads.names == "CB").sum() == 13
    start = reference.energies("model.sxml", beads.positions)
    assert start["HARM"] < 1e-4 and start["ANGLE_HARM"] < 1e-4
    # Alanine's side bead, and the first helix term: Phe, Arg and His.
    assert (beads.values["size"][3], beads.values["RH"][3]) == (4.6, 10)
    assert beads.values["eps"][3] == pytest.approx((0.2 + 10.8 * 6.3 / 9) / 4.184, abs=1e-6)
    helix = rows(model, "HELIX", "k", "l0")
    assert len(helix) == 6 + 5 and helix[6, 10] == pytest.approx([(7.91 + 13.59 + 7.57) / 3 / 4.184, 5.5], abs=1e-6)
    write("constants.xml", AMYLOID_CONSTANTS.format("<masses><A>15</A></masses>"))
    assert 'm="15"' in run("GenForceField", "--type=BetaA40", "--aminoSeq=made.seq", "--forceConst=constants.xml")
    assert "epsTors" in refusal("GenForceField", "--type=BetaA40", "--aminoSeq=made.seq")


def test_charges():
    expected = [1, 0, 0, 0, 1, 0, -1, -1, 0, 1, 0.5, 0, 0, 0, 0, 0, 0, 0, 0, -1] * 2
    model = build("COULOMB", "--HIS=0.5")
    assert model.beads.values["q"].tolist() == expected and len(model.terms) == 4
    assert model.nonbonded[1].values == {"cutoff": 25, "pairlistDist": 50, "pairlistFreq": 10, "epsilon": 4}
    alone = attempt("GenForceField", "--type=COULOMB", "--HIS=0.5", "made.pdb", "-o", "alone.sxml")
    assert StructureFile("alone.sxml").beads.values["q"].tolist() == expected and "no bonds" in alone.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--type=ENM", "--ka=3"], "--type=ENM has no option --ka"),
        (["--type=ENM", "--kCC=1,5"], "Write the decimal point as a full stop"),
        (["--type=Rib", "--cutoff=0"], "--cutoff is 0. It must be above 0"),
        (["--type=HIVP"], "made.pdb:41: the HIVP model has only CA beads"),
        (["--type=ENM", "--conffile=c.xml"], 'c.xml:2: unknown tag <kcc> in <config>. Did you mean "kCC"?'),
        (["--type=ENM", "-o", "made.pdb"], "made.pdb is also an input"),
    ],
)
def test_faulty_options_are_named(words, message):
    write("c.xml", "<config>\n<kcc>1</kcc></config>")
    text = pdb_text(mixture())
    assert message in refusal("GenForceField", *words, write("made.pdb", text)) and Path("made.pdb").read_text() == text
