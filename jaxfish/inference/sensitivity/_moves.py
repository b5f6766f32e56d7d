"""A prior made lower, higher or wider, within its own family.

A shift is by one standard deviation, and widening doubles that. Wherever the family allows, it is the
standard deviation of the logarithm.
"""

import math
from collections.abc import Mapping
from typing import Any

from jaxfish.inference._priors import as_checked

MOVES = ("lower", "higher", "wider")
_DIRECTION = {"lower": -1, "higher": 1}
_WIDER = 2.0
_LONGEST_SHIFT = 2.0  # of a logarithm; SPiCT's default priors have that log sd
_SD_OF_UNIFORM = 1 / math.sqrt(12)  # over its width

Prior = Mapping[str, Any]


def _lognormal(prior: Prior, move: str) -> dict[str, float]:
    if move == "wider":
        return {"log_sd": _WIDER * prior["log_sd"]}
    return {"median": prior["median"] * math.exp(_DIRECTION[move] * min(prior["log_sd"], _LONGEST_SHIFT))}


def _gamma(prior: Prior, move: str) -> dict[str, float]:
    """The sd of a gamma variable's logarithm is about 1 / sqrt(concentration), taken here as at most 1."""
    if move == "wider":
        return {name: prior[name] / _WIDER**2 for name in ("concentration", "rate")}
    shift = _DIRECTION[move] / math.sqrt(max(prior["concentration"], 1))
    is_of_inverse = "of" in prior or prior["distribution"] == "InverseGamma"
    return {"rate": prior["rate"] * math.exp(shift if is_of_inverse else -shift)}


def _ends(low: float, high: float, move: str) -> tuple[float, float]:
    width = high - low
    if move == "wider":
        margin = (_WIDER - 1) * width / 2
        return low - margin, high + margin
    shift = _DIRECTION[move] * _SD_OF_UNIFORM * width
    return low + shift, high + shift


def _uniform(prior: Prior, move: str) -> dict[str, float]:
    low, high = _ends(prior["low"], prior["high"], move)
    return {"low": max(low, 0.0), "high": high}


def _log_uniform(prior: Prior, move: str) -> dict[str, float]:
    low, high = _ends(math.log(prior["low"]), math.log(prior["high"]), move)
    return {"low": math.exp(low), "high": math.exp(high)}


def _beta(prior: Prior, move: str) -> dict[str, float]:
    """On the scale of the logit, whose sd is about sqrt(1/a + 1/b)."""
    a = prior["concentration1"]
    b = prior["concentration0"]
    if move == "wider":
        return {"concentration1": a / _WIDER**2, "concentration0": b / _WIDER**2}
    odds = a / b * math.exp(_DIRECTION[move] * min(math.sqrt(1 / a + 1 / b), _LONGEST_SHIFT))
    return {"concentration1": (a + b) * odds / (1 + odds), "concentration0": (a + b) / (1 + odds)}


def _scaled(prior: Prior, move: str) -> dict[str, float]:
    factor = _WIDER ** _DIRECTION[move]
    if "scale" in prior:
        return {"scale": prior["scale"] * factor}
    return {"rate": prior["rate"] / factor}


_BY_FAMILY = {
    "LogNormal": _lognormal,
    "Gamma": _gamma,
    "InverseGamma": _gamma,
    "Uniform": _uniform,
    "LogUniform": _log_uniform,
    "Beta": _beta,
    "HalfNormal": _scaled,
    "HalfCauchy": _scaled,
    "Exponential": _scaled,
}


def moved_priors(prior: Prior) -> dict[str, Prior]:
    """By move. A family with only a scale has it halved and doubled, and higher is then wider too."""
    change = _BY_FAMILY[prior.get("distribution", "LogNormal")]
    moves = _DIRECTION if change is _scaled else MOVES
    return {move: as_checked({**prior, **change(prior, move)}) for move in moves}
