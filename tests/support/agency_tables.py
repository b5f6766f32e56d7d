"""Invented yearly series, and tables of them as agencies keep them."""

import numpy as np

YEAR = np.arange(2001, 2009)
TRAWL = np.array([903, 1410, 620, 1180, 755, 540, 1322, 868])
LINE = np.array([303, 210, 415, 188, 360, 274, 149, 331])
CATCH = TRAWL + LINE
DISCARDS = np.array([60, 81, 43, 75, 52, 96, 38, 67])
CPUE = np.array([10.49, 6.2, 4.31, 7.75, 3.02, 5.56, 8.9, 4.87])
BIOMASS = np.array([2603, 5120, 3890, 7415, 4466, 2971, 6038, 3344])
CV = np.array([0.21, 0.18, 0.25, 0.22, 0.17, 0.3, 0.19, 0.24])
OTHER_CV = np.array([0.3, 0.41, 0.28, 0.35, 0.44, 0.26, 0.39, 0.33])
DAYS = np.array([1382, 905, 1150, 770, 1244, 690, 1011, 836])
HAULS = np.array([105, 62, 88, 71, 97, 54, 80, 66])
RATE = CATCH / BIOMASS
SEASONS = [f"{year}/{year % 100 + 1:02}" for year in YEAR]


def table(header, *columns):
    rows = (
        ",".join(x if isinstance(x, str) else f"{x:.9g}" for x in row) for row in zip(*columns, strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def same(value):
    return [value] * len(YEAR)
