import jax
import jax.numpy as jnp
from fisheries import small, tables

from jaxfish.economics._catalogue import FLEET_INDICATORS, FLEET_LIMITS
from jaxfish.fishery._model import draw
from jaxfish.fishery._outputs import expand
from jaxfish.fishery._step import _first_state, step


def computed_in(group):
    computed = set()

    def first_year(model):
        chance = draw(model, None)
        _, outputs = step(model, chance, _first_state(model, chance), jnp.asarray(0))
        computed.update(outputs.whole, *outputs.by_owner.values())

    with_ceiling = small(fleets=tables()["fleets"].assign(effort_ceiling=1e4))
    jax.eval_shape(first_year, with_ceiling.model(years=2))
    return {name for name in computed if name.startswith(f"{group}.")}


def test_each_indicator_that_is_listed_is_computed_and_the_reverse():
    """One that is only listed would be missing in every result, and one that is only computed could not be had."""
    assert computed_in("fleets") == {f"fleets.{name}" for name in (*FLEET_INDICATORS, *FLEET_LIMITS)}


def test_the_same_holds_for_the_stocks():
    assert computed_in("stocks") == set(expand("stocks"))
