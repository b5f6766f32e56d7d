"""Whether a stock's data can be fitted, and which part of them a method uses."""

from dataclasses import replace

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData, year_ranges


def check_fittable(data: StockData) -> None:
    if not any((values > 0).any() for values in data.indices.values()):
        raise InputError(
            f"{data.source}: has no effort or index above 0 to fit. Name its column with "
            "--index-column or --effort-column."
        )
    if not (data.catch > 0).any():
        raise InputError(
            f"{data.source}: every catch is 0, so nothing sets the size of the stock. Check the catch column."
        )


def data_to_fit(data: StockData, method: str) -> StockData:
    """The part of `data` that `method` can use, with a warning that names what is lost."""
    check_fittable(data)
    if method == "state-space":
        return data
    from jaxfish.inference._catch_span import from_first_catch  # it loads JAX

    usable = from_first_catch(data)
    lost = data.years[data.years < usable.years[0]]
    if not lost.size:
        return data
    check_fittable(usable)
    warning = (
        f"The {method} method starts with the first catch, so the values of {year_ranges(lost)} are not used. "
        "To use them, give those years' catches (0 if there was no fishing) or choose the state-space method."
    )
    return replace(usable, warnings=(*data.warnings, warning))
