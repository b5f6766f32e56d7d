"""The options of `stationary_biomass`."""

from dataclasses import dataclass

from jaxfish._input._kinds import SEED, Integer, Number
from jaxfish._input._settings import option
from jaxfish.tasks._shared._curve import CurveSettings

VARIANCE = Number(1e-8, 10)


@dataclass(frozen=True, kw_only=True)
class StationarySettings(CurveSettings):
    f: float | None = option(
        "the share of biomass caught each year; default: Fmsy", Number(0, 1), default=None
    )
    variance: float | None = option(
        "of the yearly random factor over its mean; default: the fit's", VARIANCE, default=None
    )
    noise_mean: float | None = option(
        "the mean of that factor; default: the fit's, or 1", Number(0.1, 10), default=None
    )
    draws: int = option("how many values of the factor to draw", Integer(0, 10_000_000), default=20_000)
    moments: int = option("how many of its moments Hausdorff's test takes", Integer(2, 300), default=50)
    seed: int = option("the random seed of the draws", SEED, default=0)

    def needed(self) -> tuple[str, ...]:
        return (*super().needed(), "variance")
