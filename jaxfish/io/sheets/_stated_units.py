"""The unit that a header states, as in "recruits (thousands)" or "weight_g"."""

import re

_MULTIPLES = (
    (1e9, r"billions?|milliards?|10\^9|1e\+?0?9"),
    (1e6, r"millions?|millones|10\^6|1e\+?0?6|000[ ,]000s?"),
    (1e3, r"thousands?|milliers?|miles|10\^3|1e\+?0?3|x? ?1?[ ,]?000'?s?"),
)
_KG = (
    (1e6, r"kt|kilotonnes?"),
    (1e3, r"t|mt|tonnes?|tons?|toneladas"),
    (1.0, r"kg|kilos?|kilograms?"),
    (1e-3, r"g|gr|grams?|grammes?"),
)


def _stated(header: str, units: tuple[tuple[float, str], ...]) -> float | None:
    for size, spellings in units:
        if re.search(rf"(?<![^\W_])({spellings})(?![^\W_])", header[:200], re.IGNORECASE):
            return size
    return None


def stated_multiple(header: str) -> float | None:
    """1000 for thousands, and so on."""
    return _stated(header, _MULTIPLES)


def stated_kg(header: str) -> float | None:
    """The kg in its unit of mass."""
    return _stated(header, _KG)


def without_unit(words: list[str]) -> list[str]:
    """A header's words, without those of a unit at their end."""
    kept = list(words)
    while len(kept) > 1 and (kept[-1] == "in" or stated_multiple(kept[-1]) or stated_kg(kept[-1])):
        kept.pop()
    return kept
