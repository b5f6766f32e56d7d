"""The stock-recruitment curve that a per-recruit task is given: by its numbers, or by a fit."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from jaxfish._input._errors import InputError
from jaxfish.biology._yield_curves import Recruitment
from jaxfish.tasks._shared._earlier_result import earlier_result, inherited_warnings
from jaxfish.tasks.ages._yield_settings import GivenRecruitment, checked_curve


class OpenedRecruitment(NamedTuple):
    curve: Recruitment | None
    age: int | None  # of the recruits, where a fit tells
    warnings: list[str]  # the fit's
    fitted_to: Mapping[int, float] = MappingProxyType({})  # the fit's recruits, by year


def open_recruitment(given: GivenRecruitment | None) -> OpenedRecruitment:
    if given is None:
        return OpenedRecruitment(None, age=None, warnings=[])
    if isinstance(given, Mapping):
        return OpenedRecruitment(_curve(given), age=None, warnings=[])
    fit = earlier_result(given, "recruitment")
    if fit is None:
        raise InputError(
            f"{given}: holds no fitted curve. As recruitment, give a folder that fit-recruitment saved or, in "
            "Python or a settings file, a mapping of model, a, b and c."
        )
    settings = fit.record["settings"]
    pairs = fit.values("pairs")
    return OpenedRecruitment(
        curve=_curve({"model": settings["model"]} | fit.record["curve"]),
        age=fit.record.get("recruitment_age", settings["lag"] or None),  # older results have only the lag
        warnings=inherited_warnings(fit, "recruitment fit"),
        fitted_to=dict(zip(pairs["year"].tolist(), pairs["recruits"].tolist(), strict=True)),
    )


def _curve(given: Mapping[str, Any]) -> Recruitment:
    model, *parameters = checked_curve(given).values()
    return Recruitment(model, tuple(parameters))
