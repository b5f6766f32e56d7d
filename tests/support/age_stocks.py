"""An invented age-structured stock with known numbers, and the files that an assessor would keep of it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

AGES = np.arange(1, 7)  # the last is a plus group
M = np.array([0.4, 0.3, 0.2, 0.2, 0.2, 0.2])
SELECTIVITY = np.array([0.3, 0.9, 1, 1.1, 1, 1])  # the oldest ages have the mean of the three below
STOCK_WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.2, 1.5])
LANDED_WEIGHT = 1.1 * STOCK_WEIGHT + 0.05
DISCARD_WEIGHT = 0.8 * STOCK_WEIGHT
DISCARDED = np.array([0.6, 0.2, 0.05, 0, 0, 0])
CATCH_WEIGHT = DISCARDED * DISCARD_WEIGHT + (1 - DISCARDED) * LANDED_WEIGHT
MATURITY = np.array([0, 0.5, 1, 1, 1, 1])
CURVE = {"a": 1.2e7, "b": 2000.0}  # Beverton-Holt, in fish and tonnes
YEARS = 12


@dataclass
class Stock:
    """Numbers are in thousands. After the data, F stays at its mean of their last three years."""

    seed: int = 0
    first_year: int = 2000
    recruitment_sd: float = 0.0
    f_before_spawning: float = 0.0
    m_before_spawning: float = 0.0
    selectivity: np.ndarray = field(default_factory=SELECTIVITY.copy)
    effort: np.ndarray | None = None

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        if self.effort is None:
            self.effort = rng.uniform(0.2, 0.8, YEARS)
        self.years = self.first_year + np.arange(YEARS)
        self.f = self.effort[:, None] * self.selectivity
        numbers = [1e4 * 0.5 ** np.arange(6)]
        for f in self.f:
            noise = rng.lognormal(0, self.recruitment_sd)
            numbers.append(self.next_year(numbers[-1], f, noise))
        self.numbers = np.array(numbers[:-1])
        self.survivors = numbers[-1]
        self.catch = baranov(self.numbers, self.f)

    def ssb(self, numbers, f):
        alive = np.exp(-self.f_before_spawning * f - self.m_before_spawning * M)
        return (numbers * alive) @ (STOCK_WEIGHT * MATURITY)

    def next_year(self, numbers, f, noise=1.0):
        ssb = self.ssb(numbers, f)
        recruits = noise * CURVE["a"] * ssb / (CURVE["b"] + ssb) / 1000
        left = numbers * np.exp(-f - M)
        return np.array([recruits, *left[:4], left[4:].sum()])

    def equilibrium_landings(self, fbar):
        """In tonnes, by running the stock until it settles. Fbar is of ages 2-4."""
        f = fbar * SELECTIVITY
        numbers = self.numbers[0]
        for _ in range(400):
            numbers = self.next_year(numbers, f)
        return baranov(numbers, f) @ ((1 - DISCARDED) * LANDED_WEIGHT)

    def alive(self, time_of_year):
        return self.numbers * np.exp(-(self.f + M) * time_of_year)

    def wide(self, values, labels=("1", "2", "3", "4", "5", "6+")):
        return pd.DataFrame(values, columns=list(labels)).assign(year=self.years)

    def long(self):
        columns = {
            "year": self.years[:, None],
            "age": AGES,
            "catch": self.catch,
            "discards": DISCARDED * self.catch,
            "m": M,
            "stock_weight": STOCK_WEIGHT,
            "catch_weight": CATCH_WEIGHT,
            "discard_weight": DISCARD_WEIGHT,
            "maturity": MATURITY,
            "f_before_spawning": self.f_before_spawning,
            "m_before_spawning": self.m_before_spawning,
        }
        return pd.DataFrame({name: np.broadcast_to(x, self.f.shape).ravel() for name, x in columns.items()})

    def surveys(self, noise=0.0):
        """Lowestoft series of different years, ages, efforts and seasons; the second has its own plus group."""
        rng = np.random.default_rng(self.seed + 1)
        effort = rng.uniform(1, 5, (YEARS, 1))
        spring = self.alive(0.25) * [0.01, 0.02, 0.03, 0.03, 0.03, 0.03]
        autumn = self.alive(0.8)
        autumn = np.column_stack([autumn[:, :2], autumn[:, 2:].sum(1)]) * [0.5, 0.2, 0.1]
        autumn *= rng.lognormal(0, noise, autumn.shape)
        spring *= rng.lognormal(0, noise, spring.shape)
        return [
            series("Spring survey", self.years, "0.2 0.3", "1 6", np.hstack([effort, effort * spring])),
            series("Autumn", self.years[3:], "0.7 0.9", "1 3+", np.insert(autumn, 0, 1.0, axis=1)[3:]),
        ]

    def lowestoft(self, folder, surveys=None):
        """The index of a set with discards, which names a tuning file."""
        landed = (1 - DISCARDED) * self.catch
        contents = {
            1: landed @ LANDED_WEIGHT[:, None],
            2: landed,
            3: LANDED_WEIGHT[None],
            4: STOCK_WEIGHT[None],
            5: M[None],
            6: MATURITY[None],
            7: np.array([[self.f_before_spawning]]),
            8: np.array([[self.m_before_spawning]]),
            22: DISCARDED * self.catch,
            23: DISCARD_WEIGHT[None],
        }
        layouts = {(YEARS, 6): 1, (1, 6): 2, (1, 1): 3, (YEARS, 1): 5}
        folder.mkdir(exist_ok=True)
        for code, values in contents.items():
            header = f"Invented\n1 {code}\n{self.years[0]} {self.years[-1]}\n1 6\n{layouts[values.shape]}\n"
            (folder / f"file{code}.dat").write_text(header + rows(values))
        (folder / "fleets.tun").write_text(tuning_file(surveys or self.surveys()))
        names = [f"file{code}.dat" for code in contents]
        (folder / "cod.idx").write_text("\n".join(["Invented", "1", *names, "FLEETS.TUN"]))
        return folder / "cod.idx"


def baranov(numbers, f):
    return numbers * f / (f + M) * -np.expm1(-f - M)


def rows(values):
    return "".join(" ".join(map(repr, row)) + "\n" for row in np.asarray(values, float).tolist())


def series(name, years, season, ages, values):
    return f"{name}\n{years[0]} {years[-1]}\n1 1 {season}\n{ages}\n{rows(values)}"


def tuning_file(surveys):
    return f"Invented surveys\n{100 + len(surveys)}\n{''.join(surveys)}"
