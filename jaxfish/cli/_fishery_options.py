"""The options of the commands that take a fishery."""

import argparse
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.fishery._scenario import BEHAVIOURS, Quotas, Target
from jaxfish.io._examples import FISHERY_EXAMPLES

_SHAPING = ("year", "until", "on", "control", "form", "other_weight", "f_max")


def add_fishery_options(
    parser: argparse.ArgumentParser, source: str = "FISHERY", meaning: str = "a fishery folder"
) -> None:
    add = parser.add_argument_group("fishery").add_argument
    add("source", nargs="?", metavar=source, help=meaning)
    add("--example", choices=FISHERY_EXAMPLES, help="use the bundled, invented fishery instead")
    add("--crew-pay", choices=CREW_PAY, help="default: the fishery's")
    add("--discount-rate", type=float, metavar="X", help="default: the fishery's")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where a table leaves it in doubt")
    add("--encoding", metavar="NAME", help="of tables that are neither Unicode nor Windows-1252")


def open_given_fishery(args: argparse.Namespace) -> Any:
    from jaxfish.tasks._shared._fishery import open_fishery

    fishery = open_fishery(args.source, args.example, args.decimal, args.encoding)
    changed = {
        name: getattr(args, name) for name in ("crew_pay", "discount_rate") if getattr(args, name) is not None
    }
    return fishery._replaced(changed) if changed else fishery


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("run").add_argument
    add("--years", type=int, required=True, metavar="N", help="the reference year included")
    add("--replicates", type=int, default=0, metavar="N", help="default: one run without noise")
    add("--seed", type=int, default=0, metavar="N", help="of every random draw; default: 0")
    add_sharing_options(parser)(
        "--quota", metavar="STOCK=X", action="append", help="a TAC to share among the fleets; repeatable"
    )
    add = parser.add_argument_group("target").add_argument
    add(
        "--target",
        metavar="STOCK:GOAL=X",
        action="append",
        help="tac, fbar or ssb; a tac and an fbar mean TAC, then Fbar",
    )
    add(
        "--from",
        dest="target_year",
        type=int,
        metavar="YEAR",
        help="default: the first after the reference year",
    )
    add("--until", dest="target_until", type=int, metavar="YEAR", help="after it, effort stays as it is")
    add("--tac-on", dest="target_on", choices=("catch", "landings"), help="default: catch")
    add("--control", dest="target_control", choices=("time-at-sea", "vessels"), help="default: time-at-sea")
    add("--form", dest="target_form", choices=("multiplicative", "additive"), help="default: multiplicative")
    add(
        "--weight",
        metavar="FLEET[:METIER]=W",
        action="append",
        help="its part in the change of effort; default: 1",
    )
    add(
        "--other-weight",
        dest="target_other_weight",
        type=float,
        metavar="W",
        help="of the fleets not modelled; 0 leaves them alone",
    )
    add(
        "--f-max",
        dest="target_f_max",
        type=float,
        metavar="X",
        help="the Fbar at which effort stops rising; default: 5",
    )


def add_sharing_options(parser: argparse.ArgumentParser) -> Any:
    add = parser.add_argument_group("quotas").add_argument
    add("--behaviour", choices=BEHAVIOURS, help="when a fleet stops; default: first-quota")
    add(
        "--on-quota",
        metavar="FLEET",
        action="append",
        help="repeatable; the others keep their effort; default: all",
    )
    add("--undeclared", type=float, metavar="X", help="fleets fish 1 + X times what they declare")
    add("--max-effort", type=float, metavar="X", help="over the effort without quotas; default: 5")
    return add


def sharing_options(args: argparse.Namespace) -> dict[str, Any]:
    given = {
        "behaviour": args.behaviour,
        "fleets": args.on_quota,
        "undeclared": args.undeclared,
        "max_effort": args.max_effort,
    }
    return {name: x for name, x in given.items() if x is not None}


def given_target(args: argparse.Namespace, fleets: list[str]) -> Target | Quotas | None:
    from jaxfish.cli._options import named

    options = {name: value for name in _SHAPING if (value := getattr(args, f"target_{name}")) is not None}
    if args.quota:
        if args.target or args.weight or set(options) - {"year", "until", "on"}:
            raise InputError("Of the target options, --quota goes with --from, --until and --tac-on alone.")
        return Quotas(tac=named(args.quota, float, "--quota STOCK=X"), **sharing_options(args), **options)
    if sharing_options(args):
        raise InputError("--behaviour and the other quota options need a --quota.")
    if not args.target:
        if options or args.weight:
            raise InputError("--from, --weight and the other target options need a --target.")
        return None
    form = "--target STOCK:tac=X, STOCK:fbar=X or STOCK:ssb=X"
    goals = {
        tuple(name.rpartition(":")[::2]): value for name, value in named(args.target, float, form).items()
    }
    if any(not stock or goal.lower() not in ("tac", "fbar", "ssb") for stock, goal in goals):
        raise InputError(f"Expected {form}; got {' '.join(args.target)!r}.")
    if len(stocks := {stock for stock, _ in goals}) > 1:
        raise InputError(
            "One change of effort can meet a target on one stock only. For several, use --quota."
        )
    weights: dict[str, Any] = {}
    for name, weight in named(args.weight, float, "--weight FLEET=W or FLEET:METIER=W").items():
        fleet, _, metier = (name, "", "") if name in fleets or ":" not in name else name.rpartition(":")
        if fleet in weights and not (metier and isinstance(weights[fleet], dict)):
            raise InputError(f"Give {fleet} one weight, or one for each metier.")
        weights[fleet] = weights.get(fleet, {}) | {metier: weight} if metier else weight
    given: dict[str, Any] = {goal.lower(): value for (_, goal), value in goals.items()}
    return Target(stocks.pop(), weights=weights or None, **given, **options)


def open_given_source(args: argparse.Namespace) -> Any:
    from jaxfish.tasks._shared._managed_source import Source, is_fishery, open_source

    if args.source is None or args.example or is_fishery(args.source):
        return Source(open_given_fishery(args), False)
    if args.crew_pay or args.discount_rate is not None:
        raise InputError("A fit has no economics, so --crew-pay and --discount-rate do not apply.")
    return open_source(args.source)
