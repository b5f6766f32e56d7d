"""The Bayesian method's priors: the defaults, and the user's over them."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData
from jaxfish.inference._priors import PRECISION, check_names, log_sd, lognormal
from jaxfish.inference._result import fixed_shape, per_index, q_names
from jaxfish.inference._settings import FitSettings

DATED_PRIORS = ("depletion", "b_over_bmsy", "f_over_fmsy")
SCALARS = ("r", "k", "n", "initial_depletion", "process_sd")
_CATCH_SD = 0.1
_K_OVER_LARGEST_CATCH = 8

Prior: TypeAlias = Any  # a mapping or a NumPyro distribution, as `read_priors` returns it


class ChosenPriors(NamedTuple):
    is_jabba: bool  # whether the defaults, and the soft bounds, are JABBA's
    priors: dict[str, Prior]
    fixed: dict[str, float]
    flat: list[str]  # the catchabilities that have no prior


def _gamma_on_precision(concentration: float, rate: float) -> Prior:
    return {"distribution": "Gamma", "concentration": concentration, "rate": rate, "of": PRECISION}


def _defaults(data: StockData, is_jabba: bool) -> dict[str, Prior]:
    k = _K_OVER_LARGEST_CATCH * np.nanmax(data.catch)
    if is_jabba:
        return {
            "r": lognormal(0.2, 0.5),
            "k": lognormal(k, log_sd(1)),
            "n": lognormal(1.188, 0.3),
            "initial_depletion": lognormal(0.9, log_sd(0.25)),
            "process_sd": _gamma_on_precision(4, 0.01),
            "observation_sd": _gamma_on_precision(0.001, 0.001),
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


def mean_and_inverse_sd(name: str, prior: Prior) -> tuple[float, float]:
    """Of the logarithm, for the quantities whose prior is a term in the density and not a sample site."""
    if not isinstance(prior, Mapping) or "median" not in prior:
        raise InputError(f"{name} takes a lognormal prior only. Give a range, or a median and cv.")
    return np.log(prior["median"]), 1 / prior["log_sd"]


def choose_priors(data: StockData, settings: FitSettings) -> ChosenPriors:
    catchabilities = q_names(data.indices)
    noises = q_names(data.indices, "observation_sd")
    given = {name: prior for name, prior in settings.priors.items() if name != "base"}
    given = per_index(given, data.indices)
    fixed = per_index(settings.fixed, data.indices)
    check_names("A Bayesian prior", given, [*SCALARS, *noises, *catchabilities, *DATED_PRIORS])
    check_names("A fixed Bayesian parameter", fixed, [*SCALARS, *noises, "catch_sd"])
    for name, prior in given.items():
        if isinstance(prior, str):
            raise InputError(
                f"{name}: the bayes method needs a proper prior, not 'none'. Give a wide range instead."
            )

    is_jabba = settings.priors.get("base") == "jabba"
    fixed = {"catch_sd": _CATCH_SD} | fixed | fixed_shape(settings.model)
    priors = per_index(_defaults(data, is_jabba), data.indices) | given
    return ChosenPriors(
        is_jabba=is_jabba,
        priors={name: prior for name, prior in priors.items() if name not in fixed},
        fixed=fixed,
        flat=[name for name in catchabilities if name not in priors],
    )
