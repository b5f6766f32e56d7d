"""The catalogue of outputs, and one year's values laid out on their group's axes."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish.economics import DISCOUNTED
from jaxfish.fishery._layout import STATIC, Layout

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
_WHOLE = "effort landings revenue crew_surplus gross_value_added gross_profit net_profit"
_PER_VESSEL = (
    f"{_WHOLE} trips hours_at_sea net_revenue return_to_share crew_pay net_crew_pay labour_opportunity_cost "
    "personnel_cost profit_after_depreciation break_even_revenue"
)
_NAMES = {
    "stocks": "ssb next_ssb biomass recruits fbar catch landings discards other_landings revenue blim below_blim "
    "ever_below_blim collapsed",
    "fleets": f"vessels {_WHOLE} {' '.join(name + '_per_vessel' for name in _PER_VESSEL.split())} fuel crew_size "
    "producer_surplus state_surplus personnel_cost_per_person gross_wage net_wage gross_wage_per_fte "
    "gross_wage_per_hour value_added_margin value_added_per_fte gross_profit_margin net_profit_margin "
    "profitability_class margin_trend_class at_a_loss revenue_over_break_even fuel_per_tonne fuel_per_value_added "
    "gross_profit_over_value_added revenue_over_capital gross_profit_over_capital return_on_fixed_assets "
    "return_on_investment net_profit_over_capital revenue_per_person_effort "
    + " ".join(f"discounted_{name}" for name in DISCOUNTED),
    "metiers": "vessels trips_per_vessel effort catch landings revenue revenue_per_vessel net_revenue_per_vessel "
    "return_to_share_per_vessel crew_pay_per_vessel sorting_rate crew_size",
    "catches": "catch landings discards landed_discards revenue undersized_revenue",
    "ages": "numbers z other_f catch_numbers catch landings",
    "fishing": "f lethal_f catch_numbers landings discards landed_discards",
    "categories": "price landings landed_discards",
    "cohorts": "numbers z",
    "quotas": "quota taken chokes",
}
# What a manager records, and the limits that a fleet meets. These come only by name, not with their group.
OF_TARGETS = tuple(f"stocks.target{name}" for name in ("", "_achieved", "_missed", "_is_fbar", "_multiplier"))
OF_QUOTAS = (
    "fleets.at_max_effort",
    "fleets.effort_unsolved",
    "fleets.effort_held",
    "quotas.uncaught",
    "stocks.other_quota",
    "stocks.other_quota_taken",
)
OF_LIMITS = ("fleets.at_max_crew", "fleets.over_a_year_at_sea")
OF_PROCEDURES = (
    "stocks.tac",
    "stocks.estimated_biomass",
    "stocks.refit_failed",
    "stocks.refit_on_bound",
    "stocks.effort_capped",
)
_IN_GROUPS = tuple(f"{group}.{name}" for group, names in _NAMES.items() for name in names.split())
OUTPUTS = (*_IN_GROUPS, *OF_TARGETS, *OF_QUOTAS, *OF_LIMITS, *OF_PROCEDURES)


def expand(names: str | Iterable[str]) -> tuple[str, ...]:
    """Full names, in the catalogue's order, for output names and whole groups."""
    wanted = {names} if isinstance(names, str) else set(names)
    for name in wanted - {*OUTPUTS, *AXES}:
        close = [one for one in OUTPUTS if one.endswith(f".{name}")] or difflib.get_close_matches(
            str(name), OUTPUTS
        )
        hint = f" Did you mean {' or '.join(close[:3])}?" if close else ""
        raise InputError(f"There is no output {name!r}. Give GROUP.NAME or a group: {', '.join(AXES)}.{hint}")
    return tuple(
        name
        for name in OUTPUTS
        if name in wanted or (name in _IN_GROUPS and name.partition(".")[0] in wanted)
    )


def axis_labels(layout: Layout, group: str) -> dict[str, list]:
    """The labels along each axis of a group. Its stocks are those for which it has a meaning."""
    labels = {axis: layout.labels(axis) for axis in AXES[group]}
    if group in ("ages", "fishing", "categories", "cohorts"):
        kinds = {"categories": ("annual", "quarterly", "production"), "cohorts": ("quarterly",)}
        labels["stock"] = [
            s.name for s in layout.stocks if s.kind in kinds.get(group, ("annual", "quarterly"))
        ]
    return labels


@dataclass(frozen=True)
class Outputs:
    """One year's outputs by full name, assembled when asked for. What does not apply is missing."""

    layout: Layout
    by_owner: dict[str, dict[str, Any]]
    whole: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        import jax.numpy as jnp

        labels = axis_labels(self.layout, name.partition(".")[0])
        shape = tuple(map(len, labels.values()))
        if "stock" not in labels or not labels["stock"]:
            return self.whole.get(name, jnp.full(shape, jnp.nan))
        if name in self.whole:
            return jnp.stack(
                [self.whole[name].get(stock, jnp.full(shape[1:], jnp.nan)) for stock in labels["stock"]]
            )
        rows, last = [], list(labels)[-1]
        for stock in (stock for stock in self.layout.dynamic if stock.name in labels["stock"]):
            row = self.by_owner[stock.name].get(name, jnp.full(shape[1:], jnp.nan))
            if last in ("age", "category"):
                own = self.layout.labels(last, stock)
                places = np.array([own.index(label) if label in own else -1 for label in labels[last]])
                row = jnp.where(places >= 0, row[..., places], jnp.nan)
            rows.append(row[None])
        if len(rows) < shape[0]:
            rows.append(
                self.by_owner[STATIC].get(name, jnp.full((shape[0] - len(rows), *shape[1:]), jnp.nan))
            )
        return jnp.concatenate(rows)
