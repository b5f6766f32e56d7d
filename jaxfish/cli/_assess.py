"""Tell the state of a stock, how sure that is, and what to catch."""

import argparse
from dataclasses import fields

from jaxfish._advice_settings import AdviceSettings
from jaxfish.cli import _options as options
from jaxfish.tasks._assess import assessment_settings, run_assessment
from jaxfish.tasks._results import Assessment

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
    options.add_fit_options(parser, "least-squares")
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
    settings = assessment_settings(options.fit_options(args) | advice)
    data = options.open_data(args).read(args.stock)
    return options.produce(args, lambda progress: Assessment(run_assessment(data, *settings, progress)))
