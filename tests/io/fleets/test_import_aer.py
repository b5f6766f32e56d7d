"""The EU's Annual Economic Report as fleets. The layout with a cluster is invented."""

import pandas as pd
import pytest

import jaxfish
from jaxfish import InputError

MONEY = {
    "totlandginc": 9e6,
    "totenercost": 2e6,
    "totvarcost": 1e6,
    "totrepcost": 5e5,
    "totnovarcost": 4e5,
    "totcrewwage": 2.5e6,
    "totunpaidlab": 5e5,
    "totdepcost": 6e5,
    "totdeprep": 1e7,
    "totinvest": 2e5,
}
OTHERS = {"totwghtlandg": 3e6, "totjob": 120, "totnatfte": 90, "hrworked": 180_000, "totenercons": 4e6}
CLUSTER = "XXX NAO DTS1824 NGI*"
OUTPUTS = [
    "vessels",
    "effort",
    "landings",
    "fuel",
    "gross_value_added",
    "gross_profit",
    "net_profit",
    "crew_size",
]


def rows(name, length, values, year=2021, gear="DTS"):
    member = {
        "country_code": name[:3],
        "year": year,
        "fishing_tech": gear,
        "vessel_length": length,
        "fs_name": name,
    }
    return [member | {"variable_code": code, "value": value} for code, value in values.items()]


REPORT = [
    *rows(CLUSTER, "VL1824", MONEY | OTHERS | {"totves": 25, "totseadays": 4500, "maxseadays": 220}),
    *rows(CLUSTER, "VL2440", {"totves": 5, "totseadays": 1500, "maxseadays": 310, "totlandginc": None}),
    *rows(CLUSTER, "VL1824", MONEY | {"totves": 33, "totseadays": 7000}, year=2020),
    *rows("XXX NAO INACTIVE0010", "VL0010", {"totves": 70}, gear="INACTIVE"),
    *rows(
        "YYY NAO PGP0010 NGI",
        "VL0010",
        MONEY | OTHERS | {"totves": 40, "totseadays": 2000, "totenercost": None},
    ),
]


def first_year(fishery, fleet):
    found = jaxfish.simulate(fishery, years=1, outputs=[f"fleets.{name}" for name in OUTPUTS]).to_dict()
    return {name: values[0] for name, values in found["fleets"][fleet].items()}


@pytest.fixture
def report(write):
    return lambda table=REPORT, **how: write(
        pd.DataFrame(table).to_csv(index=False, na_rep="NA", **how), "aer.csv"
    )


@pytest.mark.parametrize("how", [{}, {"sep": ";", "decimal": ","}], ids=["points", "commas"])
def test_a_cluster_is_one_fleet_with_the_accounts_of_the_report(report, how):
    fishery = jaxfish.import_aer(report(**how), year=2021, interest_rate=0.02, ceiling=True)
    assert fishery.fleets == [CLUSTER, "YYY NAO PGP0010 NGI"]
    expected = [30, 6000, 3000, 4e6, 5.1e6, 2.1e6, 2.1e6 - 6e5 - 2e5, 4]
    assert first_year(fishery, CLUSTER) == pytest.approx(dict(zip(OUTPUTS, expected, strict=True)))
    assert fishery.tables["fleets"].crew_share[0] == pytest.approx(0.5)
    assert fishery.tables["fleets"].effort_ceiling[0] == 310
    assert fishery.tables["history_fleets"].query("year == '2020'").vessels.tolist() == [33]


def test_tonnes_that_stand_for_money_are_named_whenever_the_folder_is_opened(report, tmp_path):
    unweighed = [row for row in REPORT if row["variable_code"] != "totwghtlandg"]
    folder = jaxfish.import_aer(report(unweighed), year=2021).save(tmp_path / "fishery")
    assert any("its tonnes mean nothing" in warning for warning in jaxfish.read_fishery(folder).warnings)


def test_a_missing_cost_is_named_and_is_not_taken_for_0(report):
    fishery = jaxfish.import_aer(report(), year=2021, country="yyy")
    assert any("no totenercost in 2021 for YYY NAO PGP0010 NGI" in warning for warning in fishery.warnings)
    assert first_year(fishery, fishery.fleets[0])["gross_profit"] is None


@pytest.mark.parametrize(
    ("more", "options", "message"),
    [
        (
            rows(CLUSTER, "VL1218", {"totrepcost": 5e5}),
            {},
            r"row 54: repeats the totrepcost of .*row 5, another member",
        ),
        (rows(CLUSTER, "VL1824", {"totves": 3}), {}, "row 54: repeats the totves of"),
        ([], {"year": 1999}, "no active segment in 1999. Its years are: 2020, 2021"),
        ([], {"country": "ZZZ"}, "no country 'ZZZ'"),
    ],
)
def test_a_report_that_cannot_be_summed_is_refused(report, more, options, message):
    with pytest.raises(InputError, match=message):
        jaxfish.import_aer(report([*REPORT, *more]), **{"year": 2021} | options)


def test_italys_trawlers_have_the_published_accounts(shared, cli, tmp_path):
    path = shared / "fleets" / "aer" / "italy_2021.csv"
    assert cli("import-aer", path, "--year", 2021, "--out", tmp_path / "italy")[0] == 0
    name = "ITA MBS DTS1824 NGI"
    found = first_year(jaxfish.read_fishery(tmp_path / "italy"), name)
    other_income = pd.read_csv(path).query("fs_name == @name and variable_code == 'tototherinc'").value.item()
    assert (found["vessels"], round(found["effort"] / 550, 1)) == (550, 150.5)
    assert found["gross_value_added"] + other_income == pytest.approx(64_381_344.60, abs=0.01)
    assert found["gross_profit"] + other_income == pytest.approx(31_568_375.05, abs=0.01)
