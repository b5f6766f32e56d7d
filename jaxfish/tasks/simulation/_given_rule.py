"""The harvest rule that a simulation is to follow: a user's own, or one that `optimise` has tuned."""

import os
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError, find_label
from jaxfish._input._kinds import File, NotStorable
from jaxfish.fishery._layout import Layout
from jaxfish.management.planning._rules import RULES, FollowedRule, Rule
from jaxfish.tasks._shared._result import Result


class RuleOrResult(File):
    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, Rule | Result | str | os.PathLike):
            raise InputError(
                f"{name} must be a jaxfish.Rule, or a result of optimise or its folder; got {value!r}."
            )
        return value

    def to_file(self, value: Any) -> Any:
        if isinstance(value, Rule):
            raise NotStorable("your Rule")
        return super().to_file(value)


def _stock(layout: Layout, given: str | None) -> str:
    stocks = [stock.name for stock in layout.dynamic]
    if given is None and len(stocks) > 1:
        raise InputError(f"Give the stock that the rule manages: one of {', '.join(stocks)}.")
    if not stocks:
        raise InputError("A rule needs a stock with dynamics, and the fishery has none.")
    return stocks[find_label("stock with dynamics called", given or stocks[0], stocks)]


def _tuned(given: Any, layout: Layout, stock: str | None) -> FollowedRule:
    from jaxfish.tasks._shared._load import load

    record = (given if isinstance(given, Result) else load(given)).to_dict()
    tuned = record.get("rule")
    if not isinstance(tuned, dict):
        raise InputError("rule names a result that holds no tuned rule. Run optimise with a rule.")
    if record["status"] != "ok":
        raise InputError(f"rule names a result that is not usable ({record['status']}). See its warnings.")
    if tuned["name"] not in RULES:
        raise InputError(
            "That result tuned your own function. Give it in a Rule whose starts are the tuned values."
        )
    built_in = RULES[tuned["name"]]
    return FollowedRule(
        stock=_stock(layout, stock or tuned["stock"]),
        function=built_in.function,
        parameters={name: np.asarray(tuned[name], float) for name in built_in.parameters},
        sets=built_in.sets,
        max_change=record["settings"]["max_change"],
    )


def followed_rule(given: Any, layout: Layout, stock: str | None) -> FollowedRule:
    if not isinstance(given, Rule):
        return _tuned(given, layout, stock)
    starts = {name: np.asarray(start, float) for name, (start, _, _) in given.parameters.items()}
    return FollowedRule(_stock(layout, stock), given.function, starts, given.sets)
