"""Equally likely versions of a state-space fit, from the joint normal approximation at its mode."""

from dataclasses import replace

import numpy as np

from jaxfish._results._groups import Group
from jaxfish.biology._curve import Curve
from jaxfish.inference._catch_span import surveyed_replicates
from jaxfish.inference._result import replicates_group
from jaxfish.inference.state_space._grid import LOG_B, LOG_F, LOG_PRODUCTIVITY
from jaxfish.inference.state_space._parameters import MSY, OF_THE_POINTS
from jaxfish.inference.state_space._problem import CLOSED
from jaxfish.inference.state_space._programs import REPLICATES, derive_each
from jaxfish.inference.state_space._solution import Logged, Solution, place_in_derived

_STREAM = 2  # keeps these random numbers apart from others with the same seed


def _normal(rng: np.random.Generator, covariance: np.ndarray) -> np.ndarray:
    # The symmetric root, unlike eigenvectors, does not flip with rounding when units change.
    variances, axes = np.linalg.eigh(covariance)
    standard = rng.standard_normal((REPLICATES, len(axes)))
    return standard @ (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T


def _log_states(
    solution: Solution, theta_errors: np.ndarray, rng: np.random.Generator
) -> dict[tuple[int, int], np.ndarray]:
    """The draws of the problem's picked states and of the first ln B, by grid point and column.

    Each is its mode, moved as the parameters move it, plus its own error given the parameters.
    """
    problem = solution.problem
    found = solution.uncertainty
    first = problem.span.first_state
    picks = [*problem.picked, (first, LOG_B)]
    where = tuple(np.transpose(picks))
    states = solution.states[where] + theta_errors @ found.state_slope[where].T
    states[:, :-1] += _normal(rng, found.picked_covariance)
    states[:, -1] += rng.standard_normal(REPLICATES) * np.sqrt(found.state_covariance[first, LOG_B, LOG_B])
    return dict(zip(picks, states.T, strict=True))


def _curves(solution: Solution, theta: np.ndarray, log_productivity: np.ndarray) -> dict[str, np.ndarray]:
    """Each replicate's curve and reference points, at its productivity over the base."""
    current = theta.copy()
    current[:, MSY] += log_productivity
    quantities = np.exp(derive_each(current))
    at_base = (
        np.exp(derive_each(theta)) if log_productivity.any() else quantities
    )  # for Bmsy, as in the status
    _, k, n, process_sd = np.exp(theta[:, :OF_THE_POINTS]).T
    return {
        "r": quantities[:, 0],
        "k": k,
        "n": n,
        "msy": quantities[:, place_in_derived(solution.kind_used, "msy")],
        "bmsy": at_base[:, place_in_derived(solution.kind_used, "bmsy")],
        "fmsy": quantities[:, place_in_derived(solution.kind_used, "fmsy")],
        "process_sd": process_sd,
    }


def draw_replicates(solution: Solution, seed: int) -> Group:
    """They stand on 1 January after the whole years of catches, and know what later data tell."""
    span = solution.problem.span
    return _drawn(solution, seed, (span.management_start - span.catches_end) // solution.problem.clock.steps)


def replicates_at(solution: Solution, point: int, seed: int) -> Group:
    """They stand at this grid point of a forecast."""
    span = solution.problem.span._replace(last_state=point, catches_end=point)
    return _drawn(replace(solution, problem=replace(solution.problem, span=span)), seed, late_years=0)


def _drawn(solution: Solution, seed: int, late_years: int) -> Group:
    """They have the current productivity, and the F of a whole year."""
    problem = solution.problem
    span = problem.span
    rng = np.random.default_rng([seed, _STREAM])
    theta_errors = _normal(rng, solution.covariance) * problem.free
    states = _log_states(solution, theta_errors, rng)

    def drawn(factor: Logged) -> np.ndarray:
        return factor.value + theta_errors @ factor.slope

    log_productivity = drawn(solution.effects.at(span.current_productivity))
    log_productivity += states.get((span.current_productivity, LOG_PRODUCTIVITY), 0.0)
    curves = _curves(solution, solution.theta + theta_errors, log_productivity)

    f_factor = solution.yearly_f_factor.at(span.last_state)
    is_open = f_factor.value - solution.mean_season.value > CLOSED / 2
    if not is_open:
        f_factor = solution.mean_season
    last_fished_f = np.exp(states[span.last_state, LOG_F] + drawn(f_factor))
    f = last_fished_f * is_open
    biomass = np.exp(states[span.catches_end, LOG_B])

    surveyed = {}
    if late_years:
        curve = Curve(curves["r"], curves["k"], curves["n"])
        surveyed_biomass = np.exp(states[span.management_start, LOG_B])
        surveyed = surveyed_replicates(curve, biomass, surveyed_biomass, late_years, "continuous", f=f)
    return replicates_group(
        r=curves["r"],
        k=curves["k"],
        n=curves["n"],
        initial_depletion=np.exp(states[span.first_state, LOG_B]) / curves["k"],
        msy=curves["msy"],
        bmsy=curves["bmsy"],
        fmsy=curves["fmsy"],
        b_over_bmsy=np.exp(states[span.last_state, LOG_B]) / curves["bmsy"],
        f_over_fmsy=f / curves["fmsy"],
        biomass=biomass,
        f=f,
        last_fished_f=last_fished_f,
        process_sd=curves["process_sd"],
        **surveyed,
    )
