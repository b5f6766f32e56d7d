"""The mean length in the catch, and the lengths that it is judged by."""

import numpy as np


def first_capture_length(classes: np.ndarray, numbers: np.ndarray) -> float:
    """Lc: the smallest of the sorted `classes` with at least half the numbers of the modal one."""
    return float(classes[np.argmax(numbers >= numbers.max() / 2)])


def mean_lengths(classes: np.ndarray, numbers: np.ndarray, lc: float) -> np.ndarray:
    """By year, of the fish from `lc` up. `numbers` are by year and class; a year without any gives NaN."""
    counted = numbers * (classes >= lc)
    total = counted.sum(1)
    return counted @ classes / np.where(total > 0, total, np.nan)


def reference_length(lc: float, linf: float) -> float:
    """The mean length in equilibrium at F = M, where M is 1.5 times the growth rate k."""
    return 0.75 * lc + 0.25 * linf
