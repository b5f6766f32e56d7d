"""The Bayesian method's priors: the defaults, and the user's over them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData
from jaxfish.inference._priors import PRECISION, check_names, log_sd, lognormal
from jaxfish.inference._result import fixed_shape, per_index, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference._shared_options import group_leaders
from jaxfish.inference.bayes._settings import auxiliary_sources

DATED_PRIORS = ("depletion", "b_over_bmsy", "f_over_fmsy")
SCALARS = ("r", "k", "n", "initial_depletion", "process_sd")
BY_AUXILIARY = ("auxiliary_q", "auxiliary_sd")
_CATCH_SD = 0.1
_AUXILIARY_Q_SD = 0.1  # about 1, as in JABBA. Effort has a unit of its own, and so a flat prior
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


def auxiliary_names(settings: FitSettings, prefix: str) -> list[str]:
    """Of one parameter of each auxiliary series."""
    return q_names([source.name for source in auxiliary_sources(settings.auxiliary)], prefix)


def _for_whole_groups(
    prefix: str, groups: Sequence[Sequence[str]], priors: dict[str, Prior], fixed: dict[str, float]
) -> None:
    """Give the prior or the fixed value of one member of a group to the others."""
    for group in groups:
        names = q_names(group, prefix)
        stated = [(name, kind) for name in names for kind in (priors, fixed) if name in kind]
        if not stated:
            continue
        first, first_kind = stated[0]
        for name, kind in stated:
            if kind is not first_kind or kind[name] != kind[first]:
                raise InputError(
                    f"{first} and {name} are shared, but are given different priors or fixed values. Keep one."
                )
        first_kind.update(dict.fromkeys(names, first_kind[first]))


def _per_series(values: Mapping[str, Any], data: StockData, settings: FitSettings) -> dict[str, Any]:
    """As `per_index`, and the same for the auxiliary series."""
    spread = per_index(values, data.indices)
    for prefix in BY_AUXILIARY:
        names = auxiliary_names(settings, prefix)
        if prefix in spread and len(names) > 1:
            of_all = spread.pop(prefix)
            spread = dict.fromkeys(names, of_all) | spread
    return spread


def _stated(data: StockData, settings: FitSettings) -> tuple[dict[str, Prior], dict[str, float]]:
    """The user's priors and fixed values, under the name of each parameter that they hold for."""
    given = {name: prior for name, prior in settings.priors.items() if name != "base"}
    fixed = dict(settings.fixed)
    for option, prefix in (("shared_q", "q"), ("shared_sd", "observation_sd")):
        groups = getattr(settings, option)
        group_leaders(option, groups, list(data.indices))  # which refuses an unknown index
        _for_whole_groups(prefix, groups, given, fixed)
    return _per_series(given, data, settings), _per_series(fixed, data, settings)


def _default_priors(data: StockData, settings: FitSettings, is_jabba: bool) -> dict[str, Prior]:
    priors = _defaults(data, is_jabba)
    of_noise = priors["observation_sd"]
    if not data.indices:
        del priors["observation_sd"]
    sources = auxiliary_sources(settings.auxiliary)
    for name, source in zip(auxiliary_names(settings, "auxiliary_q"), sources, strict=True):
        if source.kind != "effort":
            priors[name] = lognormal(1.0, _AUXILIARY_Q_SD)
    return per_index(priors, data.indices) | dict.fromkeys(
        auxiliary_names(settings, "auxiliary_sd"), of_noise
    )


def choose_priors(data: StockData, settings: FitSettings) -> ChosenPriors:
    catchabilities = q_names(data.indices)
    noises = q_names(data.indices, "observation_sd")
    of_auxiliary = [name for prefix in BY_AUXILIARY for name in auxiliary_names(settings, prefix)]
    given, fixed = _stated(data, settings)
    check_names("A Bayesian prior", given, [*SCALARS, *noises, *catchabilities, *of_auxiliary, *DATED_PRIORS])
    check_names("A fixed Bayesian parameter", fixed, [*SCALARS, *noises, *of_auxiliary, "catch_sd"])
    for name, prior in given.items():
        if isinstance(prior, str):
            raise InputError(
                f"{name}: the bayes method needs a proper prior, not 'none'. Give a wide range instead."
            )

    is_jabba = settings.priors.get("base") == "jabba"
    fixed = {"catch_sd": _CATCH_SD} | fixed | fixed_shape(settings.model)
    priors = _default_priors(data, settings, is_jabba) | given
    return ChosenPriors(
        is_jabba=is_jabba,
        priors={name: prior for name, prior in priors.items() if name not in fixed},
        fixed=fixed,
        flat=[name for name in (*catchabilities, *of_auxiliary) if name not in priors | fixed],
    )
