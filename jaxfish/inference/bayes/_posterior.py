"""Draws from the posterior in the model's own quantities, sampled again until they are sound."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._numerics._mixing import rhat_and_ess
from jaxfish._results._data import StockData, catch_years
from jaxfish._runtime._progress import Progress, silent
from jaxfish.inference._convergence import UNUSABLE_RHAT, SamplerConvergence
from jaxfish.inference._result import POINTS, STATUS, q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._priors import SCALARS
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
from jaxfish.inference.bayes._settings import DEFAULT_DRAWS, MAX_DRAWS

MAX_STORED_VALUES = 40_000_000  # draws times years times indices
_WATCHED_YEARS = 5  # whose biomass counts towards convergence
_MOST_DRAWS_OF_A_CHECK = 500  # in each chain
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


class Posterior(NamedTuple):
    values: Values  # the model's quantities, and the status
    quantities: Values  # the single numbers among them, by their public names
    statistics: Values  # the sampler's own, by ArviZ's names
    convergence: SamplerConvergence


def _with_status(data: StockData, values: Values) -> Values:
    last = catch_years(data) - 1
    b_over_bmsy = values["biomass"][..., last] / values["bmsy"]
    f_over_fmsy = values["f"][..., last] / values["fmsy"]
    return values | {"b_over_bmsy": b_over_bmsy, "f_over_fmsy": f_over_fmsy}


def _quantities(data: StockData, values: Values) -> Values:
    quantities = {name: values[name] for name in (*SCALARS, *POINTS, *STATUS)}
    for prefix in BY_INDEX:
        for i, name in enumerate(q_names(data.indices, prefix)):
            quantities[name] = values[prefix][..., i]
    return quantities


def _watched(data: StockData, values: Values, quantities: Values) -> Values:
    """What convergence is judged on: the quantities that are not fixed, and a few years' biomass."""
    years = np.linspace(0, len(data.years) - 1, _WATCHED_YEARS).astype(int)
    biomass = {f"biomass in {data.years[at]}": values["biomass"][..., at] for at in years}
    return {name: x for name, x in (quantities | biomass).items() if np.ptp(x) != 0}


def _convergence(watched: Values, draws: Draws, attempt: _Attempt) -> SamplerConvergence:
    rhat, ess = rhat_and_ess(watched)
    worst = max(rhat, key=lambda name: np.nan_to_num(rhat[name], nan=np.inf))
    fewest = min(ess, key=lambda name: np.nan_to_num(ess[name], nan=0.0))
    chains, count = draws.statistics.diverging.shape
    return SamplerConvergence(
        max_rhat=rhat[worst],
        max_rhat_of=worst,
        min_ess=ess[fewest],
        min_ess_of=fewest,
        divergences=int(draws.statistics.diverging.sum()),
        chains=chains,
        draws=count,
        attempts=attempt.number,
        target_acceptance=attempt.acceptance,
    )


def _posterior(data: StockData, draws: Draws, attempt: _Attempt) -> Posterior:
    values = _with_status(data, draws.values)
    quantities = _quantities(data, values)
    return Posterior(
        values=values,
        quantities=quantities,
        statistics=draws.statistics._asdict(),
        convergence=_convergence(_watched(data, values, quantities), draws, attempt),
    )


def _most_draws(data: StockData, settings: FitSettings) -> int:
    """In each chain, for the draws to fit in memory."""
    most = min(MAX_DRAWS, MAX_STORED_VALUES // (len(data.years) * len(data.indices))) // settings.chains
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
        posterior = _posterior(data, draws, attempt)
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
    posterior = _posterior(data, draws, attempt)
    while posterior.convergence.draws < most and not _is_precise(posterior):
        more = kept._replace(iterations=min(_MORE_DRAWS, most - posterior.convergence.draws))
        further, chains = sample(inputs, chains, [more], rng, silent)
        draws = joined([draws, further])
        posterior = _posterior(data, draws, attempt)
    return posterior


def sample_for_check(data: StockData, inputs: Inputs, settings: FitSettings, check: Check) -> Posterior:
    """Usable draws will do. If the short way gives none, the chains start afresh with a long warm-up."""
    first, second, _ = _ATTEMPTS
    posterior = _until_precise(data, inputs, settings, check, first)
    if posterior.convergence.status == "ok":
        return posterior
    warmup = full_warmup(second.warmup_factor * settings.warmup, second.acceptance)
    return _until_precise(data, inputs, settings, Check(None, warmup, _MOST_DRAWS_OF_A_CHECK), second)
