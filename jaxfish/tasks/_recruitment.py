"""`fit_recruitment`: a stock-recruitment curve, whose posterior a fishery can draw from."""

from typing import Any

import numpy as np
from scipy import stats

from jaxfish._errors import InputError, check_choice, check_integer
from jaxfish._runtime import in_float64, to_numpy
from jaxfish.biology._recruitment import recruitment
from jaxfish.inference import _stock_recruitment as core
from jaxfish.inference._identifiability import local_picture
from jaxfish.inference._residuals import lag_one_autocorrelation
from jaxfish.inference._result import BOUNDS, TAILS, interval, log_normal_limits, quantile_limits
from jaxfish.inference._settings import MAX_SEED
from jaxfish.io._recruits import read_recruits
from jaxfish.io._tables import estimates_table
from jaxfish.tasks._continuous_stock import along
from jaxfish.tasks._read import announce
from jaxfish.tasks._result import Result, assemble

_CHAINS, _STARTS = 4, 32


def _pairs(data: Any, lag: int | None) -> tuple[np.ndarray, core.Pairs, int, list[str]]:
    """The years of recruitment, and the pairs."""
    if isinstance(data, Result) and data._stored.kind == "vpa":
        if "recruits" not in (series := data._stored.values("series")) or "ssb" not in series:
            raise InputError("The cohort analysis has no SSB. Give it stock weights and maturity.")
        years, ssb, recruits, notes = (
            series["year"],
            series["ssb"],
            series["recruits"] * data._stored.record["settings"]["numbers_unit"],
            [],
        )
        lag = data._stored.record["ages"][0] if lag is None else lag
    else:
        years, ssb, recruits, notes = read_recruits(data)
    if lag is None:
        raise InputError(
            "Give lag, the age of the recruits; 0 if each row already pairs them with their parents."
        )
    parents = dict(zip(years + check_integer("lag", lag, 0, 50), ssb, strict=True))
    ssb = np.array([parents.get(year, np.nan) for year in years])
    known = np.flatnonzero((ssb > 0) & (recruits > 0))
    known = known[np.argsort(years[known])]
    if len(known) < 6:
        raise InputError(f"There are {len(known)} pairs of SSB and recruits, and a curve needs at least 6.")
    return (
        years[known],
        core.Pairs(ssb[known], recruits[known], np.median(ssb[known]), stats.gmean(recruits[known])),
        lag,
        notes,
    )


def _least_squares(pairs: core.Pairs, model: str, notes: list[str]) -> tuple[np.ndarray, dict[str, Any]]:
    count = len(core.MODELS[model])
    starts = np.zeros((_STARTS, 3))
    starts[:, 1], starts[::2, 2] = (
        np.log(np.quantile(pairs.ssb, np.linspace(0.01, 0.99, _STARTS)) / pairs.usual_ssb),
        1.0,
    )
    best, jacobian, slopes = to_numpy(core.descend(starts[:, :count], pairs, model=model))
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
    if (np.abs(best.x - core.BOUNDS[:, :count]) < 1e-6).any() or not errors.max() < 1:
        notes.append(
            "The data do not show where density takes hold, so b is not identified. Use the bayes method, "
            "or the mean model."
        )
    return values, {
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
    draws: int = 1000,
    seed: int = 0,
) -> Result:
    """Fit ln R = ln curve(SSB) + error to a result of `vpa`, or to a table of year, ssb (t) and recruits (fish).

    Recruits are paired with the SSB of `lag` years before. The `model` is "mean", "hockey-stick",
    "beverton-holt", "ricker" or "shepherd". The `method` "bayes" gives four chains of `draws`. Give the result
    to a `Fishery` among its `fits`, and each replicate takes one draw.
    """
    check_choice("model", model, core.MODELS)
    check_integer("draws", draws, 50, 25_000)
    check_integer("seed", seed, 0, MAX_SEED)
    is_bayes = check_choice("method", method, ("least-squares", "bayes")) == "bayes"
    years, pairs, lag, notes = _pairs(data, lag)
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
    }
    if abs(record["autocorrelation"]) > 2 / np.sqrt(len(years)):
        notes.append(
            f"The residuals have an autocorrelation of {record['autocorrelation']:.2f}, so the intervals "
            f"are too narrow."
        )
    groups["curve"] = (
        along("ssb", grid)
        | along("bound", BOUNDS)
        | {"recruits": (("ssb", "bound"), quantile_limits(curves))}
    )
    groups["pairs"] = along(
        "year", years, ssb=pairs.ssb, recruits=pairs.recruits, residual=by_year[years - years[0]]
    )
    announce(notes)
    stored = assemble(
        "recruitment", record, groups, title=f"The {model} curve, {years[0]}-{years[-1]}", findings=[],
        tables={"Estimates, with 95% intervals": estimates_table(record["parameters"])},
        settings={"model": model, "method": method, "lag": lag, "seed": seed}, warnings=notes,
    )  # fmt: skip
    return Result(stored)
