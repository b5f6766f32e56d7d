"""Upper tails of the normal and chi-squared laws. Importing SciPy's takes longer than a diagnostic's refit."""

import math


def normal_tail(z: float) -> float:
    """The chance that a standard normal number exceeds z."""
    return math.erfc(z / math.sqrt(2)) / 2


def chi_squared_tail(degrees_of_freedom: int, x: float) -> float:
    """The chance of exceeding x, by parts, two degrees of freedom at a time."""
    is_odd = degrees_of_freedom % 2
    tail = 2 * normal_tail(math.sqrt(x)) if is_odd else 0.0
    for degrees in range(is_odd, degrees_of_freedom, 2):
        tail += (x / 2) ** (degrees / 2) * math.exp(-x / 2) / math.gamma(degrees / 2 + 1)
    return tail
