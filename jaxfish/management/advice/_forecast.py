"""What an assessment expects of the advice year, and the ICES advice that follows from it."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from jaxfish.biology._conventions import ADVICE_FRACTILE
from jaxfish.management.advice._outlook import Basis, Outlook
from jaxfish.management.advice._projection import advised_share

MEDIAN = 0.5


class Forecast(Protocol):
    """Estimates on 1 January of the advice year, and the catch that a change in fishing would bring."""

    @property
    def b_over_bmsy(self) -> float: ...

    @property
    def f_over_fmsy(self) -> float:
        """Of the current F: the interim year's, or else that of the last year fished."""

    def catch(self, multiplier: float, fractile: float) -> float:
        """That fractile of the year's catch, at `multiplier` times the current F."""


@dataclass(frozen=True)
class ReplicateForecast:
    """A `Forecast` from replicates, in each of which the multiplier acts on its own `current_f`."""

    outlook: Outlook
    current_f: np.ndarray
    b_over_bmsy: float
    f_over_fmsy: float

    def catch(self, multiplier: float, fractile: float) -> float:
        takes = self.outlook.run(Basis.F, multiplier * self.current_f)
        return float(np.quantile(takes.catch, fractile))


class Advice(NamedTuple):
    f_over_fmsy: float  # that the rule asks for
    multiplier: float  # of the current F
    median_catch: float
    catch: float


def ices_advice(forecast: Forecast, highest_f_over_fmsy: float = np.inf) -> Advice:
    """The 35th percentile of the catch at the F that the rule asks for, applied once to the estimates."""
    f_over_fmsy = advised_share(forecast.b_over_bmsy)
    multiplier = min(f_over_fmsy, highest_f_over_fmsy) / forecast.f_over_fmsy
    return Advice(
        f_over_fmsy=f_over_fmsy,
        multiplier=multiplier,
        median_catch=forecast.catch(multiplier, MEDIAN),
        catch=forecast.catch(multiplier, ADVICE_FRACTILE),
    )
