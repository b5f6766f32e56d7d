"""A stock-recruitment curve with lognormal error: ln R = ln curve(SSB) + error.

Least squares and NUTS both work on `x`, the logarithms of up to three numbers that the data can place whatever
the curve:

- LEVEL: the recruits at the median SSB, over their geometric mean;
- SCALE: the SSB at which density dependence sets in, over that median;
- SHAPE: Shepherd's c.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy import stats

from jaxfish._numerics._arrays import Array, Float
from jaxfish._results._intervals import quantile_limits
from jaxfish.biology._recruitment import recruitment
from jaxfish.inference._residuals import lag_one_autocorrelation

# Positions in x.
LEVEL = 0
SCALE = 1
SHAPE = 2

_CURVE_POINTS = 121
_BEYOND_THE_DATA = 1.2  # the curve is given up to so many times the largest SSB
_ROUNDING = 1e-5  # of a residual


class Pairs(NamedTuple):
    """Each year's recruits, in fish, and the SSB of their parents, in tonnes."""

    ssb: Float[Array, " year"]
    recruits: Float[Array, " year"]
    usual_ssb: Array  # the median
    usual_recruits: Array  # the geometric mean


class Residuals(NamedTuple):
    values: np.ndarray  # ln(observed / fitted), by pair
    autocorrelation: float  # from one year to the next
    is_autocorrelated: bool  # positively, by more than two standard errors


def pairs_of(ssb: np.ndarray, recruits: np.ndarray) -> Pairs:
    return Pairs(ssb, recruits, usual_ssb=np.median(ssb), usual_recruits=stats.gmean(recruits))


def parameters(x: Array, pairs: Pairs, model: str) -> tuple[Array, ...]:
    """a, b and c as far as the model has them; `x` may have further axes."""
    b_and_c = [jnp.exp(value) for value in x[SCALE:]]
    if b_and_c:
        scale = b_and_c[0] * pairs.usual_ssb
        b_and_c[0] = 1 / scale if model == "ricker" else scale
    # Every curve is proportional to a.
    recruits_at_usual_ssb = jnp.exp(x[LEVEL]) * pairs.usual_recruits
    a = recruits_at_usual_ssb / recruitment(model, pairs.usual_ssb, 1.0, *b_and_c)
    return a, *b_and_c


def residuals(x: Array, pairs: Pairs, model: str) -> Array:
    fitted = recruitment(model, pairs.ssb, *parameters(x, pairs, model))
    return jnp.log(pairs.recruits / fitted)


def examine_residuals(pairs: Pairs, years: np.ndarray, model: str, estimates: np.ndarray) -> Residuals:
    """Of the curve whose a, b and c are `estimates`. `years` are those of the pairs, and may have gaps."""
    fitted = np.asarray(recruitment(model, pairs.ssb, *estimates))
    values = np.log(pairs.recruits / fitted)
    by_year = np.full(np.ptp(years) + 1, np.nan)
    by_year[years - years[0]] = values
    autocorrelation = lag_one_autocorrelation(by_year)
    has_noise = np.nanmax(np.abs(values)) > _ROUNDING
    is_significant = autocorrelation > 2 / np.sqrt(len(years))
    return Residuals(values, autocorrelation, is_autocorrelated=bool(has_noise and is_significant))


def curve_with_limits(pairs: Pairs, model: str, draws: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A grid of SSB, and there the median and 95% limits of the curves whose a, b and c are `draws`."""
    ssb = np.linspace(0, _BEYOND_THE_DATA * pairs.ssb.max(), _CURVE_POINTS)
    columns = [np.reshape(values, (-1, 1)) for values in draws]
    by_draw_and_ssb = np.asarray(recruitment(model, ssb, *columns))
    return ssb, quantile_limits(by_draw_and_ssb)
