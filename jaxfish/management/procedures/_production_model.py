"""The procedure that refits a production model to each stock, and applies a harvest rule to the estimates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, ArrayLike, Float
from jaxfish.biology._conventions import ADVICE_FRACTILE, SCHAEFER
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.fishery._model import static
from jaxfish.inference.least_squares._model import Form, Series
from jaxfish.management.advice._projection import advice_rule
from jaxfish.management.procedures._adviser import Advice, Evidence
from jaxfish.management.procedures._refit import (
    BOUNDS,
    CAUTIOUS_START,
    Estimate,
    Problem,
    predicted_catch,
    refit,
)

_MAX_STEPS = 30  # of a refit that starts from an earlier estimate
_MAX_STEPS_FROM_AFAR = 200
_USUAL_CENTRE = np.log([0.3, 0.7])  # r and initial depletion, where there is no fit
_MARGIN = 0.2  # at least, from the logarithm of a fit's estimate to its bounds
_ADVICE_SCORE = NormalDist().inv_cdf(ADVICE_FRACTILE)


class Search(NamedTuple):
    """How one stock's refits search, or with a first axis all stocks'. Parameters are those of `BOUNDS`."""

    start: Float[Array, "*stock 3"]
    centre: Float[Array, "*stock 2"]  # of the prior: ln r and ln initial depletion
    bounds: Float[Array, "*stock 2 3"]
    first_steps: ArrayLike  # the most steps of the first refit


SEARCH_WITHOUT_FIT = Search(CAUTIOUS_START, _USUAL_CENTRE, BOUNDS, _MAX_STEPS_FROM_AFAR)


def search_from_fit(curve: Curve, n: float, depletion: float, initial_depletion: float) -> Search:
    """For refits of shape `n`, from a fit's `curve`, whose k is in units of the largest past catch."""
    r = curve.r * n / curve.n  # the same Fmsy under another shape
    start = np.log([r, curve.k, depletion])
    lower = np.minimum(BOUNDS[0], start - _MARGIN)
    upper = np.maximum(BOUNDS[1], start + _MARGIN)
    return Search(
        start=start,
        centre=np.log([r, initial_depletion]),
        bounds=np.stack([lower, upper]),
        first_steps=_MAX_STEPS,
    )


class StockModel(NamedTuple):
    """What is refitted to one stock."""

    n: float
    time: str
    is_timed: bool  # whether any index is taken after 1 January
    search: Search

    @property
    def form(self) -> Form:
        """Schaefer's curve has a faster program of its own. Any other n is data, so that all share one."""
        n = SCHAEFER if self.n == SCHAEFER else None
        return Form(n=n, time=self.time, residuals="log-index", timed=self.is_timed)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ProductionModel:
    """An `Adviser` whose memory is each stock's last estimate, from which its next refit starts."""

    n: Float[Array, " stock"]
    search: Search
    forms: tuple[Form, ...] = static()  # by stock
    rule: Callable | None = static()  # F from biomass, Bmsy and Fmsy; None gives the ICES advice

    @classmethod
    def of(cls, stocks: Sequence[StockModel], rule: Callable | None) -> "ProductionModel":
        searches = [stock.search for stock in stocks]
        return cls(
            n=np.array([stock.n for stock in stocks]),
            search=jax.tree.map(lambda *by_stock: np.array(by_stock), *searches),
            forms=tuple(stock.form for stock in stocks),
            rule=rule,
        )

    def first_memory(self) -> Float[Array, "stock 3"]:
        return self.search.start

    def advise(self, known: Evidence, memory: Float[Array, "stock 3"]) -> Advice:
        """The rule is applied once, to the estimates. The ICES advice is a percentile of the catch at its F."""
        unit = known.histories.unit
        problems = self._problems(known)
        estimates: Estimate = self._each_stock(refit, memory, problems)
        r, k, biomass, _ = jnp.exp(estimates.logs).T
        f = self._advised_f(biomass * unit, Curve(r, k * unit, self.n))
        last_catch = problems.series.catch[:, known.now - 1]
        catch, log_se = self._each_stock(predicted_catch, estimates, f, last_catch)
        if self.rule is None:
            catch *= jnp.exp(_ADVICE_SCORE * log_se)
        has_failed = ~estimates.converged | ~jnp.isfinite(catch)
        next_start = jax.vmap(Estimate.as_start)(estimates)
        is_usable = jnp.isfinite(next_start).all(1, keepdims=True)
        return Advice(
            tac=jnp.where(has_failed, jnp.nan, catch * unit * known.counted_share),
            memory=jnp.where(is_usable, next_start, memory),
            biomass=biomass * unit,
            failed=has_failed.astype(float),
            on_bound=estimates.on_bound.astype(float),
        )

    def _advised_f(self, biomass: Float[Array, " stock"], curve: Curve) -> Float[Array, " stock"]:
        points = deterministic_points(curve)
        rule = self.rule or advice_rule
        f = rule(biomass, points.bmsy, points.fmsy)
        return jnp.maximum(jnp.broadcast_to(f, biomass.shape), 0.0)

    def _problems(self, known: Evidence) -> Problem:
        """One for each stock. The series keep their full length, and the years still to come are masked."""
        histories = known.histories
        stocks, indices, length = known.log_index.shape
        years = jnp.arange(length)
        is_seen = ~jnp.isnan(known.log_index)
        unbounded = jnp.array([[-jnp.inf], [jnp.inf]])
        series = Series(
            catch=known.catch / histories.unit[:, None],
            active=(years >= histories.first[:, None]) & (years < known.now),
            observed=jnp.where(is_seen, known.log_index, 0.0),
            effort=jnp.zeros_like(known.log_index),
            weight=is_seen * histories.weight,
            time_of_year=histories.time_of_year,
            log_q_bounds=jnp.broadcast_to(unbounded, (stocks, 2, indices)),
            late_years=jnp.zeros(stocks, int),
        )
        return Problem(
            series=series,
            now=jnp.full(stocks, known.now),
            centre=self.search.centre,
            bounds=self.search.bounds,
            max_steps=jnp.where(known.is_first, self.search.first_steps, _MAX_STEPS),
        )

    def _each_stock(self, function: Callable, *by_stock: Any) -> Any:
        """`function(*arguments, form)` for each stock. `vmap` needs one program, so it runs once a form."""
        parts = []
        order: list[int] = []
        for form in dict.fromkeys(self.forms):
            members = [i for i, own in enumerate(self.forms) if own == form]
            n, arguments = _rows((self.n, by_stock), np.array(members))
            parts.append(_side_by_side(function, form, n, arguments))
            order += members
        joined = jax.tree.map(lambda *each: jnp.concatenate(each), *parts)
        return _rows(joined, np.argsort(order))


def _rows(tree: Any, rows: np.ndarray) -> Any:
    return jax.tree.map(lambda array: array[rows], tree)


def _side_by_side(function: Callable, form: Form, n: Array, arguments: tuple) -> Any:
    def one_stock(n: Any, arguments: tuple) -> Any:
        return function(*arguments, form._replace(n=form.n or n))

    return jax.vmap(one_stock)(n, arguments)
