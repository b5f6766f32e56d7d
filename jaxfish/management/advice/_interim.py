"""From the last recorded catch to 1 January of the advice year."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish.biology._conventions import F_MAX
from jaxfish.biology._curve import curve_of
from jaxfish.management.advice._outlook import Basis, Outlook, Stocks, YearlySteps
from jaxfish.management.advice._targets import Take

_AS_GOOD_AS_CLOSED = 1e-3  # of the F in the last year fished
Draws = dict[str, np.ndarray]


class InterimPlan(NamedTuple):
    """The years between the last catch and the advice, and how they are fished."""

    years: int
    catch: float | None = None  # in each
    f_multiplier: float | None = None  # of the F in the last year fished

    def f(self, draws: Draws) -> np.ndarray:
        """By replicate, unless a catch is given."""
        return draws["f"] if self.f_multiplier is None else self.f_multiplier * draws["last_fished_f"]


class Interim(NamedTuple):
    outlook: Outlook  # on 1 January of the advice year
    takes: Take | None  # by replicate and interim year
    current_f: np.ndarray  # of the year before the advice year, or if that is closed, of the last year fished
    is_closed: bool

    def ratios(self) -> np.ndarray:
        """B/Bmsy, and the current F over Fmsy, each by replicate."""
        stocks = self.outlook.stocks
        return np.array([stocks.biomass / stocks.bmsy, self.current_f / stocks.fmsy])

    def status(self) -> tuple[float, float]:
        """The medians of those."""
        b_over_bmsy, f_over_fmsy = np.median(self.ratios(), 1)
        return float(b_over_bmsy), float(f_over_fmsy)

    def share_capped(self) -> float:
        """Of replicates in which the interim fishing needed more than f_max in some year."""
        if self.takes is None:
            return 0.0
        return float(np.mean((self.takes.status == Status.OUT_OF_REACH).any(1)))


def starting_outlook(draws: Draws, shocks: np.ndarray, year: int, time: str, f_max: float | None) -> Outlook:
    """The replicates on 1 January after the last catch."""
    stocks = Stocks(curve_of(draws), draws["biomass"], draws["bmsy"], draws["fmsy"], shocks)
    yearly = None
    if "is_yearly" in draws:
        yearly = YearlySteps(draws["is_yearly"] > 0, f_max or F_MAX["discrete"])
    return Outlook(stocks, year, time, f_max or F_MAX[time], yearly)


def through_interim(outlook: Outlook, draws: Draws, plan: InterimPlan) -> Interim:
    takes = None
    latest_f = draws["f"]
    if plan.years:
        basis, value = (Basis.F, plan.f(draws)) if plan.catch is None else (Basis.CATCH, plan.catch)
        takes = outlook.run(basis, value, plan.years)
        outlook = outlook.after(takes)
        latest_f = np.asarray(takes.f[:, -1])
    is_closed = bool(np.median(latest_f) < _AS_GOOD_AS_CLOSED * np.median(draws["last_fished_f"]))
    current_f = draws["last_fished_f"] if is_closed else latest_f
    return Interim(outlook, takes, current_f, is_closed)
