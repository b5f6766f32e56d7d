"""What each reader of an accepted assessment hands on."""

from typing import NamedTuple

import numpy as np

from jaxfish.io.ages._at_age import AtAge


class Assessment(NamedTuple):
    """`at_age` has "numbers" and "f" beside the catch and the biology, with fish in the files' own unit."""

    at_age: AtAge
    draws: dict[str, np.ndarray]  # "numbers" and "f" by draw, year and age; empty if the files have none
