"""An assessment's advice and its rule, in plain words."""

from typing import Any

from jaxfish.report._number_words import number, percent

Record = dict[str, Any]
_DECIMALS = 6  # of a date
_SAFEGUARD_EFFECTS = {"slack": "does not bind", "binding": "lowers F", "out_of_reach": "cannot be met"}


def year_name(record: Record, year: int) -> str:
    return f"fishing year {year}" if record.get("year_start") else str(year)


def is_ices_advice(record: Record) -> bool:
    """False for a stored assessment whose advice applies the rule to each replicate's own reference points."""
    return "median_catch" in record["advice"]


def is_own_rule(record: Record) -> bool:
    return not record["advice"].get("is_ices_rule", True)


def advice_dates(record: Record) -> tuple[float, float]:
    """In the calendar."""
    advice = record["advice"]
    first = advice["year"] + record.get("year_start", 0)
    start, end = advice.get("interval", (first, first + 1))
    return start, end


def time_of_year(date: float, year_start: float) -> float:
    """Of a calendar date, in years that begin at `year_start`."""
    return round(date - year_start, _DECIMALS) % 1


def date_name(date: float, year_start: float) -> str:
    """The start of a year goes by that year's name, as all yearly results do."""
    return f"{date:.7g}" if time_of_year(date, year_start) else str(round(date - year_start))


def _is_a_year(start: float, end: float, year_start: float) -> bool:
    return not time_of_year(start, year_start) and round(end - start, _DECIMALS) == 1


def period_name(start: float, end: float, year_start: float) -> str:
    return date_name(start, year_start) if _is_a_year(start, end, year_start) else f"{start:.7g} to {end:.7g}"


def below_blim_at(date: float, year_start: float) -> str:
    name = date_name(date, year_start)
    return f"being below Blim at {name}" if time_of_year(date, year_start) else f"starting {name} below Blim"


def _interim_sentence(interim: Record) -> str:
    if "interval" in interim:
        start, end = interim["interval"]
        catches = f"{number(sum(interim['catch']))} in all from {start:.7g} to {end:.7g}"
    else:
        pairs = zip(interim["catch"], interim["years"], strict=True)
        catches = ", ".join(f"{number(catch)} in {year}" for catch, year in pairs)
    return f"This assumes a catch of {catches} ({interim['basis']})."


def _basis(record: Record) -> str:
    if not is_ices_advice(record):
        return "rule per replicate; assess again for the ICES advice"
    return "your own rule" if is_own_rule(record) else "ICES MSY rule"


def advice_finding(record: Record) -> str:
    advice = record["advice"]
    start, end = advice_dates(record)
    year_start = record.get("year_start", 0)
    when = period_name(start, end, year_start)
    if _is_a_year(start, end, year_start):
        when = year_name(record, advice["year"])
    outcome = below_blim_at(end, year_start)
    sentences = [
        f"Advice for {when}: catch at most {number(advice['catch'])} ({_basis(record)}).",
        f"The risk of then {outcome} is {percent(record['catch_options'][0]['risk'])}.",
    ]
    if advice["interim"]:
        sentences.append(_interim_sentence(advice["interim"]))
    if is_own_rule(record):
        sentences.append(rule_in_words(record))
    if autocorrelation := advice.get("process_autocorrelation"):
        is_estimated = isinstance(record["advice_settings"]["process_autocorrelation"], str)
        source = "estimated from the fit" if is_estimated else "as given"
        sentences.append(
            f"Process deviations are projected with an autocorrelation of {autocorrelation:.2f}, {source}."
        )
    return " ".join(sentences)


def _shape_parts(asked: Record) -> list[str]:
    def left(part: str) -> str:
        return " left" if part in asked["judged_at_end"] else ""

    lower, upper = (0, *asked["breakpoints"])[-2:]
    parts = ["fishes at Fmsy"]
    if upper:
        parts.append(f"less as B/Bmsy{left('breakpoints')} falls from {upper:g} to {lower:g}")
    if asked["biomass_limit"]:
        parts.append(f"not at all if B/Bmsy{left('limit')} is below {asked['biomass_limit']:g}")
    return parts


def rule_in_words(record: Record) -> str:
    """Of a user's own rule."""
    asked = record["advice_settings"]
    names = {"biomass_fractile": "B/Bmsy", "f_fractile": "Fmsy/F", "catch_fractile": "the catch"}
    fractiles = [f"the {asked[key]:g} fractile of {name}" for key, name in names.items() if asked[key] != 0.5]
    sentences = [f"The rule {', '.join(_shape_parts(asked))}."]
    sentences.append(f"It takes {', '.join(fractiles) or 'the median catch'}.")
    if asked["safeguard"] is not None:
        effect = _SAFEGUARD_EFFECTS[record["advice"]["safeguard"]]
        sentences.append(
            f"Its safeguard, a B/Bmsy of {asked['safeguard']:g} left with probability "
            f"{asked['safeguard_probability']:g}, {effect}."
        )
    return " ".join(sentences)
