"""What jaxfish raises and warns with, and the checks that every option goes through."""

import difflib
import math
import numbers
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """A file or an option cannot be used. The message says where, why and what to do.

    A command exits with 2 for it.

    Example:
        >>> try:
        ...     jaxfish.reference_points(r=-1, k=100)
        ... except jaxfish.InputError as error:
        ...     print(error)
        r must be a number above 0; got -1.
    """


class ComputationError(RuntimeError):
    """The input was sound but gave no result. A command exits with 1 for it.

    Attributes:
        status: The reason in a word or two, as `--json` prints it. The message has the remedy.

    Example:
        >>> stock = dict(r=0.5, k=10, q=0.25, biomass=3.5, effort=1.5, equilibrium=5)
        >>> try:
        ...     jaxfish.regulate(**stock, weights=(0, 0, 1), horizon=np.inf)
        ... except jaxfish.ComputationError as error:
        ...     print(error.status)
        not_stabilisable
    """

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status = status

    def __str__(self) -> str:
        return str(self.args[1])


class OutOfMemoryError(ComputationError, MemoryError):
    """Python's, NumPy's or JAX's lack of memory, as a task reports it."""

    def __init__(self, *_: Any) -> None:
        remedy = "Ask for fewer replicates, draws, years or outputs, or close other programs."
        super().__init__("out_of_memory", f"Out of memory. {remedy}")


def is_lack_of_memory(error: BaseException) -> bool:
    """JAX raises a `RuntimeError` or a `ValueError`, and only its words tell."""
    if isinstance(error, InputError | ComputationError):
        return isinstance(error, MemoryError)
    signs = ("RESOURCE_EXHAUSTED", "Out of memory", "std::bad_alloc", "can't start new thread")
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in signs)


class JaxfishWarning(UserWarning):
    """A result needs care. The same text is in the result's `warnings`, so silencing it loses nothing.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", jaxfish.JaxfishWarning)
        ...     result = jaxfish.economic_yield(price=1, cost=2, r=1, k=1, q=1)
        >>> result.warnings
        ['Fishing does not pay even on the unfished stock.']
    """


def check_choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(
            f"{name} must be one of {', '.join(allowed)}; got {value!r}.{near_miss(value, allowed)}"
        )
    return value


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, exclusive: bool = False
) -> float:
    """`value` as a finite float between `low` and `high`, the ends left out if `exclusive`."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    if is_number and (low < value < high if exclusive else low <= value <= high):
        return float(value)
    words = ("above", "below") if exclusive else ("at least", "at most")
    ends = [f" {word} {end:g}" for word, end in zip(words, (low, high), strict=True) if math.isfinite(end)]
    raise InputError(f"{name} must be a number{' and'.join(ends)}; got {value!r}.")


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int. A whole float will do, since R's 10 is one; so use what is returned."""
    if isinstance(value, float) and value.is_integer() and low <= value <= high:
        return int(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number from {low:,} to {high:,}; got {value!r}.")


def first_few(names: Sequence[str], most: int) -> str:
    """As in "a, b and 3 more"."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def near_miss(name: Any, known: Collection[Any]) -> str:
    """A sentence to append, with the nearest of the `known` names; empty if none is near."""
    close = difflib.get_close_matches(str(name)[:100], list(map(str, known)), 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def suggestion(name: Any, known: Collection[Any]) -> str:
    """A sentence with the nearest of the `known` names, or else the first few."""
    names = list(map(str, known))
    if question := near_miss(name, names):
        return question.strip()
    return (
        f"Choose from {', '.join(names[:15])}{', ...' * (len(names) > 15)}." if names else "There are none."
    )


def find_label(what: str, name: Any, labels: Sequence[Any]) -> int:
    """The position of `name`, spelled exactly or else in another case."""
    for spell in (str, lambda x: str(x).casefold()):
        if len(found := [i for i, label in enumerate(labels) if spell(label) == spell(name)]) == 1:
            return found[0]
    raise InputError(f"There is no {what} {name!r}. {suggestion(name, labels)}")


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put `place` before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def announce(messages: Iterable[str], stacklevel: int = 3) -> None:
    """Raise a result's warnings at the line of the user's code that called the task."""
    for message in messages:
        warnings.warn(message, JaxfishWarning, stacklevel=stacklevel)
