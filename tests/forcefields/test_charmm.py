import subprocess
import sys
import tracemalloc
import warnings
from dataclasses import asdict, replace

import numpy as np
import pytest
from charmm_samples import EXAMPLE, N_SOLUTE, ROOT, SUITE, needs_suite, solute_psf
from topology_energy import bonded_energies, pair_energies

from genpy.core.errors import InputError, InputWarning
from genpy.forcefields.charmm import build_charmm_system
from genpy.formats.charmm.psf import Psf, write_psf
from genpy.formats.charmm.toppar import read_topology
from genpy.formats.genesis.rst import read_rst
from genpy.formats.structure.pdb import read_pdb

RTF, PRM = EXAMPLE / "peptide.rtf", EXAMPLE / "peptide.prm"

# Files read before and after the example's, which between them meet each of GENESIS's rules of precedence.
BEFORE = """\
BONDS
CT1 C 111.0 1.4
CT1 C 222.0 1.3
ANGLES
CT1 C O 70.0 118.0 9.0 2.3
DIHEDRALS
CA CA CA CA 1.0 1 10.0
CA CA CA CA 0.5 1 -20.0
HA2 CT2 OH1 X 0.7 2 30.0
IMPROPER
X X CT1 H 5.0 0 10.0
X CP1 NH1 O 7.0 2 -5.0
NONBONDED
HP 0.0 -0.01 1.0
HP 0.0 -0.05 1.2
HB% 0.0 -0.03 1.1
O* 0.0 -0.1 1.5 0.0 -0.2 1.3
NBFIX
HA2 NH1 -0.3 3.0
END
"""
AFTER = """\
BONDS
CA CA 1.0 1.0
DIHEDRALS
C CT1 NH1 C 0.9 2 40.0
C NH1 CT1 C 0.8 3 50.0
NBFIX
NH1 HA2 -0.4 2.9
END
"""
# What GENESIS 2.1.5 atdyn prints at step 0 for the peptide and its ions, with no box and a cutoff of 90 Å:
# BOND, ANGLE, UREY-BRADLEY, DIHEDRAL, IMPROPER, CMAP, VDWAALS and ELECT.
GENESIS = {
    "plain": [14.3182, 44.4605, 5.4183, 53.2556, 4.0145, 0.545, 14.6474, -114.5026],
    "overridden": [18.2687, 44.1942, 5.7429, 71.1646, 4.2826, 0.545, 6.0228, -114.5026],
    "united": [14.3182, 44.4605, 0.0, 53.2556, 4.0145, 0.0, 14.6474, -357.2836],
}


def build(tmp_path, psf=None, before=None, after=None, **options):
    write_psf(tmp_path / "a.psf", psf or solute_psf())
    parfiles = [PRM]
    for name, text, position in (("after.prm", after, 1), ("before.prm", before, 0)):
        if text:
            (tmp_path / name).write_text(text)
            parfiles.insert(position, tmp_path / name)
    return build_charmm_system([RTF], parfiles, [], tmp_path / "a.psf", **options)


def shifted_coulomb(system, positions, cutoff=90.0):
    """Under a cutoff, GENESIS multiplies Coulomb's law by CHARMM's shift function."""
    scale = np.triu(np.ones((len(positions),) * 2), 1)
    scale[tuple(system.exclusions.T)] = 0
    scale[tuple(system.pairs_14.atoms.T)] = system.pairs_14.charge_scale
    i, j = np.nonzero(scale)
    r, charges = np.linalg.norm(positions[i] - positions[j], axis=1), system.atoms.charges
    return system.coulomb_constant * np.sum(scale[i, j] * charges[i] * charges[j] / r * (1 - (r / cutoff) ** 2) ** 2)


def assert_energies(system, case):
    positions = read_pdb(EXAMPLE / "peptide.pdb").positions[:N_SOLUTE]
    energies = list(bonded_energies(system, positions).values())
    energies += [pair_energies(system, positions)[0], shifted_coulomb(system, positions)]
    np.testing.assert_allclose(energies[:5], GENESIS[case][:5], atol=1e-4, rtol=0)  # the log has four decimals
    np.testing.assert_allclose(energies[5:], GENESIS[case][5:], atol=2e-3, rtol=0)  # GENESIS interpolates these


def pairs_of(rows):
    return set(map(tuple, np.sort(rows, axis=1).tolist()))


def test_the_energies_are_those_of_genesis(tmp_path):
    with warnings.catch_warnings(action="error"):
        assert_energies(build(tmp_path), "plain")


def test_repeated_parameters_are_settled_as_in_genesis_and_reported(tmp_path):
    with pytest.warns(InputWarning) as caught:
        assert_energies(build(tmp_path, before=BEFORE, after=AFTER), "overridden")
    messages = "\n".join(str(warning.message) for warning in caught)
    for expected in (
        "before.prm:3: as in GENESIS, CT1-C is not used",
        "before.prm:8: as in GENESIS, CA-CA-CA-CA is added to the term of the same periodicity",
        "before.prm:12: as in GENESIS, X-CP1-NH1-O has a periodicity",
        "before.prm:14: as in GENESIS, HP is not used",
        "after.prm:2: as in GENESIS, CA-CA is not used",
    ):
        assert expected in messages


def test_charmm19(tmp_path):
    with pytest.warns(InputWarning, match="leaves out .* 4 CMAP terms"):
        assert_energies(build(tmp_path, united_atom=True), "united")


def test_charmm19_excludes_the_ends_of_an_improper_across_a_ring(tmp_path):
    psf = solute_psf()
    ring = [
        np.flatnonzero((psf.residue_names == "PHE") & (psf.names == name))[0] for name in ("CG", "CD1", "CE1", "CZ")
    ]
    psf = replace(psf, impropers=np.array([ring], np.int32), dihedrals=psf.dihedrals[:0])
    with pytest.warns(InputWarning):
        system = build(tmp_path, psf, after="IMPR\nCA X X CA 1.0 0 0.0\nEND", united_atom=True)
    assert pairs_of(build(tmp_path).pairs_14.atoms) - pairs_of(system.pairs_14.atoms) == {(ring[0], ring[3])}
    assert (ring[0], ring[3]) in pairs_of(system.exclusions)


def test_nbfix_can_give_1_4_pairs_their_own_values(tmp_path):
    system = build(tmp_path, after="NBFIX\nHP HP -0.5 2.0 -0.25 3.0\nEND")
    is_hp, table = system.atoms.types == "HP", system.lennard_jones
    row = table.types[is_hp][0]
    assert (table.c12[row, row], table.c6[row, row]) == (0.5 * 2**12, 2**6)
    assert system.pairs_14.c6[is_hp[system.pairs_14.atoms].all(axis=1)].tolist() == [0.5 * 3**6] * 4


def test_equal_lennard_jones_types_are_merged_unless_an_nbfix_parts_them(tmp_path):
    system = build(tmp_path)
    row = dict(zip(system.atoms.types.tolist(), system.lennard_jones.types.tolist(), strict=True))
    assert row["NH1"] == row["NH3"]
    assert row["O"] != row["OC"]
    assert len(system.lennard_jones.c6) == len(set(row.values()))


def test_numbered_types_follow_the_topology_that_defines_the_residue(tmp_path):
    psf, number_of = solute_psf(), {name: number for number, name in read_topology(RTF).type_numbers}
    expected = build(tmp_path)
    (tmp_path / "ions.rtf").write_text("MASS 1 SOD 23.0\nMASS 2 CLA 35.5\nRESI SOD 1.0\nRESI CLA -1.0\nEND")
    numbers = [str((number_of | {"SOD": 1, "CLA": 2})[name]) for name in psf.types]
    write_psf(tmp_path / "a.psf", replace(psf, types=np.array(numbers)))
    system = build_charmm_system([tmp_path / "ions.rtf", RTF], [PRM], [], tmp_path / "a.psf")
    np.testing.assert_equal(asdict(system), asdict(expected))
    with pytest.raises(InputError, match=r"a\.psf:\d+: no topology defines both residue ASP"):
        build_charmm_system([tmp_path / "ions.rtf"], [PRM], [], tmp_path / "a.psf")


def test_listed_exclusions_are_obeyed(tmp_path):
    plain = build(tmp_path)
    listed = np.array([plain.pairs_14.atoms[0], [0, 90]], np.int32)
    with pytest.warns(InputWarning, match="2 more pairs"):
        system = build(tmp_path, replace(solute_psf(), exclusions=listed))
    assert pairs_of(system.exclusions) == pairs_of(plain.exclusions) | pairs_of(listed)
    assert pairs_of(system.pairs_14.atoms) == pairs_of(plain.pairs_14.atoms) - pairs_of(listed)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("CT2  OH1  H ", r"angle CT2-OH1-H, as for atom \d+ \(PEP SER 6 CB\)"),
        ("CA   CA   CA   CA ", r"dihedral CA-CA-CA-CA, as for atom \d+ \(PEP PHE 2"),
        ("SOD          0.0", r"nonbonded SOD, as for atom 90 \(ION SOD 1 SOD\)"),
    ],
)
def test_a_missing_parameter_is_named_with_its_atoms_and_files(tmp_path, start, message):
    starts = (start, " ".join(f"{name:<4}" for name in start.split()[::-1]))
    lines = [line for line in PRM.read_text().splitlines() if not line.startswith(starts)]
    (tmp_path / "less.prm").write_text("\n".join(lines))
    with pytest.raises(InputError, match=rf"(?s)peptide\.psf: .*less\.prm:\n  {message}.*parfile or strfile"):
        build_charmm_system([RTF], [tmp_path / "less.prm"], [], EXAMPLE / "peptide.psf")


def test_an_epsilon_of_the_wrong_sign_is_refused(tmp_path):
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"before\.prm:2: epsilon of SOD is positive"):
        build(tmp_path, before="NONBONDED\nSOD 0.0 0.05 1.4\nEND")


def four_site_water(residue):
    return Psf(
        *(np.full(4, "W"), np.ones(4, np.int32), np.full(4, residue)),
        *(np.array(["OH2", "OM", "H1", "H2"]), np.array(["OT", "LP", "HT", "HT"])),
        *(np.array([0, -1.04, 0.52, 0.52]), np.array([15.9994, 0, 1.008, 1.008])),
        bonds=np.array([[0, 1], [0, 2], [0, 3], [2, 3]], np.int32),
        angles=np.array([[0, 2, 3], [2, 0, 3], [0, 3, 2]], np.int32),
    )


def test_the_site_of_four_site_water_and_no_other_massless_atom(tmp_path):
    site = "BONDS\nOT LP 0.0 0.15\nNONBONDED\nLP 0.0 0.0 0.0\nEND"
    system = build(tmp_path, four_site_water("TIP4"), after=site)
    assert (system.water_sites.atoms.tolist(), system.water_sites.distance.tolist()) == ([[1, 0, 2, 3]], [0.15])
    assert (system.rigid_waters.oh.tolist(), system.rigid_waters.hh.tolist()) == ([0.9572], [1.5139])
    assert system.angles.atoms.tolist() == [[2, 0, 3]]  # the other corners of the triangle have no parameters
    assert len(system.exclusions) == 6
    with pytest.raises(InputError, match=r"a\.psf:8: atom 2 \(W LIG 1 OM\) has no mass"):
        build(tmp_path, four_site_water("LIG"), after=site)


def test_molecules_are_runs_of_bonded_atoms(tmp_path):
    psf = four_site_water("LIG")
    psf = replace(psf, types=np.full(4, "HT"), masses=np.ones(4), bonds=psf.bonds[[1, 3]], angles=psf.angles[:0])
    assert build(tmp_path, psf).atoms.molecule_numbers.tolist() == [1, 2, 3, 3]


def test_a_large_water_box_takes_little_memory(tmp_path):
    subprocess.run([sys.executable, ROOT / "tools" / "make_water_box.py", "120000", tmp_path], check=True)
    tracemalloc.start()
    try:
        system = build_charmm_system([], [PRM], [], tmp_path / "water.psf")
        positions = read_pdb(tmp_path / "water.pdb").positions
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500 * len(system.atoms)
    assert len(system.exclusions) == len(positions) == 120_000
    assert bonded_energies(system, positions)["bond"] < 1e-4 * len(positions)  # the pdb's rounding


def assert_parmed_agrees(topfile, parfile, strfile, psffile):
    parmed = pytest.importorskip("parmed")
    theirs = parmed.charmm.CharmmPsfFile(str(psffile))
    files = [str(path) for path in (topfile, parfile, strfile) if path]
    theirs.load_parameters(parmed.charmm.CharmmParameterSet(*files), copy_parameters=False)
    ours = build_charmm_system([topfile], [parfile], [strfile] if strfile else [], psffile)

    def assert_rows(terms, columns, rows):
        mine = np.column_stack([terms.atoms, *columns]).round(9)
        assert sorted(mine.tolist()) == sorted(np.round(rows, 9).tolist())

    def atoms(term, width):
        return [getattr(term, f"atom{i + 1}").idx for i in range(width)]

    assert ours.atoms.types.tolist() == [atom.type for atom in theirs.atoms]
    assert ours.atoms.charges.tolist() == [atom.charge for atom in theirs.atoms]
    assert ours.atoms.masses.tolist() == [atom.mass for atom in theirs.atoms]
    bonds, angles, torsions, impropers = ours.bonds, ours.angles, ours.dihedrals, ours.impropers
    assert_rows(bonds, [bonds.k, bonds.rest], [[*atoms(b, 2), b.type.k, b.type.req] for b in theirs.bonds])
    rows = [[*atoms(a, 3), a.type.k, a.type.theteq] for a in theirs.angles]
    assert_rows(angles, [angles.k, np.degrees(angles.rest)], rows)
    rows = [[*atoms(d, 4), t.phi_k, t.per, t.phase] for d in theirs.dihedrals for t in d.type]
    assert_rows(torsions, [torsions.k, torsions.periodicity, np.degrees(torsions.phase)], rows)
    assert_rows(impropers, [impropers.k], [[*atoms(i, 4), i.type.psi_k] for i in theirs.impropers])
    assert sorted(ours.urey_bradleys.k) == sorted(u.type.k for u in theirs.urey_bradleys)
    assert [ours.cmap_grids[grid].ravel().tolist() for grid in ours.cmaps.grid] == [
        list(cmap.type.grid) for cmap in theirs.cmaps
    ]
    types = ours.lennard_jones.types
    expected = [-atom.epsilon * (2 * atom.rmin) ** 12 for atom in theirs.atoms]
    np.testing.assert_allclose(ours.lennard_jones.c12[types, types], expected, rtol=1e-12)  # rounding


def test_parmed_agrees_on_the_example():
    assert_parmed_agrees(RTF, PRM, None, EXAMPLE / "peptide.psf")


def test_a_stream_file_gives_what_its_topology_and_parameters_give(tmp_path):
    (tmp_path / "a.str").write_text(f"read rtf card\n{RTF.read_text()}\nread para card\n{PRM.read_text()}\nreturn\n")
    streamed = build_charmm_system([], [], [tmp_path / "a.str"], EXAMPLE / "peptide.psf")
    np.testing.assert_equal(asdict(streamed), asdict(build_charmm_system([RTF], [PRM], [], EXAMPLE / "peptide.psf")))


@needs_suite
@pytest.mark.filterwarnings("ignore::parmed.exceptions.ParameterWarning")
@pytest.mark.parametrize(
    ("files", "stream", "psf"),
    [
        ("all27_prot_lipid", None, "jac_param27/jac_param27.psf"),
        ("all36_prot", "toppar_water_ions_nbfix.str", "ala3/wbox.psf"),
        ("all27_na", None, "dna/dna.psf"),
    ],
)
def test_parmed_agrees_on_the_suite(files, stream, psf):
    folder = SUITE / "param"
    assert_parmed_agrees(
        folder / f"top_{files}.rtf", folder / f"par_{files}.prm", stream and folder / stream, SUITE / "build" / psf
    )


@needs_suite
def test_a_lipid_bilayer_has_the_step_0_energies_of_its_reference_log():
    param, build_folder = SUITE / "param", SUITE / "build" / "dppc"
    files = ([param / name] for name in ("top_all36_lipid.rtf", "par_all36_lipid.prm", "toppar_water_ions.str"))
    system, restart = build_charmm_system(*files, build_folder / "dppc.psf"), read_rst(build_folder / "rst")
    log = (SUITE / "test_atdyn" / "dppc" / "MINIMIZE" / "ref").read_text().splitlines()
    row = dict(zip(*[line.split() for line in log if line.startswith("INFO:")][:2], strict=True))
    expected = [float(row[name]) for name in ("BOND", "ANGLE", "UREY-BRADLEY", "DIHEDRAL", "IMPROPER")]
    energies = list(bonded_energies(system, restart.positions, restart.box).values())
    np.testing.assert_allclose(energies[:5], expected, atol=1e-4, rtol=0)  # the log has four decimals
