"""Each parameter in the terms of the calibrated fishery's tables, with its interval and what it rests on."""

from typing import NamedTuple

import numpy as np

from jaxfish._results._intervals import TAILS
from jaxfish.fishery._changes import Reach
from jaxfish.fishery._inputs import EFFORT
from jaxfish.fishery._layout import FLEETS, STATIC, Layout
from jaxfish.inference.calibration._choices import RECIPES
from jaxfish.inference.calibration._ending import Ending
from jaxfish.inference.calibration._series import Label
from jaxfish.inference.calibration._stages import StageFit

_NORMAL_LIMIT = 1.959964
_LEFT_TO_THE_PRIOR = 0.5  # the share of a prior's variance, above which the data have told little


class Estimate(NamedTuple):
    label: Label
    value: float
    lower: float
    upper: float
    rests_on: str  # "data"; "pooled", if mostly on other fleets' or stocks' data; or "prior"
    deviations: np.ndarray  # of each draw from the estimate: in the logarithm if its recipe `is_log`
    reaches: list[Reach]


def touched(inputs: dict, reaches: list[Reach]) -> np.ndarray:
    """The entries that a parameter changes."""
    arrays = [np.asarray(inputs[reach.key]) for reach in reaches]
    return np.concatenate(
        [x[np.broadcast_to(reach.mask != 0, x.shape)] for x, reach in zip(arrays, reaches, strict=True)]
    )


def _resting_on(fit: StageFit) -> list[str]:
    """By comparing the variance left with the prior's: of the parameter, and of its distance from its fellows."""
    labels = fit.problem.unknowns.labels
    names = np.array([label.name for label in labels])
    fellows = np.equal.outer(names, names)
    from_fellows = np.eye(len(names)) - fellows / fellows.sum(1, keepdims=True)

    def own_variances(covariance: np.ndarray) -> np.ndarray:
        return np.sum(from_fellows @ covariance * from_fellows, 1)

    prior = fit.problem.unknowns.covariance
    is_unknown = np.diag(fit.covariance) > _LEFT_TO_THE_PRIOR * np.diag(prior)
    is_pooled = own_variances(fit.covariance) > _LEFT_TO_THE_PRIOR * own_variances(prior)
    is_pooled &= (fellows.sum(1) > 1) & np.array([RECIPES[name].shared_sd > 0 for name in names])
    return np.select([is_unknown, is_pooled], ["prior", "pooled"], "data").tolist()


def _catchability(layout: Layout, ending: Ending, label: Label) -> tuple[float, np.ndarray]:
    """The metier's Fbar, or a static species' kg, for one unit of effort in the new reference year."""
    stock = layout.stock(label.stock)
    cell = layout.cells.index((label.fleet, label.metier))
    inputs = ending.inputs
    effort = np.prod([inputs[FLEETS, name][cell] for name in EFFORT])
    if stock.owner == STATIC:
        row = layout.static.index(stock)
        rate = inputs[STATIC, "lpue"][row, cell] * effort
        factors = ending.drawn[STATIC, "catchability"][:, row, cell]
    else:
        rate = inputs[stock.name, "f"][cell]
        factors = ending.drawn[stock.name, "catchability"][:, cell]
    if stock.has_ages:
        by_age = rate.reshape(-1, len(stock.ages)).mean(0)
        rate = np.average(by_age, weights=inputs[stock.name, "fbar_weight"])
    return float(rate / effort), np.log(factors)


def _price(layout: Layout, ending: Ending, label: Label) -> tuple[float, np.ndarray]:
    """The mean over the metiers' landings, and over the categories alike."""
    stock = layout.stock(label.stock)
    row = layout.static.index(stock) if stock.owner == STATIC else ...
    prices = ending.inputs[stock.owner, "price"][row]
    drawn = np.moveaxis(ending.drawn[stock.owner, "price"], 0, -1)[row]
    weights = ending.landings[layout.names.index(stock.name)]
    return float(prices.mean(1) @ weights / weights.sum()), np.log(drawn.sum((0, 1)) / prices.sum())


def estimates_of(fit: StageFit, ending: Ending) -> list[Estimate]:
    """An input with several entries for one parameter, such as ages, is given as their mean."""
    unknowns = fit.problem.unknowns
    layout = fit.problem.past.model.layout
    starts = {
        (stock, name): known.start
        for stock, known in fit.problem.past.stocks.items()
        for name in ("numbers", "biomass")
    }
    found = []
    for i, (label, reaches, rests_on) in enumerate(
        zip(unknowns.labels, unknowns.reaches, _resting_on(fit), strict=True)
    ):
        deviations = fit.draws[:, i] - fit.estimate[i]
        sd = np.sqrt(fit.covariance[i, i])
        if label.name in ("catchability", "price"):
            value, deviations = (_catchability if label.name == "catchability" else _price)(
                layout, ending, label
            )
            sd = deviations.std()
        elif reaches[0].key in starts:
            value = np.sum(starts[reaches[0].key]) * np.exp(fit.estimate[i])
        else:
            value = np.nanmean(touched(ending.inputs, reaches))
        limits = (
            _NORMAL_LIMIT * sd * np.array([-1, 1]) if fit.sampler is None else np.quantile(deviations, TAILS)
        )
        lower, upper = sorted(value * np.exp(limits) if RECIPES[label.name].is_log else value + limits)
        if np.isfinite(value):  # a metier that has stopped fishing has no catchability to report
            found.append(Estimate(label, float(value), lower, upper, rests_on, deviations, reaches))
    return found
