"""Choosing a table's catch: a total in place of its parts, or a question where several could be it."""

import numpy as np

from jaxfish.io.series import _evidence as evidence
from jaxfish.io.series._meanings import years_in
from jaxfish.io.series._roles import MOST_COMPARED, Choice, flags, titles
from jaxfish.io.sheets._headers import is_total, names_fleet
from jaxfish.io.sheets._vocabulary import CATCH, DISCARDS, PERHAPS_CATCH, UNKNOWN


class CatchChoice(Choice):
    def choose(self, is_alone: bool) -> None:
        """`is_alone` if no other file could hold the catch."""
        if self._choices.catch:
            self._check_named_catch()
            return
        roles = self._roles
        named = roles.taken_for(CATCH)
        may_hold_catch = is_alone or self._hint == "catch"
        perhaps = roles.taken_for(PERHAPS_CATCH) if named or may_hold_catch else []
        fleets = roles.taken_for(UNKNOWN) if self._hint == "catch" and not named else []
        parts = {column: self._parts(column) for column in (named + perhaps)[:MOST_COMPARED]}
        for column in fleets[:MOST_COMPARED]:
            others = [other for other in fleets if other != column]
            if evidence.is_sum_of(self._values[column], [self._values[other] for other in others]):
                parts[column] = others
        all_parts = {part for own in parts.values() for part in own}
        if named:
            # A bare "total" is the catch only if a catch is among its parts.
            perhaps = [column for column in perhaps if set(parts.get(column, ())) & set(named)]
        candidates = [column for column in named + perhaps + fleets if column not in all_parts]
        for total in named + perhaps + fleets:
            self._leave_parts(parts.get(total, []), total)
        filled = [column for column in candidates if not self._table.is_empty(column)]
        self._take_catch(filled or candidates[:1], are_fleets=bool(fleets))
        self._mention_discards()

    def _parts(self, total: int) -> list[int]:
        """The unused columns that add up to the column `total`."""
        candidates = {
            column: self._values[column]
            for column, meaning in self._roles.unused.items()
            if column != total and meaning.role in (None, "catch", "other", "counter", "error")
        }
        return evidence.parts_of(self._values[total], candidates)

    def _leave_parts(self, parts: list[int], total: int) -> None:
        """Set aside the `parts`, and in turn those of any that is a subtotal."""
        self._roles.leave(parts, f"part of {self._table.title(total)}")
        for part in parts[:MOST_COMPARED]:
            self._warn_if_late(part, total)
            if lesser := [column for column in self._parts(part) if self._roles.unused[column] == UNKNOWN]:
                self._leave_parts(lesser, part)

    def _warn_if_late(self, part: int, total: int) -> None:
        """A spreadsheet's sum takes a blank for 0, so the last year's total may lack a late report."""
        table = self._table
        years = years_in(table, table.year_column)
        dated = [row for row in np.argsort(years) if self._values[total][row] > 0 and years[row] > 0]
        if len(dated) > 1 and np.isnan(self._values[part][dated[-1]]) and self._values[part][dated[-2]] > 0:
            self._note(
                f"{table.title(part)} is missing in {int(years[dated[-1]])}, so {table.title(total)} may be too "
                "low there. Fill it in, with 0 if there was no fishing, or leave the total empty."
            )

    def _is_total(self, column: int) -> bool:
        return any(map(is_total, self._table.texts(column)))

    def _take_catch(self, candidates: list[int], are_fleets: bool) -> None:
        table = self._table
        totals = [column for column in candidates if self._is_total(column)]
        if len(totals) == 1:
            others = [column for column in candidates if column not in totals]
            if all(evidence.is_within(self._values[other], self._values[totals[0]]) for other in others):
                self._roles.leave(others, f"less than {table.title(totals[0])}")
                candidates = totals
        is_guess = len(candidates) == 1 and self._roles.unused[candidates[0]] == PERHAPS_CATCH
        if is_guess and self._hint != "catch":
            self._note(
                f"took {titles(table, candidates)} for the catch. If that is wrong, give --catch-column."
            )
        if len(candidates) > 1 and (totals or not are_fleets):
            self._settle_several_catches(candidates, has_total=bool(totals))
        self._roles.take(candidates, "catch")
        self._roles.is_summed = len(candidates) > 1

    def _settle_several_catches(self, candidates: list[int], has_total: bool) -> None:
        """Let them be summed if they are a long table's fleets, and else ask."""
        table = self._table
        is_split = len({table.letter(column) for column in candidates}) == 1
        if is_split and not has_total:
            key = table.split_by
            if names_fleet(key):
                self._note(f"the catch is the sum over the rows of each year, one for each {key!r}.")
                return
            raise self._doubt(
                f"each year has a row for each {key!r}. To sum them as one stock, give "
                f"--catch-column {table.letter(candidates[0])}. If they are separate stocks, give "
                f"--stock-column {table.key_pointer}."
            )
        raise self._doubt(
            f"{titles(table, candidates)} could each be the catch. Choose one, as in "
            f"{flags(table, 'catch', candidates[-1:])}, or sum them with {flags(table, 'catch', candidates)}."
        )

    def _check_named_catch(self) -> None:
        table = self._table
        chosen = self._roles.having("catch")
        self._roles.is_summed = True
        for column in chosen[:MOST_COMPARED]:
            self._leave_parts(self._parts(column), column)
            others = {other: self._values[other] for other in chosen if other != column}
            if self._is_total(column) and (parts := evidence.parts_of(self._values[column], others)):
                raise self._doubt(
                    f"{table.title(column)} is already the sum of {titles(table, parts)}, which would count "
                    f"twice. Give {flags(table, 'catch', [column])} without them."
                )

    def _mention_discards(self) -> None:
        table = self._table
        catches = self._roles.having("catch")
        discards = self._roles.taken_for(DISCARDS)
        if catches and discards:
            self._note(
                f"the catch is read without {titles(table, discards)}. If it lacks them, give "
                f"{flags(table, 'catch', catches + discards)}."
            )
