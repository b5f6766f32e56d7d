"""`fit_recruitment`: a stock-recruitment curve, whose posterior a fishery can draw from."""

from typing import Any

import numpy as np
from scipy import stats

from jaxfish._input._errors import InputError, announce, check_choice, check_integer, check_number
from jaxfish._numerics._status import Status
from jaxfish._results._data import year_ranges
from jaxfish._results._groups import along
from jaxfish._results._intervals import BOUNDS, TAILS, interval, log_normal_limits, quantile_limits
from jaxfish._runtime._float64 import in_float64, to_numpy
from jaxfish.biology._recruitment import recruitment
from jaxfish.inference._identifiability import local_picture
from jaxfish.inference._residuals import lag_one_autocorrelation
from jaxfish.inference._settings import MAX_SEED
from jaxfish.inference.cohorts import _stock_recruitment as core
from jaxfish.io._tables import estimates_table
from jaxfish.io.ages._recruits import Recruits, read_recruits
from jaxfish.tasks._shared._earlier_result import earlier_result
from jaxfish.tasks._shared._result import Result, assemble
from jaxfish.tasks.ages._spawning_note import CURVE_WARNING

_CHAINS, _STARTS = 4, 32
_LONGEST_LAG = 50
_USUAL_DRAWS = 1000


def _history(data: Any) -> Recruits:
    analysis = earlier_result(data, "vpa")
    if analysis is None:
        return read_recruits(data)
    series = analysis.values("series")
    if "ssb" not in series:
        raise InputError("The cohort analysis has no SSB. Give it stock weights and maturity.")
    record = analysis.record
    notes = [CURVE_WARNING] if "before_spawning" in record else []
    recruits = series["recruits"] * record["settings"]["numbers_unit"]
    return Recruits(series["year"], series["ssb"], recruits, record["ages"][0], notes)


def _lag(history: Recruits, given: int | None, notes: list[str]) -> int:
    if given is None and history.age is None:
        raise InputError(
            "Give lag, the age of the recruits; 0 if each row already pairs them with their parents."
        )
    if given is None:
        return int(check_number("lag", history.age, 0, _LONGEST_LAG))
    lag = check_integer("lag", given, 0, _LONGEST_LAG)
    if history.age not in (None, lag):
        notes.append(
            f"The recruits are of age {history.age:g}, but were paired with the SSB of {lag} year(s) before, as "
            f"asked. A fishery pairs them by their age."
        )
    return lag


def _pairs(history: Recruits, lag: int, notes: list[str]) -> tuple[np.ndarray, core.Pairs]:
    """The years of recruitment, and the pairs."""
    order = np.argsort(history.years)
    years = history.years[order]
    recruits = history.recruits[order]
    parents = dict(zip(history.years + lag, history.ssb, strict=True))
    ssb = np.array([parents.get(year, np.nan) for year in years])
    known = (ssb > 0) & (recruits > 0)
    if known.sum() < 6:
        raise InputError(f"There are {known.sum()} pairs of SSB and recruits, and a curve needs at least 6.")
    if (left_out := ~known & (years >= years[0] + lag)).any():
        notes.append(
            f"The recruits of {year_ranges(years[left_out])} were left out, since they or their parents are "
            f"missing or 0."
        )
    ssb = ssb[known]
    recruits = recruits[known]
    return years[known], core.Pairs(ssb, recruits, np.median(ssb), stats.gmean(recruits))


def _is_no_better_than_mean(pairs: core.Pairs, model: str, cost: float) -> bool:
    """By an F test, for the curves that become constant recruitment as b goes to 0."""
    if model in ("mean", "ricker"):
        return False
    freedom = len(pairs.ssb) - len(core.MODELS[model])
    of_mean = np.sum(np.log(pairs.recruits / pairs.usual_recruits) ** 2)
    return of_mean <= cost * (1 + stats.f.ppf(0.95, 1, freedom) / freedom)


def _doubts(x: np.ndarray, errors: np.ndarray, is_flat: bool) -> list[str]:
    """Of a least-squares fit: the parameters that a bound sets, or that the data hardly fix."""
    at_bound = np.abs(x - core.BOUNDS[:, : len(x)]).min(0) < 1e-6
    is_loose = ~(errors < 1)
    notes = []
    if is_flat or at_bound[:2].any() or (len(x) > 1 and is_loose[:2].any()):
        held = " It lies on a bound of the search, which then shapes the curve." if at_bound[:2].any() else ""
        notes.append(
            f"The data do not show where density takes hold, so b is not identified.{held} Use the bayes "
            f"method, or the mean model."
        )
    if at_bound[2:].any() or is_loose[2:].any():
        low, high = np.exp(core.BOUNDS[:, 2])
        notes.append(
            f"The data do not fix the shape c, which is held between {low:g} and {high:g}. Use the bayes method, "
            f"or a curve without it."
        )
    return notes


def _breakpoint_within_data(x: np.ndarray, pairs: core.Pairs, notes: list[str]) -> np.ndarray:
    """Every breakpoint beyond the SSBs seen fits alike, yet the F that collapses the stock, or the most that it
    yields, depends on which is taken. The nearest SSB seen is the cautious choice."""
    lowest, highest = np.log(np.array([pairs.ssb.min(), pairs.ssb.max()]) / pairs.usual_ssb)
    if lowest < x[1] < highest:
        return x
    end = "lowest" if x[1] <= lowest else "highest"
    notes.append(f"The breakpoint b was put at the {end} SSB seen, since any beyond it fits as well.")
    return np.array([x[0], np.clip(x[1], lowest, highest)])


def _least_squares(pairs: core.Pairs, model: str, notes: list[str]) -> tuple[np.ndarray, dict[str, Any]]:
    count = len(core.MODELS[model])
    starts = np.zeros((_STARTS, 3))
    starts[:, 1], starts[::2, 2] = (
        np.log(np.quantile(pairs.ssb, np.linspace(0.01, 0.99, _STARTS)) / pairs.usual_ssb),
        1.0,
    )
    best, jacobian, slopes = to_numpy(core.descend(starts[:, :count], pairs, model=model))
    if model == "hockey-stick":
        best = best._replace(x=_breakpoint_within_data(best.x, pairs, notes))
    freedom = len(pairs.ssb) - count
    sd, values = np.sqrt(best.cost / freedom), np.array(core.parameters(best.x, pairs, model))
    errors = sd * local_picture(jacobian @ np.linalg.inv(slopes))[2]
    table = dict(
        zip(
            "abc",
            map(interval, log_normal_limits(np.log(values), errors, stats.t.ppf(TAILS[1], freedom))),
            strict=False,
        )
    )
    table["sd"] = interval([sd, *np.sqrt(best.cost / stats.chi2.isf(TAILS, freedom))])
    converged = best.status == Status.OK
    if not converged:
        notes.append("The search for the curve did not settle. Use the bayes method, or a simpler model.")
    notes += _doubts(best.x, errors, _is_no_better_than_mean(pairs, model, best.cost))
    return values, {
        "status": "ok" if converged else "not_converged",
        "parameters": table,
        "objective": best.cost,
        "aic": len(pairs.ssb) * np.log(best.cost / len(pairs.ssb)) + 2 * (count + 1),
    }


def _bayes(
    pairs: core.Pairs, model: str, draws: int, seed: int, notes: list[str]
) -> tuple[np.ndarray, dict[str, Any], dict[str, np.ndarray]]:
    from jaxfish.inference._arviz import rhat_and_ess

    x, sd, divergences = core.sample(pairs, model, _CHAINS, draws, seed)
    drawn = dict(zip("abc", map(np.asarray, core.parameters(x, pairs, model)), strict=False)) | {"sd": sd}
    rhat, ess = (np.array(list(found.values())) for found in rhat_and_ess(drawn))
    if rhat.max() > 1.01 or ess.min() < 400 or divergences:
        notes.append(
            f"The sampler is in doubt: R-hat {rhat.max():.3f}, {ess.min():.0f} effective draws, "
            f"{divergences} divergences. Ask for more draws, or a simpler model."
        )
    if len(x) > 1 and x[1].std() > 0.6 * core.PRIOR_SDS[1]:
        notes.append("The data hardly show where density takes hold, so b rests on its prior.")
    record = {
        "status": "ok" if rhat.max() <= 1.05 and divergences <= 0.01 * sd.size else "not_converged",
        "parameters": {name: interval(quantile_limits(values.ravel())) for name, values in drawn.items()},
        "diagnostics": {"max_rhat": rhat.max(), "min_ess_bulk": ess.min(), "divergences": divergences},
    }
    return (
        np.array(core.parameters(np.median(x, (1, 2)), pairs, model)),
        record,
        {name: values.ravel() for name, values in drawn.items()},
    )


@in_float64
def fit_recruitment(
    data: Any,
    *,
    model: str = "beverton-holt",
    method: str = "least-squares",
    lag: int | None = None,
    draws: int = _USUAL_DRAWS,
    seed: int = 0,
) -> Result:
    """Fit ln R = ln curve(SSB) + error to a result of `vpa` or its folder, or to a table of year, ssb (t) and
    recruits (fish). A failed cohort analysis is refused.

    Recruits are paired with the SSB of `lag` years before. The `model` is "mean", "hockey-stick",
    "beverton-holt", "ricker" or "shepherd". The `method` "bayes" gives four chains of `draws`. Give the result
    to a `Fishery` among its `fits`, and each replicate takes one draw.
    """
    check_choice("model", model, core.MODELS)
    check_integer("draws", draws, 50, 25_000)
    check_integer("seed", seed, 0, MAX_SEED)
    is_bayes = check_choice("method", method, ("least-squares", "bayes")) == "bayes"
    history = _history(data)
    notes = list(history.warnings)
    lag = _lag(history, lag, notes)
    years, pairs = _pairs(history, lag, notes)
    if not is_bayes and (draws != _USUAL_DRAWS or seed):
        notes.append("draws and seed belong to the bayes method, and were not used.")
    grid, groups = np.linspace(0, 1.2 * pairs.ssb.max(), 121), {}
    if is_bayes:
        values, record, drawn = _bayes(pairs, model, draws, seed, notes)
        groups["replicates"] = along("replicate", np.arange(len(drawn["sd"])), **drawn)
        curves = np.asarray(recruitment(model, grid, *(drawn[name][:, None] for name in core.MODELS[model])))
    else:
        values, record = _least_squares(pairs, model, notes)
        curves = np.asarray(recruitment(model, grid, *values))[None]
    fitted = np.asarray(recruitment(model, pairs.ssb, *values))
    by_year = np.full(np.ptp(years) + 1, np.nan)
    by_year[years - years[0]] = np.log(pairs.recruits / fitted)
    record |= {
        "autocorrelation": lag_one_autocorrelation(by_year),
        "curve": dict(zip("abc", values, strict=False)),
        "recruitment_age": (lag or None) if history.age is None else int(history.age),
    }
    # Residuals that are only rounding have no autocorrelation to speak of.
    has_noise = np.nanmax(np.abs(by_year)) > 1e-5
    if has_noise and record["autocorrelation"] > 2 / np.sqrt(len(years)):
        notes.append(
            f"The residuals have an autocorrelation of {record['autocorrelation']:.2f}, so the intervals "
            f"are too narrow. Give it to a fishery as recruitment_autocorrelation."
        )
    groups["curve"] = (
        along("ssb", grid)
        | along("bound", BOUNDS)
        | {"recruits": (("ssb", "bound"), quantile_limits(curves))}
    )
    groups["pairs"] = along(
        "year", years, ssb=pairs.ssb, recruits=pairs.recruits, residual=by_year[years - years[0]]
    )
    if record["status"] != "ok":  # so that it leaves no curve.csv
        groups = {"pairs": groups["pairs"]}
    findings = [
        f"Recruits, in fish, are paired with the SSB, in tonnes, of {lag} year(s) before. The curve is their median."
    ]
    announce(notes)
    stored = assemble(
        "recruitment", record, groups, title=f"The {model} curve, {years[0]}-{years[-1]}", findings=findings,
        tables={"Estimates, with 95% intervals": estimates_table(record["parameters"])},
        settings={"model": model, "method": method, "lag": lag, "draws": draws, "seed": seed}, warnings=notes,
    )  # fmt: skip
    return Result(stored)
