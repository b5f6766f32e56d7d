"""The Kobe II strategy matrix: the chance of being within Fmsy and Bmsy, under each constant catch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfish._numerics._status import Status
from jaxfish.management.advice._outlook import Basis, Outlook


class KobeRow(NamedTuple):
    """One catch. The others are shares of replicates by year, each judged by its own Bmsy and Fmsy."""

    catch: float
    p_f_ok: np.ndarray  # the whole catch is taken, with F at most Fmsy
    p_b_ok: np.ndarray  # B is at least Bmsy on 1 January
    p_green: np.ndarray  # both


def kobe_matrix(outlook: Outlook, catches: Sequence[float], years: int) -> list[KobeRow]:
    return [_row(outlook, catch, years) for catch in sorted(set(catches))]


def _row(outlook: Outlook, catch: float, years: int) -> KobeRow:
    stocks = outlook.stocks
    takes = outlook.run(Basis.CATCH, catch, years)
    biomass = np.column_stack([stocks.biomass, takes.biomass[:, :-1]])
    # A catch that cannot be taken is overfishing, even where f_max holds F under Fmsy.
    is_taken = takes.status != Status.OUT_OF_REACH
    is_f_ok = is_taken & (takes.f <= stocks.fmsy[:, None])
    is_b_ok = biomass >= stocks.bmsy[:, None]
    return KobeRow(catch, is_f_ok.mean(0), is_b_ok.mean(0), (is_f_ok & is_b_ok).mean(0))
