"""Each column of a table gets its role, or the user is asked. All numbers are invented."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from agency_tables import (
    BIOMASS,
    CATCH,
    CPUE,
    CV,
    DAYS,
    DISCARDS,
    HAULS,
    LINE,
    OTHER_CV,
    RATE,
    TRAWL,
    YEAR,
    same,
    table,
)

import jaxfish
from jaxfish import InputError

# The table, and all that is read from it beside the catch. What is not listed must be named as unused.
READINGS = {
    "times as R writes them": (
        table(
            "year,catch,year.index1,index1,year.index2,index2",
            YEAR,
            CATCH,
            YEAR + 0.125,
            CPUE,
            YEAR + 0.75,
            BIOMASS,
        ),
        {"index1": CPUE, "index2": BIOMASS, "index1_time": 0.125, "index2_time": 0.75},
    ),
    "variance and count": (
        table("year,catch,cpue,cpue_var,cpue_n", YEAR, CATCH, CPUE, CV**2, HAULS),
        {"cpue": CPUE},
    ),
    "bounds by name": (
        table("year,catch,index,index_l95,index_u95,cv", YEAR, CATCH, CPUE, CPUE - CV, CPUE + 4, CV),
        {"index": CPUE, "index_se": CV},
    ),
    "bounds by value": (
        table("year,catch,uwtv,from,to", YEAR, CATCH, CPUE, CPUE * (1 - CV), CPUE * (1 + CV)),
        {"uwtv": CPUE},
    ),
    "companions that share a stem": (
        table(
            "year,catch,survey_index,survey_var,survey_n,Survey min,Survey max",
            YEAR,
            CATCH,
            CPUE,
            CV,
            HAULS,
            CPUE - 1,
            CPUE + 4,
        ),
        {"survey_index": CPUE},
    ),
    "bounds named as a pair": (
        table(
            "year,catch,index,index_5,index_95,L,U", YEAR, CATCH, CPUE, CPUE - 1, CPUE + 4, CPUE - 2, CPUE + 5
        ),
        {"index": CPUE},
    ),
    "errors told apart in brackets": (
        table("year,catch,Survey (Q1),Survey (Q3),CV (Q3),CV (Q1)", YEAR, CATCH, CPUE, BIOMASS, OTHER_CV, CV),
        {"Survey (Q1)": CPUE, "Survey (Q3)": BIOMASS, "Survey (Q1)_se": CV, "Survey (Q3)_se": OTHER_CV},
    ),
    "a remark under the header": (
        table("year,catch,index\n,discards included,relative", YEAR, CATCH, CPUE),
        {"index": CPUE},
    ),
    "semicolons in a comment": (table("year,catch,comment", YEAR, CATCH, same("late; revised")), {}),
    "log by name": (table("year,catch,cpue,log_cpue", YEAR, CATCH, CPUE, np.log(CPUE)), {"cpue": CPUE}),
    "log by value": (table("year,catch,cpue,survey", YEAR, CATCH, CPUE, np.log(CPUE)), {"cpue": CPUE}),
    "rescaled copy": (table("year,catch,cpue,cpue_rel", YEAR, CATCH, CPUE, CPUE / 6), {"cpue": CPUE}),
    "rates of fishing": (
        table("Year,Catch,Biomass,Exploitation rate,Fmort,U", YEAR, CATCH, BIOMASS, RATE, CV, RATE),
        {"Biomass": BIOMASS},
    ),
    "effort by its unit": (
        table("year,catch,hours fished", YEAR, CATCH, DAYS),
        {"effort": DAYS, "cpue": CATCH / DAYS},
    ),
    "a rate that R renamed": (table("year,catch,kg.hours", YEAR, CATCH, CPUE), {"kg.hours": CPUE}),
    "parts of the catch": (
        table("Year,North,South,Total landings,q4", YEAR, TRAWL, LINE, CATCH, CPUE),
        {"q4": CPUE},
    ),
    "parts of a subtotal": (
        table(
            "Year,Aa,Bb,Official,Unallocated,Landings",
            YEAR,
            TRAWL - DISCARDS,
            LINE,
            CATCH - DISCARDS,
            DISCARDS,
            CATCH,
        ),
        {},
    ),
    "parts that do not add up": (table("year,catch,Spain,Faroes", YEAR, CATCH, TRAWL - DISCARDS, LINE), {}),
    "landings and discards": (
        table(
            "Year,Landings,Discards,Catches,High_SSB,SSB",
            YEAR,
            CATCH - DISCARDS,
            DISCARDS,
            CATCH,
            BIOMASS * 2,
            BIOMASS,
        ),
        {"SSB": BIOMASS},
    ),
    "a bare total": (
        table("Year,Trawl,Line,Total,Acoustic", YEAR, TRAWL, LINE, CATCH, BIOMASS),
        {"Acoustic": BIOMASS},
    ),
    "nominal and standardised": (
        table("year,catch,Nominal CPUE,Standardized CPUE,CV", YEAR, CATCH, BIOMASS, CPUE, CV),
        {"Standardized CPUE": CPUE, "Standardized CPUE_se": CV},
    ),
    "the error of a length": (
        table("year,catch,cpue,mean_length,length_sd", YEAR, CATCH, CPUE, HAULS, CV),
        {"cpue": CPUE},
    ),
    "the error beside recruits": (
        table("year,catch,cpue,recruits,cv", YEAR, CATCH, CPUE, DAYS, CV),
        {"cpue": CPUE},
    ),
    "errors beside each series": (
        table("Year,Catch,CV,JPN LL,CV,USA LL,CV", YEAR, CATCH, CV / 2, CPUE, CV, BIOMASS, OTHER_CV),
        {"JPN LL": CPUE, "USA LL": BIOMASS, "catch_se": CV / 2, "JPN LL_se": CV, "USA LL_se": OTHER_CV},
    ),
    "errors in order": (
        table("year,catch,q4,q1,se1,se2", YEAR, CATCH, CPUE, BIOMASS, CV, OTHER_CV),
        {"q4": CPUE, "q1": BIOMASS, "q4_se": CV, "q1_se": OTHER_CV},
    ),
    "a CV before an error in tonnes": (
        table("year,catch,survey,survey_se,survey_cv", YEAR, CATCH, BIOMASS, BIOMASS * OTHER_CV, CV),
        {"survey": BIOMASS, "survey_se": CV},
    ),
    "an error in tonnes": (
        table("year,catch,survey,survey SE", YEAR, CATCH, BIOMASS, BIOMASS * CV),
        {"survey": BIOMASS, "survey_se": CV},
    ),
    "French, with a CV in percent": (
        table(
            "Année,Chalut,Filet,Débarquements totaux,Indice,CV (%)", YEAR, TRAWL, LINE, CATCH, CPUE, CV * 100
        ),
        {"Indice": CPUE, "Indice_se": CV},
    ),
    "Spanish": (
        table(
            "Año,Capturas (t),Rendimiento (kg/día),Descartes,Talla media", YEAR, CATCH, CPUE, DISCARDS, HAULS
        ),
        {"Rendimiento (kg/día)": CPUE},
    ),
    "Portuguese": (
        table("Ano,Desembarques,Esforço,Recrutamento", YEAR, CATCH, DAYS, BIOMASS),
        {"effort": DAYS, "cpue": CATCH / DAYS},
    ),
    "Y for yield": (table("Año,Y,CPUE", YEAR, CATCH, CPUE), {"CPUE": CPUE}),
    "merged header": (
        table("Year,Landings,,,Survey,\n-\n,Trawl,Line,Total,kg/h,CV", YEAR, TRAWL, LINE, CATCH, CPUE, CV),
        {"Survey": CPUE, "Survey_se": CV},
    ),
    "merged header over areas": (table("Year,Landings,,\n,7,8,Total", YEAR, TRAWL, LINE, CATCH), {}),
    "headings above": (
        table(",,Japan,,Spain,\nYear,Catch,Index,CV,Index,CV", YEAR, CATCH, CPUE, CV, BIOMASS, OTHER_CV),
        {"Japan Index": CPUE, "Spain Index": BIOMASS, "Japan Index_se": CV, "Spain Index_se": OTHER_CV},
    ),
    "description, name and unit": (
        table(
            "Cod\n\nCategory,Year,Catch,Index,Index,Index\nDescription,,Landings,Survey,Exploitation rate,Recruits\n"
            "Unit,,t,t,%,millions",
            *(same(""), YEAR, CATCH, BIOMASS, RATE, DAYS),
        ),
        {"Index Survey": BIOMASS},
    ),
    "no header over the year": (
        table(
            "Primary,,N,Y\nDescription,,Survey biomass,Reported catch\nUnit,,t,t",
            same(""),
            YEAR,
            BIOMASS,
            CATCH,
        ),
        {"Survey biomass": BIOMASS},
    ),
    "a title with commas": (
        table("Cod,discards,recruits\nyear,catch,index", YEAR, CATCH, CPUE),
        {"index": CPUE},
    ),
    "repeated names": (
        table("year,catch,Index,Index", YEAR, CATCH, CPUE, BIOMASS),
        {"Index (C)": CPUE, "Index (D)": BIOMASS},
    ),
    "real dates": (
        table("year,catch,survey,survey date,cpue", YEAR, CATCH, BIOMASS, [f"16/04/{y}" for y in YEAR], CPUE),
        {"survey": BIOMASS, "cpue": CPUE, "survey_time": 3.5 / 12},
    ),
    "dates as a spreadsheet counts them": (
        table(
            "year,catch,survey,date",
            YEAR,
            CATCH,
            CPUE,
            [37165, 37530, 37895, 38261, 38626, 38991, 39356, 39722],
        ),
        {"survey": CPUE, "survey_time": 0.75},
    ),
    "dates of something else": (
        table("year,catch,cpue,updated", YEAR, CATCH, CPUE, same("2024-03-15")),
        {"cpue": CPUE},
    ),
    "named months": (
        table("year,catch,survey,mes,Tow time", YEAR, CATCH, CPUE, same("octubre"), HAULS),
        {"survey": CPUE, "survey_time": 9.5 / 12},
    ),
    "2000 as 2e3": ("year,catch\n2e3,\n" + table("", YEAR, CATCH), {}),
}


@pytest.mark.parametrize("case", READINGS)
def test_each_column_gets_its_role_or_is_named(write, case):
    text, expected = READINGS[case]
    data = jaxfish.read(write(text))
    frame = data.to_frame()
    assert set(frame) == {"catch", *expected}
    for name, values in {"catch": CATCH, **expected}.items():
        np.testing.assert_allclose(frame[name], values, rtol=1e-6, err_msg=name)
    columns_named = {re.search(r"column (.+?): ", line)[1] for line in data.columns if ", column " in line}
    assert len(columns_named) >= len(list(filter(None, text.split("\n")[-2].split(","))))


@pytest.mark.parametrize(
    ("text", "indices"),
    [
        (table("year,catch,cpue,cpue_std", YEAR, CATCH, BIOMASS, CPUE), [CPUE]),
        (table("year,catch,aa,bb", YEAR, CATCH, CPUE, CATCH / CPUE), [CPUE]),
        (table("year,catch,Stock", YEAR, CATCH, BIOMASS), [BIOMASS]),
        (table("year,Task I (t),JPN LL", YEAR, CATCH, CPUE), [CPUE]),
        (table("year,catch,cpue,survey,se", YEAR, CATCH, CPUE, BIOMASS, CV), [CPUE, BIOMASS]),
        (table("year,Catch (lb),Catch (t),cpue", YEAR, CATCH * 2204.6, CATCH, CPUE), [CPUE]),
        (table("Year,Region,Landings", [*YEAR, *YEAR], same("N") + same("S"), [*TRAWL, *LINE]), []),
    ],
)
def test_doubt_is_asked_about_with_a_flag_that_settles_it(write, cli, text, indices):
    path = write(text)
    code, refusal = cli("check", path)
    assert code == 2
    flag = re.search(r"--\w+-column ('[^']+'|[\w=]+)", refusal["message"])[0]
    code, reading = cli("check", path, *shlex.split(flag))
    assert reading["catch"] == CATCH.tolist()
    assert list(reading["indices"].values()) == [values.tolist() for values in indices]


def test_a_letter_picks_any_column_unless_a_header_has_that_name(write):
    path = write(table("when,x,x,E,,noise", YEAR, TRAWL, LINE, CPUE, BIOMASS, CV))
    data = jaxfish.read(
        path, year_column="A", catch_column=["B", "C"], index_column="E", se_column={"E": "F"}
    )
    np.testing.assert_array_equal(data.to_frame(), np.transpose([CATCH, CPUE, CV]))
    with pytest.raises(InputError, match=r"2 columns are called 'x'. Give B for"):
        jaxfish.read(path, catch_column="x")
    with pytest.raises(InputError, match="both the year and the catch"):
        jaxfish.read(path, catch_column="A")


def test_errors_that_cannot_be_used_can_be_declined(write):
    path = write(table("year,catch,cpue,cpue_cv", YEAR, CATCH, CPUE, 100 * CV))
    with pytest.raises(InputError, match="--se-column INDEX=none"):
        jaxfish.read(path)
    assert list(jaxfish.read(path, se_column={"cpue": "none"}).to_frame()) == ["catch", "cpue"]


@pytest.mark.parametrize("stock", ["pol89a", "cod7a", "cod7a_brill_settings", "nep30", "mako", "jabba_swos"])
def test_working_groups_tables_are_read_whole_without_flags(shared, stock):
    path = shared / "working-groups" / stock / "data.csv"
    expected = pd.read_csv(path, index_col="year")
    pd.testing.assert_frame_equal(jaxfish.read(path).to_frame(), expected, check_like=True, check_dtype=False)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Campaña Biomasa,Campaña Lím. inf.,Campaña Lím. sup.", [0.7 * BIOMASS, 1.9 * BIOMASS]),
        ("cpue_mean,cpue_left,cpue_right", [BIOMASS * np.exp(-CV), BIOMASS * np.exp(CV)]),
        ("Biomass,Biomass P10,Biomass P90", [BIOMASS * (1 - CV), BIOMASS * (1 + OTHER_CV)]),
        ("SURVEY_KG_TOW,SURVEY_NUM_TOWS", [HAULS]),
        ("Survey,SSB/SSBmsy", [CPUE]),
        ("Biomass index,Biomass index (3-yr running mean)", [np.convolve(BIOMASS, np.ones(3) / 3, "same")]),
    ],
)
def test_columns_about_an_index_are_not_indices(write, header, columns):
    first, *others = header.split(",")
    data = jaxfish.read(write(table(f"year,catch,{header}", YEAR, CATCH, BIOMASS, *columns)))
    assert list(data.indices) == [first]
    assert all(repr(name) in " ".join(data.warnings) for name in others)
