"""An index may start before the first catch, and a survey may follow the last."""

import numpy as np
import pytest
from invented import invented_stock

import jaxfish
from jaxfish.inference._fitted_stock import fitted_stock

OPTIONS = {"least-squares": {"bootstrap": 50}, "state-space": {"horizon": 1}, "bayes": {}}


def with_late_survey(time_of_year, noise=0.0, surprise=1.0):
    """Catches to 2008 and a survey in 2009; also the catch that was withheld."""
    stock = invented_stock(noise=noise, time_of_year=time_of_year)
    withheld = stock.catch.iloc[-1]
    stock.loc[29, "catch"] = np.nan
    stock.loc[29, "index"] *= surprise
    return jaxfish.read(stock, time_of_year=time_of_year), withheld


def assess(data, method, **options):
    return jaxfish.assess(data, method=method, diagnostics=False, **OPTIONS[method], **options)


@pytest.mark.parametrize("method", OPTIONS)
def test_a_late_survey_informs_the_fit_and_moves_no_year(method, tmp_path):
    data, withheld = with_late_survey(0.5, noise=0.05)
    result = assess(data, method, interim_catch=withheld)
    advice = result.to_dict()["advice"]
    assert (advice["interim"]["years"], advice["year"]) == ([2009], 2010)
    assert advice["interim"]["catch"] == pytest.approx([withheld])
    lower = assess(with_late_survey(0.5, noise=0.05, surprise=0.7)[0], method, interim_catch=withheld)
    assert lower.to_dict()["advice"]["b_over_bmsy"] < 0.999 * advice["b_over_bmsy"]
    in_year = assess(data, method, interim_years=0)
    assert in_year.to_dict()["advice"]["year"] == 2009
    assert any("began before the last index value (2009.5)" in warning for warning in in_year.warnings)
    assert jaxfish.load(result.save(tmp_path)).to_dict() == result.to_dict()


def test_without_noise_the_interim_catch_leads_to_the_truth_and_a_guess_is_said():
    data, withheld = with_late_survey(0.5)
    whole = invented_stock(time_of_year=0.5)
    truth = assess(jaxfish.read(whole, time_of_year=0.5), "least-squares", interim_years=0)
    result = assess(data, "least-squares", interim_catch=withheld)
    assert result.parameters.estimate[["r", "k"]].tolist() == pytest.approx([0.5, 1000])
    assert result.catch_options.catch["advice rule"] == pytest.approx(
        truth.catch_options.catch["advice rule"]
    )
    assert result.to_dict()["status_time"] == 2008
    assert result.stock_status.estimate.b_over_bmsy == pytest.approx(
        truth.series.b_over_bmsy.sel(year=2008)[0]
    )
    assert np.isnan(result.series.f.sel(year=2009)).all()
    assert not any("takes the catch" in warning for warning in result.warnings)
    assert any("takes the catch of 2009" in warning for warning in jaxfish.fit(data).warnings)
    assert not any("takes the catch" in warning for warning in jaxfish.fit(with_late_survey(0.0)[0]).warnings)


@pytest.mark.parametrize("method", ["state-space", "bayes"])
def test_what_a_late_survey_shows_of_the_process_noise_reaches_the_advice_year(method):
    data, _ = with_late_survey(0.9, noise=0.03, surprise=0.6)
    result = assess(data, method, fixed={"process_sd": 0.15, "observation_sd": 0.03})
    fitted = result.series.b_over_bmsy.sel(year=2010, bound="estimate").item()
    assert fitted < 0.8 * result.series.b_over_bmsy.sel(year=2009, bound="estimate")
    assert result.projections.b_over_bmsy.sel(policy="F = 0", year=2010)[0] == pytest.approx(fitted, rel=0.04)
    stored = result._stored
    assert "leave that out" in " ".join(fitted_stock(stored.record, stored.groups).warnings)
    later = fitted_stock(stored.record, stored.groups, 2010)
    assert (later.year, later.warnings) == (2010, [])
    assert np.median(later.draws["biomass"] / later.bmsy_draws) == pytest.approx(fitted, rel=0.04)


def test_least_squares_names_the_early_index_values_that_it_leaves_out():
    stock = invented_stock()
    stock.loc[:1, "catch"] = np.nan
    fit = jaxfish.fit(stock)
    assert fit.parameters.estimate[["r", "k"]].tolist() == pytest.approx([0.5, 1000])
    assert fit.data.years[0] == 1982
    assert any("1980-1981 are not used" in warning for warning in fit.warnings)


def test_the_state_space_model_starts_at_an_index_before_the_first_catch(tmp_path):
    stock = invented_stock(noise=0.05, time_of_year=0.5)
    stock.loc[0, "catch"] = np.nan
    data = jaxfish.read(stock, time_of_year=0.5)
    held = {"initial_depletion": {"median": 0.85, "log_sd": 1e-3}}
    result = jaxfish.assess(data, method="state-space", priors=held, horizon=1)
    assert result.parameters.estimate.initial_depletion == pytest.approx(0.85, rel=1e-3)
    assert np.isfinite(result.series.residual.sel(year=1980)).all()
    assert np.isnan(result.series.biomass.sel(year=1980)).all()
    assert result.to_dict()["least_squares"]["year_range"] == [1981, 2009]
    assert (result.save(tmp_path) / "report.html").exists()


def test_a_gap_among_the_catches_is_still_refused_by_the_yearly_methods():
    stock = invented_stock()
    stock.loc[10, "catch"] = np.nan
    with pytest.raises(jaxfish.InputError, match="missing in 1990,"):
        jaxfish.fit(stock)
