"""A fit in place of a fishery, against Schaefer's model stepped by hand."""

import numpy as np
import pytest
from invented import central_difference, invented_stock, production
from repeating import assert_command_repeats, assert_same_numbers

import jaxfish
from jaxfish import Change, InputError, Scenario, Target

YEARS = 6
TRUTH = {"r": 0.5, "k": 1000.0}
DATA = invented_stock(**TRUTH, depletion=1.0)
LAST_BIOMASS = DATA["index"].iloc[-1] / 0.01
LAST_F = DATA.catch.iloc[-1] / LAST_BIOMASS
FIRST_BIOMASS = LAST_BIOMASS * (1 - LAST_F) + production(LAST_BIOMASS, **TRUTH, n=2)


@pytest.fixture(scope="module")
def fit():
    """Without noise it recovers the truth."""
    return jaxfish.fit(DATA)


def by_hand(tac=None, k=TRUTH["k"]):
    """Biomass and catch. The first year has the last F and the fitted k."""
    biomass = [FIRST_BIOMASS]
    catch = []
    for t in range(YEARS):
        catch.append(tac if tac and t else LAST_F * biomass[t])
        biomass.append(biomass[t] - catch[t] + production(biomass[t], TRUTH["r"], k if t else TRUTH["k"], 2))
    return np.array(biomass[:-1]), np.array(catch)


def test_the_status_quo_goes_on_at_the_last_f_and_has_no_economics(fit):
    result = jaxfish.simulate(fit, years=YEARS)
    found = result.to_dict()
    (stock,) = found["stocks"].values()
    biomass, catch = by_hand()
    assert found["years"][0] == DATA.year.iloc[-1] + 1
    assert stock["biomass"] == pytest.approx(biomass, rel=1e-5)
    assert stock["catch"] == pytest.approx(catch, rel=1e-5)
    assert list(found["fleets"]["fleet"]) == ["effort", "landings"]
    assert "revenue" not in result.summary()
    assert not [note for note in result.warnings if "price" in note or "cost" in note]


def test_the_command_takes_its_folder_and_a_tac(fit, cli, tmp_path):
    folder = fit.save(tmp_path / "fit")
    name = fit.data.name
    code, found = cli(
        "simulate", folder, "--years", YEARS, "--target", f"{name}:tac=150", "--out", tmp_path / "a"
    )
    biomass, catch = by_hand(tac=150)
    assert code == 0
    assert found["stocks"][name]["biomass"] == pytest.approx(biomass, rel=1e-5)
    assert found["fleets"]["fleet"]["effort"] == pytest.approx(catch / biomass / LAST_F, rel=1e-5)
    assert_command_repeats(cli, "simulate", tmp_path / "a")
    in_python = jaxfish.simulate(jaxfish.load(folder), years=YEARS, target=Target(name, tac=150))
    assert_same_numbers(jaxfish.load(tmp_path / "a"), jaxfish.repeat(in_python.save(tmp_path / "b")))


def test_elasticities_are_of_the_fitted_numbers_alone(fit):
    table = jaxfish.elasticities(fit, "stocks.catch", years=YEARS).tables["elasticities"].set_index("input")
    expected = central_difference(lambda x: np.log(by_hand(k=TRUTH["k"] * np.exp(x))[1][1:].sum()), 0.0)
    assert table.elasticity["k"] == pytest.approx(expected, rel=1e-4)
    assert sorted(table.index) == ["biomass", "f", "k", "n", "r"]


def test_what_a_fit_lacks_is_refused_or_named(fit, cli, tmp_path):
    for output in ("fleets.gross_profit", "ages"):
        with pytest.raises(InputError, match=f"no output {output}"):
            jaxfish.simulate(fit, years=YEARS, outputs=[output])
    dearer = Scenario(changes=[Change("price", set=3)])
    assert "changing price has no effect" in " ".join(
        jaxfish.simulate(fit, years=YEARS, scenarios=dearer).warnings
    )
    folder = fit.save(tmp_path / "fit")
    assert "no economics" in cli("simulate", folder, "--years", YEARS, "--crew-pay", "share")[1]["message"]
    assert (
        "decimal is not used"
        in cli("simulate", folder, "--years", YEARS, "--decimal", "comma")[1]["warnings"][-1]
    )
    assert "nor a saved fit" in cli("simulate", tmp_path, "--years", YEARS)[1]["message"]
