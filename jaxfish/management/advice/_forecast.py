"""What an assessment expects of the advice year."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from jaxfish.management.advice._forecast_settings import MEDIAN
from jaxfish.management.advice._outlook import Basis, Outlook


class Ratios(NamedTuple):
    b_over_bmsy: float
    f_over_fmsy: float


class Forecast(Protocol):
    """Estimates at the start of the advice, and what a change in fishing would bring."""

    @property
    def b_over_bmsy(self) -> float: ...

    @property
    def f_over_fmsy(self) -> float:
        """Of the current F: the interim year's, or else that of the last year fished."""

    def ratios(self, fractile: float) -> Ratios:
        """That fractile of each of those two. Their estimates stand for the medians."""

    def catch(self, multiplier: float, fractile: float) -> float:
        """That fractile of the catch, at `multiplier` times the current F."""

    def biomass_left(self, multiplier: float, fractile: float) -> float:
        """That fractile of the B/Bmsy that such fishing leaves."""


def centred(values: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Scaled so that their median along the last axis is `centre`."""
    median = np.median(values, -1, keepdims=True)
    return values * np.divide(centre, median, out=np.ones_like(median), where=median > 0)


@dataclass(frozen=True)
class ReplicateForecast:
    """A `Forecast` from replicates, in each of which the multiplier acts on its own `current_f`."""

    outlook: Outlook
    current_f: np.ndarray
    b_over_bmsy: float
    f_over_fmsy: float
    drawn_ratios: np.ndarray  # B/Bmsy and F/Fmsy, each by replicate

    def ratios(self, fractile: float) -> Ratios:
        estimates = Ratios(self.b_over_bmsy, self.f_over_fmsy)
        if fractile == MEDIAN:
            return estimates
        drawn = centred(self.drawn_ratios, np.array(estimates)[:, None])
        return Ratios(*np.quantile(drawn, fractile, axis=1).tolist())

    def catch(self, multiplier: float, fractile: float) -> float:
        takes = self.outlook.run(Basis.F, multiplier * self.current_f)
        return float(np.quantile(takes.catch, fractile))

    def biomass_left(self, multiplier: float, fractile: float) -> float:
        takes = self.outlook.run(Basis.F, multiplier * self.current_f)
        return float(np.quantile(takes.biomass[:, 0] / self.outlook.stocks.bmsy, fractile))
