"""The catalogue of outputs, and one year's values laid out on their group's axes."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.economics._catalogue import FLEET_INDICATORS, FLEET_LIMITS
from jaxfish.fishery._layout import STATIC, Layout, StockLayout

if TYPE_CHECKING:
    from jax import Array

AXES = {
    "stocks": ("stock",),
    "fleets": ("fleet",),
    "metiers": ("cell",),
    "catches": ("stock", "cell"),
    "ages": ("stock", "age"),
    "fishing": ("stock", "cell", "age"),
    "categories": ("stock", "cell", "category"),
    "cohorts": ("stock", "season", "morph", "age"),
    "quotas": ("stock", "fleet"),
}
# An output is computed under its full name, GROUP.NAME, somewhere in the yearly step, and is listed here.
_NAMES = {
    "stocks": (
        "ssb",
        "next_ssb",
        "biomass",
        "recruits",
        "fbar",
        "catch",
        "landings",
        "discards",
        "other_landings",
        "revenue",
        "blim",
        "below_blim",
        "ever_below_blim",
        "collapsed",
    ),
    "fleets": FLEET_INDICATORS,
    "metiers": (
        "vessels",
        "trips_per_vessel",
        "effort",
        "catch",
        "landings",
        "revenue",
        "revenue_per_vessel",
        "net_revenue_per_vessel",
        "return_to_share_per_vessel",
        "crew_pay_per_vessel",
        "sorting_rate",
        "crew_size",
    ),
    "catches": ("catch", "landings", "discards", "landed_discards", "revenue", "undersized_revenue"),
    "ages": ("numbers", "z", "other_f", "catch_numbers", "catch", "landings"),
    "fishing": ("f", "lethal_f", "catch_numbers", "landings", "discards", "landed_discards"),
    "categories": ("price", "landings", "landed_discards"),
    "cohorts": ("numbers", "z"),
    "quotas": ("quota", "taken", "chokes"),
}
# The groups that have a meaning for some kinds of stock only.
_KINDS_IN = {
    "ages": ("annual", "quarterly"),
    "fishing": ("annual", "quarterly"),
    "categories": ("annual", "quarterly", "production"),
    "cohorts": ("quarterly",),
}
# What a manager records, and the limits that a fleet meets. These come only by name, not with their group.
OF_TARGETS = (
    "stocks.target",
    "stocks.target_achieved",
    "stocks.target_missed",
    "stocks.target_is_fbar",
    "stocks.target_multiplier",
)
OF_QUOTAS = (
    "fleets.at_max_effort",
    "fleets.effort_unsolved",
    "fleets.effort_held",
    "quotas.uncaught",
    "stocks.other_quota",
    "stocks.other_quota_taken",
)
OF_THE_MARKET = ("stocks.lease_price", "fleets.quota_bill")
OF_METIERS = ("metiers.fuel_cost", "metiers.other_variable_cost", "metiers.profit_per_effort")
OF_LIMITS = tuple(f"fleets.{name}" for name in FLEET_LIMITS)
OF_PROCEDURES = (
    "stocks.tac",
    "stocks.estimated_biomass",
    "stocks.refit_failed",
    "stocks.refit_on_bound",
    "stocks.effort_capped",
)
_IN_GROUPS = tuple(f"{group}.{name}" for group, names in _NAMES.items() for name in names)
OUTPUTS = (*_IN_GROUPS, *OF_TARGETS, *OF_QUOTAS, *OF_LIMITS, *OF_PROCEDURES, *OF_THE_MARKET, *OF_METIERS)


def _unknown_output(name: str) -> InputError:
    in_a_group = [one for one in OUTPUTS if one.endswith(f".{name}")]
    close = in_a_group or difflib.get_close_matches(str(name), OUTPUTS)
    hint = f" Did you mean {' or '.join(close[:3])}?" if close else ""
    return InputError(f"There is no output {name!r}. Give GROUP.NAME or a group: {', '.join(AXES)}.{hint}")


def group_of(output: str) -> str:
    return output.partition(".")[0]


def expand(names: str | Iterable[str]) -> tuple[str, ...]:
    """Full names, in the catalogue's order, for output names and whole groups."""
    wanted = {names} if isinstance(names, str) else set(names)
    for name in wanted.difference(OUTPUTS, AXES):
        raise _unknown_output(name)
    wanted |= {name for name in _IN_GROUPS if group_of(name) in wanted}
    return tuple(name for name in OUTPUTS if name in wanted)


def axis_labels(layout: Layout, group: str) -> dict[str, list]:
    """The labels along each axis of a group. Its stocks are those for which it has a meaning."""
    labels = {axis: layout.labels(axis) for axis in AXES[group]}
    if group in _KINDS_IN:
        labels["stock"] = [stock.name for stock in layout.stocks if stock.kind in _KINDS_IN[group]]
    return labels


def _shape(labels: dict[str, list]) -> tuple[int, ...]:
    return tuple(len(along) for along in labels.values())


def values_per_replicate(layout: Layout, years: int, outputs: Iterable[str]) -> int:
    return years * sum(math.prod(_shape(axis_labels(layout, group_of(name)))) for name in outputs)


@dataclass(frozen=True)
class Outputs:
    """One year's outputs by full name, assembled when asked for. What does not apply is missing.

    JAX is imported within the methods, since the catalogue above must load without it.
    """

    layout: Layout
    by_owner: dict[str, dict[str, "Array"]]  # each stock's, and those of all static species under STATIC
    whole: dict[str, Any]  # an array or, for a manager's record by stock, a mapping from the stock's name

    def __getitem__(self, name: str) -> "Array":
        import jax.numpy as jnp

        labels = axis_labels(self.layout, group_of(name))
        shape = _shape(labels)
        stocks = labels.get("stock")
        if not stocks:
            return self.whole.get(name, jnp.full(shape, jnp.nan))
        if name in self.whole:
            return jnp.stack([self.whole[name].get(stock, jnp.full(shape[1:], jnp.nan)) for stock in stocks])
        rows = [self._row(name, stock, labels)[None] for stock in self.layout.dynamic if stock.name in stocks]
        static_count = len(stocks) - len(rows)
        if static_count:
            rows.append(self.by_owner[STATIC].get(name, jnp.full((static_count, *shape[1:]), jnp.nan)))
        return jnp.concatenate(rows)

    def _row(self, name: str, stock: StockLayout, labels: dict[str, list]) -> "Array":
        """One stock's values. Its own ages or categories are spread along those of all stocks."""
        import jax.numpy as jnp

        row = self.by_owner[stock.name].get(name, jnp.full(_shape(labels)[1:], jnp.nan))
        last_axis = list(labels)[-1]
        if last_axis not in ("age", "category"):
            return row
        own = self.layout.labels(last_axis, stock)
        places = np.array([own.index(label) if label in own else -1 for label in labels[last_axis]])
        return jnp.where(places >= 0, row[..., places], jnp.nan)
