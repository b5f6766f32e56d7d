"""The options of a task that runs on a fishery, or on a fit made into one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from jaxfish._input._errors import InputError
from jaxfish._input._kinds import Choice, File, Integer, Number, Text
from jaxfish._input._settings import Settings, option
from jaxfish._input._text import DECIMAL_MARKS
from jaxfish.fishery._inputs import CREW_PAY
from jaxfish.io._examples import FISHERY_EXAMPLES

if TYPE_CHECKING:
    from jaxfish.io.fishery._origin import Origin

DISCOUNT_RATE = Number(0, 1)
FIRST_YEAR = Integer(0, 9000)


def source_option() -> Any:
    """The positional option, which a subclass of `SourceSettings` declares under the name in its `SOURCE`."""
    return option(
        "a fishery folder or a saved fit",
        File(),
        default=None,
        metavar="FIT_DIR|FISHERY",
        heading="fishery",
        positional=True,
        excludes=["example"],
    )


def example_option(in_signature: bool = False) -> Any:
    return option(
        "use a bundled, invented fishery instead",
        Choice(FISHERY_EXAMPLES),
        default=None,
        excludes=["source", "fishery", "folder"],
        in_signature=in_signature,
    )


def decimal_option(in_signature: bool = False) -> Any:
    meaning = "the decimal mark, where a table leaves it in doubt"
    return option(
        meaning, Choice(DECIMAL_MARKS), default=None, metavar="{point,comma}", in_signature=in_signature
    )


def encoding_option(in_signature: bool = False) -> Any:
    meaning = "of tables that are neither Unicode nor Windows-1252"
    return option(meaning, Text(), default=None, in_signature=in_signature)


def require_one_source(folder: Any, example: str | None) -> None:
    if (folder is None) == (example is None):
        raise InputError("Give either a fishery folder or the example 'mixed'.")


def with_source_stored(values: dict[str, Any], name: str) -> dict[str, Any]:
    """`values` with a `Fishery` under `name` put as the folder or example that it came from, and how to read it."""
    origin: Origin | None = getattr(values.get(name), "_read_from", None)
    if origin is not None and origin.is_current():
        others = {key: value for key, value in values.items() if key != name}
        values = others | origin.options(name)
    # The source comes first, where a reader looks for it.
    first = {key: values[key] for key in (name, "example") if key in values}
    return first | values


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Settings):
    """`open_given_source` opens it. Python gives these options to `read_fishery` and `Fishery.replace`."""

    HEADING = "fishery"
    SOURCE: ClassVar[str] = "source"  # the name of the subclass's `source_option()`

    example: str | None = example_option()
    crew_pay: str | None = option(
        "default: the fishery's", Choice(CREW_PAY), default=None, in_signature=False
    )
    discount_rate: float | None = option(
        "per year; default: the fishery's", DISCOUNT_RATE, default=None, in_signature=False
    )
    decimal: str | None = decimal_option()
    encoding: str | None = encoding_option()

    @property
    def given_source(self) -> Any:
        return getattr(self, self.SOURCE)

    def check(self) -> None:
        super().check()
        require_one_source(self.given_source, self.example)

    def to_repeat(self) -> dict[str, Any]:
        return with_source_stored(super().to_repeat(), self.SOURCE)
