"""The columns that the user named, found in the tables by header or by letter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jaxfish._input._errors import InputError
from jaxfish.io.sheets._table import Table

NO_COLUMN = "none"  # in place of a column of errors, to read a series without any


@dataclass(frozen=True)
class ColumnChoices:
    """The columns that the user named; each role named is no longer guessed."""

    catch: Sequence[str] = ()  # summed
    effort: Sequence[str] = ()
    index: Sequence[str] = ()
    covariates: Sequence[str] = ()
    errors: Mapping[str, str] = field(default_factory=dict)  # series -> its column

    def names(self) -> list[str]:
        errors = [name for name in self.errors.values() if name != NO_COLUMN]
        without_errors = [owner for owner, name in self.errors.items() if name == NO_COLUMN]
        return [*self.catch, *self.effort, *self.index, *self.covariates, *errors, *without_errors]


@dataclass(frozen=True)
class Picks:
    """The user's choices as they fall on one table."""

    choices: ColumnChoices
    roles: dict[int, str] = field(default_factory=dict)
    covariate_names: dict[int, str] = field(default_factory=dict)  # by column, as the user typed them
    # By column of errors, the headers of its series.
    owners: dict[int, list[str]] = field(default_factory=dict)
    without_errors: set[int] = field(default_factory=set)


def _find(name: str, tables: list[Table]) -> list[tuple[int, int]]:
    """The tables and columns that `name` means. A header in any table wins over a letter."""
    found = [table.headed(name) for table in tables]
    if not any(found):
        found = [[i for i in table.lettered(name) if not table.is_empty(i)] for table in tables]
        if sum(map(bool, found)) > 1:
            pairs = zip(tables, found, strict=True)
            headers = ", ".join(
                f"{table.title(i)} in {table.sheet.label}" for table, own in pairs for i in own
            )
            raise InputError(f"Column {name} could be {headers}. Give its header.")
    for table, columns in zip(tables, found, strict=True):
        if len({table.letter(column) for column in columns}) > 1:
            raise table.repeated(name, columns)
    return [(number, column) for number, columns in enumerate(found) for column in columns]


def absent_column(name: str, tables: list[Table], label: str) -> InputError:
    known = ", ".join(header for table in tables for header in table.headers if header)
    return InputError(f"{label}: there is no column {name!r}. The columns are: {known}.")


def unmatched(choices: ColumnChoices, tables: list[Table]) -> list[str]:
    return [name for name in choices.names() if not _find(name, tables)]


def pick_columns(choices: ColumnChoices, tables: list[Table], hold_errors: list[bool]) -> list[Picks]:
    """`hold_errors` marks the tables of errors, whose headers repeat those of the series."""
    picks = [Picks(choices) for _ in tables]
    of_series = [number for number, holds in enumerate(hold_errors) if not holds]

    def among_series(name: str) -> list[tuple[int, int]]:
        found = _find(name, [tables[number] for number in of_series])
        return [(of_series[position], column) for position, column in found]

    def give(role: str, name: str, number: int, column: int) -> None:
        table = tables[number]
        earlier = "year" if column == table.year_column else picks[number].roles.setdefault(column, role)
        if earlier != role:
            raise InputError(
                f"{table.sheet.label}: column {name!r} cannot be both the {earlier} and the {role}. "
                f"Name another with --{earlier.replace('error', 'se')}-column."
            )

    for role, names in (("catch", choices.catch), ("effort", choices.effort), ("index", choices.index)):
        for name in names:
            for number, column in among_series(name):
                give(role, name, number, column)
    for name in choices.covariates:
        for number, column in among_series(name):
            give("covariate", name, number, column)
            picks[number].covariate_names[column] = name
    for owner, name in choices.errors.items():
        headers = [
            tables[number].headers[column] or f"column {owner}" for number, column in among_series(owner)
        ]
        if name == NO_COLUMN and not _find(name, tables):
            for number, column in _find(owner, tables):
                picks[number].without_errors.add(column)
        for number, column in _find(name, tables):
            give("error", name, number, column)
            picks[number].owners.setdefault(column, []).append(next(iter(headers), owner))
    return picks
