"""Draws from the posterior in the model's own quantities, sampled again until they are sound."""

from typing import NamedTuple

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, catch_years
from jaxfish._runtime._progress import Progress
from jaxfish.inference._arviz import rhat_and_ess
from jaxfish.inference._convergence import UNUSABLE_RHAT, SamplerConvergence
from jaxfish.inference._result import POINTS, STATUS, q_names
from jaxfish.inference._settings import DEFAULT_DRAWS, MAX_DRAWS, FitSettings
from jaxfish.inference.bayes._inputs import Inputs
from jaxfish.inference.bayes._priors import SCALARS
from jaxfish.inference.bayes._sampler import Draws, evaluate, sample

MAX_STORED_VALUES = 40_000_000  # draws times padded years times padded indices
BY_INDEX = ("q", "observation_sd")
_WATCHED_YEARS = 5  # whose biomass counts towards convergence
_ATTEMPTS_OF_A_CHECK = 2

Values = dict[str, np.ndarray]  # by chain and draw, and then by index or year


class _Attempt(NamedTuple):
    number: int
    acceptance: float  # a higher one means smaller steps
    warmup_factor: int
    draws_factor: int  # on the default only


_ATTEMPTS = (
    _Attempt(1, acceptance=0.9, warmup_factor=1, draws_factor=1),
    _Attempt(2, acceptance=0.98, warmup_factor=2, draws_factor=1),
    _Attempt(3, acceptance=0.995, warmup_factor=2, draws_factor=2),
)


class Posterior(NamedTuple):
    values: Values  # what the model returns, without the padding, and the status
    quantities: Values  # the single numbers among them, by their public names
    statistics: Values  # the sampler's own, by ArviZ's names
    convergence: SamplerConvergence


def _values(data: StockData, inputs: Inputs, draws: Draws) -> Values:
    chains, count, _ = draws.position.shape
    found = evaluate(draws.position.reshape(chains * count, -1), inputs)
    values = {name: x.reshape(chains, count, *x.shape[1:]) for name, x in found.items()}
    values["biomass"] = values["biomass"][..., : len(data.years) + 1]
    values["f"] = values["f"][..., : len(data.years)]
    for name in BY_INDEX:
        values[name] = values[name][..., : len(data.indices)]
    last = catch_years(data) - 1
    values["b_over_bmsy"] = values["biomass"][..., last] / values["bmsy"]
    values["f_over_fmsy"] = values["f"][..., last] / values["fmsy"]
    return values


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
    chains, count = draws.diverging.shape
    return SamplerConvergence(
        max_rhat=rhat[worst],
        max_rhat_of=worst,
        min_ess=ess[fewest],
        min_ess_of=fewest,
        divergences=int(draws.diverging.sum()),
        chains=chains,
        draws=count,
        attempts=attempt.number,
        target_acceptance=attempt.acceptance,
    )


def _posterior(data: StockData, inputs: Inputs, draws: Draws, attempt: _Attempt) -> Posterior:
    values = _values(data, inputs, draws)
    quantities = _quantities(data, values)
    return Posterior(
        values=values,
        quantities=quantities,
        statistics={name: x for name, x in draws._asdict().items() if name != "position"},
        convergence=_convergence(_watched(data, values, quantities), draws, attempt),
    )


def _most_draws(inputs: Inputs, settings: FitSettings) -> int:
    """In each chain, for the draws to fit in memory."""
    most = min(MAX_DRAWS, MAX_STORED_VALUES // inputs.seen.size) // settings.chains
    if (settings.draws or DEFAULT_DRAWS) > most:
        raise InputError(
            f"draws must be at most {most:,} for {settings.chains} chains over so many years and indices."
        )
    return most


def _is_last_attempt(found: SamplerConvergence, settings: FitSettings, as_check: bool) -> bool:
    if found.is_sound:
        return True
    if as_check and (found.status == "ok" or found.attempts == _ATTEMPTS_OF_A_CHECK):
        return True
    # Smaller steps cannot make up for the few draws that a user chose.
    only_lacks_draws = not found.divergences and found.max_rhat < UNUSABLE_RHAT
    return bool(settings.draws) and only_lacks_draws


def sample_posterior(
    data: StockData, inputs: Inputs, settings: FitSettings, progress: Progress, *, as_check: bool
) -> Posterior:
    """The first attempt that is sound, or else the last. For a check, usable draws will do."""
    most = _most_draws(inputs, settings)
    for attempt in _ATTEMPTS:
        draws = sample(
            inputs,
            chains=settings.chains,
            warmup=attempt.warmup_factor * settings.warmup,
            draws=settings.draws or min(attempt.draws_factor * DEFAULT_DRAWS, most),
            acceptance=attempt.acceptance,
            seed=[settings.seed, attempt.number],
            progress=progress,
        )
        posterior = _posterior(data, inputs, draws, attempt)
        if _is_last_attempt(posterior.convergence, settings, as_check):
            break
    return posterior
