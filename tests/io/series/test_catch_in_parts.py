"""A catch given by fleet or in parts is summed once, and no missing part is passed over. All numbers are invented."""

import numpy as np
import pytest
from agency_tables import (
    CATCH,
    CPUE,
    LINE,
    TRAWL,
    YEAR,
    same,
    table,
)

import jaxfish
from jaxfish import InputError


def test_rows_by_fleet_are_summed_and_a_survey_written_on_each_counts_once(write):
    fleets = same("SE") + same("NO")
    text = table("year,country,landings,survey", [*YEAR, *YEAR], fleets, [*TRAWL, *LINE], [*CPUE, *CPUE])
    np.testing.assert_array_equal(jaxfish.read(write(text)).to_frame(), np.transpose([CATCH, CPUE]))
    with pytest.raises(InputError, match=r"row 11, column 'landings NO'.*negative"):
        jaxfish.read(write(text.replace(",210,", ",-210,")))


@pytest.mark.parametrize(
    ("trawl", "total", "warning"),
    [
        (["5", "6", "7", ""], [6, 8, 10, np.nan], "2004, so the total is missing"),
        (["5", "", "7", "8"], [6, np.nan, 10, 12], "2002, so the total is missing"),
        (["-99", "6", "7", "8"], [np.nan, 8, 10, 12], "2001, so the total is missing"),
        (["#REF!", "6", "7", "8"], [np.nan, 8, 10, 12], "2001, so the total is missing"),
        (["5", "6", "", ""], [6, 8, 3, 4], "2003-2004, which counts as 0"),
        (["", "6", "7", "8"], [1, 8, 10, 12], "2001, which counts as 0"),
    ],
)
def test_a_missing_part_of_the_catch_is_never_passed_over(write, trawl, total, warning):
    path = write(table("year,trawl,line,survey", YEAR[:4], trawl, [1, 2, 3, 4], CPUE[:4]))
    data = jaxfish.read(path, catch_column=["trawl", "line"])
    np.testing.assert_array_equal(data.catch, total)
    assert any("'trawl'" in note and warning in note for note in data.warnings)


def test_a_total_that_lacks_its_last_part_draws_a_warning(write):
    trawl = [*TRAWL[:-1], ""]
    data = jaxfish.read(write(table("year,Trawl,Line,Landings", YEAR, trawl, LINE, [*CATCH[:-1], LINE[-1]])))
    assert any("'Trawl' is missing in 2008" in note for note in data.warnings)


def test_a_total_in_a_file_of_fleets_is_not_counted_twice(write):
    catches = write(table("Yr,Trawl,Line,Everyone", YEAR, TRAWL, LINE, CATCH), "catch.csv")
    index = write(table("Yr,Trawl", YEAR, CPUE), "cpue.csv")
    assert jaxfish.read(catches, index).catch.tolist() == CATCH.tolist()
