"""The closed loop's data: indices of the true biomass and reports of the true catch, both with error."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float, Int
from jaxfish._numerics._safe import ratio
from jaxfish.fishery._layout import owned
from jaxfish.fishery._model import static, stream
from jaxfish.fishery._renewal import total_biomass
from jaxfish.fishery._year import Year

_LOWEST_INDEX = 1e-6  # of its level in the reference year


class Histories(NamedTuple):
    """By stock. Years run from the start of the longest history to the end of the simulation."""

    catch: Float[Array, "stock year"]  # 0 outside a stock's own history
    first: Int[Array, " stock"]  # where its history starts
    log_index: Float[Array, "stock index year"]  # NaN where there is none
    weight: Float[Array, "stock index year"]
    time_of_year: Float[Array, "stock index year"]
    log_level: Float[Array, "stock index"]  # without error, on 1 January of the reference year; NaN if ended
    unit: Float[Array, " stock"]  # a usual catch

    @property
    def is_continued(self) -> Bool[Array, "stock index"]:
        return ~jnp.isnan(self.log_level)


class Observations(NamedTuple):
    """The histories, as far as the simulation has filled them. A take is what the TAC counts."""

    catch: Float[Array, "stock year"]
    log_index: Float[Array, "stock index year"]
    first_biomass: Float[Array, " stock"]  # true, as is the next: they only make the indices
    last_biomass: Float[Array, " stock"]
    first_take: Float[Array, " stock"]
    last_take: Float[Array, " stock"]
    counted_share: Float[Array, " stock"]  # take over catch, when last fished


def lognormal_errors(year: Year, streams: Sequence[str], t: Array, sd: Array) -> Array:
    """One factor of mean 1 for each named stream of random numbers, in step `t`; 1 in a run without noise."""
    if year.chance.key is None:
        return jnp.ones(len(streams))
    keys = [jax.random.fold_in(stream(year.chance.key, name), t) for name in streams]
    normal = jnp.stack([jax.random.normal(key) for key in keys])
    return jnp.exp(sd * normal - sd**2 / 2)


def _true_biomass(year: Year, names: Sequence[str]) -> Float[Array, " stock"]:
    """On 1 January. The SSB stands in where stock weights are missing."""
    inputs = year.inputs({})
    found = []
    for name in names:
        stock = year.stocks[name]
        biomass = total_biomass(year.model.layout.stock(name), owned(inputs, name), stock.numbers)
        found.append(jnp.where(jnp.isnan(biomass), stock.past_ssb[0], biomass))
    return jnp.stack(found)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Observer:
    """Continues the histories, a year at a time."""

    histories: Histories
    index_sd: Array
    catch_sd: Array
    stocks: tuple[str, ...] = static()
    index_streams: tuple[str, ...] = static()  # by stock and then index: names of random streams

    def first_observations(self) -> Observations:
        unknown = jnp.full(len(self.stocks), jnp.nan)
        return Observations(
            catch=self.histories.catch,
            log_index=self.histories.log_index,
            first_biomass=unknown,
            last_biomass=unknown,
            first_take=unknown,
            last_take=unknown,
            counted_share=jnp.ones_like(unknown),
        )

    def place(self, year: Year) -> Array:
        """Of the year, on the histories' axis of years."""
        return self.histories.catch.shape[1] - year.model.years + year.t

    def with_last_years_indices(self, year: Year, seen: Observations) -> Observations:
        """An index sees the biomass between two 1 Januaries, so it is made when the second is known."""
        biomass = _true_biomass(year, self.stocks)
        first_biomass = jnp.where(year.t == 0, biomass, seen.first_biomass)
        last_year = self.place(year) - 1
        change = biomass - seen.last_biomass
        time_of_year = self.histories.time_of_year[..., last_year]
        surveyed = seen.last_biomass[:, None] + time_of_year * change[:, None]
        relative = jnp.maximum(surveyed / first_biomass[:, None], _LOWEST_INDEX)
        errors = lognormal_errors(year, self.index_streams, year.t - 1, self.index_sd)
        simulated = self.histories.log_level + jnp.log(relative * errors.reshape(relative.shape))
        # A real survey of the reference year stays. Before that year, `simulated` is NaN.
        real = seen.log_index[..., last_year]
        observed = jnp.where(jnp.isnan(real), simulated, real)
        return seen._replace(
            log_index=seen.log_index.at[..., last_year].set(observed),
            first_biomass=first_biomass,
            last_biomass=biomass,
        )

    def with_catch(self, year: Year, seen: Observations, take: Array, catch: Array) -> Observations:
        """`take` and `catch` are by stock, as the fleets declare them. One error applies to both."""
        streams = [f"catch {stock}" for stock in self.stocks]
        error = lognormal_errors(year, streams, year.t, self.catch_sd)
        return seen._replace(
            catch=seen.catch.at[:, self.place(year)].set(catch * error),
            first_take=jnp.where(year.t == 0, take, seen.first_take),
            last_take=take * error,
            counted_share=ratio(take, catch, seen.counted_share),
        )
