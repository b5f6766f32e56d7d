"""Tell the state of a stock, how sure that is, and what to catch."""

import argparse
from dataclasses import fields

from jaxfish.cli import _options as options
from jaxfish.management.advice._settings import AdviceSettings
from jaxfish.tasks.assessment.assess import plan_assessment, run_assessment

_ADVICE_OPTIONS = {
    "horizon": (int, "years to project"),
    "interim_years": (int, "years between the data and the advice year"),
    "interim_catch": (float, "yearly catch in those years; default: fish at status-quo F"),
    "previous_advice": (float, "what changes in catch are measured from; default: the last catch"),
    "f_max": (float, "the largest F; default: 0.95, or 3 in continuous time"),
    "discount_rate": (float, "of catch on the effort path"),
    "max_change": (float, "of effort from year to year, as a ratio"),
    "biomass_floor": (float, "B/Bmsy to stay above on the effort path"),
    "max_risk": (float, "of being below that floor in any one year"),
    "final_biomass": (float, "median B/Bmsy to leave at the end of the effort path"),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    options.add_data_options(parser)
    options.add_fit_options(parser, "bayes")
    parser.add_argument("--no-diagnostics", action="store_true", help="skip the peels and other refits")
    options.add_output_options(parser)
    add = parser.add_argument_group("advice").add_argument
    add(
        "--catch",
        dest="catches",
        type=float,
        metavar="X",
        action="append",
        help="a further catch option; repeatable",
    )
    for name, (kind, meaning) in _ADVICE_OPTIONS.items():
        default = getattr(AdviceSettings, name)
        text = meaning if default is None else f"{meaning}; default: {default}"
        add(f"--{name.replace('_', '-')}", type=kind, metavar="N" if kind is int else "X", help=text)


def run(args: argparse.Namespace) -> options.Outcome:
    advice = {one.name: getattr(args, one.name) for one in fields(AdviceSettings)}
    plan = plan_assessment(options.fit_options(args) | advice)
    data = options.open_data(args).read(args.stock)
    return options.produce(
        args, lambda progress: run_assessment(data, plan, not args.no_diagnostics, progress)
    )
