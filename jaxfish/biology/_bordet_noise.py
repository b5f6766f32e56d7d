"""The noise eps under which the stationary law is exact: its moments, whether it exists, and draws of it."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np

MAX_TERMS = 2000  # of the numerator and denominator of p together; each is one Beta draw
_DIGITS = 60  # of working precision, and the next for each moment
_DIGITS_PER_MOMENT = 3


class Noise(NamedTuple):
    """alpha, beta and p are the stationary law's. At Fox's curve p is 0."""

    alpha: float
    beta: float
    p: float

    def _mean_ratio(self) -> mpmath.mpf:
        """1 + gamma, or r at Fox's curve, to the working precision."""
        alpha, beta, p = map(mpmath.mpf, self)
        if p == 0:
            return (alpha + 1) / beta
        return 1 + (alpha + 1 / p) / beta

    def moment(self, order: int) -> mpmath.mpf:
        """E[eps^order]. `rf` is the rising factorial."""
        alpha, beta, p = map(mpmath.mpf, self)
        growth = (alpha + order) ** order if p == 0 else mpmath.rf(alpha + beta + order / p, order)
        return growth / (self._mean_ratio() ** order * mpmath.rf(beta, order))

    def top(self) -> mpmath.mpf:
        """eps lies between 0 and this."""
        p = mpmath.mpf(self.p)
        if p == 0:
            return mpmath.e / self._mean_ratio()
        return (1 + p) ** (1 + 1 / p) / p / self._mean_ratio()

    def hausdorff(self, count: int) -> tuple[int, int] | None:
        """Hausdorff's test of whether any distribution has the first `count` moments of eps/top.

        None if they pass. Otherwise the first order of their differences that has a wrong sign, and in how
        many terms. High differences cancel, hence the extended precision.
        """
        with mpmath.workdps(_DIGITS + _DIGITS_PER_MOMENT * count):
            top = self.top()
            row = [self.moment(order) / top**order for order in range(count + 1)]
            for order in range(1, count + 1):
                row = [before - after for before, after in itertools.pairwise(row)]
                if wrong := sum(term < 0 for term in row):
                    return order, wrong
        return None

    def fraction(self) -> Fraction | None:
        """p as d/q; None if it is 0, or no fraction with d + q at most `MAX_TERMS`."""
        found = Fraction(self.p).limit_denominator(MAX_TERMS)
        if found == 0 or not math.isclose(found, self.p, rel_tol=1e-9):
            return None
        if not 0 < found.numerator + found.denominator <= MAX_TERMS:
            return None
        return found

    def obstacle(self) -> str | None:
        """The condition of the exact sampler that fails, if any."""
        fraction = self.fraction()
        if fraction is None:
            return f"n - 1 must be a fraction d/q with d + q at most {MAX_TERMS:,}"
        if self.beta <= self.p * self.alpha:
            return "beta must exceed (n - 1) alpha"
        if not self.alpha + self.beta > fraction.denominator:
            return "alpha + beta must exceed q, the denominator of n - 1"
        return None

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """top times a product of powers of d + q independent Beta numbers, for p = d/q."""
        alpha, beta, _ = self
        fraction = self.fraction()
        assert fraction is not None
        d, q = fraction.as_integer_ratio()
        second_shapes = [((beta + i) * q - alpha * d) / (d * (d + q)) for i in range(d)]
        second_shapes += [(alpha + beta + j - q) * d / (q * (d + q)) for j in range(q)]
        log_noise = np.zeros(shape)
        for i, second_shape in enumerate(second_shapes):
            first_shape = (alpha + beta + i) / (d + q)
            log_noise += np.log(rng.beta(first_shape, second_shape, shape)) / d
        return float(self.top()) * np.exp(log_noise)


def largest_shape(fmsy: float, f: float) -> float:
    """The n past which no variance is small enough, at this Fmsy and harvest rate; infinite if f >= Fmsy."""
    if f >= fmsy:
        return math.inf
    root = math.sqrt(fmsy**2 - 10 * fmsy * f + 12 * fmsy + 9 * f**2 - 12 * f + 4)
    return 1 + (root - 2 * fmsy**2 + 2 * fmsy * f + 3 * fmsy - 3 * f + 2) / (2 * (fmsy - f) ** 2)
