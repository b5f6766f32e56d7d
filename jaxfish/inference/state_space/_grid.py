"""The data and priors as the compiled programs take them.

The density is a sum over windows of the time grid. A window holds some steps, and the point at which the last
one ends. There are two layouts, and `_intervals` has all that differs between them:

- Yearly: a window is a year, with one catch, one effort and one value in each column of indices.
- Free: the whole grid is one window, and observations are stored at their steps. They may cover any intervals.

A part that is None is absent from the model, and costs nothing to compile or to run.
"""

from typing import NamedTuple

from jaxfish._numerics._arrays import Array, Bool, Float, Int

LOG_B, LOG_F, LOG_PRODUCTIVITY = range(3)  # the columns of the states; the last only if it is random
CATCH = 0  # the first column of the totals
DATED_PRIORS = ("biomass", "depletion", "b_over_bmsy", "f", "f_over_fmsy")
STATE_PRIORS = ("initial_depletion", *DATED_PRIORS)


class Observed(NamedTuple):
    """One number for each possible observation. Only the free layout has an axis of steps."""

    totals: Float[Array, "... total"]  # catch, and effort if the stock has any
    indices: Float[Array, "... index"]


class StatePriors(NamedTuple):
    """For each of STATE_PRIORS."""

    step: Int[Array, "*window kind"]  # of its grid point, within the window
    mean: Float[Array, "*window kind"]
    inverse_sd: Float[Array, "*window kind"]  # 0 in a window that has no such prior


class Points(NamedTuple):
    """By grid point."""

    active: Bool[Array, " time"]  # the others are padding, and integrate to a constant
    log_f_factor: Float[Array, " time"]  # F is exp(state + this + the season): closures and management
    season: Float[Array, "time season"] | None  # the weight of each seasonal parameter in ln F
    effects: Float[Array, "time effect"] | None  # that of each regime, or of a covariate, in ln productivity
    is_first: Float[Array, " time"] | None  # 1 where random productivity starts
    starts: Float[Array, "time total"] | None  # 1 where an interval starts, in the free layout


class Window(NamedTuple):
    """One window's part of the data or, with a first axis of windows, all of them."""

    logs: Observed
    weights: Observed  # 1 / the factor on the series' sd; 0 where nothing is observed
    robust: Observed | None  # by series: 1 for errors that allow outliers
    index_step: Int[Array, "*window index"] | None  # of each value's grid point, in the yearly layout
    points: Points
    state_priors: StatePriors
    dt: Array  # the length of a step, in years

    @property
    def is_yearly(self) -> bool:
        return self.index_step is not None


class Grid(NamedTuple):
    data: Window
    priors: Float[Array, "2 quantity"]  # mean and 1/sd of each of `prior_quantities`; 0 for no prior
    is_stochastic: Array  # whether priors on the status are against the stochastic reference points
    # The loops stop at these, so that one program serves series of any length.
    windows_used: Array
    points_used: Array

    @property
    def room(self) -> int:
        """How many windows the arrays hold."""
        return len(self.data.logs.totals)

    @property
    def window_steps(self) -> int:
        return (len(self.data.points.active) - 1) // self.room
