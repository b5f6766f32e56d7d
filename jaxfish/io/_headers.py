"""What a column holds, judged from its header in English, French or the field's shorthand."""

import re
import unicodedata

_WHOLE_NAMES = {
    "year": "year years yr yrs y annee annees an timec date saison season fishingyear",
    "stock": "stock stocks stockid stockname stockcode stockkeylabel fishstock",
    "species": "species espece especes",
    "catch": "c ct obsc yield tc",
    "effort": "e et obse days daysatsea joursdemer jours trips hours hooks skates fishingdays fishingtime",
    "index": "i it bt obsi u b",
    "time": "time timei timee t timing temps",
    "other": "unit units area zone value valeur",
    "counter": "x id n no nr num row rows rowid rownumber rownames rowname obs ligne numero unnamed level",
}
# Tried in this order, so that "cpue_se" is an error and "catch per unit effort" an index.
_WORDS = {
    "error": "se cv sd stderr stdev sigma error erreur ecart logse selog stdevfac stdevfaci stdevfacc",
    "month": "month mois",
    "time": "timing timei",
    "other": "lower upper lo hi low high lwr upr lcl ucl ci bycatch discard discards rejets price prix cost "
    "revenue tac quota advice temp temperature sst depth lat lon latitude longitude age length "
    "recruits recruitment f fbar fmsy bmsy msy comment comments note notes source samples day "
    "quarter week predicted fitted",
    "index": "index indices indice cpue lpue wpue npue pue cpu survey abundance abondance biomass biomasse "
    "ssb campagne rendement rendements rate",
    "effort": "effort efforts",
    "catch": "catch catches capture captures landings landing landed debarquement debarquements prises yield "
    "removals harvest totalcatch",
    "year": "year annee yr",
}


def words(header: str) -> list[str]:
    """The header's words, without case, accents or a unit in brackets."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", header).strip() or header
    plain = "".join(c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower())


def role_of(header: str) -> str | None:
    """One of the keys above, or None for a name that tells nothing, such as a fleet's."""
    letters = [word for word in words(header[:200]) if not word.isdigit()]
    whole = "".join(letters)
    for role, names in _WHOLE_NAMES.items():
        if whole in names.split():
            return role
    if re.search(r"(?i)(catch|capture)\w*\s*/\s*(effort|day|hour|trip|hook|jour)", header[:200]):
        return "index"
    if "stdevfac" in whole or re.search(r"(?i)\((se|cv|sd)\)", header[:200]):
        return "error"
    if "time" in letters and not {"effort", "series"} & set(letters):
        return "time"
    per_effort = re.search(r"\b(per|par) (?!year|yr|annum|an\b|annee)", " ".join(letters))
    terms = {whole, *letters} - ({"day"} if per_effort else set())
    role = next((role for role, names in _WORDS.items() if terms & set(names.split())), "")
    if role in ("catch", "effort") and per_effort:
        return "index" if terms & set(_WORDS["catch"].split()) else "other"
    if role == "catch" and terms & {"value", "valeur"}:
        return "other"
    return role or None


def subject_of(header: str) -> list[str]:
    """What remains of an error or time column's header to tell which series it belongs to."""
    markers = (
        f"{_WORDS['error']} {_WORDS['month']} {_WORDS['time']} time standard std log type of year fac".split()
    )
    return [word for word in words(header) if word not in markers]
