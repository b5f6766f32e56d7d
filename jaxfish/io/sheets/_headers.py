"""What a column holds, judged from its header."""

import re
import unicodedata
from functools import lru_cache

from jaxfish.io.sheets import _vocabulary as vocabulary
from jaxfish.io.sheets._vocabulary import (
    BOUND,
    CATCH,
    COUNT,
    COUNTER,
    DISCARDS,
    EFFORT,
    ERROR,
    FISHING_RATE,
    INDEX,
    LABEL,
    LOG,
    MANAGEMENT,
    MEASURED,
    MONEY,
    MONTH,
    PERHAPS_CATCH,
    PERHAPS_EFFORT,
    RATIO,
    RECRUITS,
    SIZE,
    TIME,
    UNKNOWN,
    VARIANCE,
    YEAR,
    Meaning,
)

_BRACKETS = re.compile(r"\((.*?)\)|\[(.*?)\]")
_ASIDE = re.compile(
    r" (incl|including|includes|excl|excluding|without|with|no(?= discard| bycatch)|sans|avec|sin|con|sem) \w.*"
)
_QUALIFIER = re.compile(
    r"\b(quarter|trimestre|depth|month|week) \d+|\blog (normal|books?)\b|lake superior|\b(high|low) seas?\w*"
)
_PER_EFFORT = re.compile(r"\b(per|par|por) (?!year|yr|annum|an\b|annee|ano|cent)")
_RATE_UNIT = re.compile(
    r"(?i)(\b(kg|g|t|lbs?|tonnes?|tons?|n|no|nos|numbers?|ind|fish)|(catch|captur|landing)\w*)\.?\s*(/|per |por |par )"
    r"\s*[\d,. ]*(h\b|hr|hour|heure|hora|min|d\b|day|jour|d[ií]a|trip|marea|tow|haul|lance|trait|set|hook|anz|"
    r"pot|trap|skate|km|nm|m2|m²|ha\b|kw|effort|esf)"
)
# R writes kg/hour as kg.hour.
_RATE_WITHOUT_SLASH = re.compile(
    r"\b(kg|lbs?|tonnes?) (\d+ )?(h|hr|hour|day|trip|tow|haul|set|hook|pot|km)s?\b|\b(n|no|fish) \d+ hooks"
    r"|^catch effort$"
)
_MASS_UNIT = re.compile(
    r"(?i)[(\[]?(in |en )?(['x]? ?1?[ ,]?000s?|thousands?|millions?)? ?"
    r"(k?t|mt|kg|lbs?|tonnes?|(metric )?tons?|toneladas|%|-)?[)\]]?"
)
_PERCENTILE = re.compile(
    r"(?i)(^|[^a-z])(([lu]|[lu]cl?|[lu]l|cl)[._ ]?(80|90|95)|[pq][._]?(0\d\d|05|90|95|975))$"
    r"|(^|[^\d.])(2\.5|97\.5)[.%]?$|(^|\D)(5|95) ?%$"
)
_LONGEST = 200


def _plain_words(text: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower())


@lru_cache(4096)
def words(header: str) -> list[str]:
    """The header's words, without case, accents or a unit in brackets."""
    return _plain_words(_BRACKETS.sub(" ", header).strip() or header)


def _terms(header: str) -> tuple[str, set[str]]:
    """The header as a phrase without its asides, and the words of that phrase that may bear on its meaning."""
    dotless = re.sub(r"(?i)\b(s)\.([ed])\b|\b(c)\.(v)\b", r"\1\2\3\4", header)
    phrase = _QUALIFIER.sub("", _ASIDE.sub("", " ".join(words(dotless))))
    letters = [word for word in phrase.split() if not word.isdigit()]
    terms = {"".join(letters), *letters}
    if re.search(r"\d ?\+|\d ?- ?\d|plus", header):  # a sum over ages is a biomass, not an age
        terms -= {"age", "edad", "idade"}
    if terms & vocabulary.CATCH_WORDS and re.search(r"\b(and|plus|et|y|e)\b|[+&]", f"{phrase} {header}"):
        terms -= vocabulary.OTHER_WORDS[DISCARDS]
    return phrase, terms


def _is_percentile(header: str) -> bool:
    outside_brackets = _BRACKETS.sub(" ", header).strip() or header
    return bool(_PERCENTILE.search(outside_brackets))


def _by_words(header: str) -> Meaning:
    phrase, terms = _terms(header)
    outside_brackets = _BRACKETS.sub(" ", header).strip() or header
    has_rate_unit = bool(_RATE_UNIT.search(outside_brackets) or _RATE_WITHOUT_SLASH.search(phrase))
    per_effort = has_rate_unit or bool(_PER_EFFORT.search(phrase))
    if per_effort:
        terms -= {"day", "week", "month", "time"}
    if terms & vocabulary.ERROR_WORDS or "stdevfac" in phrase.replace(" ", ""):
        return ERROR
    if terms & vocabulary.MONTH_WORDS:
        return MONTH
    if re.fullmatch(r"time (fished|fishing|at sea|spent.*)", phrase):
        return PERHAPS_EFFORT
    if terms & vocabulary.TIME_WORDS and not terms & {"series", *vocabulary.EFFORT_WORDS}:
        return TIME
    if _is_percentile(header):
        return BOUND
    for meaning, names in vocabulary.OTHER_WORDS.items():
        if terms & names:
            return meaning
    if any(term.endswith("msy") for term in terms):
        return MANAGEMENT
    if terms & {"survey", "index"} and terms & {"ratio"}:
        return RATIO
    if terms & vocabulary.RATE_WORDS and terms & {"harvest", "fishing", "removal"}:
        return FISHING_RATE
    if re.search(r"(?i)(catch|yield|landings)\s*(/|over|to)\s*(biomass|ssb|survey|index)", header):
        return FISHING_RATE
    if re.search(r"[€$£]", outside_brackets):
        return MONEY
    if (
        re.search(r"\b(mean|average|avg) (weight|wt|size)|\bpeso medio|\bpoids moyen", phrase)
        and not per_effort
    ):
        return SIZE
    return _measured(phrase, terms, has_rate_unit, per_effort, "%" in outside_brackets)


def _measured(
    phrase: str, terms: set[str], has_rate_unit: bool, per_effort: bool, in_percent: bool
) -> Meaning:
    """The meaning of a header that has no word against its being a catch, effort or an index."""
    is_catch = bool(
        terms & vocabulary.CATCH_WORDS or re.search(r"\blive weight|\bpoids vif|\bpeso vivo", phrase)
    )
    if has_rate_unit or (
        is_catch and (per_effort or terms & (vocabulary.RATE_WORDS - {"ratio", "fraction"}))
    ):
        return INDEX
    if terms & vocabulary.EFFORT_WORDS and not per_effort and not is_catch and not terms & {"cpue", "lpue"}:
        return COUNT if "survey" in terms else EFFORT
    if terms & vocabulary.INDEX_WORDS or "stock size" in phrase:
        counted = terms & (vocabulary.LESSER_WORDS[COUNT] | vocabulary.EFFORT_UNITS)
        is_count = counted and terms & vocabulary.NUMBER_WORDS
        return COUNT if is_count and not per_effort else INDEX
    if terms & vocabulary.EFFORT_WORDS:
        return RATIO if per_effort else EFFORT
    if is_catch:
        if terms & vocabulary.LESSER_WORDS[MONEY]:
            return MONEY
        return (
            RATIO if in_percent or terms & (vocabulary.LESSER_WORDS[RATIO] | vocabulary.RATE_WORDS) else CATCH
        )
    if terms & vocabulary.YEAR_WORDS:
        return YEAR
    if per_effort:
        return UNKNOWN
    if terms & vocabulary.EFFORT_UNITS:
        return PERHAPS_EFFORT
    if in_percent:
        return RATIO
    return next((meaning for meaning in (COUNT, RATIO) if terms & vocabulary.LESSER_WORDS[meaning]), UNKNOWN)


def _by_name(header: str) -> Meaning:
    if _is_percentile(header):
        return BOUND
    letters = [word for word in words(header) if not word.isdigit()]
    whole = "".join(word for word in letters if word not in ("est", "estimate"))
    for meaning, names in vocabulary.WHOLE_NAMES.items():
        if whole in names:
            return meaning
    return _by_words(header)


def _refined(meaning: Meaning, description: str) -> Meaning:
    """`meaning` in the light of a unit, a description or a heading over several columns."""
    told = _by_words(description)
    length = sum(not word.isdigit() for word in words(description))
    is_remark = length > 8 or re.search(r"(?i)\b(in|ex)clu(de|ded|s|ido|idos)\b", description)
    if told in (UNKNOWN, LABEL, YEAR) or is_remark:
        return meaning
    if meaning in (UNKNOWN, LABEL, COUNTER, PERHAPS_CATCH):
        return told
    if meaning.role not in MEASURED:
        return meaning
    if told in (FISHING_RATE, RECRUITS, DISCARDS, MONEY, VARIANCE):
        return told
    if told in (ERROR, LOG, BOUND, MONTH, TIME) and length <= 2:
        return told
    if meaning == CATCH and (told == RATIO or _RATE_UNIT.search(description)):
        return told
    return meaning


@lru_cache(4096)
def meaning_of(header: str, descriptions: tuple[str, ...] = ()) -> Meaning:
    """What the header says, with the `descriptions` that other header rows give its column."""
    header = header[:_LONGEST]
    meaning = _by_name(header)
    bracketed = ["".join(groups) for groups in _BRACKETS.findall(header)]
    for description in (*descriptions, *bracketed):
        meaning = _refined(meaning, description[:_LONGEST])
    return meaning


def role_of(header: str) -> str | None:
    return meaning_of(header).role


def mentions_year(header: str) -> bool:
    return bool(vocabulary.YEAR_WORDS & set(words(header[:_LONGEST])))


def is_only_year(header: str) -> bool:
    """Whether the header is the word for a year and no more."""
    return " ".join(word for word in words(header[:_LONGEST]) if not word.isdigit()) in vocabulary.YEAR_WORDS


def is_unit(text: str) -> bool:
    return bool(_MASS_UNIT.fullmatch(text[:_LONGEST]) or _RATE_UNIT.match(text[:_LONGEST].lstrip("([")))


def is_of_another_quantity(subject: list[str]) -> bool:
    """Whether an error or a time with this subject cannot be an index's."""
    role = meaning_of(" ".join(subject)).role
    if role == "index":
        return False
    return role in ("other", "catch", "effort") or bool({"weight", "wt", "size", "len", "rec"} & set(subject))


def is_filler(text: str) -> bool:
    """Whether a header such as 'mean' leaves it to the heading above to say what it is of."""
    return " ".join(words(text[:_LONGEST])) in vocabulary.FILLERS


def is_total(text: str) -> bool:
    return bool(
        {"total", "totals", "tot", "totaux", "totales", "totalcatch", "all", "sum"}
        & set(words(text[:_LONGEST]))
    )


def names_fleet(header: str) -> bool:
    """Whether it speaks of fleets, gears or countries, whose catches add up to a stock's."""
    return bool(vocabulary.FLEET_WORDS & set(words(header[:_LONGEST])))


def names_place(header: str) -> bool:
    return bool(vocabulary.PLACE_WORDS & set(words(header[:_LONGEST])))


def error_rank(header: str) -> int:
    """0 for the error of a logarithm, 1 for a CV, and 2 for an error that may be in the units of its series."""
    text = header[:_LONGEST].lower().replace(".", "")
    if re.search(r"log|\bln|_ln|stdevfac", text):
        return 0
    return 1 if re.search(r"cv|[rp]se\b", text) else 2


def is_relative_error(header: str) -> bool:
    return error_rank(header) < 2


def added_words(header: str, base: str) -> list[str] | None:
    """What `header` adds to the words of `base`; None unless it has them all."""
    own = words(header[:_LONGEST])
    shared = words(base[:_LONGEST])
    if not shared or not set(shared) <= set(own):
        return None
    return [word for word in own if word not in shared]


def is_variant(header: str, base: str) -> bool:
    """Whether they share a word, as under one heading, and differ by more than a number."""
    own = set(words(header[:_LONGEST]))
    other = set(words(base[:_LONGEST]))
    return bool(own & other) and any(not word.isdigit() for word in own - other)


def companion_meaning(header: str, base: str) -> Meaning | None:
    """What a column is whose header is about that of `base`: cpue_n beside cpue, or beside cpue_mean."""
    own = set(words(header[:_LONGEST])) - {"of"}
    shared = set(words(base[:_LONGEST]))
    for meaning, names in vocabulary.COMPANION_WORDS.items():
        if own & shared and own - shared and own - shared <= names and not (shared - own) & names:
            return meaning if shared <= own or meaning in (COUNT, VARIANCE, BOUND) else None
    return None


def name_bounds(lower: str, upper: str) -> bool:
    """Whether two headers differ only as those of a lower and an upper bound do."""
    low = words(lower[:_LONGEST])
    high = words(upper[:_LONGEST])
    if len(low) != len(high):
        return False
    differences = [pair for pair in zip(low, high, strict=True) if pair[0] != pair[1]]
    return len(differences) == 1 and differences[0] in vocabulary.BOUND_PAIRS


def bracketed_words(header: str) -> set[str]:
    """The words in brackets, other than units: what tells CPUE (Spain) from CPUE (Japan)."""
    texts = ("".join(groups) for groups in _BRACKETS.findall(header[:_LONGEST]))
    return {word for text in texts if not is_unit(text) for word in _plain_words(text)} - vocabulary.MARKERS


def subject_of(header: str) -> list[str]:
    """What remains of an error or time column's header to tell which series it belongs to."""
    dotless = re.sub(r"(?i)\b(s\.[ed]|c\.v)\b", " ", header[:_LONGEST])
    return [word for word in words(dotless) if word not in vocabulary.MARKERS]
