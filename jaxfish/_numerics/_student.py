"""Student's t distribution. Importing SciPy's takes longer than a least-squares fit."""

import math

_MAX_STEPS = 100
_SETTLED = 1e-12  # a Newton step this small leaves only rounding error


def student_quantile(degrees_of_freedom: int, probability: float) -> float:
    """For a whole number of degrees of freedom, v, and a probability of at least 0.5.

    With t = sqrt(v) tan(a), the angle a has a density in proportion to cos(a)^(v-1). Newton's method rises
    steadily to the angle, since that density falls.
    """
    power = degrees_of_freedom - 1
    wanted = (2 * probability - 1) * _integral_of_cosine(power, math.pi / 2)
    angle = 0.0
    for _ in range(_MAX_STEPS):
        step = (wanted - _integral_of_cosine(power, angle)) / math.cos(angle) ** power
        angle += step
        if abs(step) < _SETTLED:
            break
    return math.sqrt(degrees_of_freedom) * math.tan(angle)


def student_tails(degrees_of_freedom: int, t: float) -> float:
    """The chance of a value farther from 0 than t."""
    power = degrees_of_freedom - 1
    angle = math.atan(abs(t) / math.sqrt(degrees_of_freedom))
    return max(1 - _integral_of_cosine(power, angle) / _integral_of_cosine(power, math.pi / 2), 0.0)


def _integral_of_cosine(power: int, angle: float) -> float:
    """Of cos^power from 0 to `angle`, by parts, two powers at a time."""
    sine = math.sin(angle)
    cosine = math.cos(angle)
    integral = sine if power % 2 else angle
    for p in range(2 + power % 2, power + 1, 2):
        integral = (cosine ** (p - 1) * sine + (p - 1) * integral) / p
    return integral
