"""What a rule needs, from the records or from the options, with a note of each guess."""

from functools import cached_property

import numpy as np

from jaxfish._input._errors import InputError
from jaxfish._results._data import year_ranges
from jaxfish.fishery._history import given_or
from jaxfish.io.series._advice_records import Records
from jaxfish.management.procedures._lengths import first_capture_length, mean_lengths, reference_length
from jaxfish.report._words import number
from jaxfish.tasks.planning.advise._settings import AdviseSettings

LAG = 2  # years from the last index to the advice
_POOLED_YEARS = 5  # of lengths
_RECENT_YEARS = 3  # of discards, and of the catches that stand in for an advice
_PLAUSIBLE_F = (0.3, 3.0)  # a mean length over the reference length


class RuleInputs:
    """Each is worked out when first asked for, so that a rule demands only its own. Catches are the dead ones."""

    def __init__(self, settings: AdviseSettings, records: Records) -> None:
        self.settings = settings
        self.records = records
        self.years = records.years
        self.index = records.series["index"]
        self.notes = list(records.warnings)
        self.last = int(np.flatnonzero(~np.isnan(self.index))[-1])
        self.advice_year = int(self.years[self.last]) + LAG
        first = settings.first_advice or self.advice_year
        if first > self.advice_year or np.isnan(self.index[self.years <= first - LAG]).all():
            raise InputError(
                f"first_advice must be from {LAG} years after the first index to {self.advice_year}; got {first}."
            )
        self.last_of_history = first - LAG - int(self.years[0])
        self.is_history = self.years <= first - LAG  # the years that set the reference values

    def lacks(self, what: str) -> InputError:
        return InputError(f"{self.settings.procedure} needs {what}.")

    def span(self, last: int, count: int) -> np.ndarray:
        """Whether each year is among the `count` up to the position `last`."""
        return (self.years <= self.years[last]) & (self.years > self.years[last] - count)

    def values_in(self, series: np.ndarray, name: str, last: int, count: int, fewest: int = 1) -> np.ndarray:
        wanted = self.years[0] + last - np.arange(count)[::-1]
        is_used = np.isin(self.years, wanted) & ~np.isnan(series)
        if is_used.sum() < fewest:
            raise self.lacks(f"{name} in at least {fewest} of the years {year_ranges(wanted)}")
        if (missing := np.setdiff1d(wanted, self.years[is_used])).size:
            self.notes.append(
                f"There is no {name} in {year_ranges(missing)}, so the rule rests on fewer years."
            )
        return series[is_used]

    @cached_property
    def catch(self) -> np.ndarray:
        series = self.records.series
        has_discards = (series["discards"] > 0).any()
        return given_or(series["catch"], series["landings"] + (series["discards"] if has_discards else 0.0))

    @cached_property
    def discards(self) -> np.ndarray:
        series = self.records.series
        return given_or(series["discards"], self.catch - series["landings"])

    @cached_property
    def discard_rate(self) -> float:
        """NaN if the records do not tell."""
        if self.settings.discard_rate is not None:
            return self.settings.discard_rate
        rates = (self.discards / self.catch)[self.span(self.last, _RECENT_YEARS)]
        if np.isnan(rates).all() and self.settings.discard_survival:
            raise InputError("discard_survival needs a discard_rate, or discards in the last three years.")
        return np.nan if np.isnan(rates).all() else float(np.nanmean(rates))

    @property
    def dead_share(self) -> float:
        """Of the catch that is advised."""
        return 1 - np.nan_to_num(self.discard_rate) * self.settings.discard_survival

    @cached_property
    def dead_catch(self) -> np.ndarray:
        landings = given_or(self.records.series["landings"], self.catch - self.discards)
        dying = (1 - self.settings.discard_survival) * self.discards
        return given_or(landings + dying, self.catch * self.dead_share)

    def given_advice(self) -> float | None:
        """For the year after the last index."""
        if self.settings.previous_advice is not None:
            return self.settings.previous_advice * self.dead_share
        now = {name: series[self.last + 1] for name, series in self.records.series.items()}
        total = given_or(now["advice"], now["advice_landings"] + now["advice_discards"])
        dead = given_or(
            total - self.settings.discard_survival * now["advice_discards"], total * self.dead_share
        )
        if dead == 0:
            raise self.lacks(
                f"a previous advice above 0, and that of {self.advice_year - 1} is 0. Give previous_advice"
            )
        return None if np.isnan(dead) else float(dead)

    @cached_property
    def previous(self) -> float:
        if (advice := self.given_advice()) is not None:
            return advice
        mean = self.values_in(self.dead_catch, "catch (or previous_advice)", self.last, _RECENT_YEARS).mean()
        self.notes.append(
            f"There is no advice for {self.advice_year - 1}, so the mean catch of the three years before, "
            f"{number(mean)}, stands in for it."
        )
        return float(mean)

    @cached_property
    def trigger(self) -> float:
        lowest = float(np.nanmin(self.index[self.is_history]))
        return self.settings.index_trigger or self.settings.trigger_factor * lowest

    @cached_property
    def lc(self) -> float:
        """NaN if it is neither given nor to be had from lengths."""
        at_length = self.records.at_length
        if self.settings.lc is not None or at_length is None:
            return self.settings.lc or np.nan
        pooled = at_length.numbers[self.span(self.last_of_history, _POOLED_YEARS)].sum(0)
        if not pooled.any():
            raise self.lacks(f"lengths in the five years up to {self.years[self.last_of_history]}, or lc")
        return first_capture_length(at_length.classes, pooled)

    @cached_property
    def mean_length(self) -> np.ndarray:
        given = self.records.series["mean_length"]
        if self.records.at_length is None and np.isnan(given).all():
            raise self.lacks("lengths, or a column mean_length. Without either, use rb")
        if self.records.at_length is None:
            return given
        return given_or(given, mean_lengths(*self.records.at_length, self.lc))

    @cached_property
    def reference_length(self) -> float:
        settings = self.settings
        usual = np.nanmedian(self.mean_length)
        if settings.reference_length is None and (settings.linf is None or np.isnan(self.lc)):
            raise self.lacks(f"{'linf' if settings.linf is None else 'lc'}, or a reference_length")
        if settings.linf is not None and settings.linf <= self.lc:
            raise InputError(
                f"linf must be above lc, {self.lc:g}, and in the same unit; got {settings.linf:g}."
            )
        length = settings.reference_length or reference_length(self.lc, settings.linf or 0.0)
        if usual / length < _PLAUSIBLE_F[0] or usual / length > _PLAUSIBLE_F[1]:
            raise InputError(
                f"The mean length is about {usual:.3g}, and the reference length {length:.3g}. Give both in one unit."
            )
        return length

    @property
    def length_ratio(self) -> float:
        if np.isnan(self.mean_length[self.last]):
            raise self.lacks(f"lengths in {self.years[self.last]}, the year of the last index")
        return float(self.mean_length[self.last] / self.reference_length)

    @cached_property
    def target_years(self) -> np.ndarray:
        """Those whose harvest rates set chr's."""
        if self.settings.target_years is None:
            is_target = self.is_history & (self.mean_length >= self.reference_length)
            cause = "a year whose mean length is at least the reference length"
        else:
            first, last = self.settings.target_years
            is_target = (self.years >= first) & (self.years <= last)
            cause = "one of its target_years"
        is_target &= ~np.isnan(self.dead_catch / self.index)
        if not is_target.any():
            raise self.lacks(
                f"a catch and an index in {cause}, and there is none. Without that it has no target"
            )
        return self.years[is_target]

    @cached_property
    def harvest_rate(self) -> float:
        if self.settings.harvest_rate is not None:
            return self.settings.harvest_rate
        rates = (self.dead_catch / self.index)[np.isin(self.years, self.target_years)]
        return self.settings.target_multiplier * float(rates.mean())
