"""Records of fleets as a fishery with its history, and histories that are wrong."""

import numpy as np
import pandas as pd
import pytest
from fisheries import small
from histories import invented_history, saved
from hypothesis import given, settings
from hypothesis import strategies as st
from paths import SAMPLES

import jaxfish
from jaxfish import InputError

TABLES = invented_history(3, fleets=2, years=4).tables
LAST = {name: table[table.year == 2008] for name, table in TABLES.items()}
FISHERY = jaxfish.import_fleets(TABLES)


def assert_same_history(fishery, other):
    for part in ("fleets", "metiers", "catches", "stocks"):
        for name, values in getattr(fishery._description.observed, part).items():
            np.testing.assert_allclose(getattr(other._description.observed, part)[name], values, err_msg=name)


def test_the_reference_year_gives_back_the_last_year_of_the_records():
    outputs = [
        "stocks.ssb",
        "stocks.fbar",
        "fleets.landings",
        "fleets.revenue",
        "fleets.personnel_cost_per_vessel",
    ]
    found = jaxfish.simulate(FISHERY, years=1, outputs=outputs).tables
    stocks = found["stocks"].set_index("stock")
    np.testing.assert_allclose(stocks.loc[["cod", "sole"], ["ssb", "fbar"]], LAST["stocks"][["ssb", "fbar"]])
    by_fleet = LAST["landings"].groupby("fleet")[["landings", "value"]].sum()
    np.testing.assert_allclose(found["fleets"][["landings", "revenue"]], by_fleet)
    np.testing.assert_allclose(
        found["fleets"].personnel_cost_per_vessel, LAST["fleets"].personnel_cost / LAST["fleets"].vessels
    )


def test_the_command_writes_a_folder_that_keeps_the_history_and_its_guesses(cli, tmp_path):
    code, found = cli("import-fleets", saved(TABLES, tmp_path / "records"), "--out", tmp_path / "fishery")
    assert (code, found["first_year"], found["stocks"]) == (0, 2008, ["cod", "sole", "squid"])
    reopened = jaxfish.read_fishery(tmp_path / "fishery")
    assert_same_history(FISHERY, reopened)
    assert any("resample all their past recruits" in warning for warning in reopened.warnings)
    assert_same_history(FISHERY, jaxfish.repeat(tmp_path / "fishery"))
    assert cli("import-fleets", tmp_path / "records", "--out", tmp_path / "fishery")[0] == 2


@settings(max_examples=8)
@given(
    st.sampled_from(",;\t"), st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]), st.booleans(), st.booleans()
)
def test_records_read_alike_however_they_were_saved(tmp_path_factory, separator, encoding, capitals, title):
    folder = tmp_path_factory.mktemp("records")
    for name, table in TABLES.items():
        text = table.rename(columns=str.upper if capitals else str).to_csv(
            index=False, sep=separator, decimal="," if separator == ";" else "."
        )
        (folder / f"{name}.csv").write_text("Données 2009\n\n" * title + text, encoding=encoding)
    assert_same_history(FISHERY, jaxfish.import_fleets(folder))


def edited(name, column, value, row=0):
    table = TABLES[name].astype({column: object})
    table.loc[row, column] = value
    return TABLES | {name: table}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            edited("effort", "year", 2006),
            r"effort.csv, row 5: gives fleet_1 trawl in 2006 again, after .*row 2",
        ),
        (
            edited("landings", "landings", 4e7),
            r"landings.csv, row 2, column 'landings': 4e\+07 t look like kg",
        ),
        (edited("fleets", "fleet", "fleet_9"), r"fleets.csv, row 2: There is no fleet 'fleet_9'"),
        (edited("effort", "year", "soon"), r"effort.csv, row 2, column 'year': 'soon' is not a year"),
        (edited("effort", "year", 205), r"effort.csv, row 2, column 'year': 205 makes the history longer"),
        (edited("effort", "days_at_sea", -1), r"effort.csv, row 2, column 'days_at_sea': must be at least 0"),
        (
            edited("stocks", "fbar_ages", "03-Jun", row=3),
            r"stocks.csv, row 5, column 'fbar_ages'.*takes that for a date",
        ),
        (TABLES | {"landings": TABLES["landings"].drop(columns="metier")}, "has no column 'metier'"),
        (TABLES | {"effort": TABLES["effort"].drop(columns="days_at_sea")}, "has no column 'days_at_sea'"),
        ({"effort": TABLES["effort"]}, "there is no landings table"),
    ],
    ids=range(10),
)
def test_bad_records_are_refused_with_their_file_and_row(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        jaxfish.import_fleets(saved(tables, tmp_path))


SQUID = 6  # its first row of the landings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            edited("landings", "fleet", "flet_1"),
            "row 2: the fleet flet_1 has landings but no effort.*mean 'fleet_1'",
        ),
        (
            edited("effort", "days_at_sea", 0),
            "landings.csv, row 2: has landings, but the metier has no effort",
        ),
        (edited("landings", "landings", 2e5, SQUID), "landings.csv, row 8: 200,000 t look like kg"),
        (TABLES | {"effort": TABLES["effort"].assign(port="Brest")}, "effort.csv: did not use port"),
        (TABLES | {"ages": TABLES["ages"].query("year < 2007")}, "cod is assessed only up to 2006"),
    ],
    ids=range(5),
)
def test_doubtful_records_draw_a_warning(tables, message, tmp_path):
    with pytest.warns(jaxfish.JaxfishWarning, match=message):
        jaxfish.import_fleets(saved(tables, tmp_path))


def test_a_whole_table_in_kg_is_noticed_without_an_assessment_and_can_be_converted():
    in_kg = {
        "effort": TABLES["effort"],
        "landings": TABLES["landings"].assign(landings=lambda x: 1000 * x.landings),
    }
    assert any("look like kg" in warning for warning in jaxfish.import_fleets(in_kg).warnings)
    converted = jaxfish.import_fleets(in_kg, landings_unit="kg")
    np.testing.assert_allclose(converted.tables["catches"].landings, FISHERY.tables["catches"].landings)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"fleet": ["A", "C"], "year": [2019, 2019]}, "history_metiers table, row 1: There is no fleet 'C'"),
        ({"fleet": ["A", "a"], "year": [2019, 2019]}, "row 1: gives a in 2019 again"),
        ({"fleet": ["A", "B"]}, "has no column 'year'"),
    ],
)
def test_a_bad_history_in_a_folder_of_ones_own_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        small(history_metiers=pd.DataFrame(table | {"effort": 16_000}))


def test_the_north_sea_lands_what_was_recorded(shared):
    folder = shared / "fleets" / "north_sea"
    fishery = jaxfish.import_fleets(folder)
    found = jaxfish.simulate(fishery, years=1, outputs=["catches.landings", "stocks.ssb"]).tables
    recorded = pd.read_csv(folder / "landings.csv").query("year == 2023 and fleet != 'others'")
    both = recorded.merge(found["catches"], on=["stock", "fleet", "metier"])
    assert len(both) == len(recorded)
    np.testing.assert_allclose(both.landings_y, both.landings_x, rtol=1e-6)
    assessed = pd.read_csv(folder / "stocks.csv").query("year == 2023").set_index("stock").ssb
    assert found["stocks"].set_index("stock").ssb["ple.27.420"] == pytest.approx(
        assessed["ple.27.420"], rel=1e-5
    )


def test_a_folder_of_format_2_opens_with_its_history_and_draws():
    fishery = jaxfish.read_fishery(SAMPLES / "fishery-2")
    described = fishery._description
    assert (fishery.first_year, described.observed.years[0], len(described.joint[0])) == (2009, 2005, 5)
    assert described.inputs["cod", "effort_elasticity"][0] != 1


def test_a_stock_that_a_metier_has_no_last_record_of_is_named():
    tables = invented_history(0, fleets=2, years=3).tables
    landings = tables["landings"].query("not (year == 2007 and stock == 'sole' and metier == 'net')")
    fishery = jaxfish.import_fleets(tables | {"landings": landings})
    assert any("no landings in 2007" in one and "fleet_2 net of sole" in one for one in fishery.warnings)
