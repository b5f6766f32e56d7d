"""SPiCT's priors, with the user's over them."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish.inference._priors import lognormal
from jaxfish.inference._result import q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.state_space._grid import DATED_PRIORS, STATE_PRIORS
from jaxfish.inference.state_space._observations import Clock
from jaxfish.inference.state_space._unknowns import OUTLIERS, Unknowns

VAGUE = 10.0  # the log sd of a prior that only keeps the fit finite
TYPICAL_SD = 0.2
TYPICAL_REVERSION = 0.01
LOG_SHAPE = "log_n"
_SPICT_VAGUE_MEDIAN = np.exp(-0.2234)  # about 0.8

Lognormal = dict[str, float]  # median, log_sd and, for a prior on a state, its year


class Priors(NamedTuple):
    lognormal: dict[str, Lognormal]
    state_points: dict[str, int]  # the grid point of each that is on a state
    of_log_shape: dict[str, Any] | None  # a gamma distribution of ln n

    def log_shape_cost(self, log_n: float) -> tuple[float, float]:
        """Minus the log density of that gamma distribution, and its slope; 0 if there is none."""
        if self.of_log_shape is None:
            return 0.0, 0.0
        if log_n <= 0:
            return math.inf, 0.0
        shape = self.of_log_shape["concentration"]
        rate = self.of_log_shape["rate"]
        log_density = (
            shape * math.log(rate) - math.lgamma(shape) + (shape - 1) * math.log(log_n) - rate * log_n
        )
        return -log_density, rate - (shape - 1) / log_n


def _defaults(unknowns: Unknowns, first_year: int) -> dict[str, Lognormal]:
    alphas = [unknowns.leaders[name] for name in q_names(unknowns.indices, "alpha")]
    priors = {
        "n": lognormal(2, 2),
        "beta": lognormal(1, 2),
        **dict.fromkeys(alphas, lognormal(1, 2)),
        "initial_depletion": lognormal(_SPICT_VAGUE_MEDIAN, VAGUE),
        "f": lognormal(_SPICT_VAGUE_MEDIAN, VAGUE) | {"year": first_year},
    }
    if not alphas:  # SPiCT's prior on alpha falls on process_sd when there is no index
        priors["process_sd"] = lognormal(TYPICAL_SD, 2)
    # Without effort this adds only a constant, which is kept so that the objective and AIC are SPiCT's.
    priors["effort_sd"] = lognormal(0.4, VAGUE)
    if "productivity_sd" in unknowns.names:
        priors["productivity_sd"] = lognormal(TYPICAL_SD, 2)
        priors["productivity_reversion"] = lognormal(TYPICAL_REVERSION, 2)
    return priors


def _given(settings: FitSettings, unknowns: Unknowns) -> dict[str, Any]:
    if settings.priors.get("base") == "jabba":
        raise InputError("JABBA's priors belong to the bayes method. Use that, or give your own priors.")
    if "f_over_fmsy" in settings.priors and settings.productivity != "constant":
        raise InputError(
            f"A prior on f_over_fmsy needs one Fmsy, and productivity = {settings.productivity} changes it. "
            "Put the prior on f."
        )
    parameters = [name for name in unknowns.reported if name not in OUTLIERS]
    ratios = ["r", "initial_depletion", "beta", *q_names(unknowns.indices, "alpha")]
    given = {name: prior for name, prior in settings.priors.items() if name != "base"}
    return unknowns.by_leader("prior", given, [*parameters, *ratios, *DATED_PRIORS, LOG_SHAPE])


def _gamma(prior: Any) -> dict[str, Any] | None:
    if isinstance(prior, str) or prior is None:
        return None
    if not isinstance(prior, dict) or prior.get("distribution") != "Gamma":
        raise InputError(f'{LOG_SHAPE} takes only distribution = "Gamma". Put a lognormal prior on n.')
    return prior


def _state_points(
    priors: dict[str, Lognormal], clock: Clock, first_state: int, last_year: int
) -> dict[str, int]:
    """One dated before the first state falls on that."""
    names = {}  # a prior on depletion at the first state takes the place of that on initial_depletion
    for name in filter(STATE_PRIORS.__contains__, priors):
        year = priors[name].get("year", clock.first_year)
        point = clock.point(check_number(f"{name}.year", year, clock.first_year, last_year))
        names[max(point, first_state), name.removeprefix("initial_")] = name
    return {name: point for (point, _), name in names.items()}


def chosen_priors(
    settings: FitSettings, unknowns: Unknowns, clock: Clock, first_state: int, last_year: int
) -> Priors:
    """The user's priors, and SPiCT's for the rest. A default that is turned off becomes a vague one."""
    priors = _defaults(unknowns, clock.first_year)
    given = _given(settings, unknowns)
    of_log_shape = _gamma(given.pop(LOG_SHAPE, None))
    for name, prior in given.items():
        if isinstance(prior, dict) and "median" in prior:
            priors[name] = prior
        elif prior != "none":
            raise InputError(
                f"{name}: the state-space method takes lognormal priors only, and a Gamma one on {LOG_SHAPE}. "
                "Give a range, or use bayes."
            )
        elif name in priors:
            priors[name] = priors[name] | {"log_sd": VAGUE}
    return Priors(priors, _state_points(priors, clock, first_state, last_year), of_log_shape)
