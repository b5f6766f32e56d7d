"""Project a fishery's stocks, fleets and economics under scenarios or a target."""

import argparse

from jaxfish.cli import _fishery_options as fishery_options
from jaxfish.cli import _options as options
from jaxfish.cli._devices import is_first_process


def add_options(parser: argparse.ArgumentParser) -> None:
    fishery_options.add_fishery_options(parser)
    fishery_options.add_run_options(parser)
    add = parser.add_argument
    add(
        "--scenario",
        metavar="NAME",
        action="append",
        help="from fishery.toml, or status-quo (the default); repeat to compare",
    )
    add(
        "--all-scenarios",
        action="store_true",
        help="compare the status quo and all of the fishery's scenarios",
    )
    add(
        "--output",
        metavar="GROUP[.NAME]",
        action="append",
        help="what to keep; repeatable; default: stocks and fleets",
    )
    add(
        "--quantile", type=float, metavar="P", action="append", help="repeatable; default: 0.05, 0.5 and 0.95"
    )
    add("--float32", action="store_true", help="run replicates in single precision")
    options.add_output_options(parser)


def run(args: argparse.Namespace) -> options.Outcome:
    from jaxfish.tasks.simulation import simulate as task

    fishery = fishery_options.open_given_fishery(args)
    names = list(fishery.scenarios) if args.all_scenarios else args.scenario
    scenarios = task.chosen_scenarios(fishery, names, fishery_options.given_target(args, fishery.fleets))
    job = task.plan_job(
        fishery, args.years, scenarios, args.replicates, args.seed, args.output or task.DEFAULT_OUTPUTS,
        args.quantile or task.DEFAULT_QUANTILES,
    )  # fmt: skip
    job = task.with_run_options(job, args.float32, args.out and args.out / "unfinished")
    outcome = options.produce(args, lambda progress: task.run_job(job, progress))
    if is_first_process(args):
        task.clear_checkpoint(job)
    return outcome
