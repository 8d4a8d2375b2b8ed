import numpy as np
import pytest
from charmm_samples import EXAMPLE, WRITTEN_BY_GENESIS, atoms_of, edited, edits, plain_atoms, quick
from hypothesis import given
from hypothesis import strategies as st

from genpy.core.errors import InputError
from genpy.formats.charmm.psf import read_psf
from genpy.formats.genesis.rst import read_rst
from genpy.formats.structure.pdb import UNKNOWN_RESIDUE, read_pdb, write_pdb


def line(start="ATOM      1", residue="A   1 ", rest="   1.000  -2.500-100.125  1.00 20.00      WT1"):
    return f"{start}  OH2 TIP3{residue}   {rest}\n"


def read_text(tmp_path, text):
    (tmp_path / "a.pdb").write_text(text)
    return read_pdb(tmp_path / "a.pdb")


def test_every_form_of_serial_number(tmp_path):
    starts = ["ATOM  99999", "ATOM  *****", "ATOM  186a0", "ATOM  A0000", "ATOM 100000", "ATOM1000000", "HETATM    1"]
    cryst = "CRYST1   10.000   20.000   30.000  90.00  90.00 120.00 P 1\n"
    pdb = read_text(tmp_path, cryst + "TER\n".join(map(line, starts)))
    assert pdb.positions.tolist() == [[1, -2.5, -100.125]] * len(starts)
    assert (pdb.names[0], pdb.residue_names[0], pdb.chains[0], pdb.segments[0]) == ("OH2", "TIP3", "A", "WT1")
    assert (pdb.occupancies[0], pdb.b_factors[0]) == (1, 20)
    assert pdb.cell.tolist() == [10, 20, 30, 90, 90, 120]


@pytest.mark.parametrize(
    ("columns", "numbers"),
    [
        ([" 9999 ", "10000 "], [9999, 10_000]),  # GENESIS
        (["     1", " 99999", "100000"], [1, 99_999, 100_000]),  # GENESIS
        (["W9999 ", "W10000"], [9999, 10_000]),  # CHARMM
        (["W2710 ", "W9999 ", "W2710 ", "W271a ", "W2720 ", "W   1 "], [2710, 9999, 10_000, 10_010, 10_016, 1]),  # VMD
        (["W9999 ", "WA000 ", "WA00Z "], [9999, 10_000, 10_035]),  # hybrid-36
        (["W9999 ", "W   0 ", "W**** "], [9999, 0, UNKNOWN_RESIDUE]),
        (["1   5 ", "11234 ", "1  -3A"], [5, 1234, -3]),  # a chain named 1, and an insertion code
    ],
)
def test_every_form_of_residue_number(tmp_path, columns, numbers):
    assert read_text(tmp_path, "".join(line(residue=text) for text in columns)).residue_numbers.tolist() == numbers


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (line()[:52], "ends before column 54"),
        (line(start="ATOM  100000"), "columns 39-46"),
        (line(rest="********   0.000   0.000"), "columns 31-38"),
        (line(rest="   12345   0.000   0.000"), "no decimal point"),
        (line(residue="A 1 2 "), "not a residue number"),
    ],
)
def test_faults_are_refused_with_their_line(tmp_path, bad, message):
    with pytest.raises(InputError, match=f"a.pdb:2: .*{message}"):
        read_text(tmp_path, line() + bad)


def test_output_is_byte_for_byte_that_of_genesis(tmp_path):
    atoms = atoms_of(read_psf(WRITTEN_BY_GENESIS / "water.psf"))
    positions = read_rst(WRITTEN_BY_GENESIS / "md.rst").positions
    write_pdb(tmp_path / "a.pdb", atoms, positions, read_pdb(WRITTEN_BY_GENESIS / "water.pdb"))
    assert (tmp_path / "a.pdb").read_bytes() == (WRITTEN_BY_GENESIS / "md.pdb").read_bytes()


@quick
@given(st.lists(st.tuples(st.integers(-999, 999_999), st.floats(-999, 9999)), min_size=1, max_size=5))
def test_round_trip(tmp_path, rows):
    numbers, values = zip(*rows, strict=True)
    positions = np.repeat(values, 3).reshape(-1, 3)
    write_pdb(tmp_path / "a.pdb", plain_atoms(numbers), positions)
    pdb = read_pdb(tmp_path / "a.pdb")
    assert pdb.residue_numbers.tolist() == list(numbers)
    np.testing.assert_allclose(pdb.positions, positions, rtol=0, atol=5.001e-4)  # three decimals


def test_more_than_99999_atoms(tmp_path):
    numbers, positions = np.arange(100_002) // 3, np.arange(300_006.0).reshape(-1, 3) % 999
    write_pdb(tmp_path / "a.pdb", plain_atoms(numbers), positions)
    pdb = read_pdb(tmp_path / "a.pdb")
    np.testing.assert_array_equal(pdb.positions, positions)
    np.testing.assert_array_equal(pdb.residue_numbers, numbers)


def test_parmed_reads_the_example_alike():
    structure = pytest.importorskip("parmed").read_PDB(str(EXAMPLE / "peptide.pdb"), skip_bonds=True)
    pdb = read_pdb(EXAMPLE / "peptide.pdb")
    np.testing.assert_array_equal(pdb.positions, structure.coordinates)
    assert pdb.names.tolist() == [atom.name for atom in structure.atoms]


@quick
@given(edits)
def test_an_edited_file_is_refused_or_consistent(tmp_path, changes):
    (tmp_path / "a.pdb").write_bytes(edited(line().encode() * 3, changes))
    try:
        pdb = read_pdb(tmp_path / "a.pdb")
    except InputError as error:
        assert "a.pdb" in str(error)
    else:
        assert np.isfinite(pdb.positions).all()
        assert len(pdb.positions) == len(pdb.names) == len(pdb.residue_numbers)
