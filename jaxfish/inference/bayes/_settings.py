"""The options of the Bayesian method. Loads no JAX."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jaxfish._input._errors import InputError, check_choice, check_integer
from jaxfish._input._kinds import Integer, Number, Several, Span, Switch, Text
from jaxfish._input._settings import option, options_of
from jaxfish.inference._shared_options import PriorOptions

DEFAULT_DRAWS = 1000  # in each chain
FEWEST_DRAWS = 50  # in each chain
MAX_DRAWS = 100_000  # in all chains together
LEAST_OBSERVATION_SD = 0.001  # JABBA's, like the next
DEPLETION_BOUNDS = (0.02, 1.3)
_LEAST_DEPLETION_BOUND = 1e-6
AUXILIARY_KINDS = ("effort", "f", "z", "bk", "bbmsy", "ffmsy")
_OF_INDICES = ("shared_q", "shared_sd", "fixed_observation_sd", "process_from_first_index")
_OF_AUXILIARY_SERIES = ("auxiliary_lag", "fixed_auxiliary_sd")


class Source(NamedTuple):
    """Of an auxiliary series."""

    kind: str
    column: str | None  # among the covariates; None is the data's effort

    @property
    def name(self) -> str:
        return self.column or self.kind


def auxiliary_sources(auxiliary: Sequence[str]) -> list[Source]:
    """From the option's "effort" and "KIND:COLUMN"."""
    sources: dict[str, Source] = {}
    for text in auxiliary:
        kind, _, column = map(str.strip, text.partition(":"))
        source = Source(
            check_choice("The kind of an auxiliary series", kind, AUXILIARY_KINDS), column or None
        )
        if kind != "effort" and not column:
            raise InputError(f"An auxiliary series of kind {kind} needs its column, as in {kind}:COLUMN.")
        if source.name in sources:
            raise InputError(f"auxiliary names {source.name} twice. Keep one.")
        sources[source.name] = source
    return list(sources.values())


@dataclass(frozen=True, kw_only=True)
class BayesModelOptions(PriorOptions):
    HEADING = "Bayes"

    fixed_observation_sd: float = option(
        "of every index, beside its estimated one",
        Number(LEAST_OBSERVATION_SD, 10),
        default=LEAST_OBSERVATION_SD,
    )
    process_from_first_index: bool = option(
        "allow almost no process noise before the first index value", Switch(), default=False
    )
    depletion_bounds: tuple[float, float] = option(
        "JABBA's soft bounds on B/k, which act under its priors or with catch_only",
        Span(lowest=_LEAST_DEPLETION_BOUND),
        default=DEPLETION_BOUNDS,
    )
    depletion_limit: float = option(
        "the B/k below which production falls in proportion to the stock", Number(0, 1), default=0.0
    )
    catch_only: bool = option(
        "ignore any index, so that status comes from the priors", Switch(), default=False
    )
    auxiliary: Sequence[str] = option(
        "also fit effort, or a column as in z:COLUMN",
        Several(Text(), most=12),
        default=(),
        metavar="KIND[:COLUMN]",
    )
    auxiliary_lag: int = option(
        "auxiliary series follow the mean of this many past years", Integer(0, 20), default=0
    )
    fixed_auxiliary_sd: float = option(
        "of every auxiliary series, beside its estimated one", Number(LEAST_OBSERVATION_SD, 10), default=0.1
    )

    def check_series_options(self) -> None:
        """Refuse an option for a kind of series that is not fitted."""
        given = [
            name for name, one in options_of(BayesModelOptions).items() if getattr(self, name) != one.default
        ]
        has_auxiliary = bool(auxiliary_sources(self.auxiliary))
        for name in given:
            if name in _OF_INDICES and self.catch_only:
                raise InputError(f"{name} is about the indices, which catch_only ignores. Keep one.")
            if name in _OF_AUXILIARY_SERIES and not has_auxiliary:
                raise InputError(f"{name} is about auxiliary series, and auxiliary names none.")


@dataclass(frozen=True, kw_only=True)
class BayesOptions(BayesModelOptions):
    HEADING = "Bayes"

    chains: int = option("of the sampler", Integer(2, 64), default=4)
    draws: int | None = option(
        f"in each chain; default: {DEFAULT_DRAWS}, and more if needed",
        Integer(FEWEST_DRAWS, MAX_DRAWS),
        default=None,
    )
    warmup: int = option("steps in each chain before the draws", Integer(100, 100_000), default=500)

    def check(self) -> None:
        super().check()
        check_integer("draws", self.draws or DEFAULT_DRAWS, FEWEST_DRAWS, MAX_DRAWS // self.chains)
