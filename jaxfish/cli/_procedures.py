"""Compare management procedures in the closed loop of observing, advising and fishing."""

import argparse
from pathlib import Path

from jaxfish.cli import _fishery_options as fishery_options
from jaxfish.cli import _options as options
from jaxfish.tasks.planning.procedures._settings import ERROR_SDS, KINDS, MODELS, TIMES, ignored_options

_OWN = ("every", "lag", "multiplier", "max_change", "model", "time")


def add_options(parser: argparse.ArgumentParser) -> None:
    fishery_options.add_fishery_options(parser, "FIT_DIR|FISHERY", "a saved fit or a fishery folder")
    add = parser.add_argument_group("procedures").add_argument
    add("--procedure", choices=KINDS, action="append", help="repeatable; default: all three")
    add("--every", type=int, metavar="N", help="years that a TAC holds; default: 1")
    add("--lag", type=int, metavar="N", help="years from the last index to the TAC; default: 1")
    add("--multiplier", type=float, metavar="X", help="of each TAC; default: 1")
    add("--max-change", type=float, metavar="X", help="of a TAC, as a ratio")
    add("--model", choices=MODELS, help="of the refits; default: the fit's, or else schaefer")
    add("--time", choices=TIMES, help="of the refits; default: the fit's, or else discrete")
    add("--stock", metavar="NAME", action="append", help="a stock to manage; default: all with dynamics")
    add(
        "--history",
        metavar="STOCK=FILE",
        action="append",
        help="its catch and index before the reference year",
    )
    add("--from", dest="start", type=int, metavar="YEAR", help="the first year with TACs")
    fishery_options.add_sharing_options(parser)
    add = parser.add_argument_group("run").add_argument
    add("--years", type=int, required=True, metavar="N", help="the reference year included")
    for name, default in ERROR_SDS.items():
        add(
            f"--{name.replace('_', '-')}",
            type=float,
            default=default,
            metavar="X",
            help=f"of its logarithm; default: {default}",
        )
    add("--scenario", metavar="NAME", help="from fishery.toml, for its changes")
    add("--replicates", type=int, default=1000, metavar="N", help="default: 1000")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    options.add_output_options(parser)


def _procedures(args: argparse.Namespace) -> dict[str, dict]:
    """Each flag goes to the kinds that use it. If none does it goes to all, and the result says so."""
    procedures: dict[str, dict] = {kind: {"kind": kind} for kind in args.procedure or KINDS}
    for name in _OWN:
        if getattr(args, name) is None:
            continue
        users = [kind for kind in procedures if name not in ignored_options(kind, args.max_change)]
        for kind in users or procedures:
            procedures[kind][name] = getattr(args, name)
    return procedures


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks.planning.procedures import run_procedures

    procedures = _procedures(args)
    given = {
        name: getattr(args, name) for name in (*ERROR_SDS, "years", "scenario", "replicates", "seed")
    } | {
        "stocks": args.stock,
        "history": options.named(args.history, Path, "--history STOCK=FILE", first_sign=True),
        "quotas": fishery_options.sharing_options(args) | {"year": args.start},
    }
    source = fishery_options.open_given_source(args)
    if args.discount_rate is not None:
        source = source._replace(notes=("--discount-rate is not used: nothing here is discounted.",))
    return options.produce(args, lambda progress: run_procedures(source, procedures, given, progress))
