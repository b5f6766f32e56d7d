import contextlib

import numpy as np
import numpyro.distributions as dist
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from invented import invented_stock
from scipy import stats

import jaxfish
from jaxfish.inference._priors import read_priors

TOML = """base = "jabba"
resilience = "Very low"
k = { mean = 100, cv = 0.5 }
process_sd = { distribution = "HalfNormal", scale = 0.1 }
[b_over_bmsy]
year = 1990
range = [0.5, 2]
"""


def test_each_form_gives_the_law_that_it_names(write):
    priors = read_priors(write(TOML.encode("utf-8-sig"), "priors.toml"))
    r, k = (stats.lognorm(priors[name]["log_sd"], scale=priors[name]["median"]) for name in "rk")
    assert r.cdf([0.015, 0.1]) == pytest.approx(stats.norm.cdf([-2, 2]))
    assert (k.mean(), k.std()) == pytest.approx((100, 50))
    assert read_priors(priors) == priors
    assert read_priors({"process_sd": dist.HalfNormal(0.1)})["process_sd"] == priors["process_sd"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"priors": {"r": (0.5, 0.1)}}, r"r\.range must be a number above 0\.5"),
        ({"priors": {"k": {"mean": 5, "cv": 30}}}, r"k\.cv must be a number above 0 and below 10"),
        ({"priors": {"k": 5}}, "k must give range"),
        ({"priors": {"K": (1, 2)}}, "one of r, k, .*got 'K'"),
        ({"priors": {"resilience": "huge"}}, "very low, low, medium, high"),
        ({"priors": {"r": dist.Normal(0.3, 0.1)}}, "r: .*above 0"),
        ({"priors": {"n": (1, 2)}}, "pella-tomlinson"),
        ({"priors": {"depletion": (0.1, 0.5)}}, "needs the year"),
        (
            {"priors": {"depletion": {"year": 1900, "range": (0.1, 0.5)}}},
            r"depletion\.year .* at least 1980 and at most 2009",
        ),
        ({"priors": "missing.toml"}, "missing.toml: cannot be read"),
        ({"priors": {"r": (0.1, 0.5)}, "fixed": {"r": 0.2}}, "both fixed"),
        ({"chains": 0}, "chains must be a whole number from 2 to 64"),
        ({"bootstrap": 100}, "option of the least-squares method"),
        ({"method": "state-space", "priors": "jabba"}, "belong to the bayes method"),
        ({"method": "state-space", "priors": {"r": dist.Uniform(0, 1)}}, "lognormal priors only"),
        ({"method": "state-space", "robust": ["trawl"]}, "one of catch, index"),
        ({"method": "least-squares", "priors": "jabba"}, "state-space or bayes"),
    ],
)
def test_bad_priors_and_settings_name_the_key_and_what_is_allowed(options, message):
    with pytest.raises(jaxfish.InputError, match=message):
        jaxfish.fit(invented_stock(), **{"method": "bayes"} | options)


@settings(max_examples=300)
@given(st.integers(0, len(TOML)), st.integers(0, 8), st.text('019=.,-"[]{}\nek', max_size=4))
def test_a_damaged_file_gives_proper_priors_or_a_clear_error(write, at, removed, inserted):
    with contextlib.suppress(jaxfish.InputError):
        priors = read_priors(write(TOML[:at] + inserted + TOML[at + removed :], "priors.toml"))
        assert all(
            0 < prior.get("log_sd", 1) < np.inf for prior in priors.values() if isinstance(prior, dict)
        )
