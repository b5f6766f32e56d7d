"""Fits take the indices in an order set by their values, so that the order of a file's columns changes nothing.

Starting values, random numbers and rounding all go by position.
"""

from dataclasses import replace

import numpy as np

from jaxfish._results._data import StockData, log_indices
from jaxfish._results._groups import Group
from jaxfish.inference._result import Estimates, q_names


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


def _reordered(group: Group, names: list[str]) -> Group:
    """`group`, with its indices and their observations (labelled "index year") in the order of `names`."""
    for axis in ("index", "observation"):
        if axis not in group:
            continue
        labels = group[axis][1].tolist()
        owners = labels if axis == "index" else [label.rpartition(" ")[0] for label in labels]
        order = np.argsort([names.index(owner) for owner in owners], kind="stable")
        group = {
            name: (axes, np.take(values, order, axes.index(axis)) if axis in axes else values)
            for name, (axes, values) in group.items()
        }
    return group


def in_users_order(estimates: Estimates, data: StockData) -> Estimates:
    """`estimates`, with the indices as they stand in `data`."""
    names = list(data.indices)
    if names == fixed_order(data):
        return estimates
    parameters = dict(estimates.record["parameters"])
    for name in (*q_names(names), *q_names(names, "observation_sd")):
        if name in parameters:
            parameters[name] = parameters.pop(name)
    return estimates._replace(
        record=estimates.record | {"parameters": parameters},
        groups={name: _reordered(group, names) for name, group in estimates.groups.items()},
    )
