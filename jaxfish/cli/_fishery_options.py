"""The options of the commands that take a fishery."""

import argparse
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.fishery._scenario import BEHAVIOURS
from jaxfish.io._examples import FISHERY_EXAMPLES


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


def open_given_source(args: argparse.Namespace) -> Any:
    from jaxfish.tasks._shared._managed_source import Source, is_fishery, open_source

    if args.source is None or args.example or is_fishery(args.source):
        return Source(open_given_fishery(args), False)
    if args.crew_pay or args.discount_rate is not None:
        raise InputError("A fit has no economics, so --crew-pay and --discount-rate do not apply.")
    return open_source(args.source)
