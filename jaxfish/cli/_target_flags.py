"""The flags that make a `Target` or `Quotas`, and how they overrule the [target] of a settings file."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, Integer, Named, Number
from jaxfish._input._settings import Settings, option
from jaxfish.cli._command import Command
from jaxfish.cli._flags import add_flags, flag_values
from jaxfish.cli._quota_flags import QuotaFlags
from jaxfish.fishery._scenario import CONTROLS, FORMS, GOALS, TAC_ON, Quotas, Target
from jaxfish.tasks.simulation._run_settings import RunSettings

_YEAR = Integer(0, 9999)
_OF_QUOTAS_TOO = {"year", "until", "on"}


@dataclass(frozen=True, kw_only=True)
class TargetFlags(Settings):
    """But for `goals`, each is named as its argument of `Target`, which checks it."""

    HEADING = "target"

    goals: Mapping[str, float] | None = option(
        "GOAL is tac, fbar or ssb; with a tac and an fbar, the TAC holds until the Fbar is reached",
        Named(Number()),
        default=None,
        flag="--target",
        metavar="STOCK:GOAL=X",
    )
    year: int | None = option(
        "default: the first after the reference year", _YEAR, default=None, flag="--from", metavar="YEAR"
    )
    until: int | None = option("after it, effort stays as it is", _YEAR, default=None, metavar="YEAR")
    on: str = option("what a TAC limits", Choice(TAC_ON), default=Target.on, flag="--tac-on")
    control: str = option("what is moved", Choice(CONTROLS), default=Target.control)
    form: str = option("how it is moved", Choice(FORMS), default=Target.form)
    weights: Mapping[str, float] | None = option(
        "its part in the change of effort; default: 1",
        Named(Number()),
        default=None,
        flag="--weight",
        metavar="FLEET[:METIER]=W",
    )
    other_weight: float | None = option(
        "of the fleets not modelled; 0 leaves them alone", Number(), default=None, metavar="W"
    )
    f_max: float | None = option("the Fbar at which effort stops rising; default: 5", Number(), default=None)


@dataclass(frozen=True, kw_only=True)
class TacFlags(QuotaFlags):
    HEADING = QuotaFlags.HEADING

    tac: Mapping[str, float] | None = option(
        "a TAC to share among the fleets", Named(Number()), default=None, flag="--quota", metavar="STOCK=X"
    )
    fbar: Mapping[str, float] | None = option(
        "an Fbar from which each year's TAC is set",
        Named(Number()),
        default=None,
        flag="--quota-at-f",
        metavar="STOCK=F",
    )


def _stock_and_goals(given: Mapping[str, float]) -> dict[str, Any]:
    """From STOCK:GOAL. Goals that are not given become None, so that none is left over from a file."""
    stocks = set()
    goals: dict[str, Any] = dict.fromkeys(GOALS)
    for name, value in given.items():
        stock, _, goal = name.rpartition(":")
        if not stock or goal.lower() not in GOALS:
            raise InputError(
                f"Expected --target STOCK:tac=X, STOCK:fbar=X or STOCK:ssb=X; got '{name}={value:g}'."
            )
        stocks.add(stock)
        goals[goal.lower()] = value
    if len(stocks) > 1:
        raise InputError(
            "One change of effort can meet a target on one stock only. For several, use --quota."
        )
    return {"stock": stocks.pop(), **goals}


def _weights_by_fleet(given: Mapping[str, float], fleets: Callable[[], Sequence[str]]) -> dict[str, Any]:
    """From FLEET or FLEET:METIER. A fleet's own name may hold a colon, and only then are `fleets` needed."""
    with_colon = [name for name in given if ":" in name]
    of_metiers = set(with_colon).difference(fleets()) if with_colon else set()
    weights: dict[str, Any] = {}
    for name, weight in given.items():
        fleet, metier = name.rsplit(":", 1) if name in of_metiers else (name, "")
        if metier and isinstance(weights.get(fleet, {}), dict):
            weights.setdefault(fleet, {})[metier] = weight
        elif fleet not in weights:
            weights[fleet] = weight
        else:
            raise InputError(f"Give {fleet} one weight, or one for each metier.")
    return weights


def _quotas(earlier: Target | Quotas | None, flags: dict[str, Any]) -> Quotas:
    """TACs overrule the file's stock by stock. A file's `Target` is set aside whole."""
    base = earlier if isinstance(earlier, Quotas) else Quotas()
    named = {*flags.get("tac", ()), *flags.get("fbar", ())}
    arguments = dict(flags)
    for goal in ("tac", "fbar"):
        of_file = {stock: x for stock, x in (getattr(base, goal) or {}).items() if stock not in named}
        arguments[goal] = of_file | flags.get(goal, {}) or None
    return replace(base, **arguments)


def _target(
    earlier: Target | Quotas | None, flags: dict[str, Any], fleets: Callable[[], Sequence[str]]
) -> Target:
    """Weights overrule the file's fleet by fleet. A file's `Quotas` are set aside whole."""
    base = earlier if isinstance(earlier, Target) else None
    arguments = {name: value for name, value in flags.items() if name != "goals"}
    if "goals" in flags:
        arguments |= _stock_and_goals(flags["goals"])
    if "weights" in flags:
        of_file = {} if base is None else base.weights or {}
        arguments["weights"] = {**of_file, **_weights_by_fleet(flags["weights"], fleets)}
    return Target(**arguments) if base is None else replace(base, **arguments)


def overruled(
    earlier: Target | Quotas | None, args: argparse.Namespace, fleets: Callable[[], Sequence[str]]
) -> Target | Quotas | None:
    """The management that the flags ask for, starting from that of the settings file."""
    of_target = flag_values(args, TargetFlags)
    of_quotas = flag_values(args, TacFlags)
    if not of_target and not of_quotas:
        return earlier
    if {"tac", "fbar"} & set(of_quotas) or (isinstance(earlier, Quotas) and "goals" not in of_target):
        if set(of_target) - _OF_QUOTAS_TOO:
            raise InputError("Of the target options, --quota goes with --from, --until and --tac-on alone.")
        return _quotas(earlier, of_quotas | of_target)
    if of_quotas:
        raise InputError("--behaviour and the other quota options need a --quota.")
    if earlier is None and "goals" not in of_target:
        raise InputError("--from, --weight and the other target options need a --target.")
    return _target(earlier, of_target, fleets)


class CommandWithTarget(Command):
    """Of a task whose settings are `RunSettings`."""

    def add_flags(self, parser: argparse.ArgumentParser) -> None:
        super().add_flags(parser)
        add_flags(parser, TargetFlags)
        add_flags(parser, TacFlags)

    def settings(self, args: argparse.Namespace) -> Any:
        settings: RunSettings = super().settings(args)

        def fleets() -> list[str]:
            from jaxfish.tasks._shared._managed_source import open_given_source

            return open_given_source(settings).fishery.fleets

        return replace(settings, target=overruled(settings.target, args, fleets))
