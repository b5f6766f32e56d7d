"""The role of each column of a table, and what the choices of a catch and of indices have in common."""

from dataclasses import dataclass, field

from jaxfish._input._errors import InputError
from jaxfish.io.series._choices import ColumnChoices
from jaxfish.io.series._meanings import Values
from jaxfish.io.sheets._table import Table
from jaxfish.io.sheets._vocabulary import Meaning

MOST_COMPARED = 30  # columns, each with the rest


@dataclass
class Roles:
    """What became of each column but the year's."""

    used: dict[int, str]
    unused: dict[int, Meaning]
    notes: list[str] = field(default_factory=list)
    is_summed: bool = False  # the columns of catch are its parts

    def having(self, *roles: str) -> list[int]:
        return sorted(column for column, role in self.used.items() if role in roles)

    def taken_for(self, *meanings: Meaning) -> list[int]:
        """The columns not yet used that have one of these meanings."""
        return [column for column, meaning in self.unused.items() if meaning in meanings]

    def take(self, columns: list[int], role: str) -> None:
        for column in columns:
            self.unused.pop(column, None)
            self.used[column] = role

    def leave(self, columns: list[int], what: str) -> None:
        for column in columns:
            self.used.pop(column, None)
            self.unused[column] = Meaning("other", what)


def titles(table: Table, columns: list[int]) -> str:
    return ", ".join(map(table.title, columns))


def flags(table: Table, role: str, columns: list[int]) -> str:
    """The flags, ready to paste, that give `columns` this role."""
    return " ".join(f"--{role}-column {table.pointer(column)}" for column in columns)


def abundance_flags(table: Table, roles: Roles, indices: list[int]) -> str:
    """The flags that take these `indices`, and keep any effort in use."""
    return f"{flags(table, 'index', indices)} {flags(table, 'effort', roles.having('effort'))}".strip()


class Choice:
    """A step that moves columns of `roles` from unused to used. `hint` is what the file as a whole holds."""

    def __init__(
        self, table: Table, roles: Roles, values: Values, choices: ColumnChoices, hint: str | None
    ) -> None:
        self._table = table
        self._roles = roles
        self._values = values
        self._choices = choices
        self._hint = hint

    def _note(self, text: str) -> None:
        self._roles.notes.append(f"{self._table.sheet.label}: {text}")

    def _doubt(self, text: str) -> InputError:
        return InputError(f"{self._table.sheet.label}: {text}")
