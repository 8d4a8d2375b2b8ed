from dataclasses import fields, replace

import numpy as np
import pytest
from charmm_samples import EXAMPLE, edited, edits, quick, solute_psf
from hypothesis import given

from genpy.core.errors import InputError, InputWarning
from genpy.formats.charmm.psf import read_psf, write_psf

WATER = """\
PSF CHEQ

       2 !NTITLE
* a title may hold
       5 !NBOND

       3 !NATOM
       1 W    7    TIP3 OH2    75  -0.834000       15.9994           0   0.00000     -0.301140E-02
       2 W    7    TIP3 H1      4   0.417000       1.00800           0   0.00000     -0.301140E-02
       3 W    7    TIP3 H2      4   0.417000       1.00800           0   0.00000     -0.301140E-02

       2 !NBOND: bonds
       1       2       1       3

       1 !NTHETA: angles
       2       1       3

       0 !NPHI: dihedrals

       0 !NIMPHI: impropers

       1 !NNB
       3
       0       1       1

       1       0 !NGRP NST2
       0       1       0

       0       0 !NUMLP NUMLPH
"""


def read_text(tmp_path, text):
    (tmp_path / "a.psf").write_text(text)
    return read_psf(tmp_path / "a.psf")


def test_charmms_own_form(tmp_path):
    psf = read_text(tmp_path, WATER)
    assert psf.types.tolist() == ["75", "4", "4"]
    assert psf.charges.tolist() == [-0.834, 0.417, 0.417]
    assert psf.residue_numbers.tolist() == [7, 7, 7]
    assert (psf.bonds.tolist(), psf.angles.tolist()) == ([[0, 1], [0, 2]], [[1, 0, 2]])
    assert psf.exclusions.tolist() == [[1, 2]]
    assert psf.cmaps.shape == (0, 8)


def test_round_trip(tmp_path):
    psf = replace(solute_psf(), exclusions=np.array([[0, 50], [0, 60], [7, 94]], np.int32))
    write_psf(tmp_path / "a.psf", psf)
    again = read_psf(tmp_path / "a.psf")
    for column in fields(psf):
        np.testing.assert_array_equal(getattr(again, column.name), getattr(psf, column.name))


def test_mdanalysis_reads_the_example_alike():
    universe = pytest.importorskip("MDAnalysis").Universe(EXAMPLE / "peptide.psf", EXAMPLE / "peptide.pdb")
    psf = read_psf(EXAMPLE / "peptide.psf")
    assert universe.atoms.names.tolist() == psf.names.tolist()
    assert universe.atoms.resids.tolist() == psf.residue_numbers.tolist()
    np.testing.assert_allclose(universe.atoms.charges, psf.charges, atol=1e-7)  # it keeps single precision
    assert sorted(universe.bonds.indices.tolist()) == sorted(np.sort(psf.bonds).tolist())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("PSF CHEQ", "ATOM", ":1: this is not a psf"),
        ("PSF CHEQ", "PSF DRUDE", ":1: Drude"),
        ("PSF CHEQ", "PSF CMAP", "no !NCRTERM section"),
        ("3 !NATOM", "999999999999 !NATOM", ":7: .* but 3 lines follow"),
        ("2 !NBOND", "3 !NBOND", ":12: .* but 4 numbers follow"),
        ("2 !NBOND", "1 !NBOND", ":12: .* but 4 numbers follow"),
        ("2       1       3\n\n       1", "2       1       4\n\n       1", ":13: there is no atom 4"),
        ("2       1       3\n\n       0", "2       1       2\n\n       0", ":16: .* one atom twice"),
        ("2 W    7 ", "2 W    7A", ":9: .* insertion codes"),
        ("2 W ", "2   ", ":9: .* segment name"),
        ("3 W ", "4 W ", ":10: atom 3 is numbered 4"),
        ("-0.834000", "-0,834000", ":8: charge: "),
        (" 15.9994", "-15.9994", ":8: a mass cannot"),
        ("0       1       1\n", "1       0       1\n", "pointers of !NNB"),
        ("0       0 !NUMLP", "1       4 !NUMLP", "lone pairs"),
        ("0       0 !NUMLP NUMLPH", "1 !NOVEL", "!NOVEL section are not implemented"),
    ],
)
def test_faults_are_refused_with_their_line(tmp_path, old, new, message):
    assert old in WATER
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, WATER.replace(old, new))


def test_fixed_atoms_get_a_warning(tmp_path):
    with pytest.warns(InputWarning, match=":8: 1 atoms are marked as fixed"):
        read_text(tmp_path, WATER.replace("15.9994           0", "15.9994           1"))


def test_a_file_cut_at_any_line_is_refused(tmp_path):
    write_psf(tmp_path / "a.psf", solute_psf())
    lines = (tmp_path / "a.psf").read_text().splitlines(keepends=True)
    for n_lines in range(len(lines)):
        with pytest.raises(InputError):
            read_text(tmp_path, "".join(lines[:n_lines]))


@quick
@given(edits)
@pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning")
def test_an_edited_file_is_refused_or_consistent(tmp_path, changes):
    (tmp_path / "a.psf").write_bytes(edited(WATER.encode(), changes))
    try:
        psf = read_psf(tmp_path / "a.psf")
    except InputError as error:
        assert "a.psf" in str(error)
    else:
        assert np.isfinite(psf.charges).all()
        assert all(0 <= atom < len(psf.masses) for atom in psf.bonds.ravel())
