import re

import numpy as np
import pytest
from command_line import ROOT, run_program
from info_table import read_table

from genpy.formats.genesis.rst import RestartKind, read_rst
from genpy.formats.structure.pdb import read_pdb
from genpy.formats.trajectory.dcd import DcdReader

PEPTIDE = ROOT / "data/peptide/peptide"
SYSTEMS = ROOT / "tests/regression/systems"
TANGLED = SYSTEMS / "tangled_peptides/system"


def charmm_deck(stem, electrostatic, boundary):
    return f"""
[INPUT]
topfile = {PEPTIDE}.rtf
parfile = {PEPTIDE}.prm
psffile = {stem}.psf
pdbfile = {stem}.pdb
[ENERGY]
electrostatic = {electrostatic}
switchdist = 7.5
cutoffdist = 9.0
pairlistdist = 10.5
[BOUNDARY]
{boundary}
"""


def example_deck(name):
    """A system's example deck, less what only dynamics uses."""
    text = (SYSTEMS / name / "example.inp").read_text().replace("= system.", f"= {SYSTEMS / name}/system.")
    return re.sub(r"\[(DYNAMICS|ENSEMBLE)\][^[]*", "", text)


DRY = charmm_deck(TANGLED, "CUTOFF", "type = NOBC")
WET = charmm_deck(PEPTIDE, "PME", "type = PBC\nbox_size_x = 35.2\nbox_size_y = 35.2\nbox_size_z = 35.2")


@pytest.fixture
def attempt(tmp_path):
    def attempt(base, *lines, program="atdyn"):
        """The lines come first in the deck, and begin in [MINIMIZE]."""
        (tmp_path / "min.inp").write_text("\n".join(["[MINIMIZE]", *lines, base]))
        return run_program(program, "--overwrite", "min.inp", folder=tmp_path)

    return attempt


@pytest.fixture
def run(attempt):
    def run(*arguments, **options):
        result = attempt(*arguments, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return run


def groups(log, verb):
    return [(kind, int(number)) for kind, number in re.findall(rf"{verb} (ring|chiral) group id += +(\d+)", log)]


def test_faults_that_minimisation_leaves_are_reported_with_their_atoms(run):
    log = run(DRY, "nsteps = 50")
    assert groups(log, "suspicious") == [("ring", 1), ("chiral", 4), ("chiral", 10)]
    assert groups(log, "fix") == []
    assert "atom 32 (PEPA PHE 2 CG)" in log
    assert "atom 169 (PEPB SER 6 CA)" in log


def test_a_threaded_ring_and_inverted_centres_are_repaired(run):
    before = read_table(run(DRY, "nsteps = 300")).column("POTENTIAL_ENE")[-1]
    log = run(DRY, "nsteps = 300", "fix_ring_error = YES", "fix_chirality_error = YES")
    assert groups(log, "fix") == [("ring", 1), ("chiral", 4), ("chiral", 10)]
    assert log.count("No suspicious residue was detected.") == 2
    assert read_table(log).column("POTENTIAL_ENE")[-1] < before - 1000


def test_excluded_groups_keep_their_faults(run):
    log = run(DRY, "fix_ring_error=YES", "fix_chirality_error=YES", "exclude_ring_grpid=1", "exclude_chiral_grpid=4")
    assert groups(log, "fix") == [("chiral", 10)]
    assert groups(log, "suspicious") == [("ring", 1), ("chiral", 4)]


def test_a_repair_that_moves_a_fixed_atom_says_so(run):
    lines = "nsteps = 0", "fix_chirality_error = YES", "fixatm_select_index = 1", "[SELECTION]", "group1 = segid:PEPB"
    assert "the repair moved 1 fixed atom(s), first atom 170 (PEPB SER 6 HA)" in run(DRY, *lines)


def test_keywords_without_effect_are_noted(run):
    log = run(DRY, "check_structure = NO", "exclude_ring_grpid = 1", "ncorrection = 50", "verbose = YES", "nsteps = 10")
    assert "Check_Ring_Structure" not in log
    assert "min.inp:3: exclude_ring_grpid has no effect: check_structure is NO." in log
    assert "min.inp:4: ncorrection is set to 20 in place of 50" in log
    assert "min.inp:5: verbose has no effect" in log


@pytest.mark.parametrize(
    ("base", "lines", "message"),
    [
        (DRY, ["exclude_ring_grpid = 5", "fix_ring_error = YES"], "names group 5, but the system has 4 rings"),
        (example_deck("martini"), ["fix_ring_error = YES"], "fix_ring_error cannot repair anything"),
        (example_deck("amber_opc"), ["method = LBFGS"], "L-BFGS cannot keep water rigid"),
        (DRY, ["fixatm_select_index = 1", "[SELECTION]", "group1 = all"], "every atom is fixed"),
    ],
    ids=["no such ring", "no known residues", "rigid water", "nothing free"],
)
def test_impossible_requests_stop_before_step_0(attempt, base, lines, message):
    result = attempt(base, *lines)
    assert result.returncode == 1
    assert result.stderr.startswith("atdyn: min.inp:2: ")
    assert message in result.stderr
    assert "INFO:" not in result.stdout


@pytest.mark.parametrize("method", ["SD", "LBFGS"])
def test_an_early_end_writes_every_file_from_the_last_row(run, tmp_path, method):
    lines = f"method = {method}", "nsteps = 100", "eneout_period = 50", "tol_rmsg = 5", "tol_maxg = 40"
    log = run(WET, *lines, "[OUTPUT]", "rstfile = a.rst", "dcdfile = a.dcd", "pdbfile = a.pdb")
    table, restart = read_table(log), read_rst(tmp_path / "a.rst")
    assert "sufficiently small" in log
    assert 0 < table.column("STEP")[-1] < 50
    assert restart.kind is RestartKind.MINIMIZATION
    assert restart.energy == pytest.approx(table.column("POTENTIAL_ENE")[-1], abs=1e-4)
    np.testing.assert_allclose(read_pdb(tmp_path / "a.pdb").positions, restart.positions, atol=5.1e-4, rtol=0)
    with DcdReader(tmp_path / "a.dcd") as reader:
        (frame,) = reader
    np.testing.assert_array_equal(frame.positions, restart.positions.astype(np.float32))

    continued = read_table(run(WET.replace("[INPUT]", "[INPUT]\nrstfile = a.rst"), "nsteps = 0"))
    assert continued.rows[0][1:] == pytest.approx(table.rows[-1][1:], abs=1.5e-4)


def test_a_structure_that_has_already_converged_is_still_written(run, tmp_path):
    log = run(DRY, "tol_rmsg = 1000", "[OUTPUT]", "rstfile = a.rst")
    assert read_table(log).column("STEP") == [0]
    np.testing.assert_array_equal(read_rst(tmp_path / "a.rst").positions, read_pdb(f"{TANGLED}.pdb").positions)


def test_spdyn_writes_rigid_water_with_its_sites_in_place(run, tmp_path):
    lines = "nsteps = 10", "rstout_period = 10", "force_scale_init = 0.01", "force_scale_max = 0.01"
    run(example_deck("amber_opc"), *lines, "[OUTPUT]", "rstfile = a.rst", program="spdyn")
    oxygen, first, second, site = read_rst(tmp_path / "a.rst").positions[-4000:].reshape(-1, 4, 3).transpose(1, 0, 2)
    for one, other in ((oxygen, first), (oxygen, second), (first, second), (site, oxygen), (site, first)):
        assert np.ptp(np.linalg.norm(one - other, axis=1)) < 1e-9


def test_structure_check_domain_looks_again_at_each_pair_list(run):
    base = DRY.replace("[ENERGY]", "[ENERGY]\nstructure_check = DOMAIN")
    log = run(base, "nsteps = 10", "nbupdate_period = 5")
    assert re.findall(r"step (\d+): WARNING: too long bond: atom 105 \(PEPB LYS 1 CE\)", log) == ["5", "10"]
    assert re.search(r"INFO: +10 ", log).start() < log.index("step 10: WARNING")
