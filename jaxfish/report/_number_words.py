"""Numbers as a reader wants to see them."""

import math


def number(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return "n/a"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")  # 9.996 becomes 10.0, which needs one decimal fewer
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    return f"{value:,.{decimals}f}"


def percent(share: float | None, signed: bool = False) -> str:
    if share is None:
        return "n/a"
    if signed:
        return f"{share:+z.0%}"
    if 0 < share < 0.0005:  # rounding must not turn a chance into a certainty
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    if 0 < share < 0.1:
        return f"{share:.1%}"
    return f"{share:.0%}"
