"""The procedure that moves the TAC with the trend of the indices: the "two over three" rule."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish.management.procedures._adviser import Advice, Evidence

RECENT_VALUES = 2
COMPARED_VALUES = 5  # the recent ones, and those before them


def index_trend(
    log_index: Float[Array, "stock index year"], is_used: Bool[Array, "stock index"]
) -> Float[Array, " stock"]:
    """The mean of the last two values over that of the three before, as a geometric mean over the indices.

    It is 1 for a stock with too few values to compare.
    """
    is_known = ~jnp.isnan(log_index)
    from_end = jnp.cumsum(is_known[..., ::-1], -1)[..., ::-1]  # 1 at the last value, 2 at the one before
    is_recent = from_end <= RECENT_VALUES
    is_earlier = ~is_recent & (from_end <= COMPARED_VALUES)
    index = jnp.exp(log_index)
    recent = jnp.nanmean(jnp.where(is_recent, index, jnp.nan), -1)
    earlier = jnp.nanmean(jnp.where(is_earlier, index, jnp.nan), -1)
    log_trend = jnp.nanmean(jnp.where(is_used, jnp.log(recent / earlier), jnp.nan), -1)
    return jnp.exp(jnp.nan_to_num(log_trend))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class IndexRule:
    """An `Adviser` that multiplies the last TAC by the `index_trend` of the indices that go on."""

    def first_memory(self) -> None:
        return None

    def advise(self, known: Evidence, memory: None) -> Advice:
        trend = index_trend(known.log_index, known.histories.is_continued)
        return Advice.without_refit(known.last_tac * trend)
