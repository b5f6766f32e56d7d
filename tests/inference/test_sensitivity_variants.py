"""The variants of a fit, and reweighting, without any fitting."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented import invented_stock
from scipy import stats

import jaxfish
from jaxfish.inference._priors import read_priors
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.sensitivity._models import curve_variants, method_variant
from jaxfish.inference.sensitivity._moves import moved_priors
from jaxfish.inference.sensitivity._priors import prior_variants, priors_in_force
from jaxfish.inference.sensitivity._reweighting import resampled, reweighted
from jaxfish.inference.sensitivity._series import series_variants
from jaxfish.inference.sensitivity._variant import Model
from jaxfish.tasks.assessment.fit._usable_data import data_to_fit


def prior(median, log_sd, **more):
    return {"median": median, "log_sd": log_sd, **more}


def model(indices="abc", effort=False, **options):
    table = invented_stock()
    table = table.assign(**{name: table["index"] * (i + 1) for i, name in enumerate(indices)})
    if effort:
        table = table.assign(effort=np.linspace(1, 2, len(table)))
    data = jaxfish.read(table, index_column=list(indices), effort_column="effort" if effort else None)
    settings = FitSettings(**options)
    return Model(data_to_fit(data, settings), settings)


def without_each(base):
    return {variant.subject: variant.model for variant in series_variants(base)}


def test_what_was_said_of_a_group_stays_with_the_members_that_are_left():
    left = without_each(
        model(
            method="state-space",
            shared_sd=[["a", "b"]],
            fixed={"observation_sd_a": 0.3, "q_c": 0.03},
            priors={"q_a": prior(0.01, 0.2)},
            robust=["a"],
            estimate_outliers=True,
        )
    )
    data, settings = left["a"]
    assert list(data.indices) == ["b", "c"]
    assert settings.fixed == {"observation_sd_b": 0.3, "q_c": 0.03}
    assert (settings.priors, settings.shared_sd, settings.robust) == ({}, (), False)
    assert not settings.estimate_outliers
    settings = left["c"].settings
    assert settings.fixed == {"observation_sd_a": 0.3, "observation_sd_b": 0.3}
    assert (settings.shared_sd, settings.robust) == ((("a", "b"),), ("a",))
    assert settings.priors == {"q_a": prior(0.01, 0.2)}


def test_the_last_index_takes_its_own_values_under_the_plain_names():
    priors = {"observation_sd": prior(0.1, 0.3), "observation_sd_b": prior(0.4, 0.3), "q_a": prior(0.01, 1)}
    left = without_each(model("ab", method="bayes", priors=priors))
    assert left["a"].settings.priors == {"observation_sd": prior(0.4, 0.3)}
    assert left["b"].settings.priors == {"observation_sd": prior(0.1, 0.3), "q": prior(0.01, 1)}


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"method": "least-squares", "fixed": {"q_cpue": 0.1}}, "cpue"),
        ({"method": "state-space", "fixed": {"effort_sd": 0.1}, "robust": ["effort"]}, "effort"),
    ],
)
def test_effort_and_the_index_made_from_it_leave_together(options, name):
    left = without_each(model("a", effort=True, **options))
    assert set(left) == {"a", name}
    data, settings = left[name]
    assert (list(data.indices), data.effort, settings.fixed, settings.robust) == (["a"], None, {}, False)
    assert left["a"].data.effort is not None and list(left["a"].settings.fixed.values()) == [0.1]


def test_an_auxiliary_series_is_left_out_with_its_options():
    options = {"auxiliary": ["effort"], "auxiliary_lag": 1, "fixed": {"auxiliary_sd": 0.2}}
    settings = without_each(model("a", effort=True, method="bayes", **options))["effort"].settings
    assert settings == FitSettings(method="bayes")


def test_spicts_default_priors_are_varied_and_the_vague_ones_named():
    base = model("ab", method="state-space", model="pella-tomlinson", priors={"beta": "none"})
    variants = {(one.subject, one.move): one.model.settings.priors for one in prior_variants(base)}
    assert {subject for subject, _ in variants} == {"n", "alpha"}
    assert variants["n", "wider"] == {"beta": "none", "n": prior(2, 4)}
    assert variants["alpha", "higher"]["alpha_b"] == pytest.approx(prior(np.e**2, 2))
    assert priors_in_force(base).vague == ["beta", "initial_depletion", "f"]


def test_a_prior_of_a_shared_sd_moves_for_its_whole_group_and_no_other():
    priors = {"observation_sd_b": prior(0.3, 0.2)}
    base = model(method="state-space", shared_sd=[["a", "b"]], priors=priors)
    (wider,) = [one for one in prior_variants(base) if one.move == "wider" and "_sd" in one.subject]
    assert priors_in_force(wider.model).movable.keys() == priors_in_force(base).movable.keys()
    assert wider.priors == dict.fromkeys(["observation_sd_a", "observation_sd_b"], prior(0.3, 0.4))


def test_the_default_prior_on_initial_depletion_keeps_its_cut():
    variants = prior_variants(model("a", method="bayes"))
    cuts = [
        one.model.settings.priors[one.subject]["within"]
        for one in variants
        if one.subject.startswith("initial")
    ]
    assert cuts == [(0.01, 2.0)] * 3


def family(name, **parameters):
    return {"distribution": name, **parameters}


def draws_of(one):
    """Evenly spread, by SciPy."""
    shares = (np.arange(20_000) + 0.5) / 20_000
    match one.get("distribution"):
        case None:
            return stats.lognorm(one["log_sd"], scale=one["median"]).ppf(shares)
        case "Gamma" | "InverseGamma":
            power = -0.5 if "of" in one else -1 if one["distribution"] == "InverseGamma" else 1
            return stats.gamma(one["concentration"], scale=1 / one["rate"]).ppf(shares) ** power
        case "Uniform":
            return stats.uniform(one["low"], one["high"] - one["low"]).ppf(shares)
        case "LogUniform":
            return stats.loguniform(one["low"], one["high"]).ppf(shares)
    return stats.beta(one["concentration1"], one["concentration0"]).ppf(shares)


@pytest.mark.parametrize(
    ("stated", "scale"),
    [
        (prior(0.2, 0.4), np.log),
        (family("Gamma", concentration=40, rate=200), np.log),
        (family("Gamma", concentration=40, rate=0.4, of="1/sd^2"), np.log),
        (family("InverseGamma", concentration=40, rate=4), np.log),
        (family("LogUniform", low=0.05, high=0.3), np.log),
        (family("Uniform", low=0.2, high=0.3), np.array),
        (family("Beta", concentration1=40, concentration0=60), lambda x: np.log(x / (1 - x))),
    ],
)
def test_a_shift_is_one_standard_deviation_and_widening_doubles_it(stated, scale):
    base = scale(draws_of(stated))
    moved = {move: scale(draws_of(one)) for move, one in moved_priors(stated).items()}
    assert (moved["higher"].mean() - base.mean()) / base.std() == pytest.approx(1, abs=0.03)
    assert (moved["lower"].mean() - base.mean()) / base.std() == pytest.approx(-1, abs=0.03)
    assert moved["wider"].std() / base.std() == pytest.approx(2, abs=0.05)
    assert abs(moved["wider"].mean() - base.mean()) < 0.3 * base.std()


def test_a_prior_with_only_a_scale_has_it_halved_and_doubled():
    assert [one["scale"] for one in moved_priors(family("HalfNormal", scale=0.2)).values()] == [0.1, 0.4]
    assert [one["rate"] for one in moved_priors(family("Exponential", rate=5.0)).values()] == [10, 2.5]


def test_another_curve_names_what_it_sets_aside_and_a_fixed_shape_is_freed():
    variants = curve_variants(model("a", model="pella-tomlinson", fixed={"n": 1.5, "k": 900}))
    assert [one.subject for one in variants] == ["schaefer", "fox", "pella-tomlinson"]
    assert all(
        one.set_aside == ["the fixed n"] and one.model.settings.fixed == {"k": 900} for one in variants
    )


def test_another_method_takes_what_it_can_and_names_the_rest():
    base = model(
        "ab",
        method="state-space",
        shared_q=[["a", "b"]],
        robust=True,
        fixed={"k": 900, "f_sd": 0.2},
        priors={"r": prior(0.4, 0.3), "beta": "none"},
    )
    bayes = method_variant(base, base.data, FitSettings(method="bayes"))
    assert bayes.model.settings == FitSettings(
        method="bayes", shared_q=[["a", "b"]], fixed={"k": 900}, priors={"r": prior(0.4, 0.3)}
    )
    assert bayes.set_aside == ["robust", "the fixed f_sd", "the prior on beta"]
    squares = method_variant(base, base.data, FitSettings())
    assert squares.model.settings == FitSettings(fixed={"k": 900})
    assert set(squares.set_aside) == {*bayes.set_aside, "shared_q", "the prior on r"}


def test_a_value_follows_its_index_into_a_method_that_counts_effort_as_an_index():
    base = model("a", effort=True, method="state-space", priors={"observation_sd": prior(0.3, 0.2)})
    variant = method_variant(base, base.data, FitSettings(method="bayes"))
    assert variant.model.settings.priors == {"observation_sd_a": prior(0.3, 0.2)}


def invented_posterior(base, **quantities):
    """Independent draws, in which all but `quantities` are noise."""
    noise = np.random.default_rng(1).lognormal(size=(4, 5000))
    labels = {"index": np.array(list(base.data.indices))}
    return dict.fromkeys(["k", "msy", "b_over_bmsy"], noise) | labels | quantities


@pytest.mark.parametrize(("shared", "counts"), [((), 2), ([["a", "b"]], 1)])
def test_reweighting_moves_a_normal_posterior_by_the_closed_form(float64, shared, counts):
    """A prior's mean that moves by d moves a normal posterior's by d times the ratio of their variances."""
    base = model("ab", method="bayes", shared_sd=shared, priors={"observation_sd": prior(0.2, 0.5)})
    logs = np.random.default_rng(0).normal(-2, 0.2, (4, 5000))
    posterior = invented_posterior(base, observation_sd=np.exp(np.stack([logs, logs], -1)))
    (variant,) = [
        one for one in prior_variants(base) if (one.subject, one.move) == ("observation_sd", "higher")
    ]
    found = reweighted(posterior, base, variant.priors)
    assert found.is_accurate
    assert logs.ravel()[found.chosen].mean() - logs.mean() == pytest.approx(counts * 0.5 * 0.16, rel=0.05)


def test_a_prior_on_a_state_weighs_the_draws_of_its_own_year(float64):
    base = model("a", method="bayes", priors={"depletion": prior(0.4, 0.3, year=1990)})
    logs = np.random.default_rng(0).normal(np.log(0.4), 0.3, (4, 5000, 30))
    posterior = invented_posterior(base)
    posterior["biomass"] = posterior["k"][..., None] * np.exp(logs)
    found = reweighted(posterior, base, {"depletion": prior(0.3, 0.3, year=1990)})
    by_year = logs.reshape(-1, 30)[found.chosen].mean(0)
    assert by_year == pytest.approx(np.log(np.where(np.arange(30) == 10, 0.3, 0.4)), abs=0.015)


def test_reweighting_is_not_trusted_where_the_draws_do_not_reach(float64):
    uniform = read_priors({"k": family("Uniform", low=0.01, high=100)})
    base = model("a", method="bayes", priors=uniform)
    posterior = invented_posterior(base, r=np.random.default_rng(0).lognormal(np.log(0.3), 0.6, (4, 5000)))
    assert not reweighted(
        posterior, base, {"r": prior(0.3, 1.2)}
    ).is_accurate  # the weights' tail has k = 0.75
    assert reweighted(posterior, base, {"k": moved_priors(uniform["k"])["higher"]}) is None


@given(st.lists(st.floats(0, 1), min_size=1, max_size=60).filter(lambda weights: sum(weights) > 0.01))
def test_resampling_copies_each_draw_by_its_weight_and_moves_none_that_is_kept(weights):
    chosen = resampled(np.array(weights))
    copies = np.bincount(chosen, minlength=len(weights))
    assert np.abs(copies - len(weights) * np.array(weights) / sum(weights)).max() < 1 + 1e-9
    assert (chosen[copies > 0] == np.flatnonzero(copies)).all()
