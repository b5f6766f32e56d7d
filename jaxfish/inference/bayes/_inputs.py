"""One stock's data and priors as the pytree that the NumPyro model takes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro import distributions as dist

from jaxfish._input._errors import InputError, check_number
from jaxfish._numerics._arrays import Array, Float
from jaxfish._results._data import StockData, log_indices, require_every_catch, stacked
from jaxfish._runtime._float64 import pad, padded_indices, padded_years
from jaxfish.inference._catch_span import last_survey, with_assumed_catches
from jaxfish.inference._priors import DISTRIBUTIONS, check_names, describe, log_sd, lognormal
from jaxfish.inference._result import SHAPES, per_index, q_names
from jaxfish.inference._settings import FitSettings

DATED_PRIORS = ("depletion", "b_over_bmsy", "f_over_fmsy")
SCALARS = ("r", "k", "n", "initial_depletion", "process_sd")
_CATCH_SD = 0.1
_LEAST_OBSERVATION_SD = 1e-3


class Inputs(NamedTuple):
    """Padded arrays, and for each parameter a distribution or its fixed value."""

    catch: Float[Array, " year"]
    active: Float[Array, " year"]
    guided: Float[Array, " year"]  # 1 for the years that lead up to the last state with any evidence
    log_index: Float[Array, "index year"]
    seen: Float[Array, "index year"]
    known_variance: Float[Array, "index year"]
    time_of_year: Float[Array, "index year"] | None  # None if all are taken on 1 January
    catch_sd: Float[Array, " year"]
    scalars: dict[str, Any]
    observation_sd: list[Any]
    q_prior: Float[Array, "2 index"]  # mean and 1/sd of ln q; 0 for flat
    dated_priors: Float[Array, "2 kind year"]
    jabba: Array  # 1 for JABBA's soft bounds and its prior that is flat in q, not in ln q


def _defaults(data: StockData, base: str) -> dict[str, Any]:
    k = 8 * np.nanmax(data.catch)
    if base == "jabba":
        return {
            "r": lognormal(0.2, 0.5),
            "k": lognormal(k, log_sd(1)),
            "n": lognormal(1.188, 0.3),
            "initial_depletion": lognormal(0.9, log_sd(0.25)),
            "process_sd": {"distribution": "Gamma", "concentration": 4, "rate": 0.01, "of": "1/sd^2"},
            "observation_sd": {
                "distribution": "Gamma",
                "concentration": 0.001,
                "rate": 0.001,
                "of": "1/sd^2",
            },
        }
    return {
        "r": lognormal(0.3, 0.6),
        "k": lognormal(k, 1.0),
        "n": lognormal(1.5, 0.5),
        # From far above k a yearly step overshoots, and lands where a stock well below k would: a second mode.
        "initial_depletion": lognormal(0.7, 0.5) | {"within": (0.01, 2.0)},
        "process_sd": lognormal(0.07, 0.5),
        "observation_sd": lognormal(0.15, 0.7),
    }


def _distribution(prior: Any) -> Any:
    if not isinstance(prior, Mapping):
        return prior
    if "within" in prior:
        low, high = np.log(prior["within"])
        logs = dist.TruncatedNormal(np.log(prior["median"]), np.float64(prior["log_sd"]), low=low, high=high)
        return dist.TransformedDistribution(logs, dist.transforms.ExpTransform(logs.support))
    if "median" in prior:
        return dist.LogNormal(np.log(prior["median"]), np.float64(prior["log_sd"]))
    name = prior["distribution"]
    law = getattr(dist, name)(*(np.float64(prior[field]) for field in DISTRIBUTIONS[name]))
    return (
        dist.TransformedDistribution(law, dist.transforms.PowerTransform(np.float64(-0.5)))
        if "of" in prior
        else law
    )


def _normal_terms(name: str, prior: Any) -> tuple[float, float]:
    if not isinstance(prior, Mapping) or "median" not in prior:
        raise InputError(f"{name} takes a lognormal prior only. Give a range, or a median and cv.")
    return np.log(prior["median"]), 1 / prior["log_sd"]


def _last_informed_state(data: StockData, dated_priors: np.ndarray, base: str) -> int:
    """The last 1 January, counted from the first, of which an index, a prior or a soft bound says anything."""
    by_index = np.ceil(last_survey(data)) - data.years[0]
    by_prior = np.flatnonzero(dated_priors[1].any(0)).max(initial=0)
    by_bounds = len(data.years) - 1 if base == "jabba" else 0
    return int(max(by_index, by_prior, by_bounds))


def build_inputs(
    data: StockData, settings: FitSettings, *, padded: bool = True
) -> tuple[Inputs, dict[str, str]]:
    """The model's inputs, and each prior in words."""
    filled = with_assumed_catches(data, settings.interim_catch)
    require_every_catch(filled, "bayes")
    indices, years = list(data.indices), len(data.years)
    catchabilities, noises = q_names(indices), q_names(indices, "observation_sd")
    base = settings.priors.get("base", "default")
    given = per_index({name: prior for name, prior in settings.priors.items() if name != "base"}, indices)
    fixed = per_index(settings.fixed, indices)
    check_names("A Bayesian prior", given, [*SCALARS, *noises, *catchabilities, *DATED_PRIORS])
    check_names("A fixed Bayesian parameter", fixed, [*SCALARS, *noises, "catch_sd"])
    for name in (name for name, prior in given.items() if isinstance(prior, str)):
        raise InputError(
            f"{name}: the bayes method needs a proper prior, not 'none'. Give a wide range instead."
        )
    fixed = (
        {"catch_sd": _CATCH_SD}
        | fixed
        | ({} if SHAPES[settings.model] is None else {"n": SHAPES[settings.model]})
    )
    priors = {
        name: prior
        for name, prior in (per_index(_defaults(data, base), indices) | given).items()
        if name not in fixed
    }

    shape = (padded_indices(len(indices)), padded_years(years)) if padded else (len(indices), years)
    q_prior, dated = np.zeros((2, shape[0])), np.zeros((2, len(DATED_PRIORS), shape[1]))
    for name, prior in priors.items():
        if name in catchabilities:
            q_prior[:, catchabilities.index(name)] = _normal_terms(name, prior)
        elif name in DATED_PRIORS:
            year = int(
                check_number(f"{name}.year", prior["year"], data.years[0], data.years[-1]) - data.years[0]
            )
            if name == "f_over_fmsy" and not data.catch[year] > 0:
                raise InputError(
                    f"f_over_fmsy.year: no catch is recorded in {data.years[year]}. Choose a year with fishing."
                )
            dated[:, DATED_PRIORS.index(name), year] = _normal_terms(name, prior)

    def law(name: str) -> Any:
        return np.float64(fixed[name]) if name in fixed else _distribution(priors[name])

    logs, times = log_indices(data), stacked(data, data.time_of_year, 0.0)
    errors = np.nan_to_num(stacked(data, data.standard_errors))
    catch_errors = np.nan_to_num(data.standard_errors.get("catch", np.full(years, fixed["catch_sd"])))
    inputs = Inputs(
        catch=pad(filled.catch, shape[1:]),
        active=1.0 * (np.arange(shape[1]) < years),
        guided=1.0 * (np.arange(shape[1]) < _last_informed_state(data, dated, base)),
        log_index=pad(np.nan_to_num(logs), shape),
        seen=pad(1.0 * ~np.isnan(logs), shape),
        known_variance=pad(errors**2, shape) + _LEAST_OBSERVATION_SD**2,
        time_of_year=pad(times, shape) if times.any() else None,
        catch_sd=pad(catch_errors.astype(float), shape[1:]),
        scalars={name: law(name) for name in SCALARS},
        observation_sd=[*map(law, noises), *[np.float64(1)] * (shape[0] - len(indices))],
        q_prior=q_prior,
        dated_priors=dated,
        jabba=np.float64(base == "jabba"),
    )
    words = {name: describe(prior) for name, prior in priors.items()}
    words |= {
        name: f"flat in {'q' if base == 'jabba' else 'ln q'}" for name in catchabilities if name not in priors
    }
    words |= {name: f"fixed at {value:g}" for name, value in fixed.items()}
    if "catch" in data.standard_errors:
        words["catch_sd"] = "as given in the data"
    return jax.tree.map(np.asarray, inputs), words
