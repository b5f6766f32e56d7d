"""The closed loop: observe with error, assess, set TACs, share them, and fish with error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._numerics._arrays import Array, Bool, Float
from jaxfish._numerics._safe import ratio
from jaxfish.biology._conventions import ADVICE_FRACTILE
from jaxfish.biology._curve import Curve
from jaxfish.biology._reference_points import deterministic_points
from jaxfish.fishery._layout import Key, Layout, owned
from jaxfish.fishery._model import Decision, Model, static, stream
from jaxfish.fishery._renewal import total_biomass
from jaxfish.fishery._year import Year
from jaxfish.inference.least_squares._model import Form, Series
from jaxfish.management.advice._projection import advice_rule, within_change
from jaxfish.management.fleets._quotas import Recall, Sharing
from jaxfish.management.procedures._refit import Estimate, Problem, predicted_catch, refit

MAX_REFIT_STEPS = 30
_ADVICE_SCORE = NormalDist().inv_cdf(ADVICE_FRACTILE)
_LOWEST_INDEX = 1e-6  # of its level in the reference year


class Histories(NamedTuple):
    """By stock. Years run from the start of the longest history to the end of the simulation."""

    catch: Float[Array, "stock year"]  # 0 outside a stock's own history
    first: Array  # by stock: where its history starts
    log_index: Float[Array, "stock index year"]  # NaN where there is none
    weight: Float[Array, "stock index year"]
    time_of_year: Float[Array, "stock index year"]
    log_level: Float[Array, "stock index"]  # without error, on 1 January of the reference year; NaN if ended
    unit: Float[Array, " stock"]  # a usual catch


class Refits(NamedTuple):
    """How each stock is refitted. Parameters are those of `_refit.BOUNDS`."""

    n: Float[Array, " stock"]
    start: Float[Array, "stock 3"]
    centre: Float[Array, "stock 2"]
    bounds: Float[Array, "stock 2 3"]
    first_steps: Array  # by stock: the most steps of the first refit, which may start far away


class Advice(NamedTuple):
    """By stock. What no refit gave is NaN."""

    tac: Array
    start: Float[Array, "stock 3"]  # of the next refit
    biomass: Array
    failed: Array
    on_bound: Array


class Observed(NamedTuple):
    """What the loop remembers. A take is what the TAC counts: catch or landings."""

    catch: Float[Array, "stock year"]
    log_index: Float[Array, "stock index year"]
    first_biomass: Float[Array, " stock"]  # true, as is the next: they only make the indices
    last_biomass: Float[Array, " stock"]
    first_take: Float[Array, " stock"]
    last_take: Float[Array, " stock"]
    counted_share: Float[Array, " stock"]  # take over catch, when last fished
    start: Float[Array, "stock 3"]
    tac: Float[Array, " stock"]
    recall: Recall


def index_trend(log_index: Float[Array, "stock index year"], used: Bool[Array, "stock index"]) -> Array:
    """The mean of the last two values over that of the three before, as a geometric mean over the indices."""
    from_end = jnp.cumsum(~jnp.isnan(log_index[..., ::-1]), -1)[..., ::-1]
    index = jnp.exp(log_index)
    recent = jnp.nanmean(jnp.where(from_end <= 2, index, jnp.nan), -1)
    before = jnp.nanmean(jnp.where((from_end > 2) & (from_end <= 5), index, jnp.nan), -1)
    log_trend = jnp.nanmean(jnp.where(used, jnp.log(recent / before), jnp.nan), -1)
    return jnp.exp(jnp.nan_to_num(log_trend))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ClosedLoop:
    """A `Manager`. A TAC for year t rests on catches up to t - 1 and on indices up to t - `lag`."""

    sharing: Sharing
    histories: Histories
    refits: Refits
    numbers: dict[str, Any]  # start, every, lag, multiplier, max_change (NaN for none) and the three sds
    kind: str = static()
    forms: tuple[Form, ...] = static()  # by stock; an n of None is that of `refits`
    rule: Callable | None = static()
    index_streams: tuple[tuple[str, ...], ...] = static()  # by stock and index: names of random streams
    caps_f: bool = static()  # whether max_effort stands for one F, whatever F a replicate has drawn

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Observed:
        unknown = jnp.full(len(self.sharing.stocks), jnp.nan)
        return Observed(
            catch=self.histories.catch,
            log_index=self.histories.log_index,
            first_biomass=unknown,
            last_biomass=unknown,
            first_take=unknown,
            last_take=unknown,
            counted_share=jnp.ones_like(unknown),
            start=self.refits.start,
            tac=unknown,
            recall=self.sharing.first_recall(model.layout),
        )

    def _now(self, year: Year) -> Array:
        """The year's place in the histories."""
        return self.histories.catch.shape[1] - year.model.years + year.t

    def _errors(self, year: Year, streams: list[str], t: Array, sd: Array) -> Array:
        """One for each stream in step `t`: lognormal, of mean 1."""
        if year.chance.key is None:
            return jnp.ones(len(streams))
        keys = [jax.random.fold_in(stream(year.chance.key, name), t) for name in streams]
        normal = jnp.stack([jax.random.normal(key) for key in keys])
        return jnp.exp(sd * normal - sd**2 / 2)

    def _stock_errors(self, year: Year, name: str) -> Array:
        streams = [f"{name} {stock}" for stock in self.sharing.stocks]
        return self._errors(year, streams, year.t, self.numbers[f"{name}_sd"])

    def _true_biomass(self, year: Year) -> Array:
        """On 1 January. The SSB stands in where stock weights are missing."""
        inputs = year.inputs({})
        found = []
        for name in self.sharing.stocks:
            stock = year.stocks[name]
            biomass = total_biomass(year.model.layout.stock(name), owned(inputs, name), stock.numbers)
            found.append(jnp.where(jnp.isnan(biomass), stock.past_ssb[0], biomass))
        return jnp.stack(found)

    def _with_last_years_indices(self, year: Year, seen: Observed) -> Observed:
        """An index sees the biomass between two 1 Januaries, so it is made when the second is known."""
        biomass = self._true_biomass(year)
        first_biomass = jnp.where(year.t == 0, biomass, seen.first_biomass)
        last = self._now(year) - 1
        change = biomass - seen.last_biomass
        surveyed = seen.last_biomass[:, None] + self.histories.time_of_year[..., last] * change[:, None]
        relative = jnp.maximum(surveyed / first_biomass[:, None], _LOWEST_INDEX)
        streams = [name for names in self.index_streams for name in names]
        errors = self._errors(year, streams, year.t - 1, self.numbers["index_sd"])
        simulated = self.histories.log_level + jnp.log(relative * errors.reshape(relative.shape))
        # A real survey of the reference year stays. Before that year, `simulated` is NaN.
        real = seen.log_index[..., last]
        log_index = seen.log_index.at[..., last].set(jnp.where(jnp.isnan(real), simulated, real))
        return seen._replace(log_index=log_index, first_biomass=first_biomass, last_biomass=biomass)

    def _each_stock(self, function: Callable, *by_stock: Any) -> Any:
        """`function(..., form)` for each stock. Those of one form run side by side."""
        parts = []
        order: list[int] = []
        for form in dict.fromkeys(self.forms):
            members = [i for i, own in enumerate(self.forms) if own == form]

            def one(n: Array, *arguments: Any, form: Form = form) -> Any:
                return function(*arguments, form._replace(n=form.n or n))  # type: ignore[arg-type]

            chosen = jax.tree.map(lambda x, rows=members: x[np.array(rows)], (self.refits.n, *by_stock))
            parts.append(jax.vmap(one)(*chosen))
            order += members
        return jax.tree.map(lambda *each: jnp.concatenate(each)[np.argsort(order)], *parts)

    def _problems(self, seen: Observed, log_index: Array, now: Array) -> Problem:
        histories = self.histories
        stocks, indices, length = log_index.shape
        years = jnp.arange(length)
        is_seen = ~jnp.isnan(log_index)
        series = Series(
            catch=seen.catch / histories.unit[:, None],
            active=(years >= histories.first[:, None]) & (years < now),
            observed=jnp.where(is_seen, log_index, 0.0),
            effort=jnp.zeros_like(log_index),
            weight=is_seen * histories.weight,
            time_of_year=histories.time_of_year,
            log_q_bounds=jnp.broadcast_to(jnp.array([[-jnp.inf], [jnp.inf]]), (stocks, 2, indices)),
            late_years=jnp.zeros(stocks, int),
        )
        max_steps = jnp.where(jnp.isnan(seen.tac), self.refits.first_steps, MAX_REFIT_STEPS)
        return Problem(series, jnp.full(stocks, now), self.refits.centre, self.refits.bounds, max_steps)

    def _from_refits(self, seen: Observed, log_index: Array, now: Array) -> Advice:
        """The rule is applied once, to the estimates. The ICES advice is a percentile of the catch at its F."""
        unit = self.histories.unit
        problems = self._problems(seen, log_index, now)
        estimates: Estimate = self._each_stock(refit, seen.start, problems)
        r, k, biomass, _ = jnp.exp(estimates.logs).T
        points = deterministic_points(Curve(r, k * unit, self.refits.n))
        f = (self.rule or advice_rule)(biomass * unit, points.bmsy, points.fmsy)
        f = jnp.maximum(jnp.broadcast_to(f, unit.shape), 0.0)
        last_catch = problems.series.catch[:, now - 1]
        catch, log_se = self._each_stock(predicted_catch, estimates, f, last_catch)
        if self.rule is None:
            catch *= jnp.exp(_ADVICE_SCORE * log_se)
        failed = ~estimates.converged | ~jnp.isfinite(catch)
        start = jax.vmap(Estimate.as_start)(estimates)
        return Advice(
            tac=jnp.where(failed, jnp.nan, catch * unit * seen.counted_share),
            start=jnp.where(jnp.isfinite(start).all(1, keepdims=True), start, seen.start),
            biomass=biomass * unit,
            failed=failed.astype(float),
            on_bound=estimates.on_bound.astype(float),
        )

    def _advise(self, seen: Observed, now: Array) -> Advice:
        """A refit that fails keeps the last TAC."""
        years = jnp.arange(seen.catch.shape[1])
        log_index = jnp.where(years <= now - self.numbers["lag"], seen.log_index, jnp.nan)
        last = jnp.where(jnp.isnan(seen.tac), seen.last_take, seen.tac)
        none = jnp.zeros_like(last)
        advice = Advice(seen.first_take, seen.start, jnp.nan * last, none, none)
        if self.kind == "production-model":
            advice = self._from_refits(seen, log_index, now)
        elif self.kind == "index":
            trend = index_trend(log_index, ~jnp.isnan(self.histories.log_level))
            advice = advice._replace(tac=last * trend)
        tac = self.numbers["multiplier"] * advice.tac
        usual = jnp.where(seen.first_take > 0, seen.first_take, self.histories.unit)
        limited = within_change(tac, last, self.numbers["max_change"], usual)
        limited = jnp.where(jnp.isnan(self.numbers["max_change"]), tac, limited)
        return advice._replace(tac=jnp.where(jnp.isnan(tac), last, limited))

    def _sharing(self, year: Year) -> Sharing:
        if not self.caps_f:
            return self.sharing
        f_factor = year.unmanaged[self.sharing.stocks[0], "f_factor"]
        return replace(self.sharing, max_effort=ratio(self.sharing.max_effort, f_factor, 1.0))

    def _is_capped(self, year: Year, decision: Decision, max_effort: Array) -> Array:
        """By stock: whether a fleet with a quota of it, or the fleets not modelled, stop at `max_effort`."""
        found = []
        for stock in self.sharing.stocks:
            has_quota = decision.records["quotas.quota"][stock] > 0
            modelled = jnp.any(has_quota & (decision.records["fleets.at_max_effort"] == 1))
            usual = year.unmanaged[stock, "other_f"].sum()
            others = (usual > 0) & (
                decision.fished[stock, "other_f"].sum() >= (1 - 1e-9) * max_effort * usual
            )
            found.append(modelled | (others & self.sharing.on_quota[-1]))
        return jnp.stack(found)

    def decide(self, year: Year, seen: Observed) -> Decision:
        seen = self._with_last_years_indices(year, seen)
        since = year.t - self.numbers["start"]
        is_due = (since >= 0) & (since % self.numbers["every"] == 0)
        unknown = jnp.nan * seen.tac
        unchanged = Advice(seen.tac, seen.start, unknown, unknown, unknown)
        advice = jax.lax.cond(is_due, lambda: self._advise(seen, self._now(year)), lambda: unchanged)
        aimed_at = advice.tac * self._stock_errors(year, "implementation")
        sharing = self._sharing(year)
        decision = sharing.decide(year, seen.recall, aimed_at[:, None])
        found = {
            "tac": advice.tac,
            "estimated_biomass": advice.biomass,
            "refit_failed": advice.failed,
            "refit_on_bound": advice.on_bound,
            "effort_capped": jnp.where(
                since >= 0, self._is_capped(year, decision, sharing.max_effort), jnp.nan
            ),
        }
        records = {f"stocks.{name}": dict(zip(sharing.stocks, x, strict=True)) for name, x in found.items()}
        return decision._replace(
            memory=seen._replace(tac=advice.tac, start=advice.start, recall=decision.memory),
            records=decision.records | records,
        )

    def observe(self, year: Year, seen: Observed, outputs: Any) -> Observed:
        """A refit needs the whole catch, discards included, even where the TAC counts only landings."""
        recall = self.sharing.observe(year, seen.recall, outputs)
        caught = replace(self.sharing, on="catch").observe(year, seen.recall, outputs).taken
        hidden = jnp.append(self.sharing.undeclared, 0.0) * (year.t >= self.numbers["start"])
        take = jnp.sum(recall.taken / (1 + hidden), 1)
        catch = jnp.sum(caught / (1 + hidden), 1)
        error = self._stock_errors(year, "catch")
        return seen._replace(
            catch=seen.catch.at[:, self._now(year)].set(catch * error),
            first_take=jnp.where(year.t == 0, take, seen.first_take),
            last_take=take * error,
            counted_share=ratio(take, catch, seen.counted_share),
            recall=recall,
        )
