"""The posterior of a stock-recruitment curve, by NUTS."""

from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._mixing import rhat_and_ess
from jaxfish._runtime._compile import OneOff
from jaxfish.fishery._inputs import CURVE_PARAMETERS
from jaxfish.inference.cohorts._stock_recruitment import SCALE, Pairs, parameters, residuals

_PRIOR_SDS = (2.0, 1.5, 0.5)  # of x, about 0
_PRIOR_MEDIAN_SD = 0.5  # of the error
_CHAINS = 4
_WARMUP = 500
_TARGET_ACCEPTANCE = 0.95
_PRIOR_DOMINATES = 0.6  # a posterior's sd over its prior's
# Beyond these, the draws are in doubt,
_DOUBTFUL_RHAT = 1.01
_FEWEST_EFFECTIVE_DRAWS = 400
# and beyond these they are not to be used.
_FAILED_RHAT = 1.05
_FAILED_DIVERGENCES = 0.01  # of the draws


class Posterior(NamedTuple):
    estimates: np.ndarray  # a, b and c as far as the model has them, at the median of x
    draws: dict[str, np.ndarray]  # of those and of the error's sd, one chain after another
    max_rhat: float
    min_ess: float  # bulk effective sample size
    divergences: int
    scale_rests_on_prior: bool

    @property
    def is_in_doubt(self) -> bool:
        has_mixed_badly = self.max_rhat > _DOUBTFUL_RHAT or self.min_ess < _FEWEST_EFFECTIVE_DRAWS
        return has_mixed_badly or self.divergences > 0

    @property
    def has_converged(self) -> bool:
        most_divergences = _FAILED_DIVERGENCES * len(self.draws["sd"])
        return self.max_rhat <= _FAILED_RHAT and self.divergences <= most_divergences


class _Chains(NamedTuple):
    x: Float[Array, "chain draw parameter"]
    sd: Float[Array, "chain draw"]
    is_divergent: Bool[Array, "chain draw"]


def _sample(pairs: Pairs, model: str, draws: int, seed: int) -> _Chains:
    import numpyro
    from numpyro import distributions as dist
    from numpyro.infer import MCMC, NUTS, init_to_median

    prior_sds = np.array(_PRIOR_SDS[: len(CURVE_PARAMETERS[model])])

    def lognormal_recruits() -> None:
        x = numpyro.sample("x", dist.Normal(0.0, prior_sds))
        sd = numpyro.sample("sd", dist.LogNormal(np.log(_PRIOR_MEDIAN_SD), 1.0))
        numpyro.factor("recruits", dist.Normal(0.0, sd).log_prob(residuals(x, pairs, model)))

    kernel = NUTS(
        lognormal_recruits,
        target_accept_prob=_TARGET_ACCEPTANCE,
        dense_mass=True,
        init_strategy=init_to_median(num_samples=3),
    )

    @OneOff
    def run_chain(key: Array) -> tuple[dict[str, Array], Array]:
        sampler = MCMC(kernel, num_warmup=_WARMUP, num_samples=draws, progress_bar=False)
        sampler.run(key)
        return sampler.get_samples(), sampler.get_extra_fields()["diverging"]

    # JAX has no hidden random state: each chain gets a key of its own, split from the seed's.
    keys = jax.random.split(jax.random.key(seed), _CHAINS)
    chains = [run_chain(key) for key in keys]
    samples, is_divergent = jax.tree.map(lambda *each: np.stack(each), *chains)
    return _Chains(samples["x"], samples["sd"], is_divergent)


def fit_posterior(pairs: Pairs, model: str, draws: int, seed: int) -> Posterior:
    """`draws` are those of each chain."""
    chains = _sample(pairs, model, draws, seed)
    x = np.moveaxis(chains.x, -1, 0)  # by parameter, chain and draw
    named = zip(CURVE_PARAMETERS[model], parameters(x, pairs, model), strict=True)
    by_chain = {name: np.asarray(values) for name, values in named} | {"sd": chains.sd}
    rhat, ess = rhat_and_ess(by_chain)
    has_scale = len(x) > SCALE
    return Posterior(
        estimates=np.array(parameters(np.median(x, axis=(1, 2)), pairs, model)),
        draws={name: values.ravel() for name, values in by_chain.items()},
        max_rhat=np.max(list(rhat.values())),
        min_ess=np.min(list(ess.values())),
        divergences=int(chains.is_divergent.sum()),
        scale_rests_on_prior=has_scale and x[SCALE].std() > _PRIOR_DOMINATES * _PRIOR_SDS[SCALE],
    )
