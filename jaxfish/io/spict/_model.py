"""The list's choices of model: the grid, seasons, errors and productivity."""

import numpy as np

from jaxfish._results._yearly import A_DAY
from jaxfish.inference.state_space._settings import DEFAULT_STEPS
from jaxfish.io.sheets._spict_series import COVARIATE, has_factors_as_errors, intervals
from jaxfish.io.spict._list import InputList, are_close

MODEL_MEMBERS = (
    *("dteuler", "nspinup", "msytype", "nseasons", "splineorder", "seasontype", "mapq", "mapsdi"),
    *("robflagc", "robflagi", "robflage", "timevaryinggrowth", "MSYregime", "logmcovspar"),
)
_SMOOTHING = 0.5
_LEAST_GAP = 3 * A_DAY  # less is the rounding of dates


def _step(inp: InputList) -> float:
    return inp.one("dteuler", 1 / DEFAULT_STEPS)


def _take_grid(inp: InputList) -> None:
    step = _step(inp)
    if abs(round(1 / step) * step - 1) > 0.005:
        inp.not_taken.append("dteuler (it does not divide a year)")
    elif step != 1 / DEFAULT_STEPS:
        inp.take("dteuler", "euler_step", step)
    if steps := inp.one("nspinup", 0):
        inp.take("nspinup", "spin_up", steps * step)
    if inp.one("msytype", "s") == "d":
        inp.take("msytype", "reference_points", "deterministic")


def _usual_seasons(durations: np.ndarray) -> int:
    return 4 if durations.min() <= 0.25 + A_DAY else 1


def seasons_of(inp: InputList) -> int:
    """In the pattern of F."""
    seasons = int(inp.one("nseasons", _usual_seasons(inp.series[0].duration)))
    return seasons if inp.one("seasontype", 1) else 1


def _take_seasons(inp: InputList) -> None:
    seasons = seasons_of(inp)
    if seasons != _usual_seasons(intervals(inp.series[0])):
        inp.take("nseasons", "seasons", seasons)
    if seasons == 1:
        return
    usual_order = 3 if seasons == 4 else 2
    if (order := int(inp.one("splineorder", usual_order))) != usual_order:
        inp.take("splineorder", "spline_order", order)
    if inp.one("seasontype", 1) != 1:
        inp.not_taken.append("seasontype (the seasons are a spline)")


def _remark_on_totals(inp: InputList) -> None:
    for key, kind in (("dtc", "obsC"), ("dte", "obsE")):
        for series in inp.of_kind(kind):
            if changed := np.count_nonzero(np.abs(intervals(series) - series.duration) > A_DAY):
                inp.remarks.append(
                    f"{changed} values of {kind} were taken to last a year, whatever {key} is."
                )
    catch = inp.series[0]
    is_known = catch.value >= 0
    starts = catch.time[is_known]
    is_before_gap = np.diff(starts) > intervals(catch)[is_known][:-1] + _LEAST_GAP
    if is_before_gap.any():
        inp.remarks.append(
            f"SPiCT spreads a catch that precedes a gap, as that of {starts[np.argmax(is_before_gap)]:.7g} does, over "
            "the gap too. Here the gap's catch is unknown, so the estimates differ."
        )
    if (catch.value == 0).any():
        inp.remarks.append("A catch of 0 is a closure here, where SPiCT drops it. Write NA if it is unknown.")


def _take_errors(inp: InputList) -> None:
    if has_factors_as_errors(inp.series):
        inp.take("stdevfac", "error_factors", True)
    for key, option in (("mapq", "shared_q"), ("mapsdi", "shared_sd")):
        if shared := [group for group in inp.groups(key) if len(group) > 1]:
            inp.take(key, option, shared)
    robust = ["catch"] * bool(inp.one("robflagc", 0))
    robust += ["effort"] * bool(inp.one("robflage", 0) and inp.of_kind("obsE"))
    groups = inp.groups("mapsdi")
    flags = inp.values("robflagi") or [0]
    for group, flag in zip(groups, flags * len(groups) if len(flags) == 1 else flags, strict=False):
        robust += group * bool(flag)
    if robust:
        inp.take("robflag", "robust", robust)
        inp.take("robflag", "estimate_outliers", True)


def _regimes(inp: InputList) -> str | None:
    """The dates on which the label of the grid's points changes."""
    labels = inp.values("MSYregime")
    changes = [point for point in range(1, len(labels)) if labels[point] != labels[point - 1]]
    if not changes:
        return None
    if len(changes) >= len(set(labels)):
        inp.not_taken.append("MSYregime (a regime cannot return)")
        return None
    first = min(np.nanmin(one.time) for one in inp.series if one.kind != COVARIATE)
    grid = inp.values("time") or first + (np.arange(len(labels)) - inp.one("nspinup", 0)) * _step(inp)
    return "regimes:" + ",".join(f"{inp.on_own_clock(grid[point]):.10g}" for point in changes)


def _random_productivity(inp: InputList) -> str | None:
    if not inp.one("timevaryinggrowth", False):
        return None
    if inp.is_fixed("logmre"):  # as it is if `check.inp` ran before the switch was set
        inp.not_taken.append(
            "timevaryinggrowth (phases$logmre is -1, so SPiCT holds productivity constant too)"
        )
        return None
    return "random"


def _take_productivity(inp: InputList) -> None:
    forms = {
        "MSYregime": _regimes(inp),
        "timevaryinggrowth": _random_productivity(inp),
        COVARIATE: f"covariate:{COVARIATE}" if inp.of_kind(COVARIATE) else None,
    }
    keys = [key for key, form in forms.items() if form]
    if not keys:
        return
    inp.take(keys[0], "productivity", forms[keys[0]])
    inp.not_taken += [f"{key} (productivity changes in one way at a time)" for key in keys[1:]]
    smoothing = inp.one("logmcovspar", _SMOOTHING)
    if keys[0] == COVARIATE and not are_close(smoothing, _SMOOTHING):
        inp.take("logmcovspar", "covariate_smoothing", smoothing)


def take_model(inp: InputList) -> None:
    inp.take("the Pella-Tomlinson curve", "model", "pella-tomlinson")
    _take_grid(inp)
    _take_seasons(inp)
    _take_errors(inp)
    _take_productivity(inp)
    _remark_on_totals(inp)
