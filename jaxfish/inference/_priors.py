"""Priors as users state them, checked and brought to one plain form that can be stored."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_choice, check_number
from jaxfish._input._text import read_toml

# Ranges of r by FishBase resilience class (Froese and others 2017).
RESILIENCE = {"very low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
DATED = ("biomass", "f", "depletion", "b_over_bmsy", "f_over_fmsy")
DISTRIBUTIONS = {
    "LogNormal": ("loc", "scale"),
    "Uniform": ("low", "high"),
    "LogUniform": ("low", "high"),
    "Beta": ("concentration1", "concentration0"),
    "Gamma": ("concentration", "rate"),
    "InverseGamma": ("concentration", "rate"),
    "HalfNormal": ("scale",),
    "HalfCauchy": ("scale",),
    "Exponential": ("rate",),
}
_FORMS = "range, mean and cv, median and cv, median and log_sd, resilience (for r), or distribution"


def log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def lognormal(median: float, sd: float) -> dict[str, float]:
    return {"median": float(median), "log_sd": float(sd)}


def _named_distribution(key: str, given: dict[str, Any]) -> dict[str, Any]:
    name = check_choice(f"{key}.distribution", given.pop("distribution"), DISTRIBUTIONS)
    if set(given) != set(DISTRIBUTIONS[name]):
        raise InputError(
            f"{key}: {name} takes {' and '.join(DISTRIBUTIONS[name])}; got {', '.join(given) or 'nothing'}."
        )
    values: dict[str, float] = {}
    for field in DISTRIBUTIONS[name]:
        floor = -100 if field == "loc" else values.get("low", 0)
        values[field] = check_number(
            f"{key}.{field}",
            given[field],
            floor,
            100 if field == "loc" else math.inf,
            exclusive=(name, field) != ("Uniform", "low"),
        )
    if name == "LogNormal":
        return lognormal(math.exp(values["loc"]), values["scale"])
    return {"distribution": name, **values}


def _numpyro_prior(key: str, prior: Any) -> Any:
    """The plain form where there is one; else the object itself, which serves but cannot be stored."""
    if prior.batch_shape or prior.event_shape:
        raise InputError(f"{key}: the distribution must be of one number.")
    if prior.is_discrete or not getattr(prior.support, "lower_bound", -1) >= 0:
        raise InputError(
            f"{key}: the distribution must be continuous, on values above 0. Truncate it, or use LogNormal."
        )
    name = type(prior).__name__
    if name not in DISTRIBUTIONS:
        return prior
    return _named_distribution(
        key, {"distribution": name} | {f: float(getattr(prior, f)) for f in DISTRIBUTIONS[name]}
    )


def _one_prior(key: str, given: Any) -> Any:
    if hasattr(given, "log_prob"):
        return _numpyro_prior(key, given)
    if isinstance(given, str) and given == "none":
        return given
    if isinstance(given, list | tuple):
        given = {"range": given}
    if not isinstance(given, Mapping):
        raise InputError(
            f"{key} must give {_FORMS}; got {given!r}. To hold a parameter at one value, fix it."
        )
    given = dict(given)
    if "unstored" in given:
        raise InputError(
            f"The prior of {key} ({given['unstored']}) could not be stored, so this result cannot be refitted."
        )
    if key in DATED:
        if "year" not in given:
            raise InputError(f"{key} needs the year that it applies to.")
        year = check_number(f"{key}.year", given.pop("year"), 0, 9999)
        return _lognormal_prior(key, given) | {"year": year}
    return _named_distribution(key, given) if "distribution" in given else _lognormal_prior(key, given)


def _lognormal_prior(key: str, given: dict[str, Any]) -> dict[str, float]:
    def positive(field: str, most: float = math.inf) -> float:
        return check_number(f"{key}.{field}", given[field], 0, most, exclusive=True)

    if key == "r" and set(given) == {"resilience"}:
        spelled = str(given["resilience"]).lower().replace("_", " ").replace("-", " ")
        given = {"range": RESILIENCE[check_choice("r.resilience", spelled, RESILIENCE)]}
    if set(given) == {"range"}:
        if not isinstance(given["range"], list | tuple) or len(given["range"]) != 2:
            raise InputError(f"{key}.range must be [low, high] with 0 < low < high; got {given['range']!r}.")
        low = check_number(f"The low end of {key}.range", given["range"][0], 0, exclusive=True)
        high = check_number(f"The high end of {key}.range", given["range"][1], low, exclusive=True)
        return lognormal(math.sqrt(low * high), math.log(high / low) / 4)
    if set(given) == {"median", "log_sd"}:
        return lognormal(positive("median"), positive("log_sd", 100))
    if set(given) == {"median", "cv"}:
        return lognormal(positive("median"), log_sd(positive("cv", 10)))
    if set(given) == {"mean", "cv"}:
        return lognormal(positive("mean") / math.hypot(1, positive("cv", 10)), log_sd(given["cv"]))
    raise InputError(f"{key} must give {_FORMS}; got {', '.join(map(str, given)) or 'nothing'}.")


def _from_mapping(given: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(given)
    base = {"base": check_choice("base", given.pop("base"), ("default", "jabba"))} if "base" in given else {}
    if "resilience" in given:
        if "r" in given:
            raise InputError("resilience and r are both priors on r. Keep one.")
        given["r"] = {"resilience": given.pop("resilience")}
    return base | {str(key): _one_prior(key, value) for key, value in given.items()}


def read_priors(given: Any) -> dict[str, Any]:
    """From "jabba", a TOML file or a mapping, to name -> prior, with "base" naming the defaults to amend."""
    if isinstance(given, Mapping):
        return _from_mapping(given)
    if isinstance(given, str) and given in ("default", "jabba"):
        return {"base": given}
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"priors must be 'jabba', a TOML file or a mapping; got {given!r}.")
    content = read_toml(Path(given))
    try:
        return _from_mapping(
            content["priors"]
            if list(content) == ["priors"] and isinstance(content["priors"], dict)
            else content
        )
    except InputError as error:
        raise InputError(f"{given}: {error}") from None


def check_names(what: str, given: Collection[str], allowed: Collection[str]) -> None:
    for name in given:
        check_choice(what, name, allowed)


def describe(prior: Any) -> str:
    if isinstance(prior, str):
        return prior
    if not isinstance(prior, Mapping):
        return f"NumPyro {type(prior).__name__}"
    if "distribution" in prior:
        numbers = ", ".join(f"{prior[field]:.4g}" for field in DISTRIBUTIONS[prior["distribution"]])
        return f"{prior['distribution']}({numbers})" + (f" on {prior['of']}" if "of" in prior else "")
    when = f" in {prior['year']:g}" if "year" in prior else ""
    cut = ", cut to {:g}-{:g}".format(*prior["within"]) if "within" in prior else ""
    return f"lognormal, median {prior['median']:.4g}, log sd {prior['log_sd']:.3g}{cut}{when}"
