"""SPiCT's priors with the user's over them, and their layout as arrays."""

from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish.inference._priors import check_names, lognormal
from jaxfish.inference._result import per_index, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import DATED_PRIORS, PARAMETERS, STATE_PRIORS, StatePriors

VAGUE = 10.0  # the log sd of a prior that only keeps the fit finite
TYPICAL_SD = 0.2
_SPICT_VAGUE_MEDIAN = np.exp(-0.2234)  # about 0.8

Lognormal = dict[str, float]  # median, log_sd and, for a prior on a state, its year


def _defaults(indices: list[str], first_year: int) -> dict[str, Lognormal]:
    priors = {
        "n": lognormal(2, 2),
        "beta": lognormal(1, 2),
        **dict.fromkeys(q_names(indices, "alpha"), lognormal(1, 2)),
        "initial_depletion": lognormal(_SPICT_VAGUE_MEDIAN, VAGUE),
        "f": lognormal(_SPICT_VAGUE_MEDIAN, VAGUE) | {"year": first_year},
    }
    if not indices:  # SPiCT's prior on alpha falls on process_sd when there is no index
        priors["process_sd"] = lognormal(TYPICAL_SD, 2)
    # Without effort this adds only a constant, which is kept so that the objective and AIC are SPiCT's.
    priors["effort_sd"] = lognormal(0.4, VAGUE)
    return priors


def _given(settings: FitSettings, parameters: list[str], indices: list[str]) -> dict[str, Any]:
    if settings.priors.get("base") == "jabba":
        raise InputError("JABBA's priors belong to the bayes method. Use that, or give your own priors.")
    given = per_index({name: prior for name, prior in settings.priors.items() if name != "base"}, indices)
    allowed = [*parameters, "r", "initial_depletion", "beta", *q_names(indices, "alpha"), *DATED_PRIORS]
    check_names("A state-space prior", given, allowed)
    return given


def chosen_priors(
    settings: FitSettings, parameters: list[str], indices: list[str], first_year: int
) -> dict[str, Lognormal]:
    """The user's priors, and SPiCT's for the rest. A default that is turned off becomes a vague one."""
    priors = _defaults(indices, first_year)
    for name, prior in _given(settings, parameters, indices).items():
        if isinstance(prior, dict) and "median" in prior:
            priors[name] = prior
        elif prior != "none":
            raise InputError(
                f"{name}: the state-space method takes lognormal priors only. Give a range, or use bayes."
            )
        elif name in priors:
            priors[name] = priors[name] | {"log_sd": VAGUE}
    return priors


def _mean_and_inverse_sd(prior: Lognormal) -> tuple[float, float]:
    return np.log(prior["median"]), 1 / prior["log_sd"]


def parameter_priors(priors: dict[str, Lognormal], names: list[str], indices: list[str]) -> np.ndarray:
    """`Grid.priors`, in the order of `prior_quantities`. `names` are those of theta, padding included."""
    of_indices = names[len(PARAMETERS) :]
    padding = [""] * (len(of_indices) // 2 - len(indices))
    quantities = [*PARAMETERS, *of_indices, "r", "beta", *q_names(indices, "alpha"), *padding]
    laid_out = np.zeros((2, len(quantities)))
    for name, prior in priors.items():
        if name not in STATE_PRIORS:
            laid_out[:, quantities.index(name)] = _mean_and_inverse_sd(prior)
    return laid_out


def state_priors(priors: dict[str, Lognormal], years: np.ndarray, first_state: int, rows: int) -> StatePriors:
    """`Grid.state_priors`. One dated before the first observation falls on the state there."""
    first_year = int(years[0])
    names = {}  # a prior on depletion at the first state takes the place of that on initial_depletion
    for name in filter(STATE_PRIORS.__contains__, priors):
        year = check_number(
            f"{name}.year", priors[name].get("year", first_year), first_year, first_year + len(years)
        )
        point = max(round((year - first_year) * STEPS), first_state)
        names[point, name.removeprefix("initial_")] = name

    steps = np.zeros((rows, len(STATE_PRIORS)), int)
    means, inverse_sds = np.zeros((2, *steps.shape))
    for (point, _), name in names.items():
        at = (point // STEPS, STATE_PRIORS.index(name))
        steps[at] = point % STEPS
        means[at], inverse_sds[at] = _mean_and_inverse_sd(priors[name])
    return StatePriors._make([steps, means, inverse_sds])
