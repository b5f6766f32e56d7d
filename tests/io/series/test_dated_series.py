"""Catches by season, several index values a year, and covariates. All numbers are invented."""

import calendar
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfish
from jaxfish._results._data import dated_series
from jaxfish._results._stored import Stored
from jaxfish.inference._settings import FitSettings
from jaxfish.io._results import read_results, write_results
from jaxfish.tasks.assessment.fit._settings import FitTaskSettings
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit
from jaxfish.tasks.assessment.read._solve import solve as read_stock

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUARTERS = [(2001 + i // 4, i % 4 + 1) for i in range(16)]
STARTS = [year + (quarter - 1) / 4 for year, quarter in QUARTERS]
CATCH = [10.0, 20, 35, 15, 12, 18, 40, 11, 9, 25, 30, 14, 8, 22, 31, 17]
YEARLY = [80, 81, 78, 78]
HEADER = "time,duration,series,value,factor\n"
SURVEY = "2001.25,0,survey,4,1\n2001.75,0,survey,9,1\n2003.5,0,survey,5,1\n"
LONG = HEADER + "".join(f"{t},0.25,catch,{c},1\n" for t, c in zip(STARTS, CATCH, strict=True)) + SURVEY
WITH_COVARIATE = "year,catch,index,SST,SST_se\n1999,,,-1,0.1\n2001,10,5,0,0.2\n"
WITH_COVARIATE += "2002,12,4,-0.5,\n2003,11,4.5,-99,\n2005,,,2,0.3\n"


def long_table(*rows):
    return pd.DataFrame(rows, columns=["time", "duration", "series", "value"])


def assert_same(one, other):
    for name in ("years", "catch", "effort", "indices", "standard_errors", "time_of_year", "year_start"):
        np.testing.assert_equal(getattr(one, name), getattr(other, name))
    np.testing.assert_equal(one.dated, other.dated)
    np.testing.assert_equal(one.covariates, other.covariates)


def test_a_long_table_keeps_each_value_and_sums_the_years(write):
    data = jaxfish.read(write(LONG))
    assert data.warnings == ()
    assert data.catch.tolist() == YEARLY
    assert data.dated["catch"].time.tolist() == STARTS
    assert data.dated["catch"].value.tolist() == CATCH
    np.testing.assert_allclose(data.indices["survey"], [6, np.nan, 5, np.nan])
    assert data.time_of_year["survey"][0] == 0.5
    assert dated_series(data)["survey"].time.tolist() == [2001.25, 2001.75, 2003.5]
    assert "catch: 16 values in 2001 to 2005, totals over 0.25 yr" in data.summary()


def _last_day(year, quarter):
    return f"{calendar.monthrange(year, 3 * quarter)[1]}/{3 * quarter}/{year}"


SPELLINGS = {
    "time": lambda y, q: y + (q - 1) / 4,
    "year,quarter": lambda y, q: f"{y},{q}",
    "Year,Qtr": lambda y, q: f"{y},Q{q}",
    "année,trimestre": lambda y, q: f"{y},T{q}",
    "date": lambda y, q: f"{y}-{3 * q - 2:02}-01",
    "Date": _last_day,
    "DATE": lambda y, q: f"{y}-{3 * q - 1:02}-15",
    "Time": lambda y, q: f"{y}Q{q}",
}


@pytest.mark.parametrize("header", SPELLINGS)
@pytest.mark.parametrize("is_long", [False, True])
def test_quarters_read_alike_however_they_are_dated(write, header, is_long):
    names, label = ("series,value", "catch,") if is_long else ("catch", "")
    rows = [f"{SPELLINGS[header](*when)},{label}{catch}" for when, catch in zip(QUARTERS, CATCH, strict=True)]
    data = jaxfish.read(write("\n".join([f"{header},{names}", *reversed(rows)])))
    assert data.dated["catch"].time.tolist() == STARTS
    assert set(data.dated["catch"].duration) == {0.25}
    assert data.catch.tolist() == YEARLY


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", lambda y, m: f"{y + (m - 1) / 12:.2f}"),
        ("year,month", lambda y, m: f"{y},{m}"),
        ("year,month", lambda y, m: f"{y},{calendar.month_abbr[m]}"),
        ("date", lambda y, m: f"{y}-{m:02}"),
        ("date", lambda y, m: f"01/{m:02}/{y}"),
    ],
)
def test_months_make_whole_years(write, header, spell):
    rows = [f"{spell(year, month)},{month**2}" for year in (2001, 2002, 2003) for month in range(1, 13)]
    data = jaxfish.read(write("\n".join([f"{header},catch", *rows])))
    np.testing.assert_allclose(data.catch, [650] * 3)
    np.testing.assert_allclose(data.dated["catch"].time, 2001 + np.arange(36) / 12, rtol=0, atol=1e-8)


def test_a_wide_table_dates_an_index_by_its_row_and_says_what_it_assumed():
    survey = [np.nan, np.nan, np.nan, 3.0] * 4
    frame = pd.DataFrame({"time": STARTS, "catch": CATCH, "survey": survey, "survey_se": 0.2})
    data = jaxfish.read(frame)
    assert list(data.dated) == ["catch"]
    assert dated_series(data)["survey"].time.tolist() == STARTS[3::4]
    assert data.standard_errors["survey"].tolist() == [0.2] * 4
    assert "0.25 yr from its time, the smallest gap" in data.warnings[0]
    by_quarter = frame.drop(columns="time").assign(year=[y for y, _ in QUARTERS], quarter=[1, 2, 3, 4] * 4)
    assert jaxfish.read(by_quarter).time_of_year["survey"].tolist() == [0.875] * 4


def test_fleets_are_summed_within_each_quarter():
    frame = pd.DataFrame(QUARTERS, columns=["year", "quarter"]).assign(catch=CATCH)
    both = pd.concat([frame.assign(fleet="trawl"), frame.assign(fleet="nets", catch=frame.catch * 2)])
    assert jaxfish.read(both).dated["catch"].value.tolist() == [3 * catch for catch in CATCH]


def test_a_yearly_catch_beside_two_surveys_a_year_stays_yearly(write):
    rows = [f"{year},3,{year - 1900},4\n{year},10,,{year - 1995}" for year in (2001, 2002, 2003)]
    data = jaxfish.read(write("\n".join(["year,month,catch,survey", *rows])))
    assert (list(data.dated), data.year_start, data.catch.tolist()) == (["survey"], 0, [101, 102, 103])
    np.testing.assert_allclose(data.dated["survey"].time[:2], 2001 + np.array([2.5, 9.5]) / 12, rtol=1e-12)


def test_years_from_one_date_are_fishing_years():
    catches = [(2000.5 + i, 1, "catch", 10 + i) for i in range(3)]
    data = jaxfish.read(long_table(*catches, (2001.25, 0, "survey", 2), (2001.4, 0, "survey", 3)))
    assert (data.year_start, data.years[0], list(data.dated)) == (0.5, 2000, ["survey"])
    assert data.dated["survey"].time.tolist() == [2000.75, 2000.9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("2001.25,0.25", "2001.25,0.5"), r"row 4.*overlaps.*row 3"),
        (LONG.replace("2001.25,0.25", "2001.0,0.25"), r"row 3.*same time.*row 2"),
        (LONG + "2001.75,0,survey,8,1\n", r"row 21.*same time.*row 19"),
        (LONG.replace("2001.25,0.25", "2001.25,0"), r"row 3.*cannot last 0"),
        (LONG.replace("catch,20,1", "catch,20,0"), r"row 3.*factor of 0"),
        (LONG.replace("catch,20,1", "catch,-20,1"), r"row 3.*negative"),
        (LONG.replace("catch,20,1", ",20,1"), r"row 3.*not named"),
        (LONG.replace("2001.25,0.25", "201.25,0.25"), r"row 3.*limit of 500 years"),
        (LONG.replace("0.25,catch", "0.1,catch"), "no whole year"),
        (HEADER + SURVEY, "no catches.*among survey"),
        ("year,quarter,catch\n2001,1,5\n2001,5,6\n2001,3,7\n2001,4,8\n", r"row 3.*1 to 4"),
        ("year,quarter,catch\n2001,1,5\n2001,2,5\n2002,1,7\n2002,2,7\n", "same on each row"),
    ],
)
def test_a_bad_table_is_refused_with_its_rows(write, text, message):
    with pytest.raises(jaxfish.InputError, match=message):
        jaxfish.read(write(text))


def test_a_series_spelt_in_two_ways_is_one_and_a_warning_says_so(write):
    mixed = LONG.replace("catch,10.0", "Catch.,10.0").replace("survey,9", "SURVEY,9")
    data = jaxfish.read(write(mixed))
    assert_same(data, jaxfish.read(write(LONG)))
    assert sum("was taken for the series" in warning for warning in data.warnings) == 2
    assert list(jaxfish.read(write(mixed), index_column=["survey", "SURVEY"]).indices) == ["survey", "SURVEY"]


def test_an_absent_series_is_refused_with_those_that_there_are(write):
    with pytest.raises(jaxfish.InputError, match=r"'sst'.*series: catch, survey"):
        jaxfish.read(write(LONG), covariate_column="sst")


def test_each_stock_of_a_long_table_has_its_own_values(write):
    frame = pd.read_csv(write(LONG))
    both = pd.concat([frame.assign(stock="cod"), frame.assign(stock="ling", value=2 * frame.value)])
    assert jaxfish.read(both, stock="ling").dated["catch"].value.tolist() == [2 * catch for catch in CATCH]


@given(
    st.lists(st.tuples(st.sampled_from([1, 3, 6, 12]), st.integers(0, 99)), min_size=24, max_size=40),
    st.integers(0, 11),
)
def test_yearly_sums_are_those_of_the_months(intervals, first_month):
    lengths, catches = np.array(intervals).T
    starts = first_month + np.cumsum(lengths) - lengths
    frame = pd.DataFrame(
        {"time": 2000 + starts / 12, "duration": lengths / 12, "series": "catch", "value": catches}
    )
    data = jaxfish.read(frame.round(4).sample(frac=1, random_state=0), year_start=0)
    months = np.full(12 * len(data.years), np.nan)
    months[first_month : first_month + lengths.sum()] = np.repeat(catches / lengths, lengths)
    np.testing.assert_allclose(data.catch, months.reshape(-1, 12).sum(1), atol=1e-6)


def test_least_squares_takes_the_year_that_splits_no_catch():
    years = [(2000.5, 1, "catch", 50), (2001.5, 1, "catch", 60)]
    quarters = [(2002.5 + i / 4, 0.25, "catch", 1 + i) for i in range(6)]
    efforts = [(2002.5 + i / 4, 0.25, "effort", 5) for i in range(4)]
    frame = long_table(*years, *quarters, *efforts, (2001.25, 0, "survey", 2), (2001.75, 0, "survey", 8))
    data = jaxfish.read(frame.assign(factor=2))
    np.testing.assert_equal(data.catch, [np.nan, 55, 33, 18])
    assert data_to_fit(data, FitSettings(method="state-space")).dated.keys() == data.dated.keys()
    usable = data_to_fit(data, FitSettings())
    assert (usable.dated, usable.standard_errors, usable.year_start) == ({}, {}, 0.5)
    assert (usable.years.tolist(), usable.catch.tolist()) == ([2000, 2001, 2002], [50, 60, 10])
    np.testing.assert_equal(usable.indices, {"survey": [2, 8, np.nan], "cpue": [np.nan, np.nan, 0.5]})
    assert usable.time_of_year["survey"][:2].tolist() == [0.75, 0.25]
    said = " ".join(usable.warnings)
    for words in ("summed to years", "y + 0.5", "catch of 2003 covers only part", "not use the factors"):
        assert words in said
    assert "missing or incomplete" not in said  # of the calendar years, which this fit does not have


def test_a_covariate_is_no_index_and_does_not_lengthen_the_years(write):
    data = read_stock(
        FitTaskSettings(data=write(WITH_COVARIATE), method="state-space", productivity="covariate:sst")
    )
    assert (list(data.indices), data.standard_errors, data.years.tolist()) == (
        ["index"],
        {},
        [2001, 2002, 2003],
    )
    sst = data.covariates["sst"]
    assert (sst.time.tolist(), sst.value.tolist()) == ([1999.5, 2001.5, 2002.5, 2005.5], [-1, 0, -0.5, 2])
    np.testing.assert_equal(sst.standard_error, [0.1, 0.2, np.nan, 0.3])
    assert "does not use the covariate 'sst'" in data_to_fit(data, FitSettings()).warnings[-1]


def test_a_covariate_keeps_its_own_times(write):
    frame = pd.DataFrame(
        {"year": [2001, 2002], "catch": 5, "cpue": [2, 3], "z": [1, 2], "z_time": [0.1, 0.2]}
    )
    data = jaxfish.read(frame, covariate_column="z")
    assert (data.covariates["z"].time.tolist(), data.time_of_year) == ([2001.1, 2002.2], {})
    in_long = jaxfish.read(write(LONG + "1990.2,0,nao,-1,1\n"), covariate_column="nao")
    assert (in_long.covariates["nao"].time.tolist(), in_long.years[0]) == ([1990.2], 2001)


def test_data_that_were_read_give_up_an_index_or_say_how_to_read_it():
    data = jaxfish.read(pd.DataFrame({"year": [2001, 2002], "catch": 5, "cpue": [2, 3], "survey": [1, 2]}))
    moved = read_stock(FitTaskSettings(data=data, method="bayes", auxiliary=["bk:survey"]))
    assert (list(moved.indices), moved.covariates["survey"].time.tolist()) == (["cpue"], [2001.5, 2002.5])
    with pytest.raises(jaxfish.InputError, match="covariate_column='sst'"):
        read_stock(FitTaskSettings(data=data, method="bayes", auxiliary=["z:sst"]))


def test_catch_only_and_auxiliary_effort_choose_the_series():
    frame = pd.DataFrame(
        {"year": [2001, 2002, 2003], "catch": [5, 6, 4], "effort": [1, 3, 2], "effort_cv": 0.3}
    )
    data = jaxfish.read(frame.assign(survey=[7, 2, 9]))
    alone = data_to_fit(data, FitSettings(method="bayes", catch_only=True))
    assert (alone.indices, alone.effort, alone.standard_errors) == ({}, None, {})
    assert alone.warnings[-1] == "A catch-only fit ignores the index 'survey', the effort."
    apart = data_to_fit(data, FitSettings(method="bayes", auxiliary=["effort"]))
    assert (list(apart.indices), apart.effort_index) == (["survey"], None)
    assert dated_series(apart)["effort"].standard_error.tolist() == [0.3] * 3
    catches = jaxfish.read(frame[["year", "catch"]])
    assert data_to_fit(catches, FitSettings(method="bayes", catch_only=True)).warnings == ()
    with pytest.raises(jaxfish.InputError, match="no effort or index"):
        data_to_fit(catches, FitSettings(method="bayes"))
    with pytest.raises(jaxfish.InputError, match="no effort for auxiliary"):
        data_to_fit(catches, FitSettings(method="bayes", auxiliary=["effort"]))


def test_stored_data_come_back_whole_and_only_they_raise_the_format(write, tmp_path):
    import h5netcdf

    hake = jaxfish.read(example="hake")
    cases = [
        (hake, 1),
        (jaxfish.read(write(LONG + "2001,0.5,effort,3,2\n")), 2),
        (jaxfish.read(write(WITH_COVARIATE), covariate_column="SST"), 2),
        (replace(hake, indices={}, effort=hake.catch, standard_errors={"effort": hake.catch}), 2),
    ]
    for data, version in cases:
        write_results(Stored("fit", {}, {}, data), tmp_path / "results.nc")
        stored = read_results(tmp_path / "results.nc")
        assert_same(stored.data, data)
        assert stored.groups == {}
        with h5netcdf.File(tmp_path / "results.nc") as file:
            assert file.attrs["format_version"] == version


def test_the_reference_tables_are_read_as_they_stand(shared):
    for name in ("sim_quarterly", "sim_mixed"):
        path = shared / "peers" / "options" / f"{name}.csv"
        series = dated_series(jaxfish.read(path))
        for key, rows in pd.read_csv(path).groupby("series"):
            for column in ("time", "duration", "value", "factor"):
                np.testing.assert_allclose(getattr(series[key], column), rows[column], rtol=1e-12)
