"""The options of `reference_points`."""

from dataclasses import dataclass

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import POSITIVE, Choice, Number
from jaxfish._input._settings import Settings, option


@dataclass(frozen=True, kw_only=True)
class ReferencePointSettings(Settings):
    r: float = option("growth rate per year, as in SPiCT and JABBA: Fmsy = r/n", POSITIVE)
    k: float = option("carrying capacity", POSITIVE)
    n: float = option("shape: 2 is Schaefer, 1 is Fox", POSITIVE, default=2.0)
    variance: float = option(
        "of the yearly random factor on biomass, whose mean is 1", Number(0, 10), default=0.0, metavar="V"
    )
    autocorrelation: float = option(
        "of that factor from one year to the next", Number(-1, 1, exclusive=True), default=0.0, metavar="RHO"
    )
    method: str = option(
        "a formula for small noise, Bordet's as published, or a search",
        Choice(("complete", "published", "numerical")),
        default="complete",
    )
    noise: str | None = option(
        "the factor's distribution in the numerical method; default: bordet where it applies",
        Choice(("bordet", "lognormal")),
        default=None,
    )

    @property
    def bordet_applies(self) -> bool:
        return self.autocorrelation == 0 and self.n >= 1

    @property
    def chosen_noise(self) -> str | None:
        """None for the formulas, which assume no distribution."""
        if self.method != "numerical":
            return None
        if self.noise is not None:
            return self.noise
        return "bordet" if self.bordet_applies else "lognormal"

    def check(self) -> None:
        super().check()
        if self.noise is not None and self.method != "numerical":
            raise InputError(
                "noise is an option of the numerical method; the formulas hold for any small noise."
            )
        if self.variance:
            self._check_noise()

    def _check_noise(self) -> None:
        if self.chosen_noise == "bordet" and not self.bordet_applies:
            raise InputError(
                "Bordet's exact law needs autocorrelation 0 and n of at least 1. Use lognormal noise."
            )
        lowest = -1 / (1 + self.variance)
        if self.chosen_noise == "lognormal" and self.autocorrelation <= lowest:
            raise InputError(f"Lognormal noise of this variance needs an autocorrelation above {lowest:.3f}.")
