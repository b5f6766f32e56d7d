"""Yield and spawning biomass per recruit, and the reference points that follow from them by autodiff."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._roots import increasing_root
from jaxfish._numerics._safe import ratio
from jaxfish._numerics._status import Status
from jaxfish.biology._cohorts import decay

LARGEST_F = 10.0
_KG_PER_TONNE = 1000
_LEAST_SSB = 1e-6  # tonnes; an equilibrium is sought from this to the next
_MOST_SSB = 1e13
_TINY = 1e-300  # keeps the logarithm of no recruits finite
_SHORT_OF_COLLAPSE = 1 - 1e-6
# Where a curve is tried, as shares of the largest F, before its peak is solved for.
_TRIED = np.append(0.0, np.geomspace(1e-3, 1.0, 80))
_CUBE = (1.0, -3.0, 3.0, -1.0)  # the coefficients of (1 - x)^3


class PerRecruit(NamedTuple):
    """What one recruit gives over its life, which is also what a stock at equilibrium gives a year for each.

    Attributes:
        landings: Yield per recruit, in kg.
        ssb: Spawning biomass per recruit, in kg.

    Example:
        >>> from jaxfish.biology import Ages, baranov_per_recruit
        >>> weight = jnp.array([0.2, 1.0, 2.0])
        >>> ages = Ages(0.2, jnp.array([0.0, 1.0, 1.0]), weight, weight, jnp.array([0.0, 0.5, 1.0]))
        >>> landings, ssb = baranov_per_recruit(0.0, ages)
        >>> print(f"{landings:.1f} kg landed, {ssb:.1f} kg of spawners")
        0.0 kg landed, 7.8 kg of spawners
    """

    landings: Array
    ssb: Array


class Growth(NamedTuple):
    """A life history for `beverton_holt_per_recruit`: von Bertalanffy growth, knife-edge capture and maturity.

        W(age) = Winf (1 - exp(-K (age - t0)))^3

    Attributes:
        natural_mortality: M, per year, the same at every age.
        asymptotic_weight: Winf, in kg.
        growth_rate: K, per year.
        t0: The age at which the weight would be 0, in years.
        recruitment_age: tr, the age at which recruits are counted, in years.
        capture_age: tc, from which fish bear the whole of F, in years. It is at least `recruitment_age`.
        maturity_age: From which all fish spawn, in years. It is at least `recruitment_age`.

    Example:
        >>> from jaxfish.biology import Growth, beverton_holt_per_recruit
        >>> growth = Growth(0.2, 5.0, 0.3, t0=0.0, recruitment_age=1.0, capture_age=2.0, maturity_age=3.0)
        >>> larger_mesh = growth._replace(capture_age=4.0)
        >>> for one in (growth, larger_mesh):
        ...     print(f"{beverton_holt_per_recruit(0.5, one).landings:.2f} kg")
        0.77 kg
        0.98 kg
    """

    natural_mortality: ArrayLike
    asymptotic_weight: ArrayLike
    growth_rate: ArrayLike
    t0: ArrayLike
    recruitment_age: ArrayLike
    capture_age: ArrayLike
    maturity_age: ArrayLike


class Ages(NamedTuple):
    """A stock's biology and selectivity by age, from the age of recruitment.

    Attributes:
        natural_mortality: M, per year, by age or for all.
        selectivity: The F that kills fish of each age, for each unit of Fbar.
        landed_weight: The kg landed for each fish that fishing kills. Discards lower it.
        stock_weight: A fish's weight on 1 January, in kg.
        maturity: The share of the fish that spawn.
        f_before_spawning: The share of the year's F that comes before spawning, by age or for all.
        plus_group: The share of the last age's survivors that stay in it: 1 for a plus group, 0 for a true age.

    Example:
        >>> ages = jaxfish.biology.Ages(
        ...     natural_mortality=jnp.array([0.2, 0.2, 0.2]),
        ...     selectivity=jnp.array([0.0, 1.0, 1.0]),
        ...     landed_weight=jnp.array([0.2, 1.0, 2.0]),
        ...     stock_weight=jnp.array([0.2, 1.0, 2.0]),
        ...     maturity=jnp.array([0.0, 0.5, 1.0]),
        ... )
        >>> print(f"{jaxfish.biology.baranov_per_recruit(0.3, ages).landings:.2f} kg")
        0.79 kg
    """

    natural_mortality: Float[Array, " age"]
    selectivity: Float[Array, " age"]
    landed_weight: Float[Array, " age"]
    stock_weight: Float[Array, " age"]
    maturity: Float[Array, " age"]
    f_before_spawning: ArrayLike = 0.0
    plus_group: ArrayLike = 1.0


class Equilibrium(NamedTuple):
    """A stock whose recruits just replace their parents, as `age_equilibrium` returns it.

    Attributes:
        landings: In tonnes a year.
        ssb: Spawning biomass, in tonnes.
        recruits: In fish a year.

    Example:
        >>> from jaxfish.biology import PerRecruit, age_equilibrium
        >>> def per_recruit(f):
        ...     return PerRecruit(landings=f / (0.2 + f), ssb=1 / (0.2 + f))
        >>> stock = age_equilibrium(per_recruit, lambda ssb: 1e5 + 0 * ssb, f=0.3)
        >>> print(f"{stock.landings:.0f} t from an SSB of {stock.ssb:.0f} t")
        60 t from an SSB of 200 t
    """

    landings: Array
    ssb: Array
    recruits: Array


OfF = Callable[[Array], PerRecruit]  # a per-recruit model, with all but F fixed
Function = Callable[[Array], Array]


def beverton_holt_per_recruit(f: ArrayLike, growth: Growth) -> PerRecruit:
    """Yield and spawning biomass per recruit, in Beverton and Holt's closed form.

    Age is continuous. With the symbols of `Growth`, and w = (1, -3, 3, -1) for j from 0 to 3,

        Y/R = F Winf exp(-M (tc - tr)) sum over j of w(j) exp(-j K (tc - t0)) / (M + F + j K)

    The spawning biomass is the integral of biomass over the mature ages.

    Args:
        f: One fishing mortality, per year, on all fish past the age of capture.
        growth: Mortality, growth and the knife-edge ages.

    Returns:
        Landings and spawning biomass, in kg per recruit.

    Example:
        >>> from jaxfish.biology import Growth, beverton_holt_per_recruit

        `jax.vmap` turns a function of one F into a function of many:

        >>> growth = Growth(0.2, 5.0, 0.3, t0=0.0, recruitment_age=1.0, capture_age=2.0, maturity_age=3.0)
        >>> at_each_f = jax.vmap(lambda f: beverton_holt_per_recruit(f, growth))
        >>> print(np.array(at_each_f(jnp.array([0.1, 0.3, 1.0])).landings).round(2))
        [0.6  0.79 0.65]
    """
    m = growth.natural_mortality
    capture_age = growth.capture_age
    maturity_age = growth.maturity_age
    rates = np.arange(len(_CUBE)) * growth.growth_rate

    def biomass_from(age: Array, z: Array) -> Array:
        """Summed over the rest of the life of a fish that reaches `age`, and then dies at the rate z."""
        terms = jnp.array(_CUBE) * jnp.exp(-rates * (age - growth.t0)) / (z + rates)
        return growth.asymptotic_weight * jnp.sum(terms)

    def unfished_survival(age: Array) -> Array:
        return jnp.exp(-m * (age - growth.recruitment_age))

    def unfished_biomass_from(age: Array) -> Array:
        return unfished_survival(age) * biomass_from(age, m)

    later_age = jnp.maximum(capture_age, maturity_age)  # from it, fish are both mature and fished
    unfished_ssb = unfished_biomass_from(maturity_age) - unfished_biomass_from(later_age)
    survival = unfished_survival(later_age) * jnp.exp(-f * (later_age - capture_age))
    fished_ssb = survival * biomass_from(later_age, m + f)
    landings = f * unfished_survival(capture_age) * biomass_from(capture_age, m + f)
    return PerRecruit(landings=landings, ssb=unfished_ssb + fished_ssb)


class _Cohort(NamedTuple):
    """One recruit, by age."""

    numbers: Array  # on 1 January
    f: Array
    z: Array


def _cohort(fbar: ArrayLike, ages: Ages) -> _Cohort:
    f = fbar * ages.selectivity
    z = ages.natural_mortality + f
    reaching = jnp.exp(z - jnp.cumsum(z))
    leaving_last_age = 1 - ages.plus_group * jnp.exp(-z[-1])
    numbers = jnp.append(reaching[:-1], reaching[-1] / leaving_last_age)
    return _Cohort(numbers, f, z)


def _ssb(cohort: _Cohort, ages: Ages) -> Array:
    spawners = cohort.numbers * ages.maturity * jnp.exp(-ages.f_before_spawning * cohort.f)
    return jnp.sum(spawners * ages.stock_weight)


def baranov_per_recruit(f: ArrayLike, ages: Ages) -> PerRecruit:
    """Yield and spawning biomass per recruit by Baranov's equation, as the simulator has an annual stock.

    N is the share of recruits alive on 1 January at each age, F is `f` times the selectivity, and Z = M + F.

        Y/R = sum of landed_weight N (1 - exp(-Z)) F / Z
        SSB/R = sum of stock_weight maturity N exp(-f_before_spawning F)

    Args:
        f: One Fbar, per year. For several, use `jax.vmap`.
        ages: Mortality, selectivity, weights and maturity by age.

    Returns:
        Landings and spawning biomass, in kg per recruit.

    Example:
        >>> from jaxfish.biology import Ages, baranov_per_recruit
        >>> weight = jnp.array([0.2, 1.0, 2.0])
        >>> ages = Ages(0.2, jnp.array([0.0, 1.0, 1.0]), weight, weight, jnp.array([0.0, 0.5, 1.0]))
        >>> def landings(f):
        ...     return baranov_per_recruit(f, ages).landings
        >>> value, slope = jax.value_and_grad(landings)(0.3)
        >>> print(f"{value:.2f} kg, rising by {slope:.2f} kg for a unit of F")
        0.79 kg, rising by 0.75 kg for a unit of F
    """
    cohort = _cohort(f, ages)
    _, fish_years = decay(cohort.numbers, cohort.z)
    landings = jnp.sum(cohort.f * fish_years * ages.landed_weight)
    return PerRecruit(landings=landings, ssb=_ssb(cohort, ages))


def ricker_per_recruit(f: ArrayLike, ages: Ages) -> PerRecruit:
    """Yield and spawning biomass per recruit by Ricker's method, in which fish grow during the year.

    Within an age, weight grows at the rate G that takes `stock_weight` to that of the next age. The plus
    group does not grow. With B the biomass of an age on 1 January, and Z = M + F,

        Y/R = sum of B (1 - exp(G - Z)) F / (Z - G)

    All that fishing kills is landed, so `landed_weight` is not used. SSB is as in `baranov_per_recruit`.

    Args:
        f: One Fbar, per year. For several, use `jax.vmap`.
        ages: Mortality, selectivity, weights and maturity by age.

    Returns:
        Landings and spawning biomass, in kg per recruit.

    Example:
        >>> from jaxfish.biology import Ages, ricker_per_recruit
        >>> weight = jnp.array([0.2, 1.0, 2.0])
        >>> ages = Ages(0.2, jnp.array([0.0, 1.0, 1.0]), weight, weight, jnp.array([0.0, 0.5, 1.0]))
        >>> print(f"{ricker_per_recruit(0.3, ages).landings:.2f} kg")
        0.87 kg
    """
    cohort = _cohort(f, ages)
    biomass = cohort.numbers * ages.stock_weight
    growth = jnp.append(jnp.diff(jnp.log(ages.stock_weight)), 0.0)
    _, mean_biomass = decay(biomass, cohort.z - growth)
    return PerRecruit(landings=jnp.sum(cohort.f * mean_biomass), ssb=_ssb(cohort, ages))


def _slope(function: Function, f: Array) -> Array:
    _, slope = jax.jvp(function, (f,), (jnp.ones_like(f),))
    return slope


def _peak(function: Function, top: ArrayLike) -> tuple[Array, Array]:
    """The F of the highest value up to `top`, and a `Status`.

    A yield can peak, dip and rise again, so its slopes at the two ends do not tell whether there is a peak.
    A grid finds the highest, and the root of the slope is then sought between the points on either side.
    """
    tried = top * jnp.asarray(_TRIED)
    best = jnp.argmax(jax.vmap(function)(jax.lax.stop_gradient(tried)))
    below = tried[jnp.maximum(best - 1, 0)]
    above = tried[jnp.minimum(best + 1, len(tried) - 1)]
    return increasing_root(lambda f: -_slope(function, f), below, above)


def f_at_slope(per_recruit: OfF, share: ArrayLike) -> tuple[Array, Array]:
    """The F at which yield per recruit rises at a given share of its slope at F = 0, such as F0.1 or Fmax.

        dY/dF at F = share dY/dF at 0

    The slopes come from automatic differentiation, and the F can itself be differentiated.

    Args:
        per_recruit: A JAX function from one F to a `PerRecruit`.
        share: 0.1 gives F0.1, and 0 gives Fmax.

    Returns:
        The F, per year, and a `Status`. If the yield still rises faster at F = 10, they are 10 and OUT_OF_REACH.

    Example:
        >>> from jaxfish.biology import PerRecruit, f_at_slope
        >>> def per_recruit(f):  # of a fish that weighs 1 kg all its life, with M = 0.2
        ...     return PerRecruit(landings=f / (0.2 + f), ssb=1 / (0.2 + f))
        >>> find = jax.jit(lambda share: f_at_slope(per_recruit, share))
        >>> for share in (0.1, 0.0):
        ...     f, status = find(share)
        ...     print(f"{f:.3f}", jaxfish.Status(int(status)).name)
        0.432 OK
        10.000 OUT_OF_REACH
    """

    def landings(f: Array) -> Array:
        return per_recruit(f).landings

    first_slope = _slope(landings, jnp.zeros(()))
    return _peak(lambda f: landings(f) - share * first_slope * f, LARGEST_F)


def f_at_spr(per_recruit: OfF, share: ArrayLike) -> tuple[Array, Array]:
    """The F that leaves a given share of the unfished spawning biomass per recruit, such as F40%.

        SSB/R at F = share SSB/R at 0

    Args:
        per_recruit: A JAX function from one F to a `PerRecruit`.
        share: The spawning potential ratio: 0.4 gives F40%.

    Returns:
        The F, per year, and a `Status`. If even F = 10 leaves more, they are 10 and OUT_OF_REACH.

    Example:
        >>> from jaxfish.biology import PerRecruit, f_at_spr

        `jax.grad` passes through the search for the root. Here it shows how F40% depends on M:

        >>> def f40(m):  # of a fish that weighs 1 kg all its life
        ...     f, _ = f_at_spr(lambda f: PerRecruit(landings=f / (m + f), ssb=1 / (m + f)), 0.4)
        ...     return f
        >>> f, slope = jax.jit(jax.value_and_grad(f40))(0.2)
        >>> print(f"{f:.2f} {slope:.2f}")
        0.30 1.50
    """

    def gap(f: Array) -> Array:
        return share - per_recruit(f).ssb / per_recruit(jnp.zeros(())).ssb

    return increasing_root(gap, 0.0, LARGEST_F)


def age_equilibrium(per_recruit: OfF, recruits: Function, f: ArrayLike) -> Equilibrium:
    """The stock that a constant F leads to, given its stock-recruitment curve R.

    Its spawning biomass S is that whose recruits, over their lives, give the same spawning biomass again:

        S = R(S) SSB/R

    Args:
        per_recruit: A JAX function from one F to a `PerRecruit`, in kg.
        recruits: R, a JAX function from an SSB in tonnes to a number of recruits.
        f: One Fbar, per year. For several, use `jax.vmap`.

    Returns:
        Landings and SSB in tonnes, and recruits. All are 0 if the stock cannot replace itself at `f`.

    Example:
        >>> from jaxfish.biology import PerRecruit, age_equilibrium, recruitment
        >>> def per_recruit(f):  # of a fish that weighs 1 kg all its life, with M = 0.2
        ...     return PerRecruit(landings=f / (0.2 + f), ssb=1 / (0.2 + f))
        >>> def recruits(ssb):
        ...     return recruitment("beverton-holt", ssb, a=1e5, b=80.0)
        >>> at_each_f = jax.jit(jax.vmap(lambda f: age_equilibrium(per_recruit, recruits, f)))
        >>> print(at_each_f(jnp.array([0.0, 0.3, 2.0])).ssb.round())
        [420. 120.   0.]
    """
    in_kg = per_recruit(jnp.asarray(f, float))
    landings_per_recruit = in_kg.landings / _KG_PER_TONNE
    ssb_per_recruit = in_kg.ssb / _KG_PER_TONNE

    def gap(log_ssb: Array) -> Array:
        offspring_ssb = ssb_per_recruit * recruits(jnp.exp(log_ssb))
        return log_ssb - jnp.log(offspring_ssb + _TINY)

    highest = np.log(_MOST_SSB)
    log_ssb, status = increasing_root(gap, np.log(_LEAST_SSB), highest, guess=highest)
    ssb = jnp.where(status == Status.OK, jnp.exp(log_ssb), 0.0)
    count = ratio(ssb, ssb_per_recruit, 0.0)
    return Equilibrium(landings=count * landings_per_recruit, ssb=ssb, recruits=count)


def _collapsing_f(per_recruit: OfF, recruits: Function) -> Array:
    """The F past which not even the smallest stock, which has the most recruits per tonne, replaces itself."""

    def log_decline(f: Array) -> Array:
        ssb_per_recruit = per_recruit(f).ssb / _KG_PER_TONNE
        smallest = jnp.asarray(_LEAST_SSB)
        recruits_per_tonne = recruits(smallest) / smallest
        return -jnp.log(ssb_per_recruit * recruits_per_tonne)

    f, _ = increasing_root(log_decline, 0.0, LARGEST_F)
    return f


def age_fmsy(per_recruit: OfF, recruits: Function) -> tuple[Array, Array]:
    """Fmsy of a stock with ages: the F at which the landings of `age_equilibrium` are largest.

    Args:
        per_recruit: A JAX function from one F to a `PerRecruit`, in kg.
        recruits: A JAX function from an SSB in tonnes to a number of recruits.

    Returns:
        The F, per year, and a `Status`. The landings may still be rising at the F that collapses the stock, as
        under a hockey stick, or at F = 10. The result is then that F, and OUT_OF_REACH.

    Example:
        >>> from jaxfish.biology import PerRecruit, age_fmsy, recruitment
        >>> def per_recruit(f):  # of a fish that weighs 1 kg all its life, with M = 0.2
        ...     return PerRecruit(landings=f / (0.2 + f), ssb=1 / (0.2 + f))
        >>> @jax.jit
        ... def fmsy(b):
        ...     f, _ = age_fmsy(per_recruit, lambda ssb: recruitment("beverton-holt", ssb, a=1e5, b=b))
        ...     return f
        >>> print(f"{fmsy(80.0):.2f}")
        0.30
    """

    def landings(f: Array) -> Array:
        return age_equilibrium(per_recruit, recruits, f).landings

    return _peak(landings, _collapsing_f(per_recruit, recruits) * _SHORT_OF_COLLAPSE)
