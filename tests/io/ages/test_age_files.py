"""Reading catches at age and surveys, from tables and Lowestoft files. The stock is invented."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from age_stocks import M, Stock, tuning_file
from hypothesis import given
from hypothesis import strategies as st

import jaxfish
from jaxfish import InputError
from jaxfish.io.ages._catch_at_age import read_catch_at_age
from jaxfish.io.ages._surveys import read_surveys

STOCK = Stock(recruitment_sd=0.5)


def test_no_column_of_catches_is_dropped_in_silence(write):
    rows = "\n2000,5,4,3,2\n2001,5,4,3,2\n"
    with pytest.raises(jaxfish.InputError, match=r"'1E\+00' is not an age"):
        read_catch_at_age(write("year,1E+00,2,3,4" + rows))
    assert "'older'" in read_catch_at_age(write("year,1,2,3,older" + rows)).warnings[0]


def test_a_column_of_catches_that_has_lost_its_header_is_named(write):
    notes = read_catch_at_age(write("year,,2,3\n2000,5,4,3\n2001,5,4,3\n")).warnings
    assert "column(s) 2, which has no header" in notes[0]


def test_a_long_table_holds_several_surveys():
    parts = [
        STOCK.wide(STOCK.alive(time) * q).melt("year", var_name="age", value_name="index")
        for time, q in ((0.1, 2), (0.9, 5))
    ]
    table = pd.concat([parts[0].assign(survey="Q1", time=0.1), parts[1].assign(survey="Q4", time=0.9)])
    surveys, notes = read_surveys(table)
    assert ([(one.name, one.time_of_year[0]) for one in surveys], notes) == ([("Q1", 0.1), ("Q4", 0.9)], [])
    np.testing.assert_allclose(surveys[1].values, 5 * STOCK.alive(0.9))


def test_lowestoft_files_go_by_their_codes_or_else_by_their_places(tmp_path):
    index = STOCK.lowestoft(tmp_path)
    in_order = index.read_text()
    index.write_text(in_order.replace("file4.dat\nfile5.dat", "file5.dat\nfile4.dat"))
    found = read_catch_at_age(index)
    np.testing.assert_array_equal(found.values["m"][0], M)
    assert "was read as m, as its code 5 says" in found.warnings[0]
    index.write_text(in_order)
    for code in range(1, 9):
        file = tmp_path / f"file{code}.dat"
        file.write_text(file.read_text().replace(f"\n1 {code}\n", "\n1 2\n", 1))
    np.testing.assert_array_equal(read_catch_at_age(index).values["m"][0], M)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 1 0.2 0.3", "1 1", "row 5: needs 4 numbers"),
        ("1 1 0.2 0.3", "1 1 3 4", "row 5: needs two codes, then the season"),
        ("2000 2011", "2000 2012", "row 19: is not a row of values"),
        ("2000 2011", "2000 2010", "row 18: has numbers in place of a series' name"),
        ("2003 2011", "2003 2012", "row 20: Autumn has 9 rows of values for these 10 years"),
        ("1 3+", "1 4", "row 23: needs 5 numbers"),
        ("1 3+", "1 99999", "row 22: needs the first and the last"),
    ],
)
def test_the_faults_of_a_tuning_file_are_named(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_surveys(write(tuning_file(STOCK.surveys()).replace(old, new, 1), "survey.dat"))


@pytest.mark.parametrize(("count", "read", "note"), [(101, 1, "row 19 and those after"), (103, 2, "has 2")])
def test_a_wrong_count_of_series_is_named(write, count, read, note):
    text = tuning_file(STOCK.surveys()).replace("\n102\n", f"\n{count}\n")
    surveys, notes = read_surveys(write(text, "survey.dat"))
    assert len(surveys) == read and note in notes[0]


@pytest.mark.parametrize(
    "row", ["1 1,234.5 2,000.0", "1;1234,5;2000", "1, 1234.5, 2000", "1,1234.5,2000 ! 2001"]
)
def test_a_row_is_read_however_its_numbers_are_written(write, row):
    surveys, _ = read_surveys(write(f"t\n101\nQ1\n2001 2001\n1 1 0 0\n1 2\n{row}\n", "survey.dat"))
    assert surveys[0].values.tolist() == [[1234.5, 2000]]


@given(st.sampled_from(["cod.idx", "file2.dat", "file5.dat", "fleets.tun"]), st.data())
def test_a_damaged_lowestoft_set_is_read_or_is_a_clear_error(tmp_path, name, data):
    index = STOCK.lowestoft(tmp_path)
    text = (tmp_path / name).read_text()
    at = data.draw(st.integers(0, min(len(text), 120)))
    inserted = data.draw(st.text('\n ,;"#+-.19eA', max_size=4))
    (tmp_path / name).write_text(text[:at] + inserted + text[at + data.draw(st.integers(0, 9)) :])
    with suppress(InputError):
        found = read_catch_at_age(index)
        surveys, _ = read_surveys(found.tuning_file or [])
        assert not any(
            np.any(values < 0) for values in [found.values["catch"], *(one.values for one in surveys)]
        )
