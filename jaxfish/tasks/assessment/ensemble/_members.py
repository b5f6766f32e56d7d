"""An ensemble's members: opened, named, and checked to be of one stock."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.inference._fitted_stock import is_ensemble
from jaxfish.inference.ensemble._pooling import Member
from jaxfish.tasks._shared._load import as_fit
from jaxfish.tasks.assessment.ensemble._settings import EnsembleSettings

_ANOTHER_UNIT = 2.0  # the least factor between two units of mass: a kilogram is 2.2 pounds
_ROUNDING = 1e-3  # by which two catches may differ and count as the same


def opened_members(settings: EnsembleSettings) -> list[Member]:
    fits = [as_fit(given) for given in settings.fits]
    names = [_name(given, place) for place, given in enumerate(settings.fits, 1)]
    names = [name if names.count(name) == 1 else f"{name} ({place})" for place, name in enumerate(names, 1)]
    return [
        Member(name, weight, fit._stored)
        for name, weight, fit in zip(names, settings.shares(), fits, strict=True)
    ]


def _name(given: Any, place: int) -> str:
    """That of its folder, if it has one."""
    origin = given if isinstance(given, str | os.PathLike) else given._origin
    if origin is None:
        return f"fit {place}"
    path = Path(os.path.realpath(origin))
    return path.parent.name if path.name == "results.nc" else path.name


def check_poolable(members: Sequence[Member]) -> None:
    for member in members:
        record = member.fit.record
        if is_ensemble(record):
            raise InputError(f"{member.name} is an ensemble already. Give its members instead.")
        if record["status"] != "ok":
            raise InputError(
                f"{member.name} ended as {record['status']}, so its numbers cannot be used. Refit it, or "
                "leave it out."
            )
        _check_same_years(members[0], member)
        _check_same_unit(members[0], member)


def _check_same_years(first: Member, other: Member) -> None:
    ends = [member.fit.record["projection_year"] - 1 for member in (first, other)]
    if ends[0] != ends[1]:
        raise InputError(
            f"The catches of {first.name} end in {ends[0]} and those of {other.name} in {ends[1]}. Fit all "
            "members up to the same year."
        )
    starts = [member.fit.data.year_start for member in (first, other)]
    if starts[0] != starts[1]:
        raise InputError(
            f"The years of {first.name} have a year_start of {starts[0]:g} and those of {other.name} of "
            f"{starts[1]:g}. Fit all members to the same fishing years, with --year-start."
        )


def _shared_catches(first: Member, other: Member) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The years in which both have a catch, and the catches of each."""
    years, *places = np.intersect1d(first.fit.data.years, other.fit.data.years, return_indices=True)
    ours = first.fit.data.catch[places[0]]
    theirs = other.fit.data.catch[places[1]]
    is_known = ~np.isnan(ours + theirs)
    return years[is_known], ours[is_known], theirs[is_known]


def _check_same_unit(first: Member, other: Member) -> None:
    _, ours, theirs = _shared_catches(first, other)
    is_fished = (ours > 0) & (theirs > 0)
    if not is_fished.any():
        return
    ratio = np.median(theirs[is_fished] / ours[is_fished])
    if not 1 / _ANOTHER_UNIT <= ratio <= _ANOTHER_UNIT:
        raise InputError(
            f"The catches of {other.name} are {ratio:.4g} times those of {first.name}, so they are of another "
            "stock or in another unit. Fit all members to one stock, in one unit."
        )


def catch_warnings(members: Sequence[Member], of_data: Member) -> Iterator[str]:
    for member in members:
        years, ours, theirs = _shared_catches(of_data, member)
        differs = ~np.isclose(ours, theirs, rtol=_ROUNDING, atol=0)
        if differs.any():
            yield (
                f"The catches of {member.name} differ from those of {of_data.name} in "
                f"{year_ranges(years[differs])}. Check that both are of one stock and in one unit. The "
                f"ensemble shows those of {of_data.name}, and a catch in its advice is the same mass in every member."
            )
