import gzip

import pytest
from charmm_samples import quick
from hypothesis import given
from hypothesis import strategies as st

from genpy.core.errors import InputError, InputWarning, Place
from genpy.formats.text.lines import parse_integer, parse_real, read_bytes, read_lines

CLEAN = "[INPUT]\npsffile = a.psf\n\nend\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN[:-1].encode(),
        CLEAN.encode() + b"\x1a",
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.replace(" ", "\u00a0").encode(),
        CLEAN.replace(" ", "\u00a0").encode("latin-1"),
        CLEAN.replace(" ", "\u3000\u200b").encode(),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ],
)
def test_every_way_of_saving_gives_the_clean_text(tmp_path, data):
    path = tmp_path / "a deck"
    path.write_bytes(data)
    assert read_bytes(path) == CLEAN.encode()


@pytest.mark.parametrize(
    ("comment", "encoding"), [("表示温度", "shift_jis"), ("Å\x85é", "latin-1"), ("Å\u2028", "utf-8")]
)
def test_a_comment_in_any_code_page_stays_on_its_line(tmp_path, comment, encoding):
    (tmp_path / "inp").write_bytes(f"a = 1 # {comment}\nb = 2\n".encode(encoding))
    first, second = read_lines(tmp_path / "inp")
    assert first.startswith("a = 1 # ")
    assert second == "b = 2"


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"a\nb" + bytes(40), "inp:2: .* not a text file"), (gzip.compress(b"a" * 99, mtime=0)[:-6], "cut off")],
)
def test_damaged_files_are_refused(tmp_path, data, message):
    (tmp_path / "inp").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_bytes(tmp_path / "inp")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        read_bytes(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot read"):
        read_bytes(tmp_path)


def test_a_link_saved_as_text_is_followed_with_a_warning(tmp_path):
    (link := tmp_path / "run" / "a.psf").parent.mkdir()
    link.write_text("../b.psf")
    with pytest.raises(InputError, match=r"a\.psf: .* no \.\./b\.psf"):
        read_bytes(link)
    (tmp_path / "b.psf").write_text(CLEAN)
    with pytest.warns(InputWarning, match=r"a\.psf: .* \.\./b\.psf is read"):
        assert read_bytes(link) == CLEAN.encode()
    link.write_text("../b.psf\n")
    assert read_lines(link) == ["../b.psf"]


@quick
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from("eEdD"))
def test_reals_take_any_exponent_letter(value, letter):
    assert parse_real(f"{value:.17e}".replace("e", letter), None) == value


@pytest.mark.parametrize("word", ["nan", "inf", "1e999", "0,002", "1_0", "", "1 2", "１", "0x10", "1e"])
def test_what_is_no_finite_number_is_refused(word):
    for parse in (parse_real, parse_integer):
        with pytest.raises(InputError, match="inp:3: "):
            parse(word, Place("inp", 3))


def test_an_integer_has_no_fraction():
    assert parse_integer(" -12 ", None) == -12
    with pytest.raises(InputError, match="whole number"):
        parse_integer("1.5", None)
