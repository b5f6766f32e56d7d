"""Whether a stock's data can be fitted, and which part of them a method uses."""

from dataclasses import replace

from jaxfish._input._errors import InputError
from jaxfish._results._data import NO_INDEX, StockData, without_indices, year_ranges
from jaxfish.inference._settings import FitSettings
from jaxfish.tasks.assessment.read._settings import fits_effort, fitted_columns
from jaxfish.tasks.assessment.read._whole_years import in_whole_years

# The data keep their covariates, so a later fit to the same data may well use them.
_UNUSED_COVARIATE = "This fit does not use the covariate"


def check_fittable(data: StockData, needs_index: bool = True) -> None:
    has_index = any((values > 0).any() for values in data.indices.values())
    has_dated_effort = "effort" in data.dated and (data.dated["effort"].value > 0).any()
    if needs_index and not has_index and not has_dated_effort:
        covariates = f" ({', '.join(data.covariates)} was taken as a covariate)" if data.covariates else ""
        raise InputError(
            f"{data.source}: has no effort or index above 0 to fit{covariates}. Name its column with "
            "--index-column or --effort-column, or fit the catches alone with --method bayes --catch-only."
        )
    if not (data.catch > 0).any():
        raise InputError(
            f"{data.source}: every catch is 0, so nothing sets the size of the stock. Check the catch column."
        )


def _warned(data: StockData, *warnings: str) -> StockData:
    return replace(data, warnings=tuple(dict.fromkeys((*data.warnings, *warnings))))


def _with_unused_covariates_named(data: StockData, settings: FitSettings) -> StockData:
    used = fitted_columns(settings.productivity, settings.auxiliary)
    earlier = tuple(warning for warning in data.warnings if not warning.startswith(_UNUSED_COVARIATE))
    unused = [
        f"{_UNUSED_COVARIATE} {name!r}. Only --productivity (state-space) and --auxiliary (bayes) take one."
        for name in data.covariates
        if name not in used
    ]
    return replace(data, warnings=(*earlier, *unused))


def _with_effort_apart(data: StockData) -> StockData:
    """Effort as a series of its own, which must not count again as catch / effort."""
    if data.effort is None:
        raise InputError(
            f"{data.source}: has no effort for auxiliary to fit. Name its column with --effort-column. (Data "
            "that were read beforehand lack it if an index is catch / effort; give the file itself.)"
        )
    if data.effort_index is None:
        return data
    line = f"effort is fitted itself, and not as the index {data.effort_index!r}"
    return replace(without_indices(data, [data.effort_index]), columns=(*data.columns, line))


def _catches_alone(data: StockData, keeps_effort: bool) -> StockData:
    ignored = [f"the index {name!r}" for name in data.indices if name != data.effort_index]
    data = without_indices(data, data.indices)
    if data.effort is not None and not keeps_effort:
        ignored.append("the effort")
        data = replace(without_indices(data, ["effort"]), effort=None)
    return _warned(data, f"A catch-only fit ignores {', '.join(ignored)}.") if ignored else data


def _chosen_series(data: StockData, settings: FitSettings) -> StockData:
    """What `auxiliary` and `catch_only` leave of the indices and the effort."""
    keeps_effort = fits_effort(settings.auxiliary)
    if keeps_effort:
        data = _with_effort_apart(data)
    if settings.catch_only:
        data = _catches_alone(data, keeps_effort)
    return replace(data, warnings=tuple(one for one in data.warnings if not one.endswith(NO_INDEX)))


def _from_first_catch(data: StockData, method: str) -> StockData:
    from jaxfish.inference._catch_span import from_first_catch  # it loads JAX

    usable = from_first_catch(data)
    lost = data.years[data.years < usable.years[0]]
    if not lost.size:
        return data
    return _warned(
        usable,
        f"The {method} method starts with the first catch, so the values of {year_ranges(lost)} are not used. "
        "To use them, give those years' catches (0 if there was no fishing) or choose the state-space method.",
    )


def data_to_fit(data: StockData, settings: FitSettings | str) -> StockData:
    """The part of `data` that a fit can use, with warnings that name what is lost.

    A method's name stands for its default settings.
    """
    if isinstance(settings, str):
        settings = FitSettings(method=settings)
    else:
        data = _with_unused_covariates_named(data, settings)
    needs_index = not settings.catch_only and not settings.auxiliary
    check_fittable(data, needs_index)
    if settings.method == "state-space":
        return data
    if settings.catch_only:  # before the years are summed, so that no warning is about an ignored series
        data = _chosen_series(data, settings)
    data = _chosen_series(in_whole_years(data, f"The {settings.method} method"), settings)
    data = _from_first_catch(data, settings.method)
    check_fittable(data, needs_index)
    return data
