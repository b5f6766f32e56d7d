"""The fit without each of its indices, auxiliary series or effort in turn."""

from dataclasses import replace
from typing import Any

from jaxfish._results._data import StockData, without_indices
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.sensitivity._variant import BY_PARAMETER, Model, Variant, carried_over, without

_EFFORT = "effort"
_OF_EFFORT = ("q_effort", "effort_sd")
_OF_OUTLIERS = ("outlier_share", "outlier_width")


def _fits_effort(model: Model) -> bool:
    return model.settings.method == "state-space" and model.data.effort is not None


def fitted_series(model: Model) -> list[str]:
    """All but the catch."""
    effort = [_EFFORT] if _fits_effort(model) else []
    return [*model.indices(), *model.auxiliary(), *effort]


def _without_effort(data: StockData) -> StockData:
    """Nor the index made from it."""
    data = without_indices(data, [data.effort_index or _EFFORT])
    return replace(without_indices(data, [_EFFORT]), effort=None)


def _data_without(name: str, model: Model) -> StockData:
    data = model.data
    if name in model.auxiliary():
        return replace(data, covariates=without(data.covariates, [name]))
    if name == data.effort_index or name not in data.indices:
        return _without_effort(data)
    return without_indices(data, [name])


def _options_without(name: str, model: Model) -> dict[str, Any]:
    """The options that list series."""
    settings = model.settings
    options: dict[str, Any] = {}
    for option in ("shared_q", "shared_sd"):
        groups = [[index for index in group if index != name] for group in getattr(settings, option)]
        options[option] = [group for group in groups if len(group) > 1]
    if not isinstance(settings.robust, bool):
        options["robust"] = [series for series in settings.robust if series != name] or False
        options["estimate_outliers"] = settings.estimate_outliers and bool(options["robust"])
    sources = zip(model.auxiliary(), settings.auxiliary, strict=True)
    options["auxiliary"] = [text for series, text in sources if series != name]
    if not options["auxiliary"]:
        options |= {"auxiliary_lag": None, "fixed_auxiliary_sd": None}  # their defaults
    return options


def _settings_without(name: str, model: Model, data: StockData) -> FitSettings:
    unnamed = replace(model.settings, **_options_without(name, model), fixed={}, bounds={}, start={})
    options = carried_over(model, Model(data, unnamed))
    gone: list[str] = []
    if _fits_effort(model) and data.effort is None:
        gone += _OF_EFFORT
    if not unnamed.estimate_outliers:
        gone += _OF_OUTLIERS
    changes: dict[str, Any] = {option: without(options[option], gone) for option in BY_PARAMETER}
    return replace(unnamed, **changes)


def series_variants(model: Model) -> list[Variant]:
    """None if there is only one series, without which nothing would measure the stock."""
    names = fitted_series(model)
    if len(names) < 2:
        return []
    variants = []
    for name in names:
        data = _data_without(name, model)
        variants.append(Variant("series", name, Model(data, _settings_without(name, model, data))))
    return variants
