"""The parameters of one fit: their names, and their places in theta."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from jaxfish._input._errors import InputError, check_number
from jaxfish.inference._priors import check_names
from jaxfish.inference._result import per_index, q_names
from jaxfish.inference._shared_options import group_leaders
from jaxfish.inference.state_space._parameters import PARAMETERS
from jaxfish.inference.state_space._productivity import COVARIATE_EFFECT, WANDERING, Effects
from jaxfish.inference.state_space._settings import StateSpaceOptions

OUTLIERS = ("outlier_share", "outlier_width")

T = TypeVar("T")


class Unknowns(NamedTuple):
    names: list[str]  # of theta; "" for a part of PARAMETERS that this stock lacks
    indices: list[str]  # those fitted: not the one that only repeats the effort
    leaders: dict[str, str]  # for a q, observation_sd or alpha, the name under which its group is estimated
    seasons: list[str]
    effects: list[str]
    covariate_scale: float  # theta holds the logarithm of the covariate's effect times this

    @property
    def reported(self) -> list[str]:
        """Every parameter, each index having its own names."""
        of_indices = [*q_names(self.indices), *q_names(self.indices, "observation_sd")]
        others = [name for name in self.names[len(PARAMETERS) :] if name not in of_indices]
        return [*filter(None, self.names[: len(PARAMETERS)]), *of_indices, *others]

    def place(self, name: str) -> int:
        return self.names.index(self.leaders.get(name, name))

    def scale(self, name: str) -> float:
        return self.covariate_scale if name == COVARIATE_EFFECT else 1.0

    def to_theta(self, what: str, name: str, value: float) -> float:
        """`what` the value is, such as "The fixed value", begins an error."""
        label = f"{what} of {name}"
        if name == "outlier_share":
            share = check_number(label, value, 0, 1, exclusive=True)
            return np.log(share / (1 - share))
        if name == "outlier_width":
            return np.log(check_number(label, value, 1, exclusive=True) - 1)
        return self.scale(name) * np.log(check_number(label, value, 0, exclusive=True))

    def by_leader(self, what: str, given: Mapping[str, T], allowed: Sequence[str]) -> dict[str, T]:
        """What the user says of one index holds for its group. `what` it is, such as "prior", goes in errors."""
        values = per_index(given, self.indices)
        check_names(f"A state-space {what}", values, allowed)
        merged: dict[str, T] = {}
        for name, value in values.items():
            leader = self.leaders.get(name, name)
            if merged.setdefault(leader, value) != value:
                others = [other for other in values if other != name and self.leaders.get(other) == leader]
                raise InputError(f"{name} and {others[0]} are shared, but each has another {what}. Give one.")
        return merged


def outliers_from_theta(name: str, theta: np.ndarray) -> np.ndarray:
    if name == "outlier_share":
        return 1 / (1 + np.exp(-theta))
    return 1 + np.exp(theta)


def _leaders(option: str, groups: Sequence[Sequence[str]], indices: list[str], prefix: str) -> dict[str, str]:
    names = dict(zip(indices, q_names(indices, prefix), strict=True))
    return {names[index]: names[leader] for index, leader in group_leaders(option, groups, indices).items()}


def unknowns_of(
    options: StateSpaceOptions,
    indices: list[str],
    has_effort: bool,
    season: np.ndarray | None,
    effects: Effects | None,
) -> Unknowns:
    of_q = _leaders("shared_q", options.shared_q, indices, "q")
    of_sd = _leaders("shared_sd", options.shared_sd, indices, "observation_sd")
    of_alpha = _leaders("shared_sd", options.shared_sd, indices, "alpha")
    seasons = [] if season is None else [f"season_{j + 1}" for j in range(season.shape[1])]
    effect_names = [] if effects is None else effects.names

    names = [name if has_effort or "effort" not in name else "" for name in PARAMETERS]
    names += [*dict.fromkeys(of_q.values()), *dict.fromkeys(of_sd.values())]
    if options.estimate_outliers:
        names += OUTLIERS
    names += [*seasons, *effect_names]
    if options.productivity == "random":
        names += WANDERING
    scale = 1.0 if effects is None else effects.scale
    return Unknowns(names, indices, of_q | of_sd | of_alpha, seasons, effect_names, scale)
