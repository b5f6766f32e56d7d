"""The two kinds of policy that the optimiser searches: a rule, and a plan by year.

Each turns numbers from 0 to 1, which are all that the search knows of it, into the management of a `Model`.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, Float
from jaxfish.fishery._controls import multiplied
from jaxfish.fishery._effort import TRIPS
from jaxfish.fishery._model import Model, static
from jaxfish.management.advice._projection import within_change
from jaxfish.management.fleets._quotas import Sharing
from jaxfish.management.fleets._tacs import FixedQuotas
from jaxfish.management.fleets._targets import Lever, Targets
from jaxfish.management.planning._rule_manager import RuleManager, point_estimates
from jaxfish.management.planning._rules import Parameters, RuleFunction


class Controls(NamedTuple):
    """All that is differentiated. The limits are among it so that their shadow prices come with the gradient."""

    x: Array  # from 0 to 1: by parameter for a rule, by managed year and holder for a plan
    low: Array
    high: Array
    max_change: Float[Array, ""] | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RulePolicy:
    lever: Lever
    later_change: Float[Array, ""]  # see `RuleManager`
    function: RuleFunction = static()
    sets: str = static()
    shapes: tuple[tuple[str, tuple[int, ...]], ...] = static()  # of each parameter, in the order of x

    def values(self, controls: Controls) -> Parameters:
        remaining = controls.low + controls.x * (controls.high - controls.low)
        parameters = {}
        for name, shape in self.shapes:
            size = math.prod(shape)
            parameters[name] = remaining[:size].reshape(shape)
            remaining = remaining[size:]
        return parameters

    def install(self, model: Model, controls: Controls) -> Model:
        manager = RuleManager(
            lever=self.lever,
            parameters=self.values(controls),
            max_change=controls.max_change,
            later_change=self.later_change,
            estimates=point_estimates(model),
            function=self.function,
            sets=self.sets,
        )
        return replace(model, manager=manager)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PlanPolicy:
    """Effort, or the catch of one stock, by year and holder, as a multiple of the reference year's.

    A holder is a fleet, a fleet's metier or, if `by` is "year", all fleets together.
    """

    by: str = static()
    reference: Float[Array, " holder"] | None = None  # the catches; None for effort
    lever: Lever | None = None  # for one TAC
    sharing: Sharing | None = None  # for a quota to each holder

    def values(self, controls: Controls) -> Float[Array, "year holder"]:
        """Each x says where its year lies within what the bounds and the limit on change leave open."""

        def one_year(last: Array, x: Array) -> tuple[Array, Array]:
            low = controls.low
            high = controls.high
            if controls.max_change is not None:
                low = within_change(low, last, controls.max_change)
                high = within_change(high, last, controls.max_change)
            multiple = low + x * (high - low)
            return multiple, multiple

        first = jnp.ones(controls.x.shape[1])
        _, managed = jax.lax.scan(one_year, first, controls.x)
        return jnp.concatenate([first[None], managed])

    def by_cell(self, model: Model, multiples: Float[Array, "year holder"]) -> Float[Array, "year #cell"]:
        if self.by == "fleet":
            return multiples[:, model.layout.fleet_of_cell]
        return multiples

    def install(self, model: Model, controls: Controls) -> Model:
        multiples = self.values(controls)
        if self.reference is None:
            return multiplied(model, TRIPS, self.by_cell(model, multiples)[1:])

        is_managed = jnp.arange(model.years)[:, None] > 0
        catches = jnp.where(is_managed, multiples * self.reference, jnp.nan)
        if self.lever is not None:
            return replace(model, manager=Targets(self.lever, catches.T, bases=("catch",), cumulative=False))

        assert self.sharing is not None
        # The last holder stands for the fleets not modelled, which get no quota.
        quotas = jnp.pad(catches, ((0, 0), (0, 1)), constant_values=jnp.nan)
        return replace(model, manager=FixedQuotas(self.sharing, quotas[:, None]))


Policy = RulePolicy | PlanPolicy
