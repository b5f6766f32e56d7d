"""Compare management procedures in the closed loop of observing, advising and fishing."""

import argparse
from pathlib import Path

from jaxfish.cli import _fishery_options as fishery_options
from jaxfish.cli import _options as options

_OWN = ("every", "lag", "multiplier", "max_change", "model")
_SDS = {"index_sd": 0.2, "catch_sd": 0.05, "implementation_sd": 0.1}
_KINDS = ("production-model", "index", "constant-catch")


def add_options(parser: argparse.ArgumentParser) -> None:
    fishery_options.add_fishery_options(parser, "FIT_DIR|FISHERY", "a saved fit or a fishery folder")
    add = parser.add_argument_group("procedures").add_argument
    add("--procedure", choices=_KINDS, action="append", help="repeatable; default: all three")
    add("--every", type=int, metavar="N", help="years that a TAC holds; default: 1")
    add("--lag", type=int, metavar="N", help="years from the last index to the TAC; default: 1")
    add("--multiplier", type=float, metavar="X", help="of each TAC; default: 1")
    add("--max-change", type=float, metavar="X", help="of a TAC, as a ratio")
    add("--model", choices=("schaefer", "fox"), help="of the refits; default: schaefer")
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
    for name, default in _SDS.items():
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


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks._procedures import run_procedures

    shared = {name: getattr(args, name) for name in _OWN if getattr(args, name) is not None}
    procedures = {kind: {"kind": kind} | shared for kind in args.procedure or _KINDS}
    given = {name: getattr(args, name) for name in (*_SDS, "years", "scenario", "replicates", "seed")} | {
        "stocks": args.stock,
        "history": options.named(args.history, Path, "--history STOCK=FILE", first_sign=True),
        "quotas": fishery_options.sharing_options(args) | {"year": args.start},
    }
    source = fishery_options.open_given_source(args)
    return options.produce(args, lambda progress: run_procedures(source, procedures, given, progress))
