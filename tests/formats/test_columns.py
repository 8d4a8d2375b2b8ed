import numpy as np
import pytest
from charmm_samples import quick
from hypothesis import given
from hypothesis import strategies as st

from genpy.core.errors import InputError
from genpy.formats.text.columns import TextFile
from genpy.formats.text.fixed_width import integer_column, join_columns, name_column, real_column
from genpy.formats.text.lines import parse_integer, parse_real


def text_of(lines):
    return TextFile("table", "".join(f"{line}\n" for line in lines).encode())


@quick
@given(st.lists(st.text("ab1 \t", max_size=12), max_size=6))
def test_words_are_those_of_str_split(lines):
    text = text_of(lines)
    assert text.words(0, len(lines)).names().tolist() == " ".join(lines).split()
    assert text.word_counts(0, len(lines)).tolist() == [len(line.split()) for line in lines]


@quick
@given(st.lists(st.text("ab ", max_size=12), max_size=6), st.integers(1, 5))
def test_packed_fields_are_slices(lines, width):
    expected = [line[i : i + width].strip() for line in lines for i in range(0, len(line.rstrip()), width)]
    assert text_of(lines).packed(0, len(lines), width).names().tolist() == expected


@quick
@given(st.text(" +-.019eD_n", max_size=7))
def test_columns_accept_what_single_words_accept(word):
    fields = text_of(["1", word]).column([0, 1], 0, 7)
    for parse, convert in ((parse_real, fields.reals), (parse_integer, fields.integers)):
        try:
            expected = parse(word, None)
        except InputError:
            with pytest.raises(InputError, match="table:2: value: "):
                convert("value")
        else:
            assert convert("value").tolist() == [1, expected]


def test_errors_name_their_line_beyond_the_first_block():
    lines = [f"{i} {i}.5" for i in range(40_000)]
    numbers, reals = text_of(lines).table(0, len(lines), 2, "two numbers")
    np.testing.assert_array_equal(numbers.integers("n") + 0.5, reals.reals("x"))
    lines[39_000] = "2147483648 x"
    numbers, reals = text_of(lines).table(0, len(lines), 2, "two numbers")
    with pytest.raises(InputError, match=r"table:39001: n: .* too large"):
        numbers.integers("n")
    with pytest.raises(InputError, match="table:39001: x: "):
        reals.reals("x")
    with pytest.raises(InputError, match="table:39002: expected 2 values"):
        text_of([*lines[:39_001], "1"]).table(5, 39_002, 2, "two numbers")


@quick
@given(st.integers(-9_999, 99_999), st.integers(-9_999_940, 99_999_940).filter(lambda n: n % 10 != 5))
def test_formatting_is_that_of_python(integer, scaled):
    real = scaled / 10_000
    line = join_columns(name_column(["ab"], 3), "|", integer_column([integer], 5), real_column([real], 8, 3))
    assert line.decode() == f"ab |{integer:5d}{real:8.3f}\n"


def test_numbers_that_do_not_fit():
    assert join_columns(integer_column([1000, -100], 3)) == b"***\n***\n"
    assert join_columns(real_column([-1234.5678, 1e9, np.nan], 8, 3)) == b"-1234.57\n********\n********\n"
