"""Auxiliary series, which follow the harvest or the biomass:

    A_t ~ LN(q mean(X_(t-lag), .., X_(t-1)), sqrt(se_t^2 + fixed_auxiliary_sd^2 + auxiliary_sd^2))

With a lag of 0 the mean is X_t. What X is depends on the kind of series: see `_FOLLOWED`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._runtime._float64 import pad
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._auxiliary_series import AuxiliarySeries, lag_weights
from jaxfish.inference.bayes._states import Evidence

_MOST_HARVEST = 0.99  # JABBA's, like the next
_LEAST_Z = 0.001
_OF_BIOMASS = ("bk", "bbmsy")


class Stock(NamedTuple):
    """What the series can follow."""

    depletion: Float[Array, " year"]  # on 1 January
    harvest: Float[Array, " year"]  # the catch over that biomass
    bmsy_over_k: Array
    fmsy: Array


_FOLLOWED: dict[str, Callable[[Stock], Array]] = {
    "effort": lambda stock: stock.harvest,
    "f": lambda stock: -jnp.log1p(-jnp.minimum(stock.harvest, _MOST_HARVEST)),
    # The share that dies in a year, with Fmsy standing in for natural mortality.
    "z": lambda stock: jnp.maximum(1 - (1 - stock.fmsy) * (1 - stock.harvest), _LEAST_Z),
    "bk": lambda stock: stock.depletion,
    "bbmsy": lambda stock: stock.depletion / stock.bmsy_over_k,
    "ffmsy": lambda stock: stock.harvest / stock.fmsy,
}


class Auxiliary(NamedTuple):
    """The series as the model takes them. Their number, their kinds and the lag each shape the program."""

    is_of_kind: dict[str, Float[Array, " series"]]  # for the kinds that occur
    lag_weights: Float[Array, "lag+1 year"]
    log_values: Float[Array, "series year"]
    known_variance: Float[Array, "series year"]
    weight: Float[Array, "series year"]  # 0 where there is no value

    @classmethod
    def of(cls, series: Mapping[str, AuxiliarySeries], settings: FitSettings, years: int) -> "Auxiliary":
        shape = (len(series), years)
        kinds = np.array([one.kind for one in series.values()])
        values = pad(np.array([one.values for one in series.values()]), shape, np.nan)
        errors = pad(np.array([one.standard_errors for one in series.values()]), shape)
        return cls(
            is_of_kind={kind: 1.0 * (kinds == kind) for kind in _FOLLOWED if kind in kinds},
            lag_weights=lag_weights(settings.auxiliary_lag, years),
            log_values=np.log(np.nan_to_num(values, nan=1.0)),
            known_variance=errors**2 + settings.fixed_auxiliary_sd**2,
            weight=1.0 * ~np.isnan(values),
        )

    @property
    def direction(self) -> Any:
        """By series, 1 if it rises with the biomass, and -1 if it falls."""
        return sum(is_its if kind in _OF_BIOMASS else -is_its for kind, is_its in self.is_of_kind.items())

    def variance(self, sd: Any) -> Any:
        """`sd` is by series, after any axes of draws."""
        return sd[..., None] ** 2 + self.known_variance


def _moved(by_year: Array, years: int) -> Array:
    """Later by `years`, or earlier if that is negative, with zeros coming in."""
    return jax.lax.pad(by_year, jnp.zeros((), by_year.dtype), [(0, 0, 0), (years, -years, 0)])


def expected_logs(
    auxiliary: Auxiliary, q: Float[Array, " series"], stock: Stock
) -> Float[Array, "series year"]:
    """ln of each series' median. It is NaN nowhere: where nothing was caught, a stand-in takes the place of 0."""
    followed = jnp.zeros_like(auxiliary.weight)
    for kind, is_its in auxiliary.is_of_kind.items():
        followed += is_its[:, None] * _FOLLOWED[kind](stock)[None]
    mean = sum(weights[None] * _moved(followed, back) for back, weights in enumerate(auxiliary.lag_weights))
    return jnp.log(q)[:, None] + jnp.log(jnp.where(mean > 0, mean, 1.0))


def evidence(
    auxiliary: Auxiliary, q: Array, sd: Array, guess: Stock, catch_sd: Float[Array, " year"]
) -> Evidence:
    """What the series say of each state, when linearised about a guess at the stock. It only guides the path."""

    def if_larger_by(change: Array) -> Array:
        factor = jnp.exp(change)
        larger = guess._replace(depletion=guess.depletion * factor, harvest=guess.harvest / factor)
        return expected_logs(auxiliary, q, larger)

    expected, slope = jax.jvp(if_larger_by, (jnp.zeros(()),), (jnp.ones(()),))
    # An error in the catch moves the harvest as much as one in the biomass does.
    of_catch = (auxiliary.direction < 0)[:, None] * (slope * catch_sd[None]) ** 2
    weight = auxiliary.weight / (auxiliary.variance(sd) + of_catch)

    def on_states(terms: Array) -> Array:
        shares = (_moved(weights[None] * terms, -back) for back, weights in enumerate(auxiliary.lag_weights))
        return jnp.sum(sum(shares), 0)

    precision = on_states(weight * slope**2)
    pull = on_states(weight * slope * (auxiliary.log_values - expected))
    information = pull + precision * jnp.log(guess.depletion)
    return Evidence(jnp.pad(precision, (0, 1)), jnp.pad(information, (0, 1)))
