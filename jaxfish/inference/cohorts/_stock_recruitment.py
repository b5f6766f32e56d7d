"""A stock-recruitment curve with lognormal error, by least squares or by NUTS.

Both work on the logarithms of three numbers that the data can place whatever the curve: the recruits at the
median SSB, the SSB at which density takes hold over that median, and Shepherd's shape.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Float
from jaxfish._numerics._levenberg_marquardt import Minimum, levenberg_marquardt
from jaxfish._runtime._compile import OneOff
from jaxfish.biology._recruitment import recruitment

MODELS = {"mean": "a", "hockey-stick": "ab", "beverton-holt": "ab", "ricker": "ab", "shepherd": "abc"}
BOUNDS = np.log([[1e-3, 1e-2, 0.2], [1e3, 1e2, 10.0]])
PRIOR_SDS = (2.0, 1.5, 0.5)


class Pairs(NamedTuple):
    ssb: Float[Array, " year"]
    recruits: Float[Array, " year"]
    usual_ssb: Array  # the median
    usual_recruits: Array  # the geometric mean


def parameters(x: Array, pairs: Pairs, model: str) -> tuple[Array, ...]:
    """a, b and c as far as the model has them; `x` may have further axes."""
    rest = [jnp.exp(value) for value in x[1:]]
    if rest:
        rest[0] = 1 / (rest[0] * pairs.usual_ssb) if model == "ricker" else rest[0] * pairs.usual_ssb
    return jnp.exp(x[0]) * pairs.usual_recruits / recruitment(model, pairs.usual_ssb, 1.0, *rest), *rest


def residuals(x: Array, pairs: Pairs, model: str) -> Array:
    return jnp.log(pairs.recruits / recruitment(model, pairs.ssb, *parameters(x, pairs, model)))


@OneOff
def descend(starts: Array, pairs: Pairs, *, model: str) -> tuple[Minimum, Array, Array]:
    """The best minimum, and there the Jacobians of the residuals and of the parameters' logarithms."""
    lower, upper = BOUNDS[:, : starts.shape[1]]
    found = jax.vmap(
        lambda start: levenberg_marquardt(lambda x: residuals(x, pairs, model), start, lower, upper, 200)
    )(starts)
    best = jax.tree.map(lambda x: x[jnp.argmin(found.cost)], found)
    return (
        best,
        jax.jacfwd(residuals)(best.x, pairs, model),
        jax.jacfwd(lambda x: jnp.log(jnp.stack(parameters(x, pairs, model))))(best.x),
    )


def sample(
    pairs: Pairs, model: str, chains: int, draws: int, seed: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """x by parameter, chain and draw; the sd by chain and draw; and the number of divergences."""
    import numpyro
    from numpyro import distributions as dist
    from numpyro.infer import MCMC, NUTS, init_to_median

    def lognormal_recruits() -> None:
        x = numpyro.sample("x", dist.Normal(0.0, np.array(PRIOR_SDS[: len(MODELS[model])])))
        sd = numpyro.sample("sd", dist.LogNormal(np.log(0.5), 1.0))
        numpyro.factor("recruits", dist.Normal(0.0, sd).log_prob(residuals(x, pairs, model)))

    kernel = NUTS(
        lognormal_recruits,
        target_accept_prob=0.95,
        dense_mass=True,
        init_strategy=init_to_median(num_samples=3),
    )

    @OneOff
    def chain(key: Array) -> tuple:
        sampler = MCMC(kernel, num_warmup=500, num_samples=draws, progress_bar=False)
        sampler.run(key)
        return sampler.get_samples(), sampler.get_extra_fields()["diverging"]

    found, diverging = jax.tree.map(
        lambda *each: np.stack(each), *map(chain, jax.random.split(jax.random.key(seed), chains))
    )
    return np.moveaxis(found["x"], -1, 0), found["sd"], int(diverging.sum())
