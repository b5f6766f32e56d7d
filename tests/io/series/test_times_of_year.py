"""Fishing years, and the times of year of indices. All numbers are invented."""

import numpy as np
import pytest
from agency_tables import (
    BIOMASS,
    CATCH,
    CPUE,
    SEASONS,
    YEAR,
    same,
    table,
)

import jaxfish
from jaxfish import InputError


@pytest.mark.parametrize(
    ("years", "options"),
    [
        (YEAR + 0.75, {}),
        ([f"{year}-10-01" for year in YEAR], {}),
        ([f"01/10/{year}" for year in YEAR], {}),
        (SEASONS, {"year_start": 0.75}),
        ([f"30/09/{year + 1}" for year in YEAR], {"year_start": 0.75}),
    ],
)
@pytest.mark.parametrize(
    ("header", "times"),
    [("timeI", YEAR + 1.125), ("month", same(2)), ("survey date", [f"{year + 1}-02" for year in YEAR])],
)
def test_a_fishing_year_keeps_its_start_and_dates_its_survey(write, years, options, header, times):
    data = jaxfish.read(write(table(f"year,catch,survey,{header}", years, CATCH, CPUE, times)), **options)
    assert data.year_start == 0.75
    assert data.years.tolist() == YEAR.tolist()
    np.testing.assert_allclose(data.to_frame(), np.transpose([CATCH, CPUE, same(0.375)]))
    assert "2001.75" in data.summary()


def test_a_calendar_that_is_in_doubt_is_asked_about(write):
    with pytest.raises(InputError, match="--year-start"):
        jaxfish.read(write(table("season,catch,survey,month", SEASONS, CATCH, CPUE, same(2))))
    path = write(table("year,catch,survey,date", YEAR, CATCH, CPUE, [f"04/05/{year}" for year in YEAR]))
    with pytest.raises(InputError, match="day or the month first"):
        jaxfish.read(path)
    assert jaxfish.read(path, time_of_year=0.3).time_of_year["survey"].tolist() == same(0.3)


def test_a_month_under_the_heading_of_two_indices_dates_both(write):
    text = table("year,catch,Survey north,Survey south,Survey month", YEAR, CATCH, BIOMASS, CPUE, same(9))
    times = jaxfish.read(write(text)).time_of_year
    assert {name: x[0] for name, x in times.items()} == pytest.approx(
        {"Survey north": 8.5 / 12, "Survey south": 8.5 / 12}
    )
