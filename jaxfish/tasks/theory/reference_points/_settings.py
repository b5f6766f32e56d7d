"""The options of `reference_points`."""

from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import POSITIVE, SEED, Choice, File, Integer, Number, Text
from jaxfish._input._settings import Settings, option, options_of
from jaxfish.tasks._shared._source_settings import decimal_option, encoding_option, with_source_stored

_OF_A_CURVE = ("r", "k", "n", "variance", "autocorrelation", "method", "noise")
_ICES = "ICES's points of a fishery's stock"


@dataclass(frozen=True, kw_only=True)
class ReferencePointSettings(Settings):
    fishery: Any = option(
        "a fishery folder with an annual stock; without it, give a curve's r and k",
        File(),
        default=None,
        metavar="FISHERY",
        positional=True,
    )
    r: float | None = option(
        "growth rate per year, as in SPiCT and JABBA: Fmsy = r/n", POSITIVE, default=None
    )
    k: float | None = option("carrying capacity", POSITIVE, default=None)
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
    stock: str | None = option("needed if there are several annual ones", Text(), default=None, heading=_ICES)
    blim: float | None = option("in tonnes; default: the stock's", POSITIVE, default=None, heading=_ICES)
    btrigger: float | None = option("in tonnes; with it, f05 is Fp.05", POSITIVE, default=None, heading=_ICES)
    f_cv: float = option(
        "sd of the innovations of the error in ln F", Number(0, 2), default=0.212, heading=_ICES
    )
    f_phi: float = option("that error's autocorrelation", Number(0, 0.95), default=0.423, heading=_ICES)
    ssb_cv: float = option("sd of the error in ln SSB", Number(0, 2), default=0.0, heading=_ICES)
    replicates: int = option("at each F", Integer(20, 10_000), default=1000, heading=_ICES)
    years: int = option(
        "of each run, of which the last 50 count", Integer(60, 500), default=200, heading=_ICES
    )
    seed: int = option("of every random draw", SEED, default=0, heading=_ICES)
    decimal: str | None = decimal_option()
    encoding: str | None = encoding_option()

    def to_repeat(self) -> dict[str, Any]:
        return with_source_stored(super().to_repeat(), "fishery")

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
        self._check_subject()
        if self.noise is not None and self.method != "numerical":
            raise InputError(
                "noise is an option of the numerical method; the formulas hold for any small noise."
            )
        if self.variance:
            self._check_noise()

    def _check_subject(self) -> None:
        """A fishery and a curve each have their own options."""
        has_fishery = self.fishery is not None
        for name, declared in options_of(type(self)).items():
            is_given = name != "fishery" and getattr(self, name) != declared.default
            if is_given and has_fishery and name in _OF_A_CURVE:
                raise InputError(f"{name} is an option of a production curve, and not of a fishery.")
            if is_given and not has_fishery and name not in _OF_A_CURVE:
                raise InputError(f"{name} is an option of a fishery, and none is given.")
        if not has_fishery and None in (self.r, self.k):
            raise InputError("Give a fishery, or both r and k of a production curve.")
        if self.ssb_cv and self.btrigger is None:
            raise InputError("ssb_cv acts only through a btrigger. Give one.")

    def _check_noise(self) -> None:
        if self.chosen_noise == "bordet" and not self.bordet_applies:
            raise InputError(
                "Bordet's exact law needs autocorrelation 0 and n of at least 1. Use lognormal noise."
            )
        lowest = -1 / (1 + self.variance)
        if self.chosen_noise == "lognormal" and self.autocorrelation <= lowest:
            raise InputError(f"Lognormal noise of this variance needs an autocorrelation above {lowest:.3f}.")
