"""The optimum of one stage by Gauss-Newton steps, with the sizes of its errors by marginal likelihood.

The unknowns are the stage's parameters, and after them the standard normal steps of the walks that blocks share.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from jaxfish._numerics._differences import local_shape, minimum_by_differences
from jaxfish.inference.calibration._errors import common_steps, shared_walks, variances, whitened
from jaxfish.inference.calibration._problem import Linear, Problem

_LEAST_GAIN = 1e-5  # of the sum of squares, which is in units of the errors' variance
_STALLED_GAIN = 0.1  # a search that a kink stops nearer than this to the optimum has reached it
_MOST_STEPS = 60
_MOST_HALVINGS = 12
_LONGEST_STEP = 2.0
_MOST_ROUNDS = 8
_SETTLED_WITHIN = 0.03  # the change of the errors' parameters from one round to the next
_MATCHING_ROUNDS = 3
_ERROR_DRAWS = 40
_FLATTEST = 0.5  # curvature of the deviance in the errors' parameters: that of the widest of their priors


class Quadratic(NamedTuple):
    """The sum of squares near a point: cost - 2 step . pull + step . curvature . step."""

    cost: float
    pull: np.ndarray
    curvature: np.ndarray
    log_determinant: float  # of the errors' covariance


class Optimum(NamedTuple):
    x: np.ndarray
    errors: np.ndarray  # the parameters of the errors
    linear: Linear  # at x
    has_converged: bool


class Objective:
    """The squares of the whitened residuals and of the prior. A level's prior is centred on its `start`."""

    def __init__(self, problem: Problem, start: np.ndarray) -> None:
        self.problem = problem
        self.count = len(start)
        self.steps = common_steps(problem.years)
        is_shared = problem.errors.places["log_common"] >= 0
        self.walk_of_series = np.full(len(is_shared), -1)
        walking = [block for block in problem.blocks if is_shared[block.series].any()]
        for walk, block in enumerate(walking):
            self.walk_of_series[block.series] = walk
        self.centre = np.append(start, np.zeros(len(walking) * (problem.years - 1)))
        self.precision = np.eye(len(self.centre))
        self.precision[: self.count, : self.count] = np.linalg.inv(problem.unknowns.covariance)

    def walks(self, x: np.ndarray) -> np.ndarray:
        """By year and series, for a step of sd 1."""
        steps = x[self.count :].reshape(self.walk_of_series.max() + 1, self.problem.years - 1)
        return shared_walks(np, steps, self.walk_of_series)

    def whiten(
        self, residuals: np.ndarray, x: np.ndarray, errors: np.ndarray, slopes: np.ndarray | None = None
    ) -> tuple[np.ndarray, float]:
        """The residuals in the first column; with `slopes`, then those, and then the slopes in the walk's steps."""
        form = self.problem.errors
        parts = variances(np, form.places, form.log_sizes, errors)
        columns = [(residuals - parts.common_sd * self.walks(x))[..., None]]
        if slopes is not None:
            columns += [slopes, parts.common_sd[:, None] * self.steps[:, None]]
        return whitened(
            np, np.concatenate(columns, -1), self.problem.is_observed, parts, form.first_variances
        )

    def quadratic(self, linear: Linear, x: np.ndarray, errors: np.ndarray) -> Quadratic:
        columns, log_determinant = self.whiten(linear.residuals, x, errors, linear.slopes)
        steps = np.arange(self.problem.years - 1)
        away = x - self.centre
        pull = -self.precision @ away
        cost = np.sum(columns[..., 0] ** 2) - away @ pull
        curvature = self.precision.copy()
        for block in self.problem.blocks:
            unknowns = block.parameters
            used = 1 + self.problem.colours[unknowns]
            if (walk := self.walk_of_series[block.series.start]) >= 0:
                unknowns = np.append(unknowns, self.count + walk * len(steps) + steps)
                used = np.append(used, 1 + linear.slopes.shape[-1] + steps)
            rows = columns[:, block.series].reshape(-1, columns.shape[-1])
            jacobian = rows[:, used]
            pull[unknowns] += rows[:, 0] @ jacobian
            curvature[np.ix_(unknowns, unknowns)] += jacobian.T @ jacobian
        return Quadratic(float(cost), pull, curvature, log_determinant)

    def deviance(self, linear: Linear, x: np.ndarray, errors: np.ndarray) -> float:
        """-2 ln of the posterior density of `errors`, with the unknowns integrated out of the linear model."""
        found = self.quadratic(linear, x, errors)
        try:
            factor = cho_factor(found.curvature, check_finite=False, overwrite_a=True)
        except LinAlgError:
            return 1e30
        least = found.cost - found.pull @ cho_solve(factor, found.pull, check_finite=False)
        means, sds = self.problem.errors.prior
        prior = np.sum(((errors - means) / sds) ** 2)
        return float(
            np.nan_to_num(
                least + found.log_determinant + 2 * np.log(np.diag(factor[0])).sum() + prior, nan=1e30
            )
        )


def matched_start(problem: Problem) -> np.ndarray:
    """The parameters with which each series' level meets its last observation, and all others are 0."""
    values = np.zeros(len(problem.unknowns.labels))
    levels = problem.level_parameters()
    last = problem.years - 1 - problem.is_observed[::-1].argmax(0)
    for _ in range(_MATCHING_ROUNDS * (levels >= 0).any()):
        misses = problem.residuals(problem.predictions(values))[last, np.arange(len(last))]
        trial = values.copy()
        trial[levels[levels >= 0]] += misses[levels >= 0]
        if not np.isfinite(problem.residuals(problem.predictions(trial))).all():  # it has fished a stock out
            break
        values = trial
    return values


def descend(objective: Objective, x: np.ndarray, errors: np.ndarray, linear: Linear | None = None) -> Optimum:
    """To the least sum of squares under these `errors`. A step that does not lower it is halved."""
    problem = objective.problem
    linear = linear or problem.linearised(x[: objective.count])
    here = objective.quadratic(linear, x, errors)
    for _ in range(_MOST_STEPS):
        step = cho_solve(cho_factor(here.curvature, check_finite=False), here.pull, check_finite=False)
        gain = step @ here.pull
        if gain < _LEAST_GAIN:
            return Optimum(x, errors, linear, has_converged=True)
        step /= max(1.0, np.abs(step[: objective.count]).max(initial=0) / _LONGEST_STEP)
        for _ in range(_MOST_HALVINGS):
            trial = problem.linearised((x + step)[: objective.count])
            there = objective.quadratic(trial, x + step, errors)
            if there.cost < here.cost and np.isfinite(there.curvature).all():
                break
            step /= 2
        else:
            break
        x = x + step
        linear = trial
        here = there
    return Optimum(x, errors, linear, has_converged=gain < _STALLED_GAIN)


def find_optimum(objective: Objective) -> Optimum:
    """The parameters and the sizes of the errors are fitted in turn."""
    errors, _ = objective.problem.errors.prior
    found = descend(objective, objective.centre, errors)
    for _ in range(_MOST_ROUNDS):
        errors = minimum_by_differences(
            partial(objective.deviance, found.linear, found.x), found.errors, _FLATTEST
        )
        change = np.abs(errors - found.errors).max()
        found = descend(objective, found.x, errors, found.linear)
        if change < _SETTLED_WITHIN:
            break
    return found


def error_spread(objective: Objective, optimum: Optimum) -> np.ndarray:
    """A square root of the covariance of the errors' parameters, from the curvature of their deviance."""
    shape = local_shape(partial(objective.deviance, optimum.linear, optimum.x), optimum.errors, _FLATTEST)
    return shape.directions * np.sqrt(2 / shape.curvatures)


def covariance(objective: Objective, optimum: Optimum, spread: np.ndarray) -> np.ndarray:
    """Of the parameters about the optimum. It allows for the uncertain sizes of the errors, by importance sampling."""
    normal = np.random.default_rng(0).standard_normal((_ERROR_DRAWS // 2, len(spread)))
    normal = np.vstack([normal, -normal])
    drawn = optimum.errors + normal @ spread.T
    deviances = np.array([objective.deviance(optimum.linear, optimum.x, errors) for errors in drawn])
    log_weights = (np.sum(normal**2, 1) - deviances) / 2
    weights = np.exp(log_weights - log_weights.max())
    kept = slice(objective.count)
    total = np.zeros((objective.count, objective.count))
    for errors, weight in zip(drawn, weights / weights.sum(), strict=True):
        if weight > 1e-3:
            found = objective.quadratic(optimum.linear, optimum.x, errors)
            inverse = np.linalg.inv(found.curvature)
            shift = inverse[kept] @ found.pull
            total += weight * (inverse[kept, kept] + np.outer(shift, shift))
    return total
