"""A whole Bayesian fit: sampling with retries, summaries and warnings."""

from typing import Any, NamedTuple

import numpy as np

from jaxfish._input._errors import ComputationError, InputError
from jaxfish._results._data import StockData
from jaxfish._results._groups import Group
from jaxfish._results._intervals import TAILS, interval, quantile_limits
from jaxfish._runtime._compile import OneOff
from jaxfish._runtime._float64 import in_batches
from jaxfish._runtime._progress import Progress
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import lognormal_noise_points
from jaxfish.inference import _result as result
from jaxfish.inference._arviz import rhat_and_ess
from jaxfish.inference._catch_span import (
    assumed_catch_warnings,
    catch_years,
    last_survey,
    surveyed_replicates,
    year_after_catches,
)
from jaxfish.inference._settings import DEFAULT_DRAWS, MAX_DRAWS, FitSettings
from jaxfish.inference._warnings import depletion_warnings
from jaxfish.inference.bayes._inputs import SCALARS, Inputs, build_inputs
from jaxfish.inference.bayes._predictive import arviz_groups
from jaxfish.inference.bayes._sampler import Draws, evaluate, sample

MAX_RHAT, MIN_ESS = 1.01, 400
MAX_STORED_VALUES = 40_000_000  # draws times padded years times padded indices
# Past these the draws are not merely imprecise, and the status says so.
_UNUSABLE_RHAT, _UNUSABLE_ESS, _UNUSABLE_DIVERGENCES = 1.05, 100, 0.01
_UNMOVED = 0.85  # the width of a posterior's interval over its prior's
# The acceptance aimed at, and how many times the warm-up and the default draws.
_ATTEMPTS = ((0.9, 1, 1), (0.98, 2, 1), (0.995, 2, 2))


_noise_points = OneOff(lognormal_noise_points)


class _Run(NamedTuple):
    draws: Draws
    values: dict[str, np.ndarray]  # by chain and draw
    quantities: dict[str, np.ndarray]  # the single numbers among them, by their public names
    diagnostics: dict[str, Any]

    def faults(self) -> list[str]:
        found = self.diagnostics
        return [
            text
            for failed, text in (
                (
                    not found["max_rhat"] <= MAX_RHAT,
                    f"R-hat is {found['max_rhat']:.3f} for {found['max_rhat_of']} (over {MAX_RHAT})",
                ),
                (
                    not found["min_ess_bulk"] >= MIN_ESS,
                    f"{found['min_ess_bulk_of']} has {found['min_ess_bulk']:.0f} effective draws (under {MIN_ESS})",
                ),
                (
                    found["divergences"] > 0,
                    f"{found['divergences']} of {self.draws.diverging.size} transitions diverged",
                ),
            )
            if failed
        ]


def _run(data: StockData, inputs: Inputs, draws: Draws) -> _Run:
    shape, years, count = draws.lp.shape, len(data.years), len(data.indices)
    values = {
        name: x.reshape(*shape, *x.shape[1:])
        for name, x in evaluate(draws.position.reshape(draws.lp.size, -1), inputs).items()
    }
    values |= {"biomass": values["biomass"][..., : years + 1], "f": values["f"][..., :years]}
    values |= {name: values[name][..., :count] for name in ("q", "observation_sd")}
    last = catch_years(data) - 1
    values |= {
        "b_over_bmsy": values["biomass"][..., last] / values["bmsy"],
        "f_over_fmsy": values["f"][..., last] / values["fmsy"],
    }
    quantities = {name: values[name] for name in (*SCALARS, *result.POINTS, *result.STATUS)}
    for prefix in ("q", "observation_sd"):
        quantities |= dict(
            zip(result.q_names(data.indices, prefix), np.moveaxis(values[prefix], -1, 0), strict=True)
        )
    states = {
        f"biomass in {data.years[i]}": values["biomass"][..., i]
        for i in np.linspace(0, years - 1, 5).astype(int)
    }
    rhat, ess = rhat_and_ess({name: x for name, x in (quantities | states).items() if np.ptp(x) != 0})
    worst = max(rhat, key=lambda name: np.nan_to_num(rhat[name], nan=np.inf))
    fewest = min(ess, key=lambda name: np.nan_to_num(ess[name]))
    diagnostics = {
        "max_rhat": rhat[worst], "max_rhat_of": worst, "min_ess_bulk": ess[fewest], "min_ess_bulk_of": fewest,
        "divergences": int(draws.diverging.sum()), "chains": shape[0], "draws": shape[1],
    }  # fmt: skip
    return _Run(draws._replace(position=None), values, quantities, diagnostics)


def _sample_until_sound(
    data: StockData, inputs: Inputs, settings: FitSettings, progress: Progress, as_check: bool
) -> _Run:
    most = min(MAX_DRAWS, MAX_STORED_VALUES // inputs.seen.size) // settings.chains
    if (settings.draws or DEFAULT_DRAWS) > most:
        raise InputError(
            f"draws must be at most {most:,} for {settings.chains} chains over so many years and indices."
        )
    for attempt, (target, longer, more) in enumerate(_ATTEMPTS, 1):
        count = settings.draws or min(more * DEFAULT_DRAWS, most)
        run = _run(
            data,
            inputs,
            sample(
                inputs,
                settings.chains,
                longer * settings.warmup,
                count,
                target,
                [settings.seed, attempt],
                progress,
            ),
        )
        run.diagnostics.update(attempts=attempt, target_acceptance=target)
        # Smaller steps cannot make up for the few draws that a user chose.
        hopeless = (
            settings.draws
            and not run.diagnostics["divergences"]
            and run.diagnostics["max_rhat"] < _UNUSABLE_RHAT
        )
        will_do = as_check and (_status(run) == "ok" or attempt == 2)
        if not run.faults() or hopeless or will_do:
            break
    return run


def _status(run: _Run) -> str:
    found = run.diagnostics
    if not (found["max_rhat"] <= _UNUSABLE_RHAT and found["min_ess_bulk"] >= _UNUSABLE_ESS):
        return "not_converged"
    return "divergent" if run.draws.diverging.mean() > _UNUSABLE_DIVERGENCES else "ok"


def _prior_against_posterior(flat: dict[str, np.ndarray], data: StockData, prior: Group) -> list[dict]:
    before = {name: prior[name][1][0] for name in (*SCALARS, "msy")}
    before |= dict(
        zip(result.q_names(data.indices, "observation_sd"), prior["observation_sd"][1][0].T, strict=True)
    )
    return [
        result.prior_row(name, quantile_limits(np.minimum(x, 1e300)), quantile_limits(flat[name]))
        for name, x in before.items()
        if np.ptp(flat[name]) > 0
    ]


def _prior_warnings(rows: list[dict]) -> list[str]:
    notes = []
    named = {row["parameter"]: row for row in rows if row["parameter"] in ("r", "k", "initial_depletion")}
    if unmoved := [name for name in ("r", "k") if name in named and named[name]["width_ratio"] > _UNMOVED]:
        notes.append(
            f"The data hardly narrow the prior of {', '.join(unmoved)}, so the results rest on it. "
            "Check that it suits this stock."
        )
    if clashing := [
        name
        for name, row in named.items()
        if not row["prior"]["lower"] <= row["posterior"]["estimate"] <= row["prior"]["upper"]
    ]:
        notes.append(
            f"The posterior of {', '.join(clashing)} lies outside its prior's 95% range. Check the prior and the data."
        )
    return notes


def _depletion_warnings(data: StockData, settings: FitSettings, rows: list[dict]) -> list[str]:
    if {"initial_depletion", "depletion"} & {*settings.priors, *settings.fixed}:
        return []
    row = next(row for row in rows if row["parameter"] == "initial_depletion")
    return depletion_warnings(data, row["posterior"], narrowed=row["width_ratio"] <= _UNMOVED)


def _unused_input_warnings(data: StockData, settings: FitSettings) -> list[str]:
    if "catch_sd" in settings.fixed and "catch" in data.standard_errors:
        return [
            "The fixed catch_sd is not used, because the data give the catches' errors. Drop one of them."
        ]
    return []


def _surveyed(data: StockData, inputs: Inputs, curve: Curve, biomass: np.ndarray) -> dict[str, np.ndarray]:
    """What surveys after the last catch add to the replicates. `biomass` is by draw and year."""
    recorded = catch_years(data)
    years = int(np.ceil(last_survey(data))) - year_after_catches(data)
    if years <= 0:
        return {}
    start = biomass[:, recorded]
    surveyed = biomass[:, recorded + years]
    return surveyed_replicates(curve, start, surveyed, years, "discrete", catch=inputs.catch[recorded])


def fit_bayes(
    data: StockData, settings: FitSettings, progress: Progress, *, as_check: bool = False
) -> result.Estimates:
    """`as_check` is for the refits of diagnostics: usable draws will do, and none come from the prior."""
    inputs, priors = build_inputs(data, settings)
    if inputs.seen.sum() < 3:
        raise ComputationError(
            "too_few_points", "Too few points: with under 3 index values the posterior is the prior."
        )
    run = _sample_until_sound(data, inputs, settings, progress, as_check)
    values, flat = (
        {name: x.reshape(-1, *x.shape[2:]) for name, x in group.items()}
        for group in (run.values, run.quantities)
    )
    if not all(np.isfinite(x).all() for x in flat.values()):
        raise ComputationError(
            "not_converged", "The sampler left the model's domain. Give narrower priors on r and k."
        )
    table = {name: interval(quantile_limits(x)) for name, x in flat.items()}
    lanes = Curve(flat["r"], flat["k"], flat["n"]), flat["process_sd"]
    noisy = in_batches(lambda batch: _noise_points(*batch), lanes, 2000)
    stochastic = np.maximum(np.nan_to_num(noisy), 0.0)

    notes = assumed_catch_warnings(data, settings.interim_catch) + _unused_input_warnings(data, settings)
    if faults := run.faults():
        notes.append(
            f"After {run.diagnostics['attempts']} attempt(s) the sampler is still in doubt: "
            f"{'; '.join(faults)}. The tails may "
            "be wrong. Ask for more draws, narrow the priors of r, k and initial_depletion, or drop "
            "early years without an index."
        )
    if (failed := np.mean((stochastic == 0).any(0))) > TAILS[0]:
        notes.append(
            f"In {failed:.0%} of draws process_sd is too large for the stochastic reference points, which count as 0."
        )

    recorded = catch_years(data)
    states = {"biomass": values["biomass"], "f": values["f"][:, :recorded]}
    states |= {
        "b_over_bmsy": states["biomass"] / flat["bmsy"][:, None],
        "f_over_fmsy": states["f"] / flat["fmsy"][:, None],
    }
    fitted = np.median(values["expected_log_index"][:, : len(data.indices), : len(data.years)], 0)
    groups = {
        "series": result.series_group(data, {name: quantile_limits(x) for name, x in states.items()}, fitted),
        "replicates": result.replicates_group(
            **{name: flat[name] for name in (*SCALARS, *result.POINTS, *result.STATUS)},
            biomass=values["biomass"][:, recorded],
            f=values["f"][:, recorded - 1],
            last_fished_f=values["f"][:, np.flatnonzero(data.catch > 0)[-1]],
            **_surveyed(data, inputs, lanes[0], values["biomass"]),
        ),
    }
    diagnostics: dict[str, Any] = run.diagnostics | {"observations": int(inputs.seen.sum())}
    if not as_check:
        groups |= arviz_groups(data, inputs, run.draws, run.values, settings.seed)
        diagnostics["prior_posterior"] = _prior_against_posterior(flat, data, groups["prior"])
        notes = _depletion_warnings(data, settings, diagnostics["prior_posterior"]) + notes
        notes += _prior_warnings(diagnostics["prior_posterior"])
    record = {
        "objective": None,
        "intervals": "posterior",
        "parameters": {
            name: limits for name, limits in table.items() if name not in (*result.POINTS, *result.STATUS)
        },
        "reference_points": {
            "deterministic": {name: table[name] for name in result.POINTS},
            "stochastic": dict(zip(result.POINTS, map(interval, quantile_limits(stochastic.T)), strict=True)),
        },
        "stock_status": {name: table[name] for name in result.STATUS},
        "status_time": float(year_after_catches(data) - 1),
        "projection_year": year_after_catches(data),
        "priors": priors,
        "diagnostics": diagnostics,
    }
    if "surveyed_shock" in groups["replicates"]:
        record["surveyed_until"] = int(np.ceil(last_survey(data)))
    return result.Estimates(record, groups, notes, _status(run))
