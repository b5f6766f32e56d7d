"""How observations stray from the model, on the log scale. The same code serves NumPy and JAX.

A series' error in year t is e(t) + w(t) + c(t). e is independent noise. w is a random walk of the series' own,
and c one that all the landings of a stock share. Both walks are 0 in the last year fitted, so that a fitted
level is the one of that year, and older years count for less in it.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

LEAST_SD = 1e-4  # so that invented data without noise can be fitted too
_MOST_WANDER = 0.98
_FREE_LEVEL = 1e4  # the variance of a level that nothing sets
# The weak normal priors of the error's parameters: mean and sd.
_PRIORS = {
    "log_sd": (np.log(0.15), 2.0),
    "logit_wander": (0.0, 1.5),
    "size_power": (0.1, 0.2),
    "log_common": (np.log(0.3), 1.5),
}


class ErrorForm(NamedTuple):
    """Which parts the errors of each series have. Each `place` is of a parameter, by series, or -1 for none."""

    names: list[tuple[str, str]]  # of each parameter: the kind of observation, and its name in `_PRIORS`
    places: dict[str, np.ndarray]
    log_sizes: np.ndarray  # of each series' mean, less their mean
    first_variances: np.ndarray  # of each series' level: 0 unless it is free

    @property
    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        means, sds = np.array([_PRIORS[name] for _, name in self.names]).T
        return means, sds


class Variances(NamedTuple):
    """By series."""

    noise: Any
    step: Any  # of its own walk
    common_sd: Any  # of a step of the walk that it shares


def error_form(kinds: np.ndarray, has_level: np.ndarray, log_sizes: np.ndarray) -> ErrorForm:
    """By series: its kind, whether a parameter sets its level, and the logarithm of its mean."""
    is_free = kinds == "shares"
    is_landings = kinds == "landings"
    has_part = {
        "log_sd": np.ones(len(kinds), bool),
        "logit_wander": has_level | is_free,
        "size_power": is_landings,
        "log_common": is_landings & has_level,
    }
    names: list[tuple[str, str]] = []
    places = {}
    for name, has_it in has_part.items():
        places[name] = np.full(len(kinds), -1)
        for kind in dict.fromkeys(kinds[has_it].tolist()):
            places[name][has_it & (kinds == kind)] = len(names)
            names.append((kind, name))
    centre = log_sizes[is_landings].mean() if is_landings.any() else 0.0
    return ErrorForm(names, places, is_landings * (log_sizes - centre), _FREE_LEVEL * is_free)


def variances(xp: ModuleType, places: dict[str, Any], log_sizes: Any, values: Any) -> Variances:
    """A series' yearly variance is (sd size^-power)^2, of which the share `wander` is the step of its walk."""

    def of(name: str) -> Any:
        return values[places[name]]

    sd = LEAST_SD + xp.exp(of("log_sd"))
    variance = (sd * xp.exp(-of("size_power") * log_sizes)) ** 2
    wander = (places["logit_wander"] >= 0) * _MOST_WANDER / (1 + xp.exp(-of("logit_wander")))
    common_sd = (places["log_common"] >= 0) * sd * xp.exp(of("log_common"))
    return Variances(variance * (1 - wander), variance * wander, common_sd)


def whitened(
    xp: ModuleType, errors: Any, is_observed: Any, parts: Variances, first_variances: Any
) -> tuple[Any, Any]:
    """`errors` by year, series and column as independent standard ones, and the log determinant of their covariance.

    It is Kalman's filter for each series' own walk, run backwards from the last year. It is linear, so it
    serves the columns of a Jacobian too.
    """
    level = 0 * errors[0]
    uncertainty = first_variances
    standard = []
    log_determinant = 0.0
    for t in reversed(range(len(errors))):
        variance = uncertainty + parts.noise
        surprise = errors[t] - level
        gain = is_observed[t] * uncertainty / variance
        standard.append(surprise * (is_observed[t] / xp.sqrt(variance))[:, None])
        log_determinant += xp.sum(is_observed[t] * xp.log(variance))
        level = level + gain[:, None] * surprise
        uncertainty = uncertainty * (1 - gain) + parts.step
    return xp.stack(standard[::-1]), log_determinant


def common_steps(years: int) -> np.ndarray:
    """By year and step: 1 for the steps that lie between the year and the last."""
    return 1.0 * (np.arange(years)[:, None] <= np.arange(years - 1))


def shared_walks(xp: ModuleType, steps: Any, walk_of_series: Any) -> Any:
    """By year and series, from the standard normal `steps` by walk and year. A series without a walk names -1."""
    years = steps.shape[1] + 1
    return common_steps(years) @ xp.concatenate([steps, xp.zeros((1, years - 1))])[walk_of_series].T
