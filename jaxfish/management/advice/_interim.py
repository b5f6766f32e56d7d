"""From the last recorded catch to 1 January of the advice year."""

from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish.biology._curve import Curve
from jaxfish.management.advice._outlook import Basis, Outlook, Stocks, draw_shocks
from jaxfish.management.advice._settings import AdviceSettings
from jaxfish.management.advice._targets import Take

_AS_GOOD_AS_CLOSED = 1e-3  # of the F in the last year fished
Draws = dict[str, np.ndarray]


class Interim(NamedTuple):
    outlook: Outlook  # on 1 January of the advice year
    takes: Take | None  # by replicate and interim year
    current_f: np.ndarray  # of the year before the advice year, or if that is closed, of the last year fished
    is_closed: bool

    def status(self) -> tuple[float, float]:
        """The medians of B/Bmsy, and of the current F over Fmsy."""
        stocks = self.outlook.stocks
        b_over_bmsy = np.median(stocks.biomass / stocks.bmsy)
        f_over_fmsy = np.median(self.current_f / stocks.fmsy)
        return float(b_over_bmsy), float(f_over_fmsy)

    def share_capped(self) -> float:
        """Of replicates in which the interim fishing needed more than f_max in some year."""
        if self.takes is None:
            return 0.0
        return float(np.mean((self.takes.status == Status.OUT_OF_REACH).any(1)))


def starting_stocks(draws: Draws, years: int, surveyed_years: int, time: str, seed: int) -> Stocks:
    """With process noise for `years`.

    In the first `surveyed_years` it is not drawn: surveys after the last catch let the fit estimate it.
    """
    shocks = draw_shocks(draws["process_sd"], max(years, surveyed_years), time, seed)
    if surveyed_years:
        shocks[:, :surveyed_years] = 0.0
        shocks[:, surveyed_years - 1, -1] = draws["surveyed_shock"]
    curve = Curve(draws["r"], draws["k"], draws["n"])
    return Stocks(curve, draws["biomass"], draws["bmsy"], draws["fmsy"], shocks)


def through_interim(outlook: Outlook, draws: Draws, settings: AdviceSettings) -> Interim:
    """Fish the interim years at each replicate's last F, or at the given catch."""
    takes = None
    latest_f = draws["f"]
    if settings.interim_years:
        if settings.interim_catch is None:
            takes = outlook.run(Basis.F, draws["f"], settings.interim_years)
        else:
            takes = outlook.run(Basis.CATCH, settings.interim_catch, settings.interim_years)
        outlook = outlook.after(takes)
        latest_f = np.asarray(takes.f[:, -1])
    is_closed = bool(np.median(latest_f) < _AS_GOOD_AS_CLOSED * np.median(draws["last_fished_f"]))
    current_f = draws["last_fished_f"] if is_closed else latest_f
    return Interim(outlook, takes, current_f, is_closed)
