import jax
import jax.numpy as jnp
from fisheries import SMALL

from jaxfish.economics._catalogue import FLEET_INDICATORS, FLEET_LIMITS
from jaxfish.fishery._model import draw
from jaxfish.fishery._step import _first_state, step


def test_each_indicator_that_is_listed_is_computed_and_the_reverse():
    """One that is only listed would be missing in every result, and one that is only computed could not be had."""
    computed = set()

    def first_year(model):
        chance = draw(model, None)
        _, outputs = step(model, chance, _first_state(model, chance), jnp.asarray(0))
        computed.update(name for name in outputs.whole if name.startswith("fleets."))

    jax.eval_shape(first_year, SMALL.model(years=2))
    assert computed == {f"fleets.{name}" for name in (*FLEET_INDICATORS, *FLEET_LIMITS)}
