"""The options of `calibrate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError, suggestion
from jaxfish._input._kinds import SEED, Choice, File, Integer, Several, Text
from jaxfish._input._settings import Settings, option
from jaxfish.inference.calibration._choices import DEFAULTS, RECIPES
from jaxfish.tasks._shared._source_settings import decimal_option, encoding_option, with_source_stored

CHAIN_LENGTH = 500


class _InputName(Text):
    def check(self, name: str, value: Any) -> str:
        spelled = str(value).replace("-", "_")
        if spelled not in (DEFAULTS, *RECIPES):
            raise InputError(
                f"There is no input {value!r} that can be fitted. {suggestion(spelled, [DEFAULTS, *RECIPES])}"
            )
        return spelled


class _InputNames(Several):
    takes_words = True

    def from_flags(self, texts: list[str]) -> list[str]:
        return [name for text in texts for name in text.split(",")]


@dataclass(frozen=True, kw_only=True)
class CalibrateSettings(Settings):
    fishery: Any = option("a fishery folder with a history", File(), metavar="FISHERY", positional=True)
    estimate: Sequence[str] = option(
        f"the inputs to fit; '{DEFAULTS}' stands for those that are fitted if none is named",
        _InputNames(_InputName()),
        default=(),
    )
    method: str = option("how to fit them", Choice(("least-squares", "bayes")), default="least-squares")
    hindcast: int = option("also predict the last N years from the others", Integer(0, 100), default=0)
    stocks: str = option(
        "whether stocks are reset to their assessments each year",
        Choice(("assessed", "simulated")),
        default="assessed",
    )
    draws: int | None = option(
        f"from each chain, for bayes; default: {CHAIN_LENGTH}", Integer(25, 10_000), default=None
    )
    seed: int = option("of every random draw", SEED, default=0)
    decimal: str | None = decimal_option()
    encoding: str | None = encoding_option()

    def check(self) -> None:
        super().check()
        if self.draws is not None and self.method != "bayes":
            raise InputError(f"draws is an option of the bayes method, not of {self.method}.")
        if {"investment_share", "entry_rate"} <= set(self.estimate):
            raise InputError("investment_share and entry_rate are two models of one thing. Estimate one.")

    @property
    def chain_length(self) -> int | None:
        if self.method != "bayes":
            return None
        return self.draws or CHAIN_LENGTH

    def to_repeat(self) -> dict[str, Any]:
        return with_source_stored(super().to_repeat(), "fishery")
