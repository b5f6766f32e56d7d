"""The parts of a fit's JSON that every method has."""

from typing import Any, NamedTuple

from jaxfish.inference._result import Interval, PriorAndPosterior, ProductionFit

Record = dict[str, Any]


class Description(NamedTuple):
    """What one method says of its fit."""

    record: Record
    warnings: list[str]


def _interval_record(interval: Interval) -> Record:
    record = {"estimate": interval.estimate, "lower": interval.lower, "upper": interval.upper}
    if interval.log_se is not None:
        record["log_se"] = interval.log_se
    return record


def intervals_record(intervals: dict[str, Interval]) -> Record:
    return {name: _interval_record(interval) for name, interval in intervals.items()}


def estimates_record(fit: ProductionFit) -> Record:
    points = {"deterministic": intervals_record(fit.points)}
    if fit.stochastic_points is not None:
        points["stochastic"] = intervals_record(fit.stochastic_points)
    return {
        "parameters": intervals_record(fit.parameters),
        "reference_points": points,
        "stock_status": intervals_record(fit.stock_status),
        "status_time": fit.status_time,
        "projection_year": fit.projection_year,
    }


def prior_posterior_rows(compared: list[PriorAndPosterior]) -> list[Record]:
    return [
        {
            "parameter": one.parameter,
            "prior": _interval_record(one.prior),
            "posterior": _interval_record(one.posterior),
            "width_ratio": one.width_ratio,
        }
        for one in compared
    ]
