"""One changed choice, and how what the user said of each index follows it into the changed fit. Loads no JAX."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jaxfish._results._data import StockData
from jaxfish.inference._result import q_names
from jaxfish.inference._settings import FitSettings
from jaxfish.inference.bayes._settings import auxiliary_sources

BY_PARAMETER = ("fixed", "priors", "bounds", "start")  # the options that map parameters to values
_OF_INDICES = ("q", "observation_sd", "alpha")
_OF_AUXILIARY_SERIES = ("auxiliary_q", "auxiliary_sd")


class Model(NamedTuple):
    """All that a fit is made from."""

    data: StockData
    settings: FitSettings

    def indices(self) -> list[str]:
        """Those with a q of their own. The state-space method fits effort itself, and not catch / effort."""
        fits_effort = self.settings.method == "state-space"
        return [name for name in self.data.indices if not (fits_effort and name == self.data.effort_index)]

    def auxiliary(self) -> list[str]:
        return [source.name for source in auxiliary_sources(self.settings.auxiliary)]

    def names_by_series(self) -> dict[str, dict[str, str]]:
        """By prefix, such as q, and then by series, the parameter's name."""
        series = dict.fromkeys(_OF_INDICES, self.indices())
        series |= dict.fromkeys(_OF_AUXILIARY_SERIES, self.auxiliary())
        return {
            prefix: dict(zip(names, q_names(names, prefix), strict=True)) for prefix, names in series.items()
        }

    def shared_parameters(self) -> list[list[str]]:
        """The names in each group that is estimated as one."""
        names = self.names_by_series()
        settings = self.settings
        groups = {"q": settings.shared_q, "observation_sd": settings.shared_sd, "alpha": settings.shared_sd}
        return [[names[prefix][index] for index in group] for prefix in groups for group in groups[prefix]]


class Variant(NamedTuple):
    kind: str  # series, prior, curve or method
    subject: str  # the series left out, the parameter, or the other curve or method
    model: Model
    move: str = ""  # of a prior: lower, higher or wider
    priors: Mapping[str, Any] = {}  # by parameter, the changed one
    set_aside: Sequence[str] = ()  # the options that this model cannot take
    refusal: str | None = None  # why the model cannot be fitted, if that is known beforehand


def spelled_out(values: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """`values` under each series' own name, where they were given for its group or for all."""
    found = dict(values)
    for group in model.shared_parameters():
        stated = [found[name] for name in group if name in found]
        if stated:
            found |= dict.fromkeys(group, stated[0])
    for prefix, names in model.names_by_series().items():
        if prefix in found and len(names) > 1:
            of_all = found.pop(prefix)
            found = dict.fromkeys(names.values(), of_all) | found
    return found


def new_names(old: Model, new: Model) -> dict[str, str | None]:
    """For each parameter of a series in `old`, its name in `new`, or None. A lone index's q is plain `q`."""
    after = new.names_by_series()
    return {
        name: after[prefix].get(series)
        for prefix, names in old.names_by_series().items()
        for series, name in names.items()
    }


def renamed(values: Mapping[str, Any], old: Model, new: Model) -> dict[str, Any]:
    """Without those of the series that `new` lacks."""
    names = new_names(old, new)
    found = {names.get(name, name): value for name, value in spelled_out(values, old).items()}
    return {name: value for name, value in found.items() if name is not None}


def carried_over(old: Model, new: Model) -> dict[str, dict[str, Any]]:
    """The options of BY_PARAMETER, under the names of `new`."""
    options = {option: renamed(getattr(old.settings, option), old, new) for option in BY_PARAMETER}
    for option in ("priors", "start"):  # one for all indices may have reached an index whose value is fixed
        options[option] = without(options[option], options["fixed"])
    return options


def without(values: Mapping[str, Any], names: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in names}
