"""An .rds or .RData file as plain vectors and lists. Functions and environments are passed over, never run."""

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from jaxfish._input._errors import InputError
from jaxfish.io.sheets._grid import LIMITS, MAX_CELLS

MAX_R_BYTES = 20_000_000  # unpacked; parsing takes some fifty times this in memory
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_R_MARK = re.compile(rb"(RD[XAB][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\n[23]\n\d{6}\n)")
_ZSTD_MARK = b"\x28\xb5\x2f\xfd"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECONDS_A_DAY = 86_400
_OF_A_FIT = " Of a SPiCT fit, save its input: saveRDS(fit$inp, ...)."


@dataclass(frozen=True)
class RValue:
    """A vector, whose NA is None, or a list of further values."""

    items: list[Any] = field(default_factory=list)
    is_list: bool = False
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].items if name in self.attributes else []

    def members(self) -> dict[str, "RValue"]:
        """A list's values by name, or else by their number from 1."""
        names = self.attribute("names") or [None] * len(self.items)
        pairs = enumerate(zip(names, self.items, strict=True), 1)
        return {name or str(number): value for number, (name, value) in pairs}


def is_r_file(content: bytes) -> bool:
    """Whether it is R's, or else packed as only R's files are among those that are read."""
    return content.startswith((*_PACKINGS, _ZSTD_MARK)) or bool(_R_MARK.match(content))


def _unpack(content: bytes, label: str) -> bytes:
    for mark, packing in _PACKINGS.items():
        if content.startswith(mark):
            with packing.open(io.BytesIO(content)) as file:
                content = file.read(MAX_R_BYTES + 1)
            break
    if len(content) > MAX_R_BYTES:
        raise InputError(
            f"{label}: unpacks to over {MAX_R_BYTES // 10**6} MB. Save the table alone, with saveRDS.{_OF_A_FIT}"
        )
    if not _R_MARK.match(content):
        raise InputError(
            f"{label}: is compressed, and not as R does by default. Unpack it, or save it as CSV."
        )
    return content


def _parse(content: bytes, label: str) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    expanded = 0

    def sequence(state: Any, name: bytes) -> Any:
        """R stores 1:1e9 in three numbers, so the length is checked before it is spelled out."""
        nonlocal expanded
        expanded += abs(state.value[0])
        if not expanded <= MAX_CELLS:
            raise InputError(f"{label}: {LIMITS}")
        return DEFAULT_ALTREP_MAP[name](state)

    builders = dict(DEFAULT_ALTREP_MAP)
    builders[b"compact_intseq"] = lambda state: sequence(state, b"compact_intseq")
    builders[b"compact_realseq"] = lambda state: sequence(state, b"compact_realseq")
    with warnings.catch_warnings(action="ignore"):  # about the file's suffix, which is not relied on
        return parse_data(content, altrep_constructor_dict=builders).object


def _text(node: Any) -> str | None:
    """The text of a string or a symbol."""
    while node.info.type.name != "CHAR":
        node = node.referenced_object or node.value
    if node.value is None:
        return None
    try:
        return node.value.decode()
    except UnicodeError:
        return node.value.decode("cp1252", errors="replace")


def _tagged(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values along a pairlist, as attributes and workspaces are stored."""
    while node is not None and node.info.type.name == "LIST":
        value, rest = node.value
        name = _text(node.tag) if node.tag else None
        yield name or "", value
        node = rest


def _dates(seconds: list[float | None], zone_name: str | None) -> list[str | None]:
    try:
        zone = ZoneInfo(zone_name or "UTC")
    except (ZoneInfoNotFoundError, ValueError):
        zone = ZoneInfo("UTC")
    moments = [None if count is None else _EPOCH + timedelta(seconds=count) for count in seconds]
    return [moment.astimezone(zone).date().isoformat() if moment else None for moment in moments]


def _plain(node: Any) -> RValue:
    kind = node.info.type.name
    if kind == "LIST":
        members = {name: _plain(value) for name, value in _tagged(node)}
        return RValue(list(members.values()), True, {"names": RValue(list(members))})
    if kind not in ("VEC", "STR", "INT", "REAL", "LGL"):
        return RValue()
    attributes = {name: _plain(value) for name, value in _tagged(node.attributes)}
    if kind == "VEC":
        return RValue([_plain(item) for item in node.value], True, attributes)
    if kind == "STR":
        return RValue([_text(item) for item in node.value], False, attributes)
    items = [None if item != item else item for item in node.value.tolist()]  # NA is NaN, or masked
    vector = RValue(items, False, attributes)
    classes = vector.attribute("class")
    if "factor" in classes:
        levels = vector.attribute("levels")
        items = [None if code is None else levels[code - 1] for code in items]
    elif "Date" in classes:
        items = _dates([None if days is None else days * _SECONDS_A_DAY for days in items], None)
    elif "POSIXct" in classes:
        items = _dates(items, next(iter(vector.attribute("tzone")), None))
    elif "integer64" in classes:
        whole = node.value.astype("<f8").view("<i8").tolist()
        items = [None if item == -(2**63) else item for item in whole]
    return RValue(items, False, attributes)


def read_r_file(content: bytes, label: str) -> RValue:
    """The object of an .rds file, or the objects of an .RData file as a named list."""
    try:
        return _plain(_parse(_unpack(content, label), label))
    except InputError:
        raise
    except Exception as error:  # the unpackers and the parser raise all sorts
        cause = str(error)[:100] or type(error).__name__
        raise InputError(
            f"{label}: is not a readable R file ({cause}). Save the table alone, with saveRDS or write.csv."
            f"{_OF_A_FIT}"
        ) from None
