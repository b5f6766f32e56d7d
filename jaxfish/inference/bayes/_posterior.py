"""Draws from the posterior in the model's own quantities, sampled again until they are sound."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._numerics._mixing import rhat_and_ess
from jaxfish._results._data import StockData, catch_years
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._convergence import UNUSABLE_RHAT, SamplerConvergence
from jaxfish.inference._judging_chains import sampler_convergence
from jaxfish.inference._result import POINTS, STATUS, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._prior_draws import by_rejection
from jaxfish.inference.bayes._priors import BY_AUXILIARY, SCALARS, auxiliary_names
from jaxfish.inference.bayes._sampler import (
    BY_INDEX,
    Chains,
    Draws,
    Stage,
    Values,
    full_warmup,
    joined,
    sample,
    scattered_chains,
)
from jaxfish.inference.bayes._settings import DEFAULT_DRAWS, FEWEST_DRAWS, MAX_DRAWS

MAX_STORED_VALUES = 40_000_000  # draws times years times indices
_WATCHED_YEARS = 5  # whose biomass counts towards convergence
_MOST_DRAWS_OF_A_CHECK = 500  # in each chain
_INDEPENDENT_DRAWS = 1000  # in all chains together; as many as NUTS is worth by default
_INDEPENDENT_DRAWS_OF_A_CHECK = 500
_MORE_DRAWS = 125  # between two looks at its precision
_ESS_OF_A_CHECK = 200  # for MSY and the status, whose medians then err by under a tenth of their sd
_FEW_DIVERGENCES = 0.005  # as a share of the draws


class _Attempt(NamedTuple):
    number: int
    acceptance: float  # a higher one means smaller steps
    warmup_factor: int
    draws_factor: int  # on the default only


_ATTEMPTS = (
    _Attempt(1, acceptance=0.9, warmup_factor=1, draws_factor=1),
    _Attempt(2, acceptance=0.95, warmup_factor=2, draws_factor=1),
    _Attempt(3, acceptance=0.98, warmup_factor=2, draws_factor=2),
)
_BY_REJECTION = _Attempt(1, acceptance=np.nan, warmup_factor=0, draws_factor=1)
_REJECTION_STREAM = 7  # keeps those random numbers apart from others with the same seed


class Posterior(NamedTuple):
    values: Values  # the model's quantities, and the status
    quantities: Values  # the single numbers among them, by their public names
    statistics: Values  # the sampler's own, by ArviZ's names; empty for draws by rejection
    convergence: SamplerConvergence
    share_kept: float | None  # of the draws from the priors, if by rejection


def _with_status(data: StockData, values: Values) -> Values:
    last = catch_years(data) - 1
    b_over_bmsy = values["biomass"][..., last] / values["bmsy"]
    f_over_fmsy = values["f"][..., last] / values["fmsy"]
    return values | {"b_over_bmsy": b_over_bmsy, "f_over_fmsy": f_over_fmsy}


def by_series(data: StockData, settings: FitSettings, values: Values) -> Values:
    """The q and the sd of each index and auxiliary series, by their public names."""
    names = {prefix: q_names(data.indices, prefix) for prefix in BY_INDEX}
    names |= {prefix: auxiliary_names(settings, prefix) for prefix in BY_AUXILIARY}
    return {name: values[prefix][..., i] for prefix in names for i, name in enumerate(names[prefix])}


def _watched(data: StockData, values: Values, quantities: Values) -> Values:
    """What convergence is judged on: the quantities that are not fixed, and a few years' biomass."""
    years = np.linspace(0, len(data.years) - 1, _WATCHED_YEARS).astype(int)
    biomass = {f"biomass in {data.years[at]}": values["biomass"][..., at] for at in years}
    return {name: x for name, x in (quantities | biomass).items() if np.ptp(x) != 0}


def _of_values(
    data: StockData, settings: FitSettings, values: Values, statistics: Values, attempt: _Attempt
) -> Posterior:
    values = _with_status(data, values)
    quantities = {name: values[name] for name in (*SCALARS, *POINTS, *STATUS)}
    quantities |= by_series(data, settings, values)
    diverging = statistics.get("diverging", np.zeros(values["k"].shape))
    watched = _watched(data, values, quantities)
    convergence = sampler_convergence(
        watched, diverging, attempts=attempt.number, target_acceptance=attempt.acceptance
    )
    return Posterior(values, quantities, statistics, convergence, share_kept=None)


def _posterior(data: StockData, settings: FitSettings, draws: Draws, attempt: _Attempt) -> Posterior:
    return _of_values(data, settings, draws.values, draws.statistics._asdict(), attempt)


def _most_draws(data: StockData, settings: FitSettings) -> int:
    """In each chain, for the draws to fit in memory."""
    series = max(len(data.indices) + len(settings.auxiliary), 1)
    most = min(MAX_DRAWS, MAX_STORED_VALUES // (len(data.years) * series)) // settings.chains
    if (settings.draws or DEFAULT_DRAWS) > most:
        raise InputError(
            f"draws must be at most {most:,} for {settings.chains} chains over so many years and indices."
        )
    return most


def _is_last_attempt(found: SamplerConvergence, settings: FitSettings) -> bool:
    # A few divergences are of paths that met the collapse of the stock, which smaller steps meet as often.
    has_mixed = found.chains_agree and found.has_enough_draws
    if has_mixed and found.divergences <= _FEW_DIVERGENCES * found.transitions:
        return True
    # Nor can smaller steps make up for the few draws that a user chose.
    only_lacks_draws = not found.divergences and found.max_rhat < UNUSABLE_RHAT
    return bool(settings.draws) and only_lacks_draws


def _rng(settings: FitSettings, number: int) -> np.random.Generator:
    return np.random.default_rng([settings.seed, number])


def sample_by_rejection(
    data: StockData, inputs: Inputs, settings: FitSettings, progress: Progress, *, is_check: bool
) -> Posterior | None:
    """None if the model has observations, or if too few draws from the priors would be kept."""
    if inputs.values_fitted():
        return None
    chains = settings.chains
    most = chains * min(settings.draws or DEFAULT_DRAWS, _most_draws(data, settings))
    fewest = most if settings.draws else max(_INDEPENDENT_DRAWS, chains * FEWEST_DRAWS)
    if is_check:
        fewest = most = max(_INDEPENDENT_DRAWS_OF_A_CHECK, chains * FEWEST_DRAWS)
    kept = by_rejection(inputs, fewest, most, _rng(settings, _REJECTION_STREAM), progress)
    if kept is None:
        return None
    draws = len(kept.values["k"]) // chains
    values = {
        name: x[: chains * draws].reshape(chains, draws, *x.shape[1:]) for name, x in kept.values.items()
    }
    return _of_values(data, settings, values, {}, _BY_REJECTION)._replace(share_kept=kept.share)


def sample_posterior(data: StockData, inputs: Inputs, settings: FitSettings, progress: Progress) -> Posterior:
    """The first attempt that is sound, or else the last that is usable, or else the last."""
    most = _most_draws(data, settings)
    usable = None
    for attempt in _ATTEMPTS:
        rng = _rng(settings, attempt.number)
        warmup = full_warmup(attempt.warmup_factor * settings.warmup, attempt.acceptance)
        kept = Stage(settings.draws or min(attempt.draws_factor * DEFAULT_DRAWS, most))
        draws, _ = sample(
            inputs, scattered_chains(inputs, settings.chains, rng), [*warmup, kept], rng, progress
        )
        posterior = _posterior(data, settings, draws, attempt)
        if posterior.convergence.status == "ok":
            usable = posterior
        if _is_last_attempt(posterior.convergence, settings):
            break
    chosen = usable or posterior
    return chosen._replace(convergence=chosen.convergence._replace(attempts=attempt.number))


class Check(NamedTuple):
    """How a diagnostic's refit is sampled."""

    start: Chains | None  # None scatters the chains
    warmup: list[Stage]
    fewest_draws: int  # in each chain


def _is_precise(posterior: Posterior) -> bool:
    read = {name: posterior.quantities[name] for name in ("msy", *STATUS)}
    _, ess = rhat_and_ess({name: x for name, x in read.items() if np.ptp(x) != 0})
    return posterior.convergence.status == "ok" and all(one >= _ESS_OF_A_CHECK for one in ess.values())


def _until_precise(
    data: StockData, inputs: Inputs, settings: FitSettings, check: Check, attempt: _Attempt
) -> Posterior:
    rng = _rng(settings, attempt.number)
    most = min(settings.draws or _MOST_DRAWS_OF_A_CHECK, _MOST_DRAWS_OF_A_CHECK)
    chains = check.start or scattered_chains(inputs, settings.chains, rng)
    kept = Stage(min(check.fewest_draws, most), is_quick=check.warmup[-1].is_quick)
    draws, chains = sample(inputs, chains, [*check.warmup, kept], rng, silent)
    posterior = _posterior(data, settings, draws, attempt)
    while posterior.convergence.draws < most and not _is_precise(posterior):
        more = kept._replace(iterations=min(_MORE_DRAWS, most - posterior.convergence.draws))
        further, chains = sample(inputs, chains, [more], rng, silent)
        draws = joined([draws, further])
        posterior = _posterior(data, settings, draws, attempt)
    return posterior


def sample_for_check(data: StockData, inputs: Inputs, settings: FitSettings, check: Check) -> Posterior:
    """Usable draws will do. If the short way gives none, the chains start afresh with a long warm-up."""
    first, second, _ = _ATTEMPTS
    posterior = _until_precise(data, inputs, settings, check, first)
    if posterior.convergence.status == "ok":
        return posterior
    warmup = full_warmup(second.warmup_factor * settings.warmup, second.acceptance)
    return _until_precise(data, inputs, settings, Check(None, warmup, _MOST_DRAWS_OF_A_CHECK), second)
