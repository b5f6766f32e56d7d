"""A sampler's convergence, from its chains."""

import numpy as np

from jaxfish._numerics._mixing import rhat_and_ess
from jaxfish.inference._convergence import SamplerConvergence


def sampler_convergence(
    watched: dict[str, np.ndarray], diverging: np.ndarray, *, attempts: int, target_acceptance: float
) -> SamplerConvergence:
    """All arrays are by chain and draw. A quantity whose mixing cannot be computed counts as the worst."""
    rhat, ess = rhat_and_ess(watched)
    worst = max(rhat, key=lambda name: np.nan_to_num(rhat[name], nan=np.inf))
    fewest = min(ess, key=lambda name: np.nan_to_num(ess[name], nan=0.0))
    chains, count = diverging.shape
    return SamplerConvergence(
        max_rhat=rhat[worst],
        max_rhat_of=worst,
        min_ess=ess[fewest],
        min_ess_of=fewest,
        divergences=int(diverging.sum()),
        chains=chains,
        draws=count,
        attempts=attempts,
        target_acceptance=target_acceptance,
    )
