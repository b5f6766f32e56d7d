"""The long-run law of B' = (B + P(B) - f B) eps under large noise: exactly, and by simulation."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve
from jaxfish.biology._dynamics import advance
from jaxfish.biology._noise import autoregress
from jaxfish.biology._reference_points import equilibrium_biomass

_PAIRS = 256  # of simulated chains, with opposite noise
_REFUGE = 1e-6  # share of k that outlives a crash; without it lognormal noise ends every stock some day
FOX_WITHIN = 1e-4  # nearer to n = 1 than this, the log-gammas cancel to rounding error


def variance_bound(curve: Curve, f: ArrayLike) -> Array:
    """The variance of process noise past which a fished stock goes extinct, in the model of `stationary_law`.

    With p = n - 1 and g = r - p f, it is

        g (2 p + 3 g - g^2) / ((p + g)^2 (1 + g))

    Args:
        curve: r, k and n, with n at least 1.
        f: The share of the biomass on 1 January that is caught each year.

    Returns:
        The largest variance of the yearly noise, whose mean is 1.

    Example:
        >>> from jaxfish.biology import Curve, variance_bound
        >>> print(variance_bound(Curve(r=0.4, k=1000.0), f=np.array([0.0, 0.2, 0.35])).round(2))
        [0.44 0.3  0.09]
    """
    p = curve.n - 1
    g = curve.r - p * f
    return g * (2 * p + 3 * g - g**2) / ((p + g) ** 2 * (1 + g))


class StationaryLaw(NamedTuple):
    """The long-run distribution of the biomass B on 1 January, as `stationary_law` returns it.

    (B/scale)^p has a Beta(alpha, beta) distribution. At Fox's curve p is 0, and -ln(B/scale) has a Gamma
    distribution with shape beta and rate alpha.

    Attributes:
        alpha: The first parameter of the Beta distribution.
        beta: The second.
        scale: The largest biomass that can occur, in the unit of k.
        p: n - 1.
        status: A `Status`: OK, COLLAPSED past `variance_bound`, or INVALID for n below 1.

    Example:
        >>> from jaxfish.biology import Curve, stationary_law
        >>> law = stationary_law(Curve(r=0.4, k=1000.0), f=0.2, variance=0.02)
        >>> mean = law.moment(1)
        >>> sd = jnp.sqrt(law.moment(2) - mean**2)
        >>> print(f"mean {mean:.0f}, cv {sd / mean:.2f}")
        mean 472, cv 0.24
    """

    alpha: Array
    beta: Array
    scale: Array
    p: Array
    status: Array

    def moment(self, order: ArrayLike) -> Array:
        """The long-run mean of B^order.

        Args:
            order: 1 gives the mean biomass.

        Returns:
            The moment. It is 0 for a stock that collapses, and NaN if the law is INVALID.
        """
        is_fox = self.p == 0
        persists = self.status == Status.OK
        alpha = jnp.where(persists, self.alpha, 1.0)
        beta = self.beta
        shift = order / jnp.where(is_fox, 1.0, self.p)
        log_beta_moment = (
            gammaln(alpha + beta) - gammaln(alpha + beta + shift) + gammaln(alpha + shift) - gammaln(alpha)
        )
        largest = self.scale**order
        log_fox_moment = -beta * jnp.log1p(order / alpha)
        value = largest * jnp.exp(jnp.where(is_fox, log_fox_moment, log_beta_moment))
        return jnp.select([persists, self.status == Status.COLLAPSED], [value, 0.0], jnp.nan)


def stationary_law(curve: Curve, f: ArrayLike, variance: ArrayLike) -> StationaryLaw:
    """The exact long-run distribution of a fished stock's biomass, however large its process noise.

    From one 1 January to the next,

        B(t+1) = (B + P(B) - f B) eps

    The noise eps has mean 1, is independent from year to year, and has the distribution for which
    Bordet (2013) found that a power of B is Beta distributed.

    Args:
        curve: r, k and n, with n at least 1.
        f: The share of the biomass on 1 January that is caught each year.
        variance: Of eps. It must be above 0.

    Returns:
        The parameters of the distribution, and a `Status`.

    Example:
        >>> from jaxfish.biology import Curve, stationary_law

        Under noise, the mean catch is already falling at the Fmsy of the curve, 0.2:

        >>> def mean_catch(f):
        ...     return f * stationary_law(Curve(r=0.4, k=1000.0), f, variance=0.02).moment(1)
        >>> catch, slope = jax.jit(jax.value_and_grad(mean_catch))(0.2)
        >>> print(f"{catch:.0f}", slope < 0)
        94 True
    """
    r, k, n = curve
    # An `if` cannot depend on an array under `jit`, so Fox's case and the other are both worked out.
    is_fox = jnp.abs(n - 1) < FOX_WITHIN
    p = jnp.where(is_fox, 1.0, n - 1)

    def positive_root(linear: Array, constant: ArrayLike, scale: ArrayLike) -> Array:
        """Of variance (scale x)^2 - linear (scale x) - constant."""
        return (linear + jnp.sqrt(linear**2 + 4 * variance * constant)) / (2 * scale * variance)

    gamma = jnp.where(is_fox, r, r / p - f)
    grows = gamma > 0
    gamma = jnp.where(grows, gamma, 1.0)
    fox_beta = positive_root(linear=jnp.asarray(2 - r - variance * r), constant=1.0, scale=r)
    other_beta = positive_root(
        linear=2 / p - gamma - variance * (1 + gamma), constant=(1 + p) / p**2, scale=1 + gamma
    )
    beta = jnp.where(is_fox, fox_beta, other_beta)
    alpha = beta * gamma - 1 / p
    log_scale = jnp.where(is_fox, (1 - f) / r, jnp.log(p * (1 + gamma) / r) / p)
    scale = k * jnp.exp(log_scale)
    status = jnp.select([p < 0, grows & (alpha > 0)], [Status.INVALID, Status.OK], Status.COLLAPSED)
    return StationaryLaw(alpha=alpha, beta=beta, scale=scale, p=jnp.where(is_fox, 0.0, p), status=status)


def exact_mean_biomass(curve: Curve, f: ArrayLike, variance: ArrayLike) -> Array:
    return stationary_law(curve, f, variance).moment(1)


class _Chains(NamedTuple):
    biomass: Float[Array, "f chain"]
    noise: Float[Array, " chain"]  # standard normal
    total_biomass: Float[Array, " f"]  # the mean over the chains, summed over the years; as is the next
    total_crashes: Float[Array, " f"]


def simulated_mean_biomass(
    key: Array, curve: Curve, f: Float[Array, " f"], variance: Array, autocorrelation: Array, years: int
) -> tuple[Float[Array, " f"], Float[Array, " f"]]:
    """E[B] under lognormal AR(1) noise for each `f`, and the yearly chance of overshooting into a crash.

    Every `f` meets the same antithetic noise, so the mean is smooth in `f`. A tenth of `years` is burn-in.
    """
    log_variance = jnp.log1p(variance)
    rho = jnp.log1p(autocorrelation * variance) / log_variance  # of ln eps, from that of eps
    burn_in = years // 10

    def normal(year: ArrayLike) -> Array:
        draws = jax.random.normal(jax.random.fold_in(key, year), (_PAIRS,))
        return jnp.concatenate([draws, -draws])

    def step(year: Array, chains: _Chains) -> _Chains:
        noise = autoregress(chains.noise, normal(year), rho)
        shock = jnp.sqrt(log_variance) * noise - log_variance / 2
        left = advance(chains.biomass, curve, f=f[:, None], shocks=shock[None]).biomass
        is_counted = year > burn_in
        return _Chains(
            total_biomass=chains.total_biomass + is_counted * left.mean(1),
            total_crashes=chains.total_crashes + is_counted * (left <= 0).mean(1, dtype=float),
            biomass=jnp.maximum(left, _REFUGE * curve.k),
            noise=noise,
        )

    start = _Chains(
        biomass=jnp.tile(equilibrium_biomass(curve, f)[:, None], 2 * _PAIRS),
        noise=normal(0),
        total_biomass=0 * f,
        total_crashes=0 * f,
    )
    end = jax.lax.fori_loop(1, years + 1, step, start)
    return end.total_biomass / (years - burn_in), end.total_crashes / (years - burn_in)
