"""Writes a CSS 3.0 database into a folder, at the standard widths."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from seisledger.domain.errors import Refusal
from seisledger.domain.time import EARLIEST, LATEST, SECOND, to_datetime
from seisledger.formats.css import tables
from seisledger.formats.css.result_schemas import epoch
from seisledger.formats.css.tables import Column, Schema
from seisledger.formats.fixed_width import fitted
from seisledger.formats.gathering import plain

PREFIX = "seisledger"

# What stands for a missing number, where that is not -1.
_NULLS = {
    **dict.fromkeys(("lat", "lon", "depth", "depdp", "mb", "ms", "ml", "logat", "magnitude", "elev"), -999.0),
    **dict.fromkeys(("timeres", "azres", "slores", "emares", "seaz", "esaz"), -999.0),
    **dict.fromkeys(("dnorth", "deast", "tshift", "edepth"), 0.0),
}
_REMARK_WIDTH = 79


class Database(ExitStack):
    def __init__(self, folder: Path, load_ns: int) -> None:
        super().__init__()
        self.folder = folder
        self._load_date = f"{to_datetime(load_ns):%Y%m%d %H:%M:%S}"
        self._files: dict[str, IO[str]] = {}
        self._last: Counter[str] = Counter()
        self._owners: dict[str, str] = {}

    def new_id(self, kind: str) -> int:
        self._last[kind] += 1
        return self._last[kind]

    def code_of(self, station: str) -> str:
        """Raises Refusal where two networks share a code, which CSS could not tell apart."""
        network, _, code = station.rpartition(".")
        if network and (other := self._owners.setdefault(code, station)) != station:
            raise Refusal(
                f"CSS has no networks, so it cannot hold both {other} and {station}; export them apart"
            )
        return code

    def add(self, schema: Schema, **cells: Any) -> None:
        if schema.name not in self._files:
            path = self.folder / f"{PREFIX}.{schema.name}"
            self._files[schema.name] = self.enter_context(path.open("w", encoding="ascii", newline="\n"))
        row = (_cell(column, cells.get(column.name)) for column in schema.columns)
        self._files[schema.name].write(f"{' '.join(row)} {self._load_date}\n")


def remark_lines(texts: Iterable[str]) -> list[str]:
    """A long one goes on after a backslash."""
    lines = []
    for text in filter(None, map(plain, texts)):
        rest = ascii_text(text).rstrip("\\ ") or "?"
        while len(rest) > _REMARK_WIDTH:
            # A blank that began a line would be lost.
            cut = _REMARK_WIDTH - (rest[_REMARK_WIDTH] == " ")
            lines.append(rest[:cut] + "\\")
            rest = rest[cut:]
        lines.append(rest)
    return lines


def ascii_text(text: str) -> str:
    """Other readers count bytes."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c for c in letters if not unicodedata.combining(c)).encode("ascii", "replace").decode()


def julian(time_ns: int) -> int:
    return int(f"{to_datetime(time_ns - time_ns % SECOND):%Y%j}") if EARLIEST < time_ns < LATEST else -1


def channel_code(channel: str) -> str:
    """With a location code after it, as Antelope writes: BHZ_00."""
    location, code = channel.split(".")[2:]
    return f"{code}_{location}" if location and len(code) == 3 else code


def _cell(column: Column, value: Any) -> str:
    name, parse, width = column
    if parse in (tables.time, epoch):
        is_open = value is None or not EARLIEST < value < LATEST
        seconds = (
            Decimal("-9999999999.999" if name == "time" else "9999999999.999")
            if is_open
            else Decimal(value) / SECOND
        )
        # A sixth decimal keeps the microsecond, and fits since 1970.
        decimals = 6 if value and value % 10_000 and seconds > 0 else 5
        return f"{seconds:{width}.{decimals}f}"
    if parse in (tables.integer, tables.day):
        return str(-1 if value is None else value).rjust(width)
    if parse is tables.number:
        if name in ("calib", "ncalib"):
            return f"{value:{width}.9g}"
        null = _NULLS.get(name, -1.0)
        return fitted(value, width, min(width - 2, 9), 1) or fitted(null, width, 2, 2) or ""
    text = ascii_text(plain(value) or "-")
    if len(text) > width and name in ("sta", "chan", "refsta"):
        raise Refusal(f"the code {text} is longer than the {width} characters that CSS 3.0 has for it")
    return text[:width].ljust(width)
