"""Equally likely versions of a state-space fit, from the joint normal approximation at its mode."""

import numpy as np

from jaxfish._results._groups import Group
from jaxfish.biology._curve import Curve
from jaxfish.inference._catch_span import surveyed_replicates
from jaxfish.inference._result import replicates_group
from jaxfish.inference.state_space._banded import STEPS
from jaxfish.inference.state_space._model import LOG_B, PROCESS_SD
from jaxfish.inference.state_space._problem import CLOSED
from jaxfish.inference.state_space._programs import REPLICATES, derive_each
from jaxfish.inference.state_space._solution import Solution

_STREAM = 2  # keeps these random numbers apart from others with the same seed


def _normal(rng: np.random.Generator, covariance: np.ndarray) -> np.ndarray:
    # The symmetric root, unlike eigenvectors, does not flip with rounding when units change.
    variances, axes = np.linalg.eigh(covariance)
    standard = rng.standard_normal((REPLICATES, len(axes)))
    return standard @ (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T


def _log_states(solution: Solution, theta_errors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """By replicate, the problem's picked states and then the first ln B.

    Each is its mode, moved as the parameters move it, plus its own error given the parameters.
    """
    problem = solution.problem
    found = solution.uncertainty
    first_biomass = (problem.first_state, LOG_B)
    where = tuple(np.transpose([*problem.picked, first_biomass]))
    states = solution.states[where] + theta_errors @ found.state_slope[where].T
    distinct = len(problem.picked)
    if problem.management_start == problem.catches_end:
        distinct -= 1  # without a late survey the last pick repeats one
    states[:, :distinct] += _normal(rng, found.picked_covariance[:distinct, :distinct])
    states[:, -1] += rng.standard_normal(REPLICATES) * np.sqrt(found.state_variance[first_biomass])
    return states


def draw_replicates(solution: Solution, seed: int) -> Group:
    problem = solution.problem
    rng = np.random.default_rng([seed, _STREAM])
    theta_errors = _normal(rng, solution.covariance) * problem.free
    states = np.exp(_log_states(solution, theta_errors, rng))
    last_biomass, last_fished_f, biomass, surveyed_biomass, first_biomass = states.T
    theta = solution.theta + theta_errors
    r, *_, msy, bmsy, fmsy = np.exp(derive_each(theta)).T
    _, k, n, process_sd = np.exp(theta[:, : PROCESS_SD + 1]).T
    is_open = problem.grid.log_f_factor[problem.last_state] != CLOSED
    f = last_fished_f * is_open

    surveyed = {}
    late_years = (problem.management_start - problem.catches_end) // STEPS
    if late_years:
        surveyed = surveyed_replicates(
            Curve(r, k, n), biomass, surveyed_biomass, late_years, "continuous", f=f
        )
    return replicates_group(
        r=r,
        k=k,
        n=n,
        initial_depletion=first_biomass / k,
        msy=msy,
        bmsy=bmsy,
        fmsy=fmsy,
        b_over_bmsy=last_biomass / bmsy,
        f_over_fmsy=f / fmsy,
        biomass=biomass,
        f=f,
        last_fished_f=last_fished_f,
        process_sd=process_sd,
        **surveyed,
    )
