"""TACs set from F targets, shares that vary by year, and landings beyond a quota. All is invented."""

import numpy as np
import pytest
from fisheries import NUMBERS, SMALL, run, small, year_by_hand
from rich_fishery import rich

import jaxfish
from jaxfish import InputError, Quotas

_, _, FBAR, NEXT_NUMBERS = year_by_hand(NUMBERS)


def catch_at(fbar, recruits):
    multiplier = fbar / FBAR
    return year_by_hand(np.array([recruits, *NEXT_NUMBERS[1:]]), multiplier, multiplier, multiplier)[1]


@pytest.mark.parametrize(
    ("recruits", "assumed"), [("curve", 8e6), ("recent", NUMBERS[0]), ({"cod": {2021: 1e6}}, 1e6)], ids=str
)
def test_the_tac_is_the_catch_at_the_target_f_with_the_recruits_assumed(recruits, assumed):
    fishery = small({"recruitment_a": 8e6, "recruitment_sd": 0.6})
    quotas = Quotas(fbar={"cod": 0.2}, recruits=recruits)
    result = jaxfish.simulate(
        fishery, years=2, target=quotas, replicates=8, outputs=["stocks.catch", "stocks.fbar"]
    )
    assert result.to_dict()["tacs"]["cod"] == [None, pytest.approx(catch_at(0.2, assumed))]
    replicates = result["stocks_replicates"].sel(year=2021)
    np.testing.assert_allclose(replicates.catch, catch_at(0.2, assumed))
    assert replicates.fbar.std() > 0.002


def test_several_stocks_of_every_kind_get_their_own_f():
    targets = {"cod": 0.2, "sole": 0.15, "prawn": 0.1}
    fishery = rich()
    tacs = run(fishery, 2, ["stocks.catch"], target=Quotas(fbar=targets, behaviour="fixed-effort"))["tacs"]
    usual = run(fishery, 2, ["stocks.fbar", "stocks.catch"])["stocks"]
    again = {stock: usual[stock]["fbar"][1] for stock in targets}
    as_usual = run(fishery, 2, ["stocks.catch"], target=Quotas(fbar=again, behaviour="fixed-effort"))["tacs"]
    for stock, target in targets.items():
        assert as_usual[stock][1] == pytest.approx(usual[stock]["catch"][1], rel=1e-8)
        assert (tacs[stock][1] > as_usual[stock][1]) == (target > again[stock])


def test_shares_by_year_hold_until_the_next():
    shares = {"cod": {"A": {2022: 0.6, 2024: 0.2}, "B": 0.3}}
    found = run(years=6, target=Quotas(tac={"cod": 500}, shares=shares))["quotas"]
    reference = run(years=6, target=Quotas(tac={"cod": 500}))["quotas"]
    assert found["A"]["taken"]["cod"][1:] == pytest.approx(
        [reference["A"]["taken"]["cod"][1], 300, 300, 100, 100]
    )
    assert found["B"]["quota"]["cod"][2:] == pytest.approx([150] * 4)


def test_a_fleet_keeps_its_quota_of_every_age_and_the_stock_loses_the_whole_catch():
    outputs = ["fishing.landings", "stocks.catch", "stocks.landings", "stocks.ssb", "fleets.revenue"]
    shares = {"cod": {"A": 0.2, "B": 0.78}}
    quotas = Quotas(
        tac={"cod": 1000},
        shares=shares,
        on="landings",
        behaviour="fixed-effort",
        other_fleets="effort",
        over_quota="discard",
    )
    results = [jaxfish.simulate(SMALL, years=3, outputs=outputs, target=target) for target in (None, quotas)]
    free, held = (result["fishing"].landings.values[0, 1, 0] for result in results)
    np.testing.assert_allclose(held, [free[0] * 200 / free[0].sum(), free[1]])
    free, held = (result["stocks"] for result in results)
    np.testing.assert_allclose(held.catch, free.catch)
    np.testing.assert_allclose(held.ssb, free.ssb)
    assert held.landings.values[0, 1, 0] == pytest.approx(
        200 + results[0]["fishing"].landings.values[0, 1, 0, 1].sum() + 20
    )
    assert results[1]["fleets"].revenue.values[0, 1, 0] == pytest.approx(200 * 3000)


def test_under_the_landing_obligation_nothing_is_discarded_for_want_of_quota():
    quotas = Quotas(
        tac={"cod": 100}, on="landings", behaviour="fixed-effort", other_fleets="effort", over_quota="discard"
    )
    found = run(small({"obligation_from": 2022}), 3, ["stocks.landings"], target=quotas)
    assert (
        found["stocks"]["cod"]["landings"][1] == pytest.approx(100)
        and found["stocks"]["cod"]["landings"][2] > 500
    )
    assert any("from 2022 the landing obligation" in warning for warning in found["warnings"])


def test_the_flags_set_tacs_from_f_and_repeat(cli, tmp_path):
    flags = ["--quota-at-f", "hake=0.2", "--behaviour", "market", "--years", 3, "--output", "stocks.fbar"]
    code, found = cli("simulate", "--example", "starter", *flags, "--out", tmp_path)
    assert code == 0 and found["stocks"]["hake"]["fbar"][1] == pytest.approx(0.2, rel=0.05)
    assert (
        cli("simulate", "--settings", tmp_path / "settings.toml")[1]["lease_prices"] == found["lease_prices"]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tac": {"cod": 5}, "fbar": {"cod": 0.2}}, "each stock named once"),
        ({"fbar": {"cod": 20}}, "at most 5"),
        ({"tac": {"cod": 5}, "over_quota": "discard"}, 'needs on = "landings"'),
        ({"tac": {"cod": 5}, "recruits": {"cod": 5}}, "no stock with ages and an fbar"),
        (
            {"tac": {"cod": 5}, "shares": {"cod": {"A": {2021: 0.5, 2023: 0.8}, "B": 0.3}}},
            "add up to 1.1 in 2023",
        ),
        (
            {"tac": {"cod": 5}, "shares": {"cod": {"A": {2021: 0.5}, "B": {2022: 0.3}}}},
            "start in the same year",
        ),
    ],
)
def test_quotas_that_cannot_be_followed_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(target=Quotas(**options))
