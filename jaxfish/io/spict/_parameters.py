"""The list's `ini`, `phases` and `priors`, as starts, fixed values and priors under our names."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxfish.io.sheets._r_objects import RValue
from jaxfish.io.spict._list import InputList, are_close, flattened
from jaxfish.io.spict._model import seasons_of

PARAMETER_MEMBERS = ("ini", "phases", "priors")
_LOG_SD = math.log(0.2)  # where every sd starts
_USUAL_PRIORS = {
    "logn": (math.log(2), 2),
    "logalpha": (0, 2),
    "logbeta": (0, 2),
    "logsdm": (_LOG_SD, 2),
    "logpsi": (math.log(0.01), 2),
}
_OF_RATIOS = {"logr": "r", "logbeta": "beta", "logbkfrac": "initial_depletion"}
_OF_STATES = {"logB": "biomass", "logF": "f", "logBBmsy": "b_over_bmsy", "logFFmsy": "f_over_fmsy"}
_IGNORED_WITH_REGIMES = ("logm", "logr")  # by SPiCT, as priors
# What `check.inp` adds to `ini` beside the parameters below.
_FILLED_IN = {"gamma", "logr", "logalpha", "logbeta", "logbkfrac", "logF", "logB", "logu", "logmre", "SARvec"}
_FILLED_IN |= {"logitSARphi", "logSdSAR", "logsdu", "loglambda", "logdelta", "logeta"}


class _Parameter(NamedTuple):
    names: list[str]  # ours, for each of its elements; none if this model lacks it
    defaults: list[float]  # of `ini`, on SPiCT's scale. The first is the usual one
    to_ours: Callable[[float], float] = math.exp


def _usual_log_m(inp: InputList) -> list[float]:
    """The mean catch, or the peak from regressing the first index on catch / index, or else 1."""
    catch = inp.series[0]
    guesses = [catch.value[catch.value > 0].mean(), 1.0]
    for index in inp.of_kind("obsI")[:1]:
        _, of_catch, of_index = np.intersect1d(
            np.round(catch.time), np.round(index.time), return_indices=True
        )
        abundance = index.value[of_index]
        effort = catch.value[of_catch] / np.where(abundance > 0, abundance, np.nan)
        if len(effort) > 2 and np.ptp(effort) > 0:
            slope = np.cov(effort, abundance)[0, 1] / np.var(effort, ddof=1)
            intercept = abundance.mean() - slope * effort.mean()
            guesses += [-(intercept**2) / (4 * slope)] if slope < 0 else []
    return np.log(guesses).tolist()


def _parameters(inp: InputList) -> dict[str, _Parameter]:
    """By SPiCT's name."""
    ini = {key: flattened(value) for key, value in inp.table("ini").items()}
    log_k = math.log(4 * np.nanmax(inp.series[0].value))
    log_ks = [*ini.get("logK", []), log_k]
    log_qs = [math.log(np.nanmax(index.value)) - k for index in inp.of_kind("obsI")[:1] for k in log_ks]
    efforts = inp.of_kind("obsE")
    log_qfs = [r - math.log(np.nanmax(effort.value)) for effort in efforts for r in ini.get("logr", [])]
    productivity = inp.option("productivity", "constant").partition(":")[0]
    is_robust = bool(inp.option("robust"))
    return {
        "logm": _Parameter(["msy"], _usual_log_m(inp)),
        "logK": _Parameter(["k"], [log_k]),
        "logn": _Parameter(["n"], [math.log(2)]),
        "logq": _Parameter(inp.group_parameters("mapq", "q"), log_qs),
        "logqf": _Parameter(["q_effort"] * len(efforts), log_qfs),
        "logsdb": _Parameter(["process_sd"], [_LOG_SD]),
        "logsdf": _Parameter(["f_sd"], [_LOG_SD]),
        "logsdc": _Parameter(["catch_sd"], [_LOG_SD]),
        "logsdi": _Parameter(inp.group_parameters("mapsdi", "observation_sd"), [_LOG_SD]),
        "logsde": _Parameter(["effort_sd"] * len(efforts), [_LOG_SD]),
        "logsdm": _Parameter(["productivity_sd"] * (productivity == "random"), [math.log(1e-8)]),
        "logpsi": _Parameter(["productivity_reversion"] * (productivity == "random"), [math.log(0.01)]),
        "mu": _Parameter(["covariate_effect"] * (productivity == "covariate"), [0.0]),
        "logphi": _Parameter([f"season_{number}" for number in range(1, seasons_of(inp))], [0.0]),
        "logitpp": _Parameter(["outlier_share"] * is_robust, [math.log(19)], lambda x: 1 / (1 + math.exp(x))),
        "logp1robfac": _Parameter(["outlier_width"] * is_robust, [math.log(14)], lambda x: 1 + math.exp(x)),
    }


def _for_each(values: list[Any], names: list[str]) -> list[tuple[str, Any]] | None:
    """A single value serves all the names. None if the numbers of both do not fit."""
    if values and all(value == values[0] for value in values):
        values = values[:1] * len(names)
    return list(zip(names, values, strict=True)) if names and len(values) == len(names) else None


def _take_values(inp: InputList, key: str, parameter: _Parameter) -> None:
    """A parameter is fixed at its `ini` if its phase is -1, and otherwise starts there."""
    values = flattened(inp.table("ini").get(key, RValue()))
    is_usual = any(are_close(values, default) for default in parameter.defaults)
    is_users = bool(values) and not (inp.is_checked and is_usual)
    is_fixed = inp.is_fixed(key)
    if not parameter.names:
        if is_users and not is_usual and parameter.defaults:
            inp.not_taken.append(f"ini${key} (this model has no such parameter)")
        return
    if not is_users and not is_fixed:
        return
    label = f"phases${key}" if is_fixed else f"ini${key}"
    needs_ini = key in ("logm", "logqf")  # whose defaults depend on more than is worked out here
    pairs = _for_each(values or parameter.defaults[: not needs_ini], parameter.names)
    if pairs is None or (is_fixed and key == "logm" and _has_regimes(inp)):
        inp.not_taken.append(label)
        return
    for name, value in pairs:
        inp.take(label, "fixed" if is_fixed else "start", parameter.to_ours(value), name)


def _has_regimes(inp: InputList) -> bool:
    return inp.option("productivity", "").startswith("regimes")


def _take_ini_and_phases(inp: InputList, parameters: dict[str, _Parameter]) -> None:
    for key, parameter in parameters.items():
        _take_values(inp, key, parameter)
    ini = inp.table("ini")
    others = [key for key in ini if key not in parameters]
    has_one_r = len(ini.get("logr", RValue()).items) == 1  # several make SPiCT estimate one for each period
    if has_one_r and "logm" not in ini:  # otherwise `check.inp` has worked it out
        inp.take("ini$logr", "start", math.exp(ini["logr"].items[0]), "r")
        others.remove("logr")
    inp.not_taken += [f"ini${key}" for key in others if not (inp.is_checked and key in _FILLED_IN)]
    for key, phase in inp.table("phases").items():
        is_filled_in = inp.is_checked and key in _FILLED_IN and not (key in _OF_STATES and inp.is_fixed(key))
        if flattened(phase)[0] > 1 or (key not in parameters and not is_filled_in):
            inp.not_taken.append(f"phases${key}")


def _lognormal(mean: float, sd: float) -> dict[str, float]:
    return {"median": math.exp(mean), "log_sd": sd}


def _prior(inp: InputList, key: str, numbers: list[float]) -> Any:
    """From (mean, sd), then perhaps the flag, and for a state its year. None if the fit has it by default."""
    mean, sd, *rest = numbers
    if key in _OF_STATES:
        flag, year, *_ = [1, *rest] if len(rest) == 1 else rest
        return _lognormal(mean, sd) | {"year": inp.on_own_clock(year)} if flag else None
    if rest[:1] == [0]:
        return "none" if key in _USUAL_PRIORS else None
    if key == "logngamma":
        return {"distribution": "Gamma", "concentration": mean, "rate": sd}
    return (
        None if key in _USUAL_PRIORS and are_close([mean, sd], _USUAL_PRIORS[key]) else _lognormal(mean, sd)
    )


def _prior_names(inp: InputList, key: str, parameters: dict[str, _Parameter]) -> list[str]:
    if key in _IGNORED_WITH_REGIMES and _has_regimes(inp):
        return []
    if key in parameters:
        return [] if key in ("logphi", "logitpp", "logp1robfac") else parameters[key].names
    names = _OF_RATIOS | _OF_STATES | {"logngamma": "log_n"} | ({"logalpha": "alpha"} if inp.indices else {})
    return [names[key]] if key in names else []


def _take_priors(inp: InputList, parameters: dict[str, _Parameter]) -> None:
    fixed = {one.parameter for one in inp.settings if one.option == "fixed"}
    fixed |= {"log_n"} if "n" in fixed else set()
    for key, member in inp.table("priors").items():
        label = f"priors${key}"
        priors = [_prior(inp, key, one.items) for one in (member.items if member.is_list else [member])]
        is_on = any(prior not in (None, "none") for prior in priors)
        pairs = _for_each(priors, _prior_names(inp, key, parameters))
        if pairs is None and is_on:
            inp.not_taken.append(label)
        elif key == "logalpha" and not inp.indices and priors == ["none"]:
            inp.take(label, "priors", "none", "process_sd")  # on which it falls when there is no index
        for name, prior in pairs or ():
            if name in fixed and is_on:
                inp.not_taken.append(f"{label} (the parameter is fixed)")
            elif name not in fixed and prior is not None:
                inp.take(label, "priors", prior, name)
        if key == "logFFmsy" and is_on:
            inp.remarks.append(
                f"{label} counts once here, and twice in SPiCT. For SPiCT's estimates, divide its sd by 1.414."
            )


def take_parameters(inp: InputList) -> None:
    """The model's options must have been taken, since they say which parameters there are."""
    parameters = _parameters(inp)
    _take_ini_and_phases(inp, parameters)
    _take_priors(inp, parameters)
