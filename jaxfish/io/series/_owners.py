"""The series to which each column of errors or times belongs: the one that it names or stands beside."""

import re

from jaxfish._input._errors import InputError
from jaxfish.io.series._choices import Picks
from jaxfish.io.series._roles import Roles
from jaxfish.io.sheets import _vocabulary as vocabulary
from jaxfish.io.sheets._headers import bracketed_words, is_of_another_quantity, meaning_of, words
from jaxfish.io.sheets._numbers import is_blank
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import MEASURED

_SPICT_LETTERS = {"c": "catch", "e": "effort"}  # as in stdevfacC and timeE


class Owners:
    """Each method `of_...` gives the columns of series, and none where the owner was not read."""

    def __init__(self, table: Table, roles: Roles, picks: Picks) -> None:
        self._table = table
        self._roles = roles
        self._picks = picks
        self._measured = roles.having(*MEASURED, "covariate")
        self._indices = roles.having("index") or roles.having("effort")

    def _subject(self, column: int) -> list[str]:
        return [word for word in self._table.subject(column) if word != "i"]

    def _named(self, column: int) -> list[int]:
        """The columns, used or not, whose headers best fit what this one says that it is about."""
        stem = re.sub(r"_(se|cv|time)$", "", self._table.headers[column])  # as `to_frame` writes them
        if exact := [i for i in self._measured if self._table.headers[i] == stem]:
            return exact
        if tags := bracketed_words(self._table.headers[column]):
            tagged = [i for i in self._measured if bracketed_words(self._table.headers[i]) == tags]
            if len(tagged) == 1:
                return tagged
        subject = self._subject(column)
        if not subject:
            return []
        if subject[0] in _SPICT_LETTERS and len(subject) == 1:
            return self._roles.having(_SPICT_LETTERS[subject[0]])
        unused = [i for i, meaning in self._roles.unused.items() if meaning.role not in ("error", "time")]
        own_words = {i: words(self._table.headers[i]) for i in (*self._measured, *unused)}
        own_words = {i: own for i, own in own_words.items() if not self._is_about_a_series(i)}
        exact = [i for i, own in own_words.items() if own == subject]
        within = [i for i, own in own_words.items() if set(subject) <= set(own)]
        found = exact or [i for i in within if i in self._measured] or within
        meaning = meaning_of(" ".join(subject))
        if not found and meaning in (vocabulary.CATCH, vocabulary.EFFORT):
            return self._roles.having(str(meaning.role))
        return found

    def _is_about_a_series(self, column: int) -> bool:
        if column in self._roles.unused:
            return self._roles.unused[column].is_aside
        return column not in self._measured

    def _left_neighbour(self, column: int) -> int | None:
        """The nearest column to the left that is a quantity of its own."""
        to_the_left = (i for i in reversed(range(column)) if not self._is_about_a_series(i))
        return next(to_the_left, None)

    def _alike(self, column: int) -> list[int]:
        """The columns of this one's role that have no more than a number to tell them apart."""
        same_role = self._roles.having(self._roles.used[column])
        return [i for i in same_role if all(word.isdigit() for word in self._subject(i))]

    def _by_order(self, column: int) -> list[int]:
        """se1, se2 after two indices of any names."""
        alike = self._alike(column)
        if column not in alike or len(alike) != len(self._indices) or len(alike) < 2:
            return []
        is_apart = alike[0] > self._indices[-1] or alike[-1] < self._indices[0]
        are_all_named = all(len(self._named(i)) == 1 for i in alike)
        return [self._indices[alike.index(column)]] if is_apart and not are_all_named else []

    def _filled(self, column: int) -> list[bool]:
        return [not is_blank(cell) for cell in self._table.cells(column)]

    def _doubt(self, column: int) -> InputError:
        table = self._table
        if self._roles.used[column] == "error":
            choices = (f"--se-column {table.pointer(i)}={table.pointer(column)}" for i in self._indices[:4])
            remedy = f"Give {' or '.join(choices)}"
        else:
            remedy = f"Rename it after its index, as in '{table.headers[self._indices[0]]}_time'"
        return InputError(
            f"{table.sheet.label}: cannot tell which index {table.title(column)} belongs to. {remedy}."
        )

    def _guess(self, column: int, owner: int, rival: int) -> str:
        table = self._table
        return (
            f"{table.sheet.label}: took {table.title(column)} for the error of {table.title(owner)}. If it is "
            f"that of {table.title(rival)}, give --se-column {table.pointer(rival)}={table.pointer(column)}."
        )

    def _by_name(self, column: int) -> list[int] | None:
        """None if the header leaves it open."""
        if ordered := self._by_order(column):
            return ordered
        named = self._named(column)
        if len(named) == 1 or (named and not set(named) & set(self._measured)):
            return [i for i in named if i in self._measured]
        if named and self._roles.is_summed and set(named) == set(self._roles.having("catch")):
            return named[:1]
        subject = self._subject(column)
        is_of_another_kind = is_of_another_quantity(subject)
        is_of_another_number = (
            any(word.isdigit() and word != "1" for word in subject) and len(self._indices) == 1
        )
        if not named and (is_of_another_kind or is_of_another_number):
            return []
        return None

    def of_error(self, column: int) -> list[int]:
        by_name = self._by_name(column)
        if by_name is not None:
            return by_name
        subject = self._subject(column)
        names_an_index = meaning_of(" ".join(subject)).role == "index"
        beside = self._left_neighbour(column)
        if names_an_index and len(self._indices) == 1 and not self._picks.choices.index:
            return self._indices
        if beside in self._roles.unused:
            return []
        if beside is not None and self._roles.used[beside] == "covariate" and not subject:
            return [beside]
        if beside in self._indices:
            is_plain = not subject or names_an_index or beside in self._named(column)
            return self._of_error_beside_index(column, beside, is_plain)
        others = [i for i in self._roles.having("error") if i != column]
        is_spoken_for = any(self._left_neighbour(i) in self._indices or self._named(i) for i in others)
        if beside is not None and not names_an_index and (is_spoken_for or not self._indices):
            if len(others) < len(self._indices):  # then each error may stand before its index
                self._roles.notes.append(self._guess(column, beside, self._indices[0]))
            return [beside]
        if not self._indices or (subject and not names_an_index):
            return []
        if len(self._indices) > 1:
            raise self._doubt(column)
        if beside is not None:
            self._roles.notes.append(self._guess(column, self._indices[0], beside))
        return self._indices

    def _of_error_beside_index(self, column: int, beside: int, is_plain: bool) -> list[int]:
        table = self._table
        if not is_plain:
            self._roles.notes.append(
                f"{table.sheet.label}: took {table.title(column)} for the error of {table.title(beside)}, which "
                f"it stands beside. If that is wrong, give --se-column {table.pointer(beside)}=none."
            )
        # After two indices in a row it may be meant for both, unless its blanks or its heading tell.
        before = self._left_neighbour(beside)
        if before is None or before not in self._indices or before + 1 != beside:
            return [beside]
        has_its_blanks = self._filled(column) == self._filled(beside) != self._filled(before)
        has_its_heading = (set(table.texts(column)) & set(table.texts(beside))) - set(table.texts(before))
        if has_its_blanks or has_its_heading or len(self._roles.having("error")) > 1:
            return [beside]
        raise self._doubt(column)

    def of_time(self, column: int) -> list[int]:
        by_name = self._by_name(column)
        if by_name is not None:
            return by_name
        times = self._roles.having("time", "month")
        indices = [i for i in self._named(column) if i in self._measured] or self._indices
        indices = indices or self._roles.having("covariate")
        subject = self._subject(column)
        if len(indices) < 2 or (subject in ([], ["index"]) and len(times) == 1):
            return indices
        is_alone = all(self._subject(other) != subject for other in times if other != column)
        if self._named(column) and is_alone and not min(indices) < column < max(indices):
            return indices  # it names them all, as under their common heading
        in_order = sorted(times + indices)
        if len(times) == len(indices) and times in (in_order[::2], in_order[1::2]):
            return [indices[times.index(column)]]  # each before its index, or each after
        neighbours = [i for i in indices if abs(i - column) == 1]
        if len(neighbours) == 1:
            return neighbours
        if self._picks.choices.index:
            return []
        raise self._doubt(column)

    def of_years(self, column: int) -> list[int]:
        """The series of a second table, which reach to the next column of years."""
        later = [i for i in (*self._roles.having("years"), self._table.year_column) if i > column]
        end = min(later, default=len(self._table.headers))
        return [i for i in self._measured if column < i < end]
