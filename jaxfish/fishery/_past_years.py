"""A stock's biology and selectivity in recent years, as changes to its inputs that replicates draw from.

A draw takes weights, maturity and natural mortality from one year, and selectivity and the share discarded from
another. Each change is a ratio to the reference year, so that edits to the tables and scenarios still act.
"""

from collections.abc import Mapping

import numpy as np

from jaxfish.fishery._history import Series, given_or

MOST_YEARS = 50
# The rows of a change. The drawn ones are every pair of years.
REFERENCE_ROW = 0
MEAN_ROW = 1
FIRST_DRAWN_ROW = 2

Change = tuple[np.ndarray, np.ndarray]  # the fields of an `Affine`, by row and age


def _filled(values: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    """A gap takes its age's mean."""
    count = np.sum(~np.isnan(values), 0)
    mean = np.where(count > 0, np.nansum(values, 0) / np.maximum(count, 1), otherwise)
    return given_or(values, mean)


def _filled_weights(weights: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return _filled(np.where(weights > 0, weights, np.nan), otherwise)


def _by_row(values: np.ndarray, years: np.ndarray) -> np.ndarray:
    """`values` are by year, the reference year last. `years` has the one that each drawn row takes."""
    return np.vstack([values[-1], values.mean(0), values[years]])


def _relative(by_row: np.ndarray) -> Change:
    """Where the reference year has 0 there is no ratio, and the value is added."""
    reference = by_row[REFERENCE_ROW]
    has_ratio = reference > 0
    return np.where(has_ratio, by_row / np.where(has_ratio, reference, 1.0), 1.0), by_row * ~has_ratio


def past_years(ages: Series, inputs: Mapping[str, np.ndarray]) -> dict[str, Change]:
    """By input, from the history of an annual stock's `ages` in the years to draw, the reference year last."""
    count = len(ages["f"])
    of_biology, of_fishing = np.divmod(np.arange(count**2), count)
    rows = {
        name: _by_row(_filled(ages[name], inputs[name]), of_biology)
        for name in ("natural_mortality", "maturity")
    }
    rows["stock_weight"] = _by_row(_filled_weights(ages["stock_weight"], inputs["stock_weight"]), of_biology)

    # A fish caught weighs what the landed and the discarded do, in the shares of the other year.
    discarded = _filled(ages["discard_share"], 0.0)
    catch_weight = _filled_weights(ages["catch_weight"], inputs["catch_weight"])
    discard_weight = _filled_weights(
        np.where(discarded > 0, ages["discard_weight"], np.nan), catch_weight.mean(0)
    )
    landed = np.where(discarded < 1, 1 - discarded, np.nan)
    landed_weight = _filled_weights(
        (catch_weight - discarded * discard_weight) / landed, catch_weight.mean(0)
    )
    share = _by_row(discarded, of_fishing)
    rows["discard_weight"] = _by_row(discard_weight, of_biology)
    rows["catch_weight"] = share * rows["discard_weight"] + (1 - share) * _by_row(landed_weight, of_biology)
    if discarded.any():
        rows["discard_share"] = rows["other_discard_share"] = share
    else:
        del rows["discard_weight"]
    changes = {name: _relative(by_row) for name, by_row in rows.items()}

    fbar = ages["f"] @ inputs["fbar_weight"]
    selectivity = _filled(ages["f"] / np.where(fbar > 0, fbar, np.nan)[:, None], 1.0)
    scale, shift = _relative(_by_row(selectivity, of_fishing))
    changes["f"] = changes["other_f"] = (scale, 0 * shift)  # an age that no fleet fishes stays so
    return changes
