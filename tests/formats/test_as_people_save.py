import gzip
import random
import shutil
from functools import cache

import pytest
from saved_files import CASES, FORMATS, FORMS, PEPTIDE, PRM, RTF, SYSTEMS, contents, mutated

import genpy
from genpy.core.errors import InputError
from genpy.formats.genesis.rst import read_rst

pytestmark = pytest.mark.filterwarnings("ignore::genpy.core.errors.InputWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("my files") / "a file"

    @cache
    def contents_of(name, data):
        path.write_bytes(data)
        return contents(FORMATS[name].read(path))

    return contents_of


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", FORMATS)
def test_every_form_gives_what_the_clean_file_gives(read, name, form):
    assert read(name, FORMS[form](FORMATS[name])) == read(name, FORMATS[name].text.encode())


@pytest.mark.parametrize("name", FORMATS)
def test_a_damaged_file_is_read_or_refused(name, tmp_path):
    chance, refused = random.Random(name), 0
    for _ in range(30):
        (tmp_path / "a").write_bytes(mutated(FORMATS[name].text.encode(), chance))
        try:
            FORMATS[name].read(tmp_path / "a")
        except InputError as error:
            assert error.place or "a:" in str(error)
            refused += 1
    assert refused


def test_a_restart_file_may_be_gzipped(tmp_path):
    packed = gzip.compress((PEPTIDE / "system.rst").read_bytes())
    (tmp_path / "a.rst.gz").write_bytes(packed)
    assert contents(read_rst(tmp_path / "a.rst.gz")) == contents(read_rst(PEPTIDE / "system.rst"))
    (tmp_path / "a.rst.gz").write_bytes(packed[:-20])
    with pytest.raises(InputError, match="gzip file is cut off"):
        read_rst(tmp_path / "a.rst.gz")


@pytest.mark.parametrize("case", ["leap_restart", "martini"])
def test_a_deck_names_paths_with_spaces(case, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES / case)
    expected = genpy.Simulation("atdyn.inp", threads=1).evaluate().energies
    for folder in (PEPTIDE, SYSTEMS / "martini"):
        shutil.copytree(folder, tmp_path / "mes systèmes (2)" / folder.name)
    for file in (RTF, PRM):
        shutil.copy(file, tmp_path / "mes systèmes (2)")
    deck = (CASES / case / "atdyn.inp").read_text()
    for old in ("../../../../data/peptide", "../../systems"):
        deck = deck.replace(old, "mes systèmes (2)")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my deck").write_text(deck, "utf-8")
    assert genpy.Simulation("my deck", threads=1).evaluate().energies == expected


@pytest.mark.parametrize(
    ("name", "hint"),
    [('"a b.pdb"', "without quotes"), ("~/none.pdb", "in full"), ("caf?.pdb", "as UTF-8"), ("a.pdb", "a.pdb.gz")],
)
def test_a_missing_file_gets_the_hint_that_fits(name, hint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.pdb.gz").touch()
    with pytest.raises(InputError, match=hint):
        FORMATS["pdb"].read(name)
