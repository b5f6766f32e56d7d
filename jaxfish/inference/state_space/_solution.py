"""A problem at its minimum, and the delta method's errors of whatever follows from it."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfish._results._intervals import TAILS, log_normal_limits
from jaxfish.inference._result import POINTS, STATUS, Interval
from jaxfish.inference.state_space._grid import LOG_B, LOG_F, LOG_PRODUCTIVITY
from jaxfish.inference.state_space._parameters import MSY, OF_THE_POINTS, PointsByKind
from jaxfish.inference.state_space._problem import CLOSED, Problem
from jaxfish.inference.state_space._productivity import COVARIATE_EFFECT
from jaxfish.inference.state_space._programs import Laplace, Uncertainty, derive_with_slopes

Z_95 = NormalDist().inv_cdf(TAILS[1])


class Logged(NamedTuple):
    """The logarithm of a quantity, its slope in theta (last axis), and its variance given theta."""

    value: np.ndarray
    slope: np.ndarray
    variance: np.ndarray | float = 0.0

    def times(self, other: "Logged") -> "Logged":
        """Multiplied by a quantity that depends on theta alone."""
        return Logged(self.value + other.value, self.slope + other.slope, self.variance)

    def over(self, other: "Logged", covariance: np.ndarray | float = 0.0) -> "Logged":
        """Divided by a quantity with which it has this `covariance`, given theta."""
        variance = self.variance + other.variance - 2 * covariance
        return Logged(self.value - other.value, self.slope - other.slope, variance)

    def at(self, where: int | slice | np.ndarray) -> "Logged":
        variance = np.broadcast_to(self.variance, self.value.shape)
        return Logged(self.value[where], self.slope[where], variance[where])

    def summed(self, axis: int = 0) -> "Logged":
        """The sum of the quantities themselves, without its variance. Its slope weights theirs by their shares."""
        total = np.logaddexp.reduce(self.value, axis, keepdims=True)
        shares = np.exp(self.value - total)
        return Logged(total.squeeze(axis), np.sum(shares[..., None] * self.slope, axis))


class ProductivityPath(NamedTuple):
    """By grid point."""

    quantities: dict[str, Logged]  # r, and the reference points of the kind that the status uses
    fmsy_elasticity: np.ndarray  # in productivity
    holds: np.ndarray  # whether the formula for the stochastic reference points does


def place_in_derived(kind: str, name: str) -> int:
    """Of a reference point of one of `PointsByKind`. The growth rate is at 0."""
    return 1 + len(POINTS) * PointsByKind._fields.index(kind) + POINTS.index(name)


@dataclass(frozen=True)
class Solution:
    problem: Problem
    theta: np.ndarray
    covariance: np.ndarray  # 0 for fixed parameters
    states: np.ndarray

    @cached_property
    def uncertainty(self) -> Uncertainty:
        varies = np.diag(self.covariance) > 0
        advised = slice(*self.problem.advised)
        catch_slope = np.zeros(self.states.shape)
        log_shares = self.log_step_catches[advised] - self.log_catch(*self.problem.advised)
        catch_slope[advised, LOG_B] = catch_slope[advised, LOG_F] = np.exp(log_shares)
        return Laplace(self.problem).uncertainty(self.theta, self.states, varies, catch_slope)

    def parameter(self, name: str) -> Logged:
        unknowns = self.problem.unknowns
        unit = np.eye(len(self.theta))[unknowns.place(name)] / unknowns.scale(name)
        return Logged(unit @ self.theta, unit)

    def _derived(self, position: int) -> Logged:
        return Logged(self.uncertainty.derived[position], self.uncertainty.derived_slope[position])

    def growth_rate(self) -> Logged:
        """At the base productivity, as the reference points are."""
        return self._derived(0)

    @property
    def kind_used(self) -> str:
        """Of the reference points in the status."""
        return "preferred" if self.problem.is_stochastic else "deterministic"

    def points(self, kind: str) -> dict[str, Logged]:
        """The reference points of one of `PointsByKind`."""
        return {name: self._derived(place_in_derived(kind, name)) for name in POINTS}

    def _linear(self, weights: np.ndarray | None, names: list[str]) -> Logged:
        """By grid point, the sum of these parts of theta times their `weights`."""
        slope = np.zeros((len(self.states), len(self.theta)))
        if weights is not None:
            slope[:, [self.problem.unknowns.place(name) for name in names]] = weights
        return Logged(slope @ self.theta, slope)

    @cached_property
    def season(self) -> Logged:
        """By grid point, the factor on F."""
        return self._linear(self.problem.course.season, self.problem.unknowns.seasons)

    @cached_property
    def effects(self) -> Logged:
        """By grid point, the factor on productivity of a regime or a covariate."""
        return self._linear(self.problem.course.effects, self.problem.unknowns.effects)

    @cached_property
    def mean_season(self) -> Logged:
        """As in SPiCT, over the fit's own grid, which is not quite whole years."""
        span = self.problem.span
        fitted = slice(span.first_state, span.management_start + self.problem.clock.steps + 1)
        total = self.season.at(fitted).summed()
        return total._replace(value=total.value - np.log(fitted.stop - fitted.start))

    @cached_property
    def yearly_f_factor(self) -> Logged:
        """By grid point, what turns exp(state) into the F of a whole year.

        That is the season's mean, the share of the year's fishing that closures leave, and any management.
        The year is the calendar's until the last twelve months of catches, and those from then on.
        """
        course = self.problem.course
        steps = self.problem.clock.steps
        factor = Logged(course.log_multiplier, np.zeros(self.season.slope.shape)).times(self.mean_season)
        if not course.is_closed.any():
            return factor
        points = np.arange(len(course.active))
        last_year = self.problem.last_catch_year
        by_year = np.vstack([points[:-1].reshape(-1, steps), last_year])
        season = self.season.at(by_year)
        fished = season._replace(value=season.value + CLOSED * course.is_closed[by_year])
        open_share = fished.summed(1).over(season.summed(1))
        return factor.times(open_share.at(np.where(points < last_year[0], points // steps, -1)))

    def _state(self, column: int) -> Logged:
        found = self.uncertainty
        values = np.where(self.problem.course.active, self.states[:, column], np.nan)
        return Logged(values, found.state_slope[:, column], found.state_covariance[:, column, column])

    @cached_property
    def productivity(self) -> ProductivityPath:
        factor = self.effects
        if self.problem.is_productivity_random:
            factor = self._state(LOG_PRODUCTIVITY).times(factor)
        thetas = np.tile(self.theta, (len(self.states), 1))
        thetas[:, MSY] += factor.value
        values, slopes = derive_with_slopes(thetas)

        def quantity(place: int) -> Logged:
            elasticity = slopes[:, place, MSY]
            slope = elasticity[:, None] * factor.slope
            slope[:, :OF_THE_POINTS] += slopes[:, place]
            return Logged(values[:, place], slope, elasticity**2 * factor.variance)

        places = {"r": 0} | {name: place_in_derived(self.kind_used, name) for name in POINTS}
        quantities = {name: quantity(place) for name, place in places.items()}
        if self.problem.is_productivity_random or COVARIATE_EFFECT in self.problem.unknowns.effects:
            # As in SPiCT, only a regime has a Bmsy of its own. Productivity touches just its stochastic correction.
            base = self.points(self.kind_used)["bmsy"]
            quantities["bmsy"] = Logged(np.zeros(len(thetas)), np.zeros(thetas.shape)).times(base)
        preferred, stochastic = (
            values[:, place_in_derived(kind, "msy")] for kind in ("preferred", "stochastic")
        )
        return ProductivityPath(quantities, slopes[:, places["fmsy"], MSY], preferred == stochastic)

    @cached_property
    def paths(self) -> dict[str, Logged]:
        """Biomass, the F of a whole year, and their ratios at every grid point; NaN where there are no states."""
        biomass = self._state(LOG_B)
        f = self._state(LOG_F).times(self.yearly_f_factor)
        points = self.points(self.kind_used)
        covariance: np.ndarray | float = 0.0
        if self.problem.productivity_changes:
            points = self.productivity.quantities
        if self.problem.is_productivity_random:
            with_productivity = self.uncertainty.state_covariance[:, LOG_F, LOG_PRODUCTIVITY]
            covariance = self.productivity.fmsy_elasticity * with_productivity
        return {
            "biomass": biomass,
            "f": f,
            "b_over_bmsy": biomass.over(points["bmsy"]),
            "f_over_fmsy": f.over(points["fmsy"], covariance),
        }

    def status(self) -> dict[str, float]:
        """B/Bmsy and F/Fmsy at the last state."""
        return {name: float(np.exp(self.paths[name].value[self.problem.span.last_state])) for name in STATUS}

    @cached_property
    def log_fishing(self) -> np.ndarray:
        """By grid point, ln F with its season."""
        course = self.problem.course
        return np.where(
            course.active, self.states[:, LOG_F] + course.log_f_factor + self.season.value, np.nan
        )

    @cached_property
    def log_step_catches(self) -> np.ndarray:
        return self.states[:, LOG_B] + self.log_fishing - np.log(self.problem.clock.steps)

    def log_catch(self, first: int, end: int) -> float:
        """The model's, between two grid points."""
        return float(np.logaddexp.reduce(self.log_step_catches[first:end]))

    def advised_catch(self) -> Logged:
        """Over the problem's `advised` interval."""
        found = self.uncertainty
        slope = found.state_slope[:, LOG_B] + found.state_slope[:, LOG_F] + self.season.slope
        catch = Logged(self.log_step_catches, slope).at(slice(*self.problem.advised)).summed()
        return catch._replace(variance=found.catch_variance)

    def log_se(self, quantity: Logged) -> np.ndarray:
        """By the delta method: the variance given theta, plus what theta's own uncertainty adds."""
        return np.sqrt(quantity.variance + np.sum(quantity.slope @ self.covariance * quantity.slope, -1))

    def limits(self, quantity: Logged) -> np.ndarray:
        return log_normal_limits(quantity.value, self.log_se(quantity), Z_95)

    def interval(self, quantity: Logged) -> Interval:
        """Of a single number."""
        return Interval.of(self.limits(quantity), log_se=float(self.log_se(quantity)))
