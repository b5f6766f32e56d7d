"""The fishing pattern at age of a stock that several fleets catch, as a per-recruit model takes it."""

from typing import NamedTuple

import numpy as np

from jaxfish.biology._per_recruit import Ages


class FishingPattern(NamedTuple):
    fbar: float  # of the F that kills
    selectivity: np.ndarray  # by age, that F over Fbar
    landed_weight: np.ndarray  # by age, kg landed for each fish that fishing kills


def fishing_pattern(
    *,
    caught: np.ndarray,
    discarded: np.ndarray,
    discard_survival: np.ndarray,
    catch_weight: np.ndarray,
    discard_weight: np.ndarray,
    fbar_weight: np.ndarray,
) -> FishingPattern:
    """By age: `caught` is the F of all fleets together, and `discarded` the part of it that is thrown back."""
    lethal = caught - discard_survival * discarded
    fbar = float(np.average(lethal, weights=fbar_weight))
    landed = caught * catch_weight - discarded * discard_weight
    return FishingPattern(fbar, selectivity=lethal / fbar, landed_weight=np.nan_to_num(landed / lethal))


def with_f_before_spawning(stock: Ages, fbar: float, shares: np.ndarray) -> Ages:
    """Take the deaths by fishing at `fbar` out of a maturity that includes them, so that they can vary with F.

    `shares` are, by age, the part of a year's F that comes before spawning.
    """
    maturity = stock.maturity * np.exp(shares * fbar * stock.selectivity)
    return stock._replace(maturity=maturity, f_before_spawning=shares)
