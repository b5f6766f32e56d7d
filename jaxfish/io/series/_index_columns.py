"""Choosing a table's indices and effort, from the surest evidence down to a survey known only by its name."""

from itertools import combinations, permutations

import numpy as np

from jaxfish.io.series import _evidence as evidence
from jaxfish.io.series._roles import MOST_COMPARED, Choice, abundance_flags, flags, titles
from jaxfish.io.series._series import check_index_count
from jaxfish.io.sheets._headers import added_words, is_variant, names_fleet, words
from jaxfish.io.sheets._vocabulary import EFFORT, INDEX, PERHAPS_EFFORT, UNKNOWN

LIKELY_PART = "it looks like part of the catch"


class AbundanceChoice(Choice):
    def choose(self) -> None:
        roles = self._roles
        if self._choices.index:
            return
        if not self._choices.effort:
            roles.take(roles.taken_for(EFFORT), "effort")
        roles.take(roles.taken_for(INDEX), "index")
        if self._hint == "effort" and not self._choices.effort and not roles.having("effort"):
            roles.take(roles.taken_for(UNKNOWN, PERHAPS_EFFORT), "effort")
        self._take_unknown()
        if not self._choices.effort and not roles.having("index", "effort"):
            perhaps = roles.taken_for(PERHAPS_EFFORT)
            roles.take(perhaps, "effort")
            if len(perhaps) == 1:
                self._note(
                    f"took {titles(self._table, perhaps)} for effort. If that is wrong, give --index-column."
                )
        efforts = roles.having("effort")
        if len(efforts) > 1:
            raise self._doubt(
                f"{titles(self._table, efforts)} could each be the effort. Choose one, as in "
                f"{flags(self._table, 'effort', efforts[:1])}."
            )
        check_index_count(len(roles.having("index")), self._table.sheet.label)
        self._warn_of_twins()
        self._warn_of_namesakes()

    def _take_unknown(self) -> None:
        """Take surveys that are known only by their names, where nothing else tells abundance or they have errors."""
        table = self._table
        roles = self._roles
        unknown = roles.taken_for(UNKNOWN)
        if self._choices.effort or roles.having("index", "effort"):
            errors = [column for column, meaning in roles.unused.items() if meaning.role == "error"]
            subjects = [table.subject(column) for column in errors]
            owners = self._choices.errors
            unknown = [
                column
                for column in unknown
                if words(table.headers[column]) in subjects
                or any(column in table.headed(name) for name in owners)
            ]
        if unknown and roles.having("catch"):
            catch = np.nansum([self._values[column] for column in roles.having("catch")], axis=0)
            fleets = self._likely_fleets(unknown, catch)
            roles.leave(fleets, LIKELY_PART)
            unknown = [column for column in unknown if column not in fleets]
            self._ask_if_one_is_effort(unknown, catch)
        if not unknown:
            return
        roles.take(unknown, "index")
        if self._hint != "index":
            self._note(
                f"took {titles(table, unknown)} for abundance. If that is wrong, give --index-column or "
                f"--effort-column; {abundance_flags(table, roles, roles.having('index'))} confirms it."
            )

    def _likely_fleets(self, unknown: list[int], catch: np.ndarray) -> list[int]:
        """The columns that make much of the catch, though no set of them adds up to it."""

        def share(columns: list[int]) -> float:
            return evidence.least_share([self._values[column] for column in columns], catch) if columns else 0

        smaller = [column for column in unknown if evidence.is_within(self._values[column], catch)]
        named = [column for column in smaller if names_fleet(self._table.headers[column])]
        large = [column for column in smaller if column in named or share([column]) > 0.05]
        if len(large) > 1 and share(large) > 0.5:
            return large
        return named if share(named) > 0.1 else []

    def _ask_if_one_is_effort(self, unknown: list[int], catch: np.ndarray) -> None:
        table = self._table
        for one, other in combinations(unknown[:MOST_COMPARED], 2):
            if evidence.repeats(self._values[one] * self._values[other], catch):
                raise self._doubt(
                    f"the catch is {table.title(one)} times {table.title(other)}, so one is abundance and the "
                    f"other is effort or a rate of fishing. Give {flags(table, 'index', [one])} or "
                    f"{flags(table, 'index', [other])}."
                )

    def _warn_of_twins(self) -> None:
        table = self._table
        for one, other in combinations(self._roles.having("index"), 2):
            is_equal = np.array_equal(self._values[one], self._values[other], equal_nan=True)
            may_restate = table.meaning(other) == UNKNOWN or is_variant(
                table.headers[other], table.headers[one]
            )
            is_rescaled = may_restate and evidence.repeats(self._values[other], self._values[one])
            if (is_equal or is_rescaled) and not table.is_empty(one):
                self._note(
                    f"{titles(table, [one, other])} are the same series, which counts twice. "
                    "Name the indices with --index-column."
                )

    def _warn_of_namesakes(self) -> None:
        """cpue_north beside cpue may be an index of its own, or something about the other."""
        table = self._table
        indices = self._roles.having("index")
        for column, base in permutations(indices, 2):
            added = added_words(table.headers[column], table.headers[base])
            if added and not any(word.isdigit() for word in added) and table.meaning(column) == INDEX:
                others = [index for index in indices if index != column]
                self._note(
                    f"took {table.title(column)} for an index of its own. If it only describes "
                    f"{table.title(base)}, give {abundance_flags(table, self._roles, others)}."
                )
