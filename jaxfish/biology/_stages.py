"""Touzeau's (1997) stage model with pre-recruits, stage 0, whose own dynamics are 1/epsilon times as fast."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._safe import ratio


class Stages(NamedTuple):
    """The parameters of Touzeau's (1997) stage model, in which recruitment emerges from the fate of the young.

    Time is continuous, and rates are per year. X0 is the number of pre-recruits (eggs and larvae), Xi the
    number in stage i from 1 on, and E the effort. The sums are over those later stages.

        dX0/dt = -a X0 + (sum f l X - (m0 + sum p X) X0 - p0 X0^2) / epsilon
        dXi/dt = a X(i-1) - (a + m(i) + q(i) E) Xi

    Attributes:
        ageing_rate: a, the rate at which fish pass from each stage to the next.
        epsilon: How long the births and deaths of pre-recruits take, relative to the other processes.
        mortality: m, natural mortality, from stage 0.
        predation: p, from stage 0: the mortality of pre-recruits that one fish of each stage causes.
        spawning_share: f, the share of each stage that spawns, from stage 1.
        fecundity: l, the eggs of a spawner, from stage 1.
        catchability: q, from stage 1.

    Example:
        >>> stages = jaxfish.biology.Stages(
        ...     ageing_rate=0.8,
        ...     epsilon=0.01,
        ...     mortality=np.array([0.5, 0.2, 0.2]),
        ...     predation=np.array([0.2, 0.0, 0.1]),
        ...     spawning_share=np.array([0.0, 0.5]),
        ...     fecundity=np.array([0.0, 10.0]),
        ...     catchability=np.array([0.0, 0.1]),
        ... )
        >>> print(stages.eggs, stages.leaving(effort=2.0))
        [0. 5.] [1.  1.2]
    """

    ageing_rate: ArrayLike
    epsilon: ArrayLike
    mortality: Float[Array, " stage+1"]
    predation: Float[Array, " stage+1"]
    spawning_share: Float[Array, " stage"]
    fecundity: Float[Array, " stage"]
    catchability: Float[Array, " stage"]

    @property
    def eggs(self) -> Float[Array, " stage"]:
        """f l, the eggs for each fish, from stage 1."""
        return self.spawning_share * self.fecundity

    def leaving(self, effort: ArrayLike) -> Float[Array, " stage"]:
        """The rate a + m + q E at which fish leave a stage, by ageing, dying or being caught.

        Args:
            effort: E, in the unit of 1/`catchability` per year.

        Returns:
            The rate per year, from stage 1.
        """
        return self.ageing_rate + self.mortality[1:] + self.catchability * effort


def adult_change(stages: Stages, pre_recruits: Array, adults: Array, effort: ArrayLike) -> Array:
    """dXi/dt, from stage 1."""
    arriving = stages.ageing_rate * jnp.append(pre_recruits, adults[:-1])
    return arriving - stages.leaving(effort) * adults


def _eggs_and_mortality(stages: Stages, adults: Array, spawning: ArrayLike) -> tuple[Array, Array]:
    """The eggs laid, and the mortality of pre-recruits other than by each other."""
    eggs = spawning * jnp.sum(stages.eggs * adults)
    mortality = stages.mortality[0] + jnp.sum(stages.predation[1:] * adults)
    return eggs, mortality


def stage_change(stages: Stages, numbers: Array, effort: ArrayLike = 0.0, spawning: ArrayLike = 1.0) -> Array:
    """How fast the numbers in each stage change: the right-hand side of the equations of `Stages`.

    Args:
        stages: The parameters.
        numbers: X at one moment, from stage 0.
        effort: E, in the unit of 1/`catchability` per year.
        spawning: A factor on the eggs, such as 0 outside the spawning season.

    Returns:
        dX/dt from stage 0, in numbers per year.

    Example:
        >>> from jaxfish.biology import Stages, stage_change, stage_equilibrium

        `jax.jacfwd` gives the Jacobian. At an equilibrium, its eigenvalues tell whether the stock returns:

        >>> one = jnp.ones(1)
        >>> stages = Stages(0.8, 0.01, jnp.array([0.5, 0.2]), jnp.array([0.2, 0.1]), one / 2, 10 * one, one)
        >>> jacobian = jax.jit(jax.jacfwd(stage_change, argnums=1))(stages, stage_equilibrium(stages))
        >>> fast, slow = np.sort(np.linalg.eigvals(jacobian))
        >>> print(f"{fast:.0f} and {slow:.1f} per year")
        -650 and -0.5 per year
    """
    young = numbers[0]
    adults = numbers[1:]
    eggs, mortality = _eggs_and_mortality(stages, adults, spawning)
    deaths = (mortality + stages.predation[0] * young) * young
    young_change = (eggs - deaths) / stages.epsilon - stages.ageing_rate * young
    return jnp.append(young_change, adult_change(stages, young, adults, effort))


def settled_pre_recruits(stages: Stages, adults: Array, spawning: ArrayLike = 1.0) -> Array:
    """X0 as epsilon goes to 0: the positive root of p0 X0^2 + (m0 + sum p X) X0 - sum f l X."""
    eggs, mortality = _eggs_and_mortality(stages, adults, spawning)
    # This form of the root holds at p0 = 0 too.
    return ratio(2 * eggs, mortality + jnp.sqrt(mortality**2 + 4 * stages.predation[0] * eggs), 0.0)


def survivorship(stages: Stages, effort: ArrayLike) -> Array:
    """Each stage's numbers for one pre-recruit, at equilibrium."""
    return jnp.cumprod(stages.ageing_rate / stages.leaving(effort))


def renewal_surplus(stages: Stages, effort: ArrayLike) -> Array:
    """The eggs that a pre-recruit leads to, less its losses without predation. A stock persists above 0."""
    eggs = jnp.sum(stages.eggs * survivorship(stages, effort))
    return eggs - stages.mortality[0] - stages.ageing_rate * stages.epsilon


def stage_equilibrium(stages: Stages, effort: ArrayLike = 0.0) -> Array:
    """The numbers at which the stage model rests, under a constant effort and spawning all year.

    With the symbols of `Stages`, there are s(i) fish in stage i for each pre-recruit, where s(0) = 1:

        s(i) = s(i-1) a / (a + m(i) + q(i) E)
        X0 = (sum f l s - m0 - a epsilon) / (p0 + sum p s)

    Args:
        stages: The parameters.
        effort: One E, in the unit of 1/`catchability` per year. For several, use `jax.vmap`.

    Returns:
        The numbers from stage 0. All are 0 if the stock cannot replace itself, and NaN if no predation
        bounds it.

    Example:
        >>> from jaxfish.biology import Stages, stage_equilibrium
        >>> one = jnp.ones(1)
        >>> stages = Stages(0.8, 0.01, jnp.array([0.5, 0.2]), jnp.array([0.2, 0.1]), one / 2, 10 * one, one)
        >>> print(np.array(stage_equilibrium(stages)).round(1), stage_equilibrium(stages, effort=10.0))
        [12.5 10. ] [0. 0.]
    """
    per_pre_recruit = jnp.append(1.0, survivorship(stages, effort))
    surplus = renewal_surplus(stages, effort)
    persists = surplus > 0
    predation = jnp.sum(stages.predation * per_pre_recruit)
    pre_recruits = jnp.where(persists, ratio(surplus, predation), 0.0)
    return per_pre_recruit * pre_recruits
