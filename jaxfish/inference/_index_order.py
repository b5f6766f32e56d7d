"""Fits take the indices in an order set by their values, so that the order of a file's columns changes nothing.

Starting values, random numbers and rounding all go by position.
"""

from dataclasses import replace

import numpy as np

from jaxfish._results._data import StockData, log_indices
from jaxfish._results._groups import Group
from jaxfish.inference._result import ProductionFit, q_names


def fixed_order(data: StockData) -> list[str]:
    """The indices' names, the longest series first. Ties go by years, then by shape, whatever the units."""
    logs = dict(zip(data.indices, log_indices(data), strict=True))

    def rank(name: str) -> tuple:
        seen = np.flatnonzero(~np.isnan(logs[name]))
        shape = np.round(np.diff(logs[name][seen]), 6)
        return -len(seen), seen.tolist(), shape.tolist(), name

    return sorted(data.indices, key=rank)


def in_fixed_order(data: StockData) -> StockData:
    return replace(data, indices={name: data.indices[name] for name in fixed_order(data)})


def _taken(group: Group, axis: str, order: np.ndarray) -> Group:
    taken = dict(group)
    for name, (axes, values) in group.items():
        if axis in axes:
            taken[name] = (axes, np.take(values, order, axes.index(axis)))
    return taken


def _reordered(group: Group, names: list[str]) -> Group:
    """`group`, with its indices and their observations (labelled "index year") in the order of `names`."""
    for axis in ("index", "observation"):
        if axis not in group:
            continue
        _, labels = group[axis]
        owners = labels.tolist()
        if axis == "observation":
            owners = [label.rpartition(" ")[0] for label in owners]
        order = np.argsort([names.index(owner) for owner in owners], kind="stable")
        group = _taken(group, axis, order)
    return group


def in_users_order(fit: ProductionFit, data: StockData) -> ProductionFit:
    """`fit`, with the indices as they stand in `data`."""
    names = list(data.indices)
    if names == fixed_order(data):
        return fit
    parameters = dict(fit.parameters)
    for name in (*q_names(names), *q_names(names, "observation_sd")):
        if name in parameters:
            parameters[name] = parameters.pop(name)  # to the end
    groups = {name: _reordered(group, names) for name, group in fit.groups.items()}
    return replace(fit, parameters=parameters, groups=groups)
