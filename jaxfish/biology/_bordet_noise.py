"""The noise eps under which the stationary law is exact: its moments, whether it exists, and draws of it."""

import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath
import numpy as np

MAX_TERMS = 2000  # of the numerator and denominator of p together; each is one Beta draw


class Noise(NamedTuple):
    """alpha, beta and p are the stationary law's."""

    alpha: float
    beta: float
    p: float

    def _mean_ratio(self) -> Any:
        """1 + gamma, or r at Fox's curve, to the working precision."""
        alpha, beta, p = map(mpmath.mpf, self)
        return 1 + (alpha + 1 / p) / beta if p else (alpha + 1) / beta

    def moment(self, order: int) -> Any:
        """E[eps^order]."""
        alpha, beta, p = map(mpmath.mpf, self)
        growth = mpmath.rf(alpha + beta + order / p, order) if p else (alpha + order) ** order
        return growth / (self._mean_ratio() ** order * mpmath.rf(beta, order))

    def top(self) -> Any:
        """eps lies between 0 and this."""
        p = mpmath.mpf(self.p)
        return ((1 + p) ** (1 + 1 / p) / p if p else mpmath.e) / self._mean_ratio()

    def hausdorff(self, count: int) -> tuple[int, int] | None:
        """The first order of differences of the first `count` moments of eps/top that has the wrong sign, and
        in how many terms; None if there is none. High differences cancel, hence the extended precision."""
        with mpmath.workdps(60 + 3 * count):
            top = self.top()
            row = [self.moment(order) / top**order for order in range(count + 1)]
            for order in range(1, count + 1):
                row = [before - after for before, after in itertools.pairwise(row)]
                if wrong := sum(term < 0 for term in row):
                    return order, wrong
        return None

    def fraction(self) -> Fraction | None:
        found = Fraction(self.p).limit_denominator(MAX_TERMS)
        return (
            found
            if math.isclose(found, self.p, rel_tol=1e-9)
            and 0 < found.numerator + found.denominator <= MAX_TERMS
            and found
            else None
        )

    def obstacle(self) -> str | None:
        """The condition of the exact sampler that fails, if any."""
        if (p := self.fraction()) is None:
            return f"n - 1 must be a fraction d/q with d + q at most {MAX_TERMS:,}"
        if self.beta <= self.p * self.alpha:
            return "beta must exceed (n - 1) alpha"
        return (
            None
            if self.alpha + self.beta > p.denominator
            else "alpha + beta must exceed q, the denominator of n - 1"
        )

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """top times a product of powers of d + q independent Beta numbers, for p = d/q."""
        p, (alpha, beta, _) = self.fraction(), self
        assert p is not None
        d, q = p.numerator, p.denominator
        seconds = [((beta + i) * q - alpha * d) / (d * (d + q)) for i in range(d)]
        seconds += [(alpha + beta + j - q) * d / (q * (d + q)) for j in range(q)]
        log_noise = np.zeros(shape)
        for i, second in enumerate(seconds):
            log_noise += np.log(rng.beta((alpha + beta + i) / (d + q), second, shape)) / d
        return float(self.top()) * np.exp(log_noise)


def largest_shape(fmsy: float, f: float) -> float:
    """The n past which no variance is small enough, at this Fmsy and harvest rate; infinite if f >= Fmsy."""
    if f >= fmsy:
        return math.inf
    root = math.sqrt(fmsy**2 - 10 * fmsy * f + 12 * fmsy + 9 * f**2 - 12 * f + 4)
    return 1 + (root - 2 * fmsy**2 + 2 * fmsy * f + 3 * fmsy - 3 * f + 2) / (2 * (fmsy - f) ** 2)
