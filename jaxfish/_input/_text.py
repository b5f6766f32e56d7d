"""Reading a file of bounded size, and decoding its text."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from jaxfish._input._errors import InputError, check_choice
from jaxfish._input._files import note_input

MAX_FILE_BYTES = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")


def read_bytes(path: Path) -> bytes:
    note_input(path)
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror}. Check the name and the folder."
        ) from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Split the file.")
    return content


def decode(content: bytes, label: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a warning if the encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if encoding is None and not content.decode(errors="ignore").isascii():
            row = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"{label}, row {row}: is not UTF-8, though other text is. Retype it, or give --encoding."
            ) from None
        if encoding:
            raise InputError(f"{label}: is not {encoding} text. Save it as CSV UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
        notes = (
            f"{label}: is not UTF-8 and was read as Windows-1252. If names look wrong, give --encoding.",
        )
    if "\0" in text:
        raise InputError(f"{label}: is not a text file. Save it as CSV or xlsx.")
    return INVISIBLE.sub("", re.sub(r"\r+\n|\r", "\n", text)), notes


def decimal_mark(decimal: str | None) -> str | None:
    return None if decimal is None else DECIMAL_MARKS[check_choice("decimal", decimal, DECIMAL_MARKS)]


def read_text(path: Path) -> str:
    text, _ = decode(read_bytes(path), str(path))
    return text


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        remedy = " Write a Windows path with / in place of each backslash." if "\\" in text else ""
        raise InputError(f"{path}: is not valid TOML: {error}.{remedy}") from None


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), path)
