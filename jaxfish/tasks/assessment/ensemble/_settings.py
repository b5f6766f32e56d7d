"""The options of `ensemble`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import SEED, File, Number, Several, is_list
from jaxfish._input._settings import Settings, option

MAX_MEMBERS = 100
_LARGEST_WEIGHT = 1e300  # so that their sum is finite


class _Fits(Several):
    def check(self, name: str, value: Any) -> Any:
        """A result prints as its whole summary, which no message should hold."""
        if not is_list(value):
            raise InputError(f"{name} must be a list of fits or their folders; got {type(value).__name__}.")
        if not 1 <= len(value) <= MAX_MEMBERS:
            raise InputError(f"An ensemble takes 1 to {MAX_MEMBERS} fits; got {len(value)}.")
        return tuple(value)


@dataclass(frozen=True, kw_only=True)
class EnsembleSettings(Settings):
    HEADING = "ensemble"

    fits: Sequence[Any] = option(
        "the folders of saved fits or assessments", _Fits(File()), metavar="DIR", positional=True
    )
    weights: Sequence[float] | None = option(
        "one for each fit, in any scale; default: equal",
        Several(Number(0, _LARGEST_WEIGHT), commas=True),
        default=None,
    )
    seed: int = option("of the choice of replicates", SEED, default=0)

    def check(self) -> None:
        super().check()
        if self.weights is None:
            return
        if len(self.weights) != len(self.fits):
            raise InputError(
                f"Give one weight for each of the {len(self.fits)} fits; got {len(self.weights)}."
            )
        if not any(self.weights):
            raise InputError("Every weight is 0. Give at least one fit a weight above 0.")

    def shares(self) -> list[float]:
        """The weights, scaled to sum to 1."""
        weights = self.weights or [1.0] * len(self.fits)
        return [weight / sum(weights) for weight in weights]
