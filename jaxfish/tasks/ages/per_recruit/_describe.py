"""The result of `per_recruit`, with warnings on what of its source played no part."""

import numpy as np

from jaxfish.tasks._shared._result import Result
from jaxfish.tasks.ages._describe_yields import describe_yields, recruitment_warnings
from jaxfish.tasks.ages._spawning_note import CURVE_WARNING
from jaxfish.tasks.ages.per_recruit._settings import PerRecruitSettings
from jaxfish.tasks.ages.per_recruit._solve import Outcome
from jaxfish.tasks.ages.per_recruit._stock import Source, Stock

_SAME_RECRUITS = 0.01  # allows for a table that was rounded


def describe(settings: PerRecruitSettings, outcome: Outcome) -> Result:
    stock = outcome.stock
    warnings = [
        *outcome.source.warnings,
        *_choice_warnings(settings, stock),
        *_fishery_warnings(outcome.source, stock),
        *_model_warnings(settings, stock),
        *recruitment_warnings(outcome.recruitment, first_age=stock.ages[0]),
        *_other_analysis_warnings(outcome),
        *_reading_warnings(settings, outcome.source),
    ]
    if stock.f_before_spawning is not None:
        # Its maturity allows for the deaths before spawning, which is what that warning asks for.
        warnings = [warning for warning in warnings if not warning.endswith(CURVE_WARNING)]
    return describe_yields(
        outcome.yields,
        title=f"{stock.name} per recruit",
        shares=settings.spr,
        curve=outcome.recruitment.curve,
        settings={"model": settings.model, "stock": stock.name},
        warnings=warnings,
    )


def _choice_warnings(settings: PerRecruitSettings, stock: Stock) -> list[str]:
    if settings.stock is not None or len(stock.among) == 1:
        return []
    return [
        f"This is {stock.name}, the first of the annual stocks {', '.join(stock.among)}. Choose with stock."
    ]


def _fishery_warnings(source: Source, stock: Stock) -> list[str]:
    """What a fishery has, and an equilibrium of its reference year has not."""
    warnings = []
    is_fished_before_spawning = stock.f_before_spawning is not None and stock.f_before_spawning.any()
    if source.kind == "fishery" and is_fished_before_spawning:
        warnings.append(
            "As in the simulator, the F before spawning stays that of the reference year, which overstates the "
            "SSB at a higher F and understates it at a lower. Give the ages table alone to let it vary."
        )
    if source.fishery._settings["changes"]:
        warnings.append("The fishery's changes were not applied: this is the stock of its reference year.")
    if stock.has_landing_obligation:
        warnings.append(
            f"The landing obligation of {stock.name} was not applied: discards are no part of the yield."
        )
    return warnings


def _model_warnings(settings: PerRecruitSettings, stock: Stock) -> list[str]:
    at_age = stock.at_age
    is_fished = at_age.selectivity > 0
    lands_stock_weight = np.allclose(at_age.landed_weight[is_fished], at_age.stock_weight[is_fished])
    if settings.model != "ricker" or lands_stock_weight:
        return []
    return [
        "Ricker's model lands every fish killed, at its growing stock weight, so catch weights and discards "
        "were not used."
    ]


def _other_analysis_warnings(outcome: Outcome) -> list[str]:
    """Another M changes the level of the recruits, and so an older curve gives another MSY."""
    ours = outcome.source.recruits or {}
    theirs = outcome.recruitment.fitted_to
    ratios = np.array([theirs[year] / ours[year] for year in theirs if ours.get(year, 0) > 0])
    if np.allclose(ratios, 1, rtol=0, atol=_SAME_RECRUITS):
        return []
    return [
        f"The curve was fitted to other recruits than this cohort analysis has: {ratios.min():.3g} to "
        f"{ratios.max():.3g} times as many. Fit it again to this analysis."
    ]


def _reading_warnings(settings: PerRecruitSettings, source: Source) -> list[str]:
    if source.kind != "vpa" or (settings.decimal is None and settings.encoding is None):
        return []
    return ["decimal and encoding are for tables, and were not used on a cohort analysis."]
