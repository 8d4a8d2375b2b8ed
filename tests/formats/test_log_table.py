import gzip
import random
import warnings

import numpy as np
import pytest

from genpy.core.errors import InputError, InputWarning
from genpy.formats.genesis.log_table import parse_exchanges, parse_log_table, read_log_table

HEADER = "INFO:       STEP            TIME       TOTAL_ENE\n --------------- ---------------\n"
LOG = HEADER + "INFO:          0          0.0000     -12345.6789\n\nINFO:         10          0.0200     -12346.5000\n"
EXCHANGES = "".join(
    f"\nREMD> Step: {step:10d}   Dimension:    1\n  RepIDtoParmID: {sets}\n  ParmIDtoRepID: 9 9 9\n"
    for step, sets in ((10, "2 1 3"), (20, "3 1 2"))
)


def columns(text):
    return {name: values.tolist() for name, values in parse_log_table(text.encode(), "a.log").items()}


def test_columns_keep_their_names_and_order(tmp_path):
    (tmp_path / "a.log").write_bytes(gzip.compress(LOG.replace("\n", "\r\n").encode()))
    table = read_log_table(tmp_path / "a.log")
    assert list(table) == ["STEP", "TIME", "TOTAL_ENE"]
    assert np.array_equal(list(table.values()), [[0, 10], [0, 0.02], [-12345.6789, -12346.5]])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("         20          0.0400-1234567890.1234", -1234567890.1234),
        ("         20          0.040012345678901.1234", 12345678901.1234),
        ("         20          0.0400****************", np.nan),
        ("         20          0.0400             NaN", np.nan),
        ("         20          0.0400       -Infinity", -np.inf),
    ],
)
def test_what_fortran_prints_for_large_numbers(row, expected):
    table = columns(f"{LOG}INFO:{row}\n")
    np.testing.assert_equal([values[-1] for values in table.values()], [20, 0.04, expected])


def test_a_log_cut_anywhere_never_gives_a_wrong_value():
    for length in range(LOG.rindex("INFO:") + 5, len(LOG) - 1):
        with pytest.warns(InputWarning, match="a.log:5: the last row is cut off"):
            assert columns(LOG[:length])["TOTAL_ENE"] == [-12345.6789]


def test_joined_logs_give_one_table():
    assert columns(LOG + LOG)["STEP"] == [0, 10, 0, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ENERGY: 0 1.0\n", "output_style = GENESIS"),
        (EXCHANGES, "each replica's logfile"),
        (LOG.removeprefix(HEADER), "a.log:1: the first INFO line"),
        (LOG + LOG.replace("TIME", "RMSG"), "a.log:6: a table with other columns"),
        (LOG.replace("0.0000", "zero"), "a.log:3: expected numbers"),
        (LOG.replace("0.0000", ""), "a.log:3: expected 3 values, found 2"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        columns(text)


def test_exchanges():
    steps, sets = parse_exchanges((EXCHANGES + "REMD> Step: 30\n RepIDtoParmID: 1").encode(), "a.log")
    assert (steps.tolist(), sets.tolist()) == ([10, 20], [[2, 1, 3], [3, 1, 2]])


def test_a_damaged_log_is_read_or_refused():
    chance = random.Random(1)
    for parse, text in [(parse_log_table, LOG), (parse_exchanges, EXCHANGES)] * 500:
        start = chance.randrange(len(text))
        damaged = (
            text[:start] + chance.choice(["", "*", "\n", "-", "9" * 30, "x"]) + text[start + chance.randrange(40) :]
        )
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                assert len(parse(damaged.encode(), "a.log"))
            except InputError as error:
                assert str(error).startswith("a.log")
