"""The settings of a SPiCT input list beneath the user's own options, and what became of each."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from jaxfish._input._errors import InputError, errors_at
from jaxfish._input._settings import options_of
from jaxfish._results._data import StockData
from jaxfish.inference._settings import FitOptions
from jaxfish.io.series._sources import named_files
from jaxfish.io.sheets._r_tables import ONLY_SERIES, R_SUFFIXES
from jaxfish.management.advice._forecast_settings import ForecastSettings
from jaxfish.tasks.assessment.read._settings import ReadingOptions

if TYPE_CHECKING:
    from jaxfish.io.spict._list import InputList, Setting

_BY_PARAMETER = ("fixed", "start", "priors")
_MANAGEMENT = ("man", "ffac", "fcon", "timepred", "dtpred")


def input_list(settings: ReadingOptions) -> "InputList | None":
    """The SPiCT list among the files to read, if there is just one."""
    files = [
        file for file in named_files(list(settings.given_sources())) if file.suffix.lower() in R_SUFFIXES
    ]
    if not files:
        return None
    from jaxfish.io.spict._settings import find_input_list  # few runs need it

    return find_input_list(files, tuple(settings.sheet or ()), settings.year_start)


def _checked(setting: "Setting", label: str) -> Any:
    """Its value, as the options of a fit or a forecast hold it."""
    option = (options_of(FitOptions) | options_of(ForecastSettings))[setting.option]
    with errors_at(f"{label}, {setting.label}"):
        if setting.parameter is None:
            return option.checked(setting.value)
        return option.checked({setting.parameter: setting.value})[setting.parameter]


def _loses_its_purpose(name: str, given: Mapping[str, Any]) -> bool:
    """Whether the user's options take away the part of the model that an option or a parameter belongs to."""
    if name in ("n", "log_n"):
        return given.get("model", "pella-tomlinson") != "pella-tomlinson" or "bmsy_over_k" in given
    if name in ("advice_interval", "evaluation_time"):
        return any(
            given.get(start) is not None for start in ("interim_years", "advice_year", "advice_interval")
        )
    if name.startswith(("outlier", "estimate_outliers")):
        return False in (given.get("robust"), given.get("estimate_outliers"))
    if name.startswith(("productivity_", "covariate_")):
        return "productivity" in given
    return name.startswith(("season_", "spline_order")) and "seasons" in given


def _is_overruled(setting: "Setting", given: Mapping[str, Any]) -> bool:
    """Whether the user's options say something else about the same thing."""
    name = setting.parameter
    if _loses_its_purpose(name or setting.option, given):
        return True
    if name is None:
        return setting.option in given
    if (setting.option, name) == ("priors", "r") and "resilience" in given:
        return True
    aliases = {name, "observation_sd"} if name.startswith("observation_sd") else {name}
    if setting.option != "priors" and name in ("r", "msy"):  # a start for either sets the other
        aliases = {"r", "msy"}
    if name == "log_n" and "n" in given.get("fixed", ()):
        return True
    rivals = _BY_PARAMETER if setting.option == "fixed" else ("fixed", setting.option)
    return any(aliases & set(given.get(rival, ())) for rival in rivals)


def beneath(given: Mapping[str, Any], inp: "InputList", options: Collection[str]) -> dict[str, Any]:
    """The `given` values, which are checked already, with the list's for each of the task's `options` left open."""
    values = dict(given)
    for setting in inp.settings:
        if setting.option in options and not _is_overruled(setting, given):
            value = _checked(setting, inp.label)
            if setting.parameter is not None:
                value = {**values.get(setting.option, {}), setting.parameter: value}
            values[setting.option] = value
    return values


def _is_in_use(setting: "Setting", settings: FitOptions, label: str) -> bool:
    value = getattr(settings, setting.option)
    try:
        listed = _checked(setting, label)
    except InputError:
        return False
    return listed == (value if setting.parameter is None else value.get(setting.parameter))


def _listed(labels: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(labels))


def _notes_of_a_fit(inp: "InputList", settings: FitOptions) -> list[str]:
    usable = [one for one in inp.settings if hasattr(settings, one.option)]
    used = [one for one in usable if _is_in_use(one, settings, inp.label)]
    overruled = [one for one in usable if one not in used]
    of_advice = [f"{one.label} (assess takes it)" for one in inp.settings if one not in usable]
    notes = []
    if used:
        labels = _listed(one.label for one in used)
        notes.append(f"is a SPiCT input list, so the state-space method ran with {labels}.")
    if overruled:
        notes.append(f"this run's own options stand in place of {_listed(one.label for one in overruled)}.")
    if inp.not_taken or of_advice:
        note = f"these settings were not taken: {_listed([*inp.not_taken, *of_advice])}."
        if any(label.startswith(_MANAGEMENT) for label in inp.not_taken):
            note += (
                " Management is set by the options of assess, such as --f-multiplier and --advice-interval."
            )
        notes.append(note)
    return notes


def _notes_of_series_alone(inp: "InputList") -> list[str]:
    labels = [one.label for one in inp.settings if one.option not in ("model", "error_factors")]
    if not labels and not inp.not_taken:
        return []
    note = f"{ONLY_SERIES} {_listed([*labels, *inp.not_taken])}."
    if labels:
        note += " The state-space method takes SPiCT's settings, if it is given the file itself."
    return [note]


def with_list_described(data: StockData, settings: ReadingOptions) -> StockData:
    """`data` with warnings that say which settings of a SPiCT list this run has, and which it has not."""
    try:
        inp = input_list(settings)
    except InputError:  # of its settings, which this run does without; the reader has named them all
        return data
    if inp is None:
        return data
    if isinstance(settings, FitOptions) and settings.method == "state-space":
        notes = _notes_of_a_fit(inp, settings)
    else:
        notes = _notes_of_series_alone(inp)
    if not notes and not inp.is_checked:  # the reader has named the few members that a user wrote
        return data
    others = [warning for warning in data.warnings if not warning.startswith(f"{inp.label}: {ONLY_SERIES}")]
    return replace(data, warnings=(*(f"{inp.label}: {note}" for note in (*notes, *inp.remarks)), *others))
