"""The closed loop: observe with error, assess, set TACs, share them, and fish with error."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._arrays import Array, Float
from jaxfish._safe import ratio
from jaxfish._status import Status
from jaxfish.fishery._layout import Key, Layout, owned
from jaxfish.fishery._model import Decision, Model, static, stream
from jaxfish.fishery._renewal import total_biomass
from jaxfish.fishery._year import Year
from jaxfish.inference._levenberg_marquardt import levenberg_marquardt
from jaxfish.inference.least_squares._model import QUANTITIES, Form, Series, evaluate
from jaxfish.management._projection import advice_rule, within_change
from jaxfish.management._quotas import Recall, Sharing

MAX_REFIT_STEPS = 30
# ln of r, k over the largest past catch, and the latest depletion.
BOUNDS = np.log([[0.01, 0.5, 0.005], [1.5, 1000.0, 1.5]])
_HIGHEST_FIRST_DEPLETION = np.log(2.0)
CAUTIOUS_START = np.log([0.3, 20.0, 0.3])
# A refit has no one to look at it, so r and the first depletion are drawn gently to their first values.
PULL = 0.1


class Observed(NamedTuple):
    """By stock, and by year from the first of the history."""

    catch: Float[Array, "stock year"]
    log_index: Float[Array, "stock year"]  # NaN where there is none
    first_biomass: Float[Array, " stock"]
    first_catch: Float[Array, " stock"]
    estimate: Float[Array, "stock 3"]  # as BOUNDS
    tac: Float[Array, " stock"]
    recall: Recall


def refit_residuals(
    x: Array, catch: Array, log_index: Array, known: Array, centre: Array, n: float, backward: bool
) -> tuple[Array, Array]:
    """The least-squares method's model, and its quantities. `known` marks the years that have passed."""
    seen = ~jnp.isnan(log_index[None])
    series = Series(
        catch,
        known,
        jnp.where(seen, log_index, 0.0),
        0.0 * seen,
        1.0 * seen,
        0.0 * seen,
        np.array([[-np.inf], [np.inf]]),
    )
    at = evaluate(x, series, Form(n, "discrete", "log-index", False, backward))
    return jnp.append(at.residuals, PULL * (at.log_quantities[:3:2] - centre)), at.log_quantities


def _descend(starts: Array, model: Callable, backward: bool) -> tuple[Array, Array, Array]:
    """From the best of `starts`: the quantities, the sum of squares, and whether it converged."""

    def residuals(x: Array) -> Array:
        return model(x, backward=backward)[0]

    costs = jax.vmap(lambda x: jnp.sum(residuals(x) ** 2))(starts)
    start = starts[jnp.argmin(jnp.nan_to_num(costs, nan=jnp.inf))]
    upper = BOUNDS[1] if backward else np.append(BOUNDS[1, :2], _HIGHEST_FIRST_DEPLETION)
    x, cost, status = levenberg_marquardt(residuals, start, BOUNDS[0], upper, MAX_REFIT_STEPS, 1e-8)
    return model(x, backward=backward)[1], cost, status == Status.OK


def _refit(
    last: Array, catch: Array, log_index: Array, known: Array, centre: Array, n: float
) -> tuple[Array, Array, Array]:
    """The estimate, its quantities, and whether it failed. A fished-down stock is well posed backwards and a
    healthy one forwards, so both are tried: from the last estimate, or a safer one if new catches rule it out."""
    model = partial(refit_residuals, catch=catch, log_index=log_index, known=known, centre=centre, n=n)
    first = last.at[2].set(centre[1])
    found = (
        _descend(jnp.stack([last, last - np.array([0, 0, 0.5]), CAUTIOUS_START]), model, True),
        _descend(jnp.stack([first, first + np.array([0, 0.2, 0])]), model, False),
    )
    logs, costs, converged = (jnp.stack(pair) for pair in zip(*found, strict=True))
    # An unfinished descent spoils a finished one only by being clearly better.
    best = jnp.argmin(costs * jnp.where(converged, 1.0, 1.001))
    return (
        logs[best, np.array([0, 1, QUANTITIES.index("final_depletion")], np.int32)],
        logs[best],
        ~converged[best],
    )


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ClosedLoop:
    """A `Manager`. A TAC for year t rests on catches up to t - 1 and on indices up to t - `lag`."""

    sharing: Sharing
    past_catch: Float[Array, "stock past"]
    past_log_index: Float[Array, "stock past"]
    log_level: Float[Array, " stock"]  # of the index in the reference year, without error
    unit: Float[Array, " stock"]  # of catch, in refits
    first_estimate: Float[Array, "stock 3"]
    centre: Float[Array, "stock 2"]  # ln of r and of the first depletion
    numbers: dict[str, Any]  # start, every, lag, multiplier, max_change and the three sds
    kind: str = static()
    n: float = static()
    rule: Callable | None = static()

    def kept_keys(self, layout: Layout) -> set[Key]:
        return set()

    def first_memory(self, model: Model) -> Observed:
        ahead, unknown = ((0, 0), (0, model.years)), jnp.full(len(self.unit), jnp.nan)
        return Observed(
            jnp.pad(self.past_catch, ahead), jnp.pad(self.past_log_index, ahead, constant_values=jnp.nan), unknown,
            unknown, self.first_estimate, unknown, self.sharing.first_recall(model.layout),
        )  # fmt: skip

    def _error(self, year: Year, name: str) -> Array:
        """Lognormal, of mean 1."""
        if year.chance.key is None:
            return jnp.ones(len(self.unit))
        keys = [
            jax.random.fold_in(stream(year.chance.key, f"{name} {stock}"), year.t)
            for stock in self.sharing.stocks
        ]
        sd = self.numbers[f"{name}_sd"]
        return jnp.exp(sd * jnp.stack([jax.random.normal(key) for key in keys]) - sd**2 / 2)

    def _from_refits(
        self, seen: Observed, log_index: Array, known: Array
    ) -> tuple[Array, Array, Array, Array]:
        def one(last: Array, catch: Array, log_index: Array, centre: Array) -> tuple:
            return _refit(last, catch, log_index, known, centre, self.n)

        x, logs, failed = jax.vmap(one)(
            seen.estimate, seen.catch / self.unit[:, None], log_index, self.centre
        )
        found = dict(zip(QUANTITIES, jnp.exp(logs).T, strict=False))
        biomass, bmsy = found["final_depletion"] * found["k"] * self.unit, found["bmsy"] * self.unit
        tac = self.numbers["multiplier"] * (self.rule or advice_rule)(biomass, bmsy, found["fmsy"]) * biomass
        return (
            jnp.where(failed, jnp.nan, tac),
            jnp.where(jnp.isfinite(logs.sum(1))[:, None], x, seen.estimate),
            biomass,
            failed,
        )

    def _advise(self, seen: Observed, now: Array) -> tuple[Array, Array, Array, Array]:
        """The TACs, the estimates, the estimated biomass and whether a refit failed, which keeps the last TAC."""
        years = jnp.arange(seen.catch.shape[1])
        log_index = jnp.where(years <= now - self.numbers["lag"], seen.log_index, jnp.nan)
        last = jnp.where(jnp.isnan(seen.tac), seen.catch[:, now - 1], seen.tac)
        tac, rest = (
            self.numbers["multiplier"] * seen.first_catch,
            (seen.estimate, jnp.nan * last, jnp.zeros(len(last), bool)),
        )
        if self.kind == "production-model":
            tac, *rest = self._from_refits(seen, log_index, years < now)  # type: ignore[assignment]
        elif self.kind == "index":
            back = jnp.cumsum(~jnp.isnan(log_index[:, ::-1]), 1)[:, ::-1]
            recent, before = (
                jnp.nanmean(jnp.where(window, jnp.exp(log_index), jnp.nan), 1)
                for window in (back <= 2, (back > 2) & (back <= 5))
            )
            tac = self.numbers["multiplier"] * last * ratio(recent, before, 1.0)
        limited = within_change(tac, last, self.numbers["max_change"], seen.first_catch)
        limited = jnp.where(self.numbers["max_change"] > 1, tac, limited)
        return jnp.where(jnp.isnan(tac), last, limited), *rest

    def decide(self, year: Year, seen: Observed) -> Decision:
        layout, stocks, now = year.model.layout, self.sharing.stocks, self.past_catch.shape[1] + year.t
        inputs = year.inputs({})
        biomass = jnp.stack(
            [
                total_biomass(layout.stock(name), owned(inputs, name), year.stocks[name].numbers)
                for name in stocks
            ]
        )
        biomass = jnp.where(
            jnp.isnan(biomass), jnp.stack([year.stocks[name].past_ssb[0] for name in stocks]), biomass
        )
        first = jnp.where(year.t == 0, biomass, seen.first_biomass)
        index = self.log_level + jnp.log(jnp.maximum(biomass / first, 1e-6) * self._error(year, "index"))
        seen = seen._replace(log_index=seen.log_index.at[:, now].set(index), first_biomass=first)
        since = year.t - self.numbers["start"]
        unchanged = (seen.tac, seen.estimate, jnp.nan * first, jnp.zeros(len(stocks), bool))
        is_due = (since >= 0) & (since % self.numbers["every"] == 0)
        tac, estimate, estimated, failed = jax.lax.cond(
            is_due, lambda: self._advise(seen, now), lambda: unchanged
        )
        decision = self.sharing.decide(
            year, seen.recall, (tac * self._error(year, "implementation"))[:, None]
        )
        found = {
            "tac": tac,
            "estimated_biomass": estimated,
            "refit_failed": jnp.where(is_due, failed, jnp.nan),
        }
        return decision._replace(
            memory=seen._replace(tac=tac, estimate=estimate, recall=decision.memory),
            records=decision.records
            | {f"stocks.{name}": dict(zip(stocks, x, strict=True)) for name, x in found.items()},
        )

    def observe(self, year: Year, seen: Observed, outputs: Any) -> Observed:
        recall = self.sharing.observe(year, seen.recall, outputs)
        hidden = jnp.append(self.sharing.undeclared, 0.0) * (year.t >= self.numbers["start"])
        declared = jnp.sum(recall.taken / (1 + hidden), 1)
        return seen._replace(
            catch=seen.catch.at[:, self.past_catch.shape[1] + year.t].set(
                declared * self._error(year, "catch")
            ),
            first_catch=jnp.where(year.t == 0, declared, seen.first_catch),
            recall=recall,
        )
