"""Cohort analysis: numbers and F at age from catches, walking back along each cohort, and its tuning."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._arrays import Array, Bool, Float
from jaxfish._compile import OneOff
from jaxfish._roots import increasing_root
from jaxfish._safe import ratio
from jaxfish.biology._cohorts import decay

_LARGEST_F = 40.0
_RECENT_YEARS = 3


class Catches(NamedTuple):
    catch: Float[Array, "year age"]
    m: Float[Array, "year age"]
    oldest_f: Float[Array, " year"]  # NaN for the mean of the ages below
    averaged: Float[Array, " age"]  # the weights of that mean
    is_oldest: Bool[Array, " age"]  # the oldest true age, and any plus group


class Cohorts(NamedTuple):
    numbers: Float[Array, "year age"]  # on 1 January
    f: Float[Array, "year age"]
    restarted: Bool[Array, "year age"]  # where a cohort's later catches were all 0, so that its F is assumed


def _f_leaving(catch: Array, survivors: Array, m: Array) -> Array:
    def gap(f: Array) -> Array:
        left, exposure = decay(1.0, m + f)
        return jnp.log1p(f * exposure / left) - jnp.log1p(catch / survivors)

    return increasing_root(gap, 0.0, _LARGEST_F)[0]


def analyse(terminal_f: Float[Array, " age"], data: Catches) -> Cohorts:
    """C = N F/Z (1 - exp(-Z)) and N' = N exp(-Z), solved exactly from the last year's `terminal_f`."""

    def from_f(catch: Array, f: Array, m: Array) -> Array:
        return ratio(catch, f * decay(1.0, m + f)[1], 0.0)

    def back(following: Array, year: tuple) -> tuple[Array, tuple]:
        catch, m, oldest = year
        survivors = jnp.append(following[1:], 0.0)
        known = ~data.is_oldest & (survivors > 0)
        f = jnp.where(known, jax.vmap(_f_leaving)(catch, jnp.where(known, survivors, 1.0), m), terminal_f)
        oldest = jnp.where(
            jnp.isnan(oldest), jnp.where(catch > 0, f, 0.0) @ data.averaged / data.averaged.sum(), oldest
        )
        f = jnp.where(data.is_oldest & (oldest > 0), oldest, f)
        numbers = jnp.where(known, survivors * jnp.exp(m + f), from_f(catch, f, m))
        return numbers, (numbers, f, (catch > 0) & ~known & ~(data.is_oldest & (oldest > 0)))

    last = (from_f(data.catch[-1], terminal_f, data.m[-1]), terminal_f, jnp.zeros(len(terminal_f), bool))
    earlier = jax.lax.scan(back, last[0], (data.catch[:-1], data.m[:-1], data.oldest_f[:-1]), reverse=True)[1]
    numbers, f, restarted = (
        jnp.concatenate([before, final[None]]) for before, final in zip(earlier, last, strict=True)
    )
    f = jnp.where(data.catch > 0, f, 0.0)

    def forward(arriving: Array, year: tuple) -> tuple[Array, Array]:
        """A cohort that is never caught again lives on."""
        numbers = jnp.where(year[0] > 0, year[0], arriving)
        left = decay(numbers, year[1])[0]
        return jnp.append(0.0, left[:-1]), numbers

    return Cohorts(jax.lax.scan(forward, jnp.zeros(len(terminal_f)), (numbers, data.m + f))[1], f, restarted)


analysed = OneOff(analyse)


class Tuning(NamedTuple):
    observed: Float[Array, "year #age"]  # NaN where missing
    weights: Float[Array, "year age"]  # of a fish in a biomass index


def terminal_from(x: Array, data: Catches) -> Array:
    """`x` holds ln F of the ages below the oldest, which takes their mean as in any year."""
    f = jnp.exp(jnp.pad(x, (0, len(data.averaged) - len(x))))
    oldest = jnp.where(
        jnp.isnan(data.oldest_f[-1]), f @ data.averaged / data.averaged.sum(), data.oldest_f[-1]
    )
    return jnp.where(data.is_oldest, oldest, f)


def _tuning_residuals(x: Array, data: Catches, tuning: Tuning, kind: str) -> Array:
    """Of constant catchability. Where the series says nothing of an age, the last year's selectivity is held
    to that of the years before."""
    found = analyse(terminal_from(x, data), data)
    predicted = {
        "effort": found.f,
        "index-at-age": found.numbers,
        "index": jnp.sum(found.numbers * tuning.weights, 1, keepdims=True),
    }[kind]
    seen = (tuning.observed > 0) & (predicted > 0)
    gaps = jnp.log(jnp.where(seen, tuning.observed, 1.0) / jnp.where(seen, predicted, 1.0))
    gaps = seen * (gaps - ratio(gaps.sum(0), seen.sum(0, dtype=float), 0.0))
    recent = found.f[-1 - _RECENT_YEARS : -1, : len(x)].mean(0)
    shift = x - jnp.log(jnp.where(recent > 0, recent, 1.0))
    return jnp.append(gaps, (1.0 if kind == "index" else 1e-3) * (shift - shift.mean()))


@OneOff
def tuning_misfit(x: Array, data: Catches, tuning: Tuning, *, kind: str) -> tuple[Array, Array]:
    """The Jacobian, and the residuals."""
    return jax.jacfwd(lambda x: (_tuning_residuals(x, data, tuning, kind),) * 2, has_aux=True)(x)


def tune(data: Catches, tuning: Tuning, kind: str) -> tuple[np.ndarray, np.ndarray, bool]:
    """The terminal F, the standard errors of its logarithm below the oldest age, and whether it converged."""
    from scipy.optimize import least_squares

    def part(which: int) -> object:
        return lambda x: np.asarray(tuning_misfit(x, data, tuning, kind=kind)[which])

    count, bounds = int(np.sum(~data.is_oldest)), np.log([1e-4, 5.0])
    tries = [
        least_squares(part(1), np.full(count, np.log(f)), part(0), bounds, xtol=1e-12, ftol=1e-12, gtol=1e-12)
        for f in (0.15, 0.8)
    ]
    best = min(tries, key=lambda found: found.cost)
    variance = 2 * best.cost / max(np.count_nonzero(best.fun) - 2 * count, 1)
    errors = np.sqrt(variance * np.diag(np.linalg.pinv(best.jac.T @ best.jac)))
    return (
        np.asarray(terminal_from(best.x, data)),
        errors,
        best.success and np.abs(best.x[:, None] - bounds).min() > 1e-3,
    )
