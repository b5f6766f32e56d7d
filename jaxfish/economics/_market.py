"""From one stock's catch to landings and revenue: the landing obligation, categories and prices."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._safe import product, ratio
from jaxfish.economics._units import KG_PER_TONNE

# Of the reference landings. Prices stop rising there, or a closure would make them infinite.
LEAST_SUPPLY = 0.01

Values = dict[str, Array]  # one owner's inputs, or outputs, by name


class Catch(NamedTuple):
    """A year's catch, as factors. A cell lands effort x sum(landings_rate x exposure) tonnes.

    The rates are the same in every replicate, so sums over a batch become matrix products.
    """

    effort: Float[Array, " cell"]  # over that of the reference year
    exposure: Float[Array, "*cohort age"]
    landings_rate: Float[Array, "cell *cohort age"]
    discards_rate: Float[Array, "cell *cohort age"]
    other_landings: Float[Array, " age"]
    other_discards: Float[Array, " age"]

    def by_cell(self, rate: Array, value: Float[Array, "cell age"] | None = None) -> Float[Array, " cell"]:
        """What `rate` takes, summed over the ages, each times its `value` if there is one."""
        cells = len(rate)
        if value is not None:
            cohort_axes = [1] * (rate.ndim - 2)
            rate = rate * value.reshape(cells, *cohort_axes, -1)
        return self.effort * (rate.reshape(cells, -1) @ self.exposure.ravel())

    def by_age(self, rate: Array, share: ArrayLike = 1.0) -> Float[Array, " age"]:
        """What `rate` takes, summed over the cells, each times its `share`."""
        by_cohort = jnp.tensordot(self.effort * share, rate, 1) * self.exposure
        return by_cohort.reshape(-1, by_cohort.shape[-1]).sum(0)

    def by_cell_and_age(self, rate: Array) -> Float[Array, "cell age"]:
        return self.effort[:, None] * (rate * self.exposure).reshape(len(rate), -1, rate.shape[-1]).sum(1)


class Landed(NamedTuple):
    """Tonnes. `discards` are all unwanted fish, whether thrown back or landed under the obligation."""

    ordinary: Float[Array, " cell"]
    discards: Float[Array, " cell"]
    kept_share: Float[Array, " cell"] | None  # of the discards; None if the stock is never obliged
    other_by_age: Float[Array, " age"]  # the landings of the fleets not modelled
    other_catch: Array

    @property
    def landed_discards(self) -> Array:
        return jnp.zeros_like(self.discards) if self.kept_share is None else self.kept_share * self.discards

    @property
    def landings(self) -> Array:
        return self.ordinary if self.kept_share is None else self.ordinary + self.landed_discards

    @property
    def catch(self) -> Array:
        return self.ordinary + self.discards

    @property
    def total_landings(self) -> Array:
        return self.landings.sum() + self.other_by_age.sum()

    @property
    def total_catch(self) -> Array:
        return self.catch.sum() + self.other_catch


def within_quota(catch: Catch, share: Float[Array, " cell+1"]) -> Catch:
    """Each cell lands only this `share` of every age, and discards the rest. Last are the fleets not modelled."""
    of_cells = share[:-1].reshape(-1, *[1] * (catch.landings_rate.ndim - 1))
    return catch._replace(
        landings_rate=catch.landings_rate * of_cells,
        discards_rate=catch.discards_rate + catch.landings_rate * (1 - of_cells),
        other_landings=catch.other_landings * share[-1],
        other_discards=catch.other_discards + catch.other_landings * (1 - share[-1]),
    )


def land(catch: Catch, inputs: Values, year: Array, last_catch: Float[Array, " cell"]) -> Landed:
    """Under the obligation a cell lands the discards above its allowance, and other fleets land all.

    The allowance is `exemption` times its catch of the stock, else `total_exemption` times its
    `last_catch` of all species, else unlimited.
    """
    ordinary = catch.by_cell(catch.landings_rate)
    discards = catch.by_cell(catch.discards_rate)
    other_catch = jnp.sum(catch.other_landings + catch.other_discards)
    if "obligation_from" not in inputs:
        return Landed(ordinary, discards, None, catch.other_landings, other_catch)
    is_obliged = year >= inputs["obligation_from"]
    of_the_stock = product(inputs["exemption"], ordinary + discards)
    of_all_species = product(inputs["total_exemption"], last_catch)
    allowance = jnp.where(jnp.isnan(of_the_stock), of_all_species, of_the_stock)
    kept_share = is_obliged * jnp.maximum(1 - ratio(allowance, discards, 1.0), 0.0)
    other_by_age = catch.other_landings + is_obliged * catch.other_discards
    return Landed(ordinary, discards, kept_share, other_by_age, other_catch)


def landings_by_age(catch: Catch, landed: Landed) -> Float[Array, " age"]:
    """Of all fleets."""
    total = catch.by_age(catch.landings_rate) + landed.other_by_age
    if landed.kept_share is None:
        return total
    return total + catch.by_age(catch.discards_rate, landed.kept_share)


def log_supply(landings: Array, reference: Array) -> Array:
    return jnp.log(jnp.maximum(ratio(landings, reference, 1.0), LEAST_SUPPLY))


def price_factor(
    inputs: Values,
    supply: Float[Array, " category"],
    reference: Float[Array, " category"],
    log_supplies: Float[Array, " stock"],
) -> Float[Array, " category"]:
    """P(c) / input price = (L(c)/L0(c))^own (L(not c)/L0(not c))^cross prod_s (L(s)/L0(s))^substitute,
    where L is the landings of all fleets and L0 is its value in the reference year."""
    log_factor = inputs["own_elasticity"] * log_supply(supply, reference)
    if "cross_elasticity" in inputs:
        others = 1 - jnp.eye(len(supply))
        log_factor += inputs["cross_elasticity"] * log_supply(others @ supply, others @ reference)
    return jnp.exp(log_factor + inputs["substitute_elasticity"] @ log_supplies)


def product_factors(
    flexibility: Float[Array, "product product"],
    members: Float[Array, "product stock"],
    landings: Float[Array, " stock"],
    reference: Float[Array, " stock"],
) -> Float[Array, " stock"]:
    """The factor on each stock's prices: prod_k (Q(k) / Q0(k))^beta(j, k), where j is its product.

    Q is the landings of a product's `members`, and Q0 their value in the reference year.
    """
    return jnp.exp(flexibility @ log_supply(members @ landings, members @ reference) @ members)


def revenue(
    catch: Catch,
    landed: Landed,
    grades: Float[Array, "age category"],
    price: Float[Array, "cell category"],
    discard_price: Float[Array, "cell category"],
) -> Float[Array, " cell"]:
    """The value of ordinary landings and landed discards, at prices a kg."""
    value = catch.by_cell(catch.landings_rate, KG_PER_TONNE * price @ grades.T)
    if landed.kept_share is None:
        return value
    of_discards = catch.by_cell(catch.discards_rate, KG_PER_TONNE * discard_price @ grades.T)
    return value + landed.kept_share * of_discards
