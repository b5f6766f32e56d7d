"""Find the harvest rule, effort or TACs that do best within a limit on risk."""

import argparse
from dataclasses import fields
from typing import Any

from jaxfish.cli import _fishery_options as fishery_options
from jaxfish.cli import _options as options
from jaxfish.tasks.planning.optimise._settings import CHOICES, RULES, OptimiseSettings

_BY_NAME = {
    "final_ssb": ("[STOCK=]X", "the mean SSB to leave; default: what constant Fmsy leaves, or Bmsy if less"),
    "min_profit": ("[FLEET=]X", "a floor on the mean gross profit of each year"),
    "min_wage": ("[FLEET=]X", "a floor on the mean gross wage of each year"),
}


def probability_or_none(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def add_options(parser: argparse.ArgumentParser) -> None:
    fishery_options.add_fishery_options(parser, "FIT_DIR|FISHERY", "a saved fit or a fishery folder")
    add = parser.add_argument_group("what to set").add_argument
    add("--years", type=int, required=True, metavar="N", help="the reference year included")
    add("--control", choices=CHOICES["control"], help="default: a rule on a fit, effort on a fishery")
    add("--rule", choices=RULES, help="default: hockey-stick")
    add("--by", choices=CHOICES["by"], help="for effort (default: fleet) or a TAC (default: year)")
    add("--stock", metavar="NAME", help="of the rule, the TAC and the baseline; default: the first")
    add("--objective", choices=CHOICES["objective"], help="default: catch")
    add("--scenario", metavar="NAME", help="from fishery.toml, for its changes")
    add = parser.add_argument_group("constraints").add_argument
    add(
        "--risk",
        type=probability_or_none,
        default=0.05,
        metavar="P",
        help="of being below Blim, or none; default: 0.05",
    )
    add("--risk-measure", choices=CHOICES["risk_measure"], help="default: prob3, the worst year")
    add("--risk-from", type=int, metavar="YEAR", help="the first 1 January at which it counts")
    for name, (form, meaning) in _BY_NAME.items():
        add(f"--{name.replace('_', '-')}", metavar=form, action="append", help=meaning)
    add(
        "--bounds",
        type=options.span,
        metavar="LO:HI",
        help="times the reference year's effort or catch; default: 0:3",
    )
    add("--max-change", type=float, metavar="X", help="of effort or catch from year to year, as a ratio")
    add("--max-variation", type=float, metavar="X", help="the mean yearly change of the catch, as a ratio")
    add = parser.add_argument_group("search").add_argument
    add("--trade-off", action="store_true", help="search again under other limits on risk and change")
    add("--replicates", type=int, metavar="N", help="to tune on; default: 500")
    add("--steps", type=int, metavar="N", help="default: 300")
    add("--seed", type=int, metavar="N", help="default: 0")
    options.add_output_options(parser)


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks.planning.optimise import optimise_source

    given: dict[str, Any] = {one.name: getattr(args, one.name, None) for one in fields(OptimiseSettings)}
    given |= {
        name: options.one_or_named(given[name], f"--{name.replace('_', '-')} {form}")
        for name, (form, _) in _BY_NAME.items()
    }
    source = fishery_options.open_given_source(args)
    if args.discount_rate is not None and args.objective in (None, "catch"):
        source = source._replace(notes=("--discount-rate is not used: the mean catch is not discounted.",))
    return options.produce(args, lambda progress: optimise_source(source, args.scenario, given, progress))
