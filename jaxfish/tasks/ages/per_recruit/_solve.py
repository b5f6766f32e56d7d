"""The stock and the curve that `per_recruit` was given, solved by the core."""

from typing import NamedTuple

from jaxfish._input._errors import InputError
from jaxfish._runtime._float64 import in_float64
from jaxfish.biology._per_recruit import baranov_per_recruit, ricker_per_recruit
from jaxfish.biology._yield_curves import YieldCurves, spared_below_each_age, yield_curves
from jaxfish.tasks.ages._given_recruitment import OpenedRecruitment, open_recruitment
from jaxfish.tasks.ages.per_recruit._settings import PerRecruitSettings
from jaxfish.tasks.ages.per_recruit._stock import Source, Stock, chosen_stock, open_source

_MODELS = {"baranov": baranov_per_recruit, "ricker": ricker_per_recruit}


class Outcome(NamedTuple):
    source: Source
    stock: Stock
    recruitment: OpenedRecruitment
    yields: YieldCurves


@in_float64
def solve(settings: PerRecruitSettings) -> Outcome:
    source = open_source(settings)
    stock = chosen_stock(source, settings.stock)
    if settings.model == "ricker" and not (stock.at_age.stock_weight > 0).all():
        raise InputError("Ricker's model takes growth from the stock weights, which must all be above 0.")
    recruitment = open_recruitment(stock.own_curve if settings.recruitment is None else settings.recruitment)
    yields = yield_curves(
        _MODELS[settings.model],
        stock.at_age,
        by_capture_age=spared_below_each_age(stock.at_age, stock.ages),
        shares=settings.spr,
        recruits=recruitment.curve,
        current_f=stock.fbar,
    )
    return Outcome(source, stock, recruitment, yields)
