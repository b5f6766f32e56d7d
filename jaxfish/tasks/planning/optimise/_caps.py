"""The caps and bounds that shape an optimised policy, named beside it."""

import numpy as np

from jaxfish._results._data import year_ranges
from jaxfish.fishery._year import sum_by_fleet
from jaxfish.management.fleets._settings import largest_f
from jaxfish.management.planning._goal import Results
from jaxfish.management.planning._policies import Controls
from jaxfish.report._words import number, percent
from jaxfish.tasks.planning.optimise._settings import Rule
from jaxfish.tasks.planning.optimise._setup import MOST_QUOTA_EFFORT, Setup

_TAKEN = 0.99  # of a TAC, on average, below which a warning is given
_OFTEN = 0.01  # the share of replicates from which a cap is warned of
_AT_BOUND = 1e-6  # of a parameter's range
_AT_CAP = 0.999


def _f_max(setup: Setup) -> float:
    return largest_f(setup.layout.stock(setup.stock))


def _at_f_max(setup: Setup, results: Results) -> np.ndarray:
    """By replicate and managed year: whether the F of the managed stock has reached its cap."""
    fbar = results["stocks.fbar"][:, 1:, setup.layout.names.index(setup.stock)]
    return fbar >= _AT_CAP * _f_max(setup)


def share_at_f_max(setup: Setup, results: Results) -> float:
    """The share of replicates in which F reaches its cap in some year."""
    return float(_at_f_max(setup, results).any(1).mean())


def f_max_warnings(setup: Setup, results: Results) -> list[str]:
    """A rule, or one TAC for all, gets no more than the cap on F yields. Effort has only its bounds."""
    settings = setup.settings
    is_capped = settings.control == "rule" or (settings.control, settings.by) == ("tac", "year")
    share = share_at_f_max(setup, results)
    if not is_capped or share < _OFTEN:
        return []
    years = setup.layout.first_year + 1 + np.flatnonzero(_at_f_max(setup, results).any(0))
    return [
        f"The F of {setup.stock} stops at its cap of {_f_max(setup):g} in {percent(share)} of runs, in "
        f"{year_ranges(years)}. Less is caught there than the policy asks, so its catch, variation and risk "
        "rest on that cap. Tighten the limit on risk, or loosen any on change."
    ]


def untaken_warnings(setup: Setup, tacs: np.ndarray, results: Results) -> list[str]:
    """Past what the fleets can take, a TAC changes nothing, so its figure means nothing."""
    by = setup.settings.by
    layout = setup.layout
    output = "stocks.catch" if by == "year" else "catches.catch"
    taken = results[output][:, :, layout.names.index(setup.stock)].mean(0)
    if by == "fleet":
        taken = sum_by_fleet(layout, taken)
    is_short = np.reshape(taken, tacs.shape) < _TAKEN * tacs
    years = layout.first_year + 1 + np.flatnonzero(is_short[1:].any(1))
    if not years.size:
        return []
    cap = f"an F of {_f_max(setup):g}" if by == "year" else f"{MOST_QUOTA_EFFORT} times the reference year's"
    return [
        f"In {year_ranges(years)} a TAC is more than the fleets can take at their most effort, {cap}. "
        "Read the catch there."
    ]


def parameter_warnings(setup: Setup, controls: Controls) -> list[str]:
    """The parameters of a rule that end on a bound. Nothing lies below 0, so that bound hides nothing."""
    names = [name for name, shape in setup.policy.shapes for _ in range(int(np.prod(shape)))]
    remedy = (
        "Widen it." if isinstance(setup.settings.rule, Rule) else "To widen it, write the rule as a Rule."
    )
    notes = []
    for name, x, low, high in zip(names, controls.x, controls.low, controls.high, strict=True):
        if x > 1 - _AT_BOUND:
            bound = f"upper bound of {number(high, 4)}"
        elif x < _AT_BOUND and low != 0:
            bound = f"lower bound of {number(low, 4)}"
        else:
            continue
        notes.append(f"The rule's {name} is on its {bound}, which shapes the result. {remedy}")
    return notes


def default_bound_warnings(setup: Setup, multiples: np.ndarray) -> list[str]:
    """Where a plan, by year and holder, reaches an upper bound that the user did not choose."""
    high = setup.settings.span[1]
    years = setup.layout.first_year + np.flatnonzero((multiples >= _AT_CAP * high).any(1))
    if setup.settings.bounds is not None or not years.size:
        return []
    return [
        f"In {year_ranges(years)} the plan is on the default upper bound of {high:g} times the reference "
        "year's, which shapes the result. Give the bounds that the fleets really have."
    ]
