"""The sheets of an xlsx, xls or ods workbook. Formulas give their stored values; none is run."""

import io
import warnings
import zipfile
from collections.abc import Iterable
from typing import IO, Any
from xml.parsers import expat

from jaxfish._input._errors import InputError
from jaxfish.io.sheets._grid import LIMITS, MAX_CELLS, MAX_ROWS, Sheet, build_sheet, chosen_sheets

MAX_UNPACKED_BYTES = 100_000_000
_XLS_MARK = b"\xd0\xcf\x11\xe0"
_ZIP_MARK = b"PK\x03\x04"


def is_workbook(content: bytes, label: str = "") -> bool:
    return content.startswith((_XLS_MARK, _ZIP_MARK))


def workbook_sheets(content: bytes, label: str, only: str | None = None) -> dict[str, Sheet]:
    """The sheets by name, or `only` that one."""
    kind = "xlsx workbook"
    try:
        if content.startswith(_XLS_MARK):
            kind = "old .xls workbook, or has a password"
            return _calamine_sheets(content, label, only)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{label}: unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB. Save the table as CSV."
                )
            if "content.xml" not in archive.namelist():
                return _xlsx_sheets(content, label, only)
            kind = "ods workbook"
            with archive.open("content.xml") as tables:
                _OdsExtent(label).check(tables)
        return _calamine_sheets(content, label, only)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the parsers raise all sorts, and a panic in Rust is no Exception
        raise InputError(
            f"{label}: is not a readable {kind} ({error}). Save it again as xlsx or CSV."
        ) from None


def _xlsx_sheets(content: bytes, label: str, only: str | None) -> dict[str, Sheet]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and drawings, which we do not read
        stored = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        written = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=False)
        names = chosen_sheets([sheet.title for sheet in stored.worksheets], only, label)
        return {name: _worksheet(stored[name], written[name], f"{label}, sheet {name}") for name in names}


def _worksheet(stored: Any, written: Any, label: str) -> Sheet:
    def numbered() -> Iterable[tuple[int, list]]:
        for sheet in (stored, written):
            sheet.reset_dimensions()  # declared sizes are often wrong
        pairs = zip(stored.iter_rows(), written.iter_rows(values_only=True), strict=True)
        for number, (cells, formulas) in enumerate(pairs, 1):
            if number > 2 * MAX_ROWS:
                raise InputError(f"{label}: {LIMITS}")
            if not cells:
                continue
            # A formula that was never calculated must not pass for a blank.
            yield number, [
                formula if cell.value is None and cell.data_type == "n" else cell.value
                for cell, formula in zip(cells, formulas, strict=True)
            ]  # fmt: skip

    return build_sheet(numbered(), label)


def _calamine_sheets(content: bytes, label: str, only: str | None) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = {}
    for name in chosen_sheets(names, only, label):
        place = f"{label}, sheet {name}"
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > MAX_CELLS:
            raise InputError(f"{place}: {LIMITS}")
        rows = sheet.to_python(skip_empty_area=False)  # so that rows and columns keep their numbers
        sheets[name] = build_sheet(enumerate(rows, 1), place)
    return sheets


class _OdsExtent:
    """Measures an ods file before it is loaded, since a few bytes there can repeat a cell a billion times."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._earlier_cells = 0  # of the sheets before this one
        self._row = self._column = 0  # how far the reading has come
        self._height = self._width = 0  # of the filled cells

    def check(self, tables: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.ParseFile(tables)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier_cells += self._height * self._width
            self._row = self._height = self._width = 0
        elif tag == "table:table-row":
            self._row += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self._height = self._row
                self._width = max(self._width, self._column)
        if self._earlier_cells + self._height * self._width > MAX_CELLS:
            raise InputError(f"{self._label}: {LIMITS}")
