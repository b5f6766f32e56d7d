"""How each method's search or sampler ended. Loads no JAX."""

import math
from typing import NamedTuple

LEAST_PROCESS_SD = 1e-3  # where the state-space method holds a process_sd that falls towards 0
MAX_RHAT = 1.01
MIN_ESS = 400
# Past these the draws are not merely imprecise, and the status says so.
UNUSABLE_RHAT = 1.05
_UNUSABLE_ESS = 100
_UNUSABLE_DIVERGENCES = 0.01  # as a share of the draws


def _ratio_differs(ours: float, other: float) -> bool:
    is_across_one = (ours > 1) != (other > 1)
    return not math.isclose(ours, other, rel_tol=0.01 if is_across_one else 0.05)


class LocalOptimum(NamedTuple):
    """A minimum of a method's objective, and the stock's status there."""

    objective: float
    b_over_bmsy: float
    f_over_fmsy: float

    def has_another_status(self, other: "LocalOptimum") -> bool:
        """Whether B/Bmsy or F/Fmsy differs by over 5%, or by over 1% and lies on the other side of 1."""
        biomass_differs = _ratio_differs(self.b_over_bmsy, other.b_over_bmsy)
        return biomass_differs or _ratio_differs(self.f_over_fmsy, other.f_over_fmsy)


class BoundReached(NamedTuple):
    parameter: str
    side: str  # lower or upper
    value: float  # in the user's units


class LeastSquaresConvergence(NamedTuple):
    bounds_reached: list[BoundReached]
    has_settled: bool  # false if the search ran out of steps


class StateSpaceConvergence(NamedTuple):
    max_gradient: float
    starts: int
    other_optima: list[LocalOptimum]  # lowest first
    added_priors: list[str]  # the parameters that got one because no start converged without
    is_process_sd_held: bool  # at LEAST_PROCESS_SD


class SamplerConvergence(NamedTuple):
    """Of the attempt that was kept. R-hat and the effective sample size are NaN if they cannot be computed."""

    max_rhat: float
    max_rhat_of: str
    min_ess: float
    min_ess_of: str
    divergences: int
    chains: int
    draws: int  # in each chain
    attempts: int
    target_acceptance: float

    @property
    def transitions(self) -> int:
        return self.chains * self.draws

    @property
    def chains_agree(self) -> bool:
        return self.max_rhat <= MAX_RHAT

    @property
    def has_enough_draws(self) -> bool:
        return self.min_ess >= MIN_ESS

    @property
    def is_sound(self) -> bool:
        return self.chains_agree and self.has_enough_draws and not self.divergences

    @property
    def status(self) -> str:
        if not (self.max_rhat <= UNUSABLE_RHAT and self.min_ess >= _UNUSABLE_ESS):
            return "not_converged"
        if self.divergences / self.transitions > _UNUSABLE_DIVERGENCES:
            return "divergent"
        return "ok"


Convergence = LeastSquaresConvergence | StateSpaceConvergence | SamplerConvergence
