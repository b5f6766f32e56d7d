"""An assessment's advice and its rule, in plain words."""

from typing import Any

from jaxfish.report._number_words import number, percent

Record = dict[str, Any]


def year_name(record: Record, year: int) -> str:
    return f"fishing year {year}" if record.get("year_start") else str(year)


def is_ices_advice(record: Record) -> bool:
    """False for a stored assessment whose advice applies the rule to each replicate's own reference points."""
    return "median_catch" in record["advice"]


def is_own_rule(record: Record) -> bool:
    return not record["advice"].get("is_ices_rule", True)


def advice_dates(record: Record) -> tuple[float, float]:
    advice = record["advice"]
    start, end = advice.get("interval", (advice["year"], advice["year"] + 1))
    return start, end


def _is_a_year(start: float, end: float) -> bool:
    return start % 1 == 0 and end == start + 1


def period_name(start: float, end: float) -> str:
    return f"{start:.7g}" if _is_a_year(start, end) else f"{start:.7g} to {end:.7g}"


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
    when = period_name(start, end)
    outcome = f"being below Blim at {end:.7g}"
    if _is_a_year(start, end):
        when = year_name(record, advice["year"])
        outcome = f"starting {advice['year'] + 1} below Blim"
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
        effect = "lowers F" if record["advice"]["is_safeguarded"] else "does not bind"
        sentences.append(
            f"Its safeguard, a B/Bmsy of {asked['safeguard']:g} left with probability "
            f"{asked['safeguard_probability']:g}, {effect}."
        )
    return " ".join(sentences)
