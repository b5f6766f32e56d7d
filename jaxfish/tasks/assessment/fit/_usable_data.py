"""Whether a stock's data can be fitted, and which part of them a method uses. Loads no JAX."""

from jaxfish._input._errors import InputError
from jaxfish._results._data import StockData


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
    """The part of `data` that `method` can use."""
    check_fittable(data)
    if method != "state-space":
        from jaxfish.inference._catch_span import from_first_catch

        data = from_first_catch(data, method)
        check_fittable(data)
    return data
