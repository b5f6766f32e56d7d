"""One stage as a least-squares problem, with a Jacobian that costs few passes through the simulator.

The landings of one stock do not depend on another's parameters, nor the costs of one fleet on another's. So
parameters that touch no block of series in common share one tangent, which is their colour.
"""

from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np

from jaxfish._numerics._arrays import Array
from jaxfish._runtime._compile import Compiled
from jaxfish._runtime._float64 import pad, to_numpy
from jaxfish.inference.calibration._choices import RECIPES
from jaxfish.inference.calibration._errors import ErrorForm, error_form
from jaxfish.inference.calibration._past import Past
from jaxfish.inference.calibration._replay import Change, predict
from jaxfish.inference.calibration._series import Label, Observed
from jaxfish.inference.calibration._unknowns import Unknowns

_ROOM = 64  # parameters come in multiples of it, so that a hindcast can reuse the program
_MOST_TANGENTS = 64  # in one pass
_PRICES = ("price", "")  # the one block of all prices, which substitutes tie together


@Compiled
def predictions_and_slopes(
    past: Past, settled: tuple[Change, ...], free: Change, tangents: Array, *, kinds: tuple[str, ...]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """By kind. The slopes are by year, series and tangent."""

    def predicted(values: Array) -> dict[str, Array]:
        return predict(past, (*settled, free._replace(values=values)), kinds)

    def along(tangent: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        return jax.jvp(predicted, (free.values,), (tangent,))

    return jax.vmap(along, out_axes=(None, -1))(tangents)


class Block(NamedTuple):
    series: slice
    parameters: np.ndarray  # those that can change its series


class Linear(NamedTuple):
    """On the log scale, by year and series. Both are 0 where nothing is observed."""

    residuals: np.ndarray  # observed less predicted; NaN if a prediction is not above 0
    slopes: np.ndarray  # of the predictions, by colour too


def _block_of(series: Label) -> tuple[str, str]:
    if series.name == "price":
        return _PRICES
    return ("stock", series.stock) if series.stock else ("fleet", series.fleet)


def _touches(parameter: Label, block: tuple[str, str]) -> bool:
    kind, name = block
    if RECIPES[parameter.name].stage == "market":
        return block == (("fleet", parameter.fleet) if parameter.fleet else _PRICES)
    return getattr(parameter, kind) in ("", name)


def _colours(blocks: list[Block], count: int) -> np.ndarray:
    """Each parameter gets the lowest colour that none of its blocks has yet."""
    blocks_of: list[list[int]] = [[] for _ in range(count)]
    for position, block in enumerate(blocks):
        for parameter in block.parameters:
            blocks_of[parameter].append(position)
    taken: list[set[int]] = [set() for _ in blocks]
    colours = np.zeros(count, int)
    for parameter in sorted(range(count), key=lambda parameter: -len(blocks_of[parameter])):
        used = set().union(*(taken[position] for position in blocks_of[parameter]))
        colours[parameter] = min(set(range(len(used) + 1)) - used)
        for position in blocks_of[parameter]:
            taken[position].add(colours[parameter])
    return colours


class Problem:
    """The `observed` series of the first `years`, against the simulator under the `settled` and unknown changes."""

    room: int  # for parameters, in the program
    width: int  # the tangents of one pass

    def __init__(
        self,
        past: Past,
        settled: tuple[Change, ...],
        unknowns: Unknowns,
        observed: dict[str, Observed],
        years: int,
        like: "Problem | None" = None,
    ) -> None:
        """`like` is a problem whose program this one should reuse if it can."""
        self.past = past
        self.settled = settled
        self.unknowns = unknowns
        self.observed = observed
        self.years = years
        self.kinds = (*observed, "cell_price") if "price" in observed else tuple(observed)
        self._every_label = [label for series in observed.values() for label in series.labels]
        self._every_value = np.hstack([series.values for series in observed.values()])
        self._choose(self._every_value > 0)
        count = len(unknowns.labels)
        self.room = max(_ROOM * (count // _ROOM + 1), 0 if like is None else like.room)
        self.width = min(self.colours.max(initial=0) + 1, _MOST_TANGENTS) if like is None else like.width

    def _choose(self, is_usable: np.ndarray) -> None:
        """Keep the series that have an observation, block by block."""
        is_usable = is_usable[: self.years]
        keys = {i: _block_of(self._every_label[i]) for i in np.flatnonzero(is_usable.any(0))}
        self.columns = np.array(sorted(keys, key=keys.__getitem__), int)
        self.labels = [self._every_label[i] for i in self.columns]
        self.is_observed = is_usable[:, self.columns]
        self.log_observed = np.log(
            np.where(self.is_observed, self._every_value[: self.years, self.columns], 1.0)
        )
        ordered = [keys[i] for i in self.columns]
        self.blocks = []
        for key in dict.fromkeys(ordered):
            first = ordered.index(key)
            touching = [i for i, label in enumerate(self.unknowns.labels) if _touches(label, key)]
            self.blocks.append(Block(slice(first, first + ordered.count(key)), np.array(touching, int)))
        self.colours = _colours(self.blocks, len(self.unknowns.labels))

    def leave_out_unreachable(self, values: np.ndarray) -> list[Label]:
        """Drop the observations whose prediction at `values` is not above 0. Returns a label for each."""
        predicted = self.joined(self.predictions(values))
        is_lost = ((self._every_value > 0) & ~(predicted > 0))[: self.years]
        self._choose((self._every_value > 0) & (predicted > 0))
        return [self._every_label[i] for _, i in np.argwhere(is_lost)]

    @cached_property
    def errors(self) -> ErrorForm:
        kind_of = np.repeat(list(self.observed), [len(series.labels) for series in self.observed.values()])
        sizes = self.log_observed.sum(0) / self.is_observed.sum(0)
        return error_form(kind_of[self.columns], self.level_parameters() >= 0, sizes)

    def level_parameters(self) -> np.ndarray:
        """By series: the parameter that sets its level, or -1."""
        found = {}
        for position, label in enumerate(self.unknowns.labels):
            if kind := RECIPES[label.name].level_of:
                found[label if kind == "costs" else label._replace(name=kind)] = position
        return np.array([found.get(label, -1) for label in self.labels], int)

    def change(self, values: np.ndarray) -> Change:
        return Change(pad(values, (self.room,)), self.unknowns.log_factors, self.unknowns.shifts)

    def joined(self, by_kind: dict[str, np.ndarray]) -> np.ndarray:
        """All the series that could be observed, side by side."""
        return np.concatenate([by_kind[kind] for kind in self.observed], 1)

    def _pass(
        self, values: np.ndarray, past: Past, first_colour: int
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        is_moved = self.colours == first_colour + np.arange(self.width)[:, None]
        tangents = pad(1.0 * is_moved, (self.width, self.room))
        return to_numpy(
            predictions_and_slopes(past, self.settled, self.change(values), tangents, kinds=self.kinds)
        )

    def predictions(self, values: np.ndarray, past: Past | None = None) -> dict[str, np.ndarray]:
        """By kind, for every year and series, in its own past or another of the same shape."""
        predicted, _ = self._pass(values, past or self.past, 0)
        return predicted

    def residuals(self, predicted: dict[str, np.ndarray]) -> np.ndarray:
        fitted = self.joined(predicted)[: self.years, self.columns]
        return np.where(
            self.is_observed, self.log_observed - np.log(np.where(fitted > 0, fitted, np.nan)), 0.0
        )

    def linearised(self, values: np.ndarray) -> Linear:
        passes = [
            self._pass(values, self.past, first)
            for first in range(0, self.colours.max(initial=0) + 1, self.width)
        ]
        predicted = passes[0][0]
        slopes = np.concatenate(
            [self.joined(of_pass)[: self.years, self.columns] for _, of_pass in passes], -1
        )
        fitted = self.joined(predicted)[: self.years, self.columns]
        return Linear(
            self.residuals(predicted), np.where(self.is_observed[..., None], slopes / fitted[..., None], 0.0)
        )
