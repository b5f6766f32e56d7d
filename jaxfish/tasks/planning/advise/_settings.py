"""The options of `advise`."""

from dataclasses import dataclass
from typing import Any

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import POSITIVE, Choice, File, Integer, Number, Span
from jaxfish._input._settings import Settings, option, options_of
from jaxfish.tasks._shared._source_settings import FIRST_YEAR, decimal_option, encoding_option

_OF_THE_TRIGGER = ("previous_advice", "index_trigger", "trigger_factor")
_OF_LENGTHS = ("lengths", "linf", "lc", "reference_length")
_OF_THE_RATE = ("harvest_rate", "target_years", "target_multiplier", "index_years")
# The options that only some rules have.
OWN_OPTIONS = {
    "rfb": (*_OF_THE_TRIGGER, *_OF_LENGTHS, "growth_k"),
    "rb": _OF_THE_TRIGGER,
    "chr": (*_OF_THE_TRIGGER, *_OF_LENGTHS, *_OF_THE_RATE),
    "index-slope": ("previous_advice",),
    "index-target": (),
}
_LENGTHS = "lengths, for rfb and chr"
_CHR = "the target of chr"


@dataclass(frozen=True, kw_only=True)
class AdviseSettings(Settings):
    data: Any = option(
        "a table by year, or a folder with catch, index and lengths", File(), metavar="DATA", positional=True
    )
    procedure: str = option("the rule", Choice(OWN_OPTIONS))
    previous_advice: float | None = option(
        "for the year after the last index; default: the table's", POSITIVE, default=None
    )
    multiplier: float | None = option(
        "m; default: ICES's for the rule, or else 1", Number(0, 10), default=None
    )
    every: int | None = option(
        "years that the advice holds; default: 2 for rfb and rb, else 1", Integer(1, 50), default=None
    )
    first_advice: int | None = option(
        "the first year that this rule advised for; its reference values stay as they were then",
        FIRST_YEAR,
        default=None,
        metavar="YEAR",
    )
    index_trigger: float | None = option(
        "default: trigger_factor times the lowest index", POSITIVE, default=None
    )
    trigger_factor: float = option("w, on the lowest index", POSITIVE, default=1.4)
    discard_rate: float | None = option(
        "the share of the catch; default: the mean of the last three years", Number(0, 0.99), default=None
    )
    discard_survival: float = option("the share of discards that live", Number(0, 1), default=0.0)
    lengths: Any = option("a table of year, length and numbers", File(), default=None, heading=_LENGTHS)
    linf: float | None = option(
        "the asymptotic length, in the data's unit", POSITIVE, default=None, heading=_LENGTHS
    )
    growth_k: float | None = option(
        "von Bertalanffy's k, which sets rfb's m", POSITIVE, default=None, heading=_LENGTHS
    )
    lc: float | None = option(
        "the length at first capture; default: from five years' lengths",
        POSITIVE,
        default=None,
        heading=_LENGTHS,
    )
    reference_length: float | None = option(
        "default: 0.75 lc + 0.25 linf", POSITIVE, default=None, heading=_LENGTHS
    )
    harvest_rate: float | None = option(
        "catch over index; default: the mean of the target years", POSITIVE, default=None, heading=_CHR
    )
    target_years: tuple[int, int] | None = option(
        "default: those with a mean length of at least the reference length",
        Span(),
        default=None,
        heading=_CHR,
    )
    target_multiplier: float = option("on their mean harvest rate", POSITIVE, default=1.0, heading=_CHR)
    index_years: int = option(
        "the last years whose mean index is used", Integer(1, 10), default=1, heading=_CHR
    )
    decimal: str | None = decimal_option(in_signature=True)
    encoding: str | None = encoding_option(in_signature=True)

    def is_given(self, name: str) -> bool:
        default = options_of(type(self))[name].default
        value = getattr(self, name)
        return value is not None if default is None else value != default

    def check(self) -> None:
        super().check()
        for name in dict.fromkeys(name for names in OWN_OPTIONS.values() for name in names):
            if self.is_given(name) and name not in OWN_OPTIONS[self.procedure]:
                raise InputError(f"{name} is not an option of {self.procedure}.")
        set_aside = {
            "index_trigger": ("trigger_factor",),
            "reference_length": ("linf",),
            "harvest_rate": ("target_years", "target_multiplier", *_OF_LENGTHS),
            "target_years": _OF_LENGTHS,
        }
        for name, others in set_aside.items():
            for other in filter(self.is_given, others if self.is_given(name) else ()):
                raise InputError(f"{name} leaves {other} nothing to do. Give one of them.")
