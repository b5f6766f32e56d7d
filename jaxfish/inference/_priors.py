"""Priors as users state them, checked and brought to one plain form that can be stored."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_choice, check_number, errors_at
from jaxfish._input._kinds import Kind, Locate, storable
from jaxfish._input._text import read_toml
from jaxfish.inference._result import is_noise

# Ranges of r by FishBase resilience class (Froese and others 2017).
RESILIENCE = {"very low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
# Priors on the state of the stock, which need a year.
DATED = ("biomass", "f", "depletion", "b_over_bmsy", "f_over_fmsy")
# Those that a file can hold, with their parameters as NumPyro names them.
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
PRECISION = "1/sd^2"
_BASES = ("default", "jabba")  # the sets of default priors
_FORMS = "range, mean and cv, median and cv, median and log_sd, resilience (for r), or distribution"
_LARGEST_LOG = 100
_LARGEST_CV = 10
_SDS_IN_A_RANGE = 4  # of the logarithm, so that the range holds about 95%


class _Checked(dict):
    """A prior that is not checked twice, since `LogNormal` may be wider than `log_sd` allows."""


def as_checked(prior: Mapping[str, Any]) -> dict[str, Any]:
    """A prior in the plain form, which `read_priors` is to take as it stands, with any cut of a default."""
    return _Checked(prior)


def log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def lognormal(median: float, sd: float) -> dict[str, float]:
    return {"median": float(median), "log_sd": float(sd)}


def _named_distribution(key: str, name: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    fields = DISTRIBUTIONS[check_choice(f"{key}.distribution", name, DISTRIBUTIONS)]
    if set(given) != set(fields):
        raise InputError(f"{key}: {name} takes {' and '.join(fields)}; got {', '.join(given) or 'nothing'}.")
    values: dict[str, float] = {}
    for field in fields:
        label = f"{key}.{field}"
        if field == "loc":
            values[field] = check_number(label, given[field], -_LARGEST_LOG, _LARGEST_LOG, exclusive=True)
        elif name == "Uniform" and field == "low":
            values[field] = check_number(label, given[field], 0)
        else:
            values[field] = check_number(label, given[field], values.get("low", 0), exclusive=True)
    if name == "LogNormal":
        return _Checked(lognormal(math.exp(values["loc"]), values["scale"]))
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
    parameters = {field: float(getattr(prior, field)) for field in DISTRIBUTIONS[name]}
    return _named_distribution(key, name, parameters)


def _from_range(key: str, ends: Any) -> dict[str, float]:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{key}.range must be [low, high] with 0 < low < high; got {ends!r}.")
    low = check_number(f"The low end of {key}.range", ends[0], 0, exclusive=True)
    high = check_number(f"The high end of {key}.range", ends[1], low, exclusive=True)
    return lognormal(math.sqrt(low * high), math.log(high / low) / _SDS_IN_A_RANGE)


def _lognormal_prior(key: str, given: Mapping[str, Any]) -> dict[str, float]:
    def positive(field: str, most: float = math.inf) -> float:
        return check_number(f"{key}.{field}", given[field], 0, most, exclusive=True)

    fields = set(given)
    if key == "r" and fields == {"resilience"}:
        spelled = str(given["resilience"]).lower().replace("_", " ").replace("-", " ")
        return _from_range(key, RESILIENCE[check_choice("r.resilience", spelled, RESILIENCE)])
    if fields == {"range"}:
        return _from_range(key, given["range"])
    if fields == {"median", "log_sd"}:
        return lognormal(positive("median"), positive("log_sd", _LARGEST_LOG))
    if fields == {"median", "cv"}:
        return lognormal(positive("median"), log_sd(positive("cv", _LARGEST_CV)))
    if fields == {"mean", "cv"}:
        median = positive("mean") / math.hypot(1, positive("cv", _LARGEST_CV))
        return lognormal(median, log_sd(given["cv"]))
    raise InputError(f"{key} must give {_FORMS}; got {', '.join(map(str, given)) or 'nothing'}.")


def _on_precision(key: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """A gamma distribution of 1/sd^2, which is an inverse-gamma one of the variance."""
    given = dict(table)
    is_gamma_of_precision = (given.pop("of"), given.pop("distribution", None)) == (PRECISION, "Gamma")
    if not is_gamma_of_precision or not is_noise(key):
        raise InputError(
            f'{key}: only a Gamma prior on a standard deviation takes `of`, as of = "{PRECISION}".'
        )
    return _named_distribution(key, "Gamma", given) | {"of": PRECISION}


def _from_table(key: str, table: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(table)
    if "unstored" in given:
        raise InputError(
            f"The prior of {key} ({given['unstored']}) could not be stored, so this result cannot be refitted."
        )
    if key in DATED:
        if "year" not in given:
            raise InputError(f"{key} needs the year that it applies to.")
        year = check_number(f"{key}.year", given.pop("year"), 0, 9999)
        return _lognormal_prior(key, given) | {"year": year}
    if "of" in given:
        return _on_precision(key, given)
    if "distribution" in given:
        name = given.pop("distribution")
        return _named_distribution(key, name, given)
    return _lognormal_prior(key, given)


def _one_prior(key: str, given: Any) -> Any:
    if hasattr(given, "log_prob"):
        return _numpyro_prior(key, given)
    if isinstance(given, _Checked) or (isinstance(given, str) and given == "none"):
        return given
    if isinstance(given, list | tuple):
        return _from_table(key, {"range": given})
    if isinstance(given, Mapping):
        return _from_table(key, given)
    raise InputError(f"{key} must give {_FORMS}; got {given!r}. To hold a parameter at one value, fix it.")


def _from_mapping(mapping: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(mapping)
    priors: dict[str, Any] = {}
    if "base" in given:
        priors["base"] = check_choice("base", given.pop("base"), _BASES)
    if "resilience" in given:
        if "r" in given:
            raise InputError("resilience and r are both priors on r. Keep one.")
        given["r"] = {"resilience": given.pop("resilience")}
    return priors | {str(key): _one_prior(key, value) for key, value in given.items()}


def read_priors(given: Any) -> dict[str, Any]:
    """From "jabba", a TOML file or a mapping, to name -> prior, with "base" naming the defaults to amend."""
    if isinstance(given, Mapping):
        return _from_mapping(given)
    if isinstance(given, str) and given in _BASES:
        return {"base": given}
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"priors must be 'jabba', a TOML file or a mapping; got {given!r}.")
    content = read_toml(Path(given))
    if list(content) == ["priors"] and isinstance(content["priors"], dict):
        content = content["priors"]
    with errors_at(str(given)):
        return _from_mapping(content)


def is_storable(prior: Any) -> bool:
    """Whether `read_priors` gave it a plain form. If not, it is a NumPyro distribution."""
    return isinstance(prior, dict | str)


class Priors(Kind):
    """What `read_priors` takes. They are stored as values, so a later edit of their file changes no run."""

    @property
    def metavar(self) -> str:
        return "jabba|FILE"

    def check(self, name: str, value: Any) -> dict[str, Any]:
        return read_priors(value)

    def from_file(self, value: Any, locate: Locate) -> Any:
        if isinstance(value, str) and value not in _BASES:
            return locate(value)
        return value

    def to_file(self, value: Any) -> dict[str, Any]:
        """Those that can be stored. `PriorOptions` names the others."""
        return storable({name: prior for name, prior in value.items() if is_storable(prior)})


def check_names(what: str, given: Collection[str], allowed: Collection[str]) -> None:
    for name in given:
        check_choice(what, name, allowed)


def describe(prior: Any) -> str:
    """A prior in a few words."""
    if isinstance(prior, str):
        return prior
    if not isinstance(prior, Mapping):
        return f"NumPyro {type(prior).__name__}"
    if "distribution" in prior:
        numbers = ", ".join(f"{prior[field]:.4g}" for field in DISTRIBUTIONS[prior["distribution"]])
        of = f" on {prior['of']}" if "of" in prior else ""
        return f"{prior['distribution']}({numbers}){of}"
    when = f" in {prior['year']:g}" if "year" in prior else ""
    cut = ", cut to {:g}-{:g}".format(*prior["within"]) if "within" in prior else ""
    return f"lognormal, median {prior['median']:.4g}, log sd {prior['log_sd']:.3g}{cut}{when}"
