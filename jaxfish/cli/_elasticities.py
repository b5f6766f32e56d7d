"""Rank a fishery's inputs by how much they move one output."""

import argparse

from jaxfish.cli import _fishery_options as fishery_options
from jaxfish.cli import _options as options
from jaxfish.fishery._scenario import INDICES

_NARROWING = ("stock", "fleet", "metier")


def add_options(parser: argparse.ArgumentParser) -> None:
    fishery_options.add_fishery_options(parser)
    fishery_options.add_run_options(parser)
    add = parser.add_argument
    add("--output", default="fleets.gross_profit", metavar="GROUP.NAME", help="default: fleets.gross_profit")
    for index in _NARROWING:
        add(f"--{index}", metavar="NAME", help=f"of this {index}; default: the sum of all")
    add("--year", type=int, help="in this year; default: the sum of the projected years")
    add(
        "--by",
        choices=INDICES,
        action="append",
        help="indices that get their own rows; default: stock and fleet",
    )
    add("--scenario", metavar="NAME", help="from fishery.toml; default: status-quo")
    options.add_output_options(parser)


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks.simulation.elasticities import DEFAULT_BY, run_elasticities
    from jaxfish.tasks.simulation.simulate import chosen_scenarios, plan_job

    fishery = fishery_options.open_given_fishery(args)
    scenarios = chosen_scenarios(fishery, args.scenario, fishery_options.given_target(args, fishery.fleets))
    job = plan_job(fishery, args.years, scenarios, args.replicates, args.seed, [args.output])
    where = {name: getattr(args, name) for name in (*_NARROWING, "year")}
    return options.produce(
        args, lambda progress: run_elasticities(job, where, args.by or DEFAULT_BY, progress)
    )
