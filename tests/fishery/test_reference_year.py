"""What the tables give comes back in the reference year, is used, or is named. All numbers are invented."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fisheries import NUMBERS, run, small, tables, year_by_hand
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock
from rich_fishery import table

import jaxfish
from jaxfish import Change, InputError, Scenario, Target

COD = {"stock": "cod", "kind": "production", "biomass": 500, "r": 0.4, "k": 1000, "total_f": 0.2}
METIERS = "fleet,metier,trips\na,net,25\na,line,75\nb,net,100"


def cod_fishery(catches, stock=None, **arguments):
    return jaxfish.Fishery(
        first_year=2025,
        fleets=table("fleet,vessels\na,10\nb,10"),
        metiers=table(METIERS),
        stocks=pd.DataFrame([COD | (stock or {})]),
        catches=table(catches),
        **arguments,
    )


def landed(fishery):
    """By cell."""
    return jaxfish.simulate(fishery, years=1, outputs=["metiers.landings"])["metiers"].landings.values[0, 0]


def said(fishery):
    return " ".join(note for note in fishery.warnings if "no prices" not in note)


DISCARDING = "stock,fleet,metier,landings,discard_share\ncod,a,net,30,0.5\ncod,b,net,40,0"


@pytest.mark.parametrize("total", [70, None])
def test_discards_come_on_top_of_the_landings(total):
    fishery = cod_fishery(DISCARDING, {"total_landings": total})
    assert landed(fishery) == pytest.approx([30, 0, 40])
    assert not said(fishery)


@given(st.floats(0, 0.6), st.floats(0, 1), st.floats(0, 1), st.sampled_from([2020, 2030]))
def test_an_annual_stock_gives_back_its_landings(discarded, survival, exemption, obligation_from):
    fishery = small(
        {"discard_survival": survival, "obligation_from": obligation_from},
        fishing=pd.DataFrame({"stock": ["cod"], "fleet": "A", "discard_share": discarded}),
        catches=pd.DataFrame(
            {"stock": "cod", "fleet": ["A", "B"], "landings": [150, 300], "exemption": exemption}
        ),
    )
    assert landed(fishery) == pytest.approx([150, 300], rel=1e-9)


def test_a_static_species_landings_include_the_discards_that_it_must_land():
    fishery = small(
        stocks=table("stock,kind,obligation_from\nsquid,static,2020"),
        catches=table("stock,fleet,landings,discard_share,exemption\nsquid,A,90,0.4,0.1"),
        **dict.fromkeys(["ages", "fishing", "prices"]),
    )
    assert landed(fishery) == pytest.approx([90, 0])


@pytest.mark.parametrize(
    ("catches", "stock", "message"),
    [
        (
            DISCARDING,
            {"total_landings": 140},
            r"lands 23.5294 t where 40 are given \(-41.2%\).*share of total_landings",
        ),
        (
            DISCARDING,
            {"total_f": 0.1},
            r"lands 20 t where 40 are given \(-50.0%\).* 2 times what all fleets land",
        ),
        (DISCARDING, {"f_factor": 2}, r"lands 80 t where 40 are given.*f_factor"),
        (
            "stock,fleet,metier,landings,f\ncod,a,net,30,0.1",
            {},
            r"cod, a net.*lands 50 t where 30 .*Its f sets",
        ),
        ("stock,fleet,f\ncod,a,0.05", {}, "each metier that the row covers gets the whole of its f"),
        ("stock,fleet,f\ncod,b,0.05", {"total_landings": 60}, "all fleets land 100 t where 60"),
        ("stock,fleet,f\ncod,b,0.05", {"other_f": 0.01}, "do not add up to total_f"),
        (
            "stock,fleet,f,exemption\ncod,b,0.05,0.1",
            {},
            "exemption of cod: no effect without obligation_from",
        ),
        ("stock,fleet,f\ncod,b,0.05", {"discard_survival": 0.2}, "no effect without discards"),
        (
            "stock,fleet,f\ncod,b,0.05",
            {"recruitment": "ricker"},
            "recruitment has no effect on the production",
        ),
        ("stock,fleet,landings,unit\ncod,b,5,kg", {}, "the unit 'kg' is a remark"),
    ],
)
def test_what_is_not_given_back_or_not_used_is_named(catches, stock, message):
    assert re.search(message, said(cod_fishery(catches, stock)))


def test_an_amount_over_several_metiers_is_their_total():
    fishery = cod_fishery("stock,fleet,landings\ncod,a,20\ncod,b,30")
    assert landed(fishery) == pytest.approx([5, 15, 30])
    assert "total of 2 metiers" in said(fishery)
    nested = cod_fishery("stock,fleet,metier,landings\ncod,*,*,50\ncod,a,*,20\ncod,a,line,2")
    assert landed(nested) == pytest.approx([18, 2, 30])
    numbers = table("stock,age,catch_numbers\ncod,1,21000\ncod,2,42000\ncod,3,0")
    result = jaxfish.simulate(small(fishing=numbers), years=1, outputs=["fishing.catch_numbers"])
    np.testing.assert_allclose(result["fishing"].catch_numbers[0, 0, 0], np.outer([16, 5], [1000, 2000, 0]))
    assert "fish where" in said(small(fishing=numbers.assign(catch_numbers=1e7)))


@pytest.fixture(scope="module")
def fit():
    return jaxfish.fit(invented_stock())


def from_fit(fit, landings, discard_share=0.0):
    catches = pd.DataFrame(
        {"stock": ["cod"], "fleet": "A", "landings": landings, "discard_share": discard_share}
    )
    stocks = pd.DataFrame({"stock": ["cod"]})
    return small(stocks=stocks, catches=catches, ages=None, fishing=None, fits={"cod": fit}, first_year=2010)


def test_a_fitted_stock_gives_back_its_landings_and_brings_its_warnings_or_its_failure(fit):
    assert landed(from_fit(fit, 20, 0.5)) == pytest.approx([20, 0])

    def recorded(**changed):
        return type(fit)(replace(fit._stored, record=fit._stored.record | changed))

    assert "The fit of cod warns: Two optima." in from_fit(recorded(warnings=["Two optima."]), 20).warnings
    with pytest.raises(InputError, match="not_converged"):
        from_fit(recorded(status="not_converged"), 20)
    grown = from_fit(fit, fit.data.catch[-1]).replace(stocks=table("stock,biomass\ncod,900"))
    assert "whole catch of 2009" in said(grown)


def test_a_fishing_year_that_the_other_stocks_may_not_share_is_named(fit):
    from_july = type(fit)(replace(fit._stored, data=replace(fit.data, year_start=0.5)))
    assert "fishing year" not in said(from_fit(from_july, 20))
    stocks = pd.concat([tables()["stocks"], pd.DataFrame({"stock": ["ling"]})])
    assert "fishing year of ling (0.5 of" in said(
        small(stocks=stocks, fits={"ling": from_july}, first_year=2010)
    )


def test_recruits_that_are_unused_or_in_thousands_are_named():
    recruits = table("stock,year,recruits\ncod,2001,3900\ncod,2002,4200")
    assert "unless the stock's recruitment is resampled" in said(small(recruits=recruits))
    assert "not thousands" in said(small({"recruitment": "resampled"}, recruits=recruits))
    assert not said(small({"recruitment": "resampled"}, recruits=recruits.assign(recruits=4e6)))
    early = tables()["ages"].assign(age=["1", "2+", "3"])
    assert "2+ is taken as a single age" in said(small(ages=early))


def test_discards_that_survive_stay_in_a_production_stock():
    catches = "stock,fleet,metier,f,discard_share\ncod,a,net,0.1,0.5\ncod,b,net,0.1,0.5"
    fishery = cod_fishery(catches, {"discard_survival": 0.5})
    cod = run(fishery, 80, target=Target("cod", fbar=0.2))["stocks"]["cod"]
    assert cod["ssb"][1] == pytest.approx(500 + 100 - 0.75 * 100)
    assert (cod["ssb"][-1], cod["catch"][-1]) == pytest.approx((500, 100 / 0.75))


def test_without_a_plus_group_the_oldest_fish_leave():
    ages = tables()["ages"].assign(plus_group=0)
    numbers = jaxfish.simulate(small(ages=ages), years=2, outputs=["ages.numbers"])["ages"].numbers
    from_age_2 = year_by_hand(NUMBERS * [1, 1, 0])[3]
    np.testing.assert_allclose(numbers[0, 1, 0], from_age_2)


def test_a_crew_that_doubles_is_named_and_can_be_fixed_or_capped():
    def crew(**columns):
        fishery = small(metiers=tables()["metiers"].assign(**columns))
        heavier = Scenario(changes=[Change("catch_weight", multiply=3)])
        found = run(fishery, 2, ["fleets.crew_size"], scenarios=heavier)
        return found["fleets"]["A"]["crew_size"][1], " ".join(found["warnings"])

    first, _, _, numbers = year_by_hand(NUMBERS)
    rate = 3 * year_by_hand(numbers)[0][0] / first[0]
    size, warnings = crew()
    assert size == pytest.approx(3 * rate) and "goes from 3.00 to" in warnings
    assert crew(variable_crew=0, max_crew=50) == (pytest.approx(3), "")
    assert crew(variable_crew=0.5, max_crew=50) == (pytest.approx(1.5 + 1.5 * rate), "")
    size, warnings = crew(variable_crew=0.5, max_crew=4)
    assert (
        size == pytest.approx(4) and "stops at max_crew in 2021" in warnings and "goes from" not in warnings
    )


def test_the_mean_landings_of_drawn_stocks_are_set_beside_those_given():
    fishery = cod_fishery(DISCARDING, draws=table("stock,draw,biomass\ncod,1,550"))
    summary = jaxfish.simulate(fishery, years=1, replicates=2, outputs=["metiers.landings"]).summary()
    assert "land 77.00 t of cod on average where 70.00 are given (+10.0%)" in " ".join(summary.split())
