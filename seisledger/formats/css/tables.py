"""Any CSS table: rows without a header, told apart by the types of their columns.

Data centres widen columns as they need to. So a line is cut at the standard widths if it fits
them, and otherwise at blanks, with the table's one column of free text taking the spare words.
"""

import calendar
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from seisledger.domain.time import EARLIEST, LATEST, SECOND, from_datetime
from seisledger.formats.damage import DamageList
from seisledger.formats.text import head_lines, read_text

LONGEST_ROW = 1000
_LINES_TRIED = 12

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]{1,2})?")
_CLOCK = re.compile(r"[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?")
_LOAD_DATE = re.compile(r"-|-?[0-9]{8,10}(\.[0-9]+)?|[0-9]{1,4}[-/.]\w{1,3}[-/.][0-9]{2,4}([T:_][0-9:.Z]+)?")
_WORD = re.compile(r"\S+")
_NO_TIME_S = 9_999_999_999


def text(cell: str) -> str | None:
    return None if cell in ("", "-") else cell


def name(cell: str) -> str:
    """A code that must be given, and is not just a number."""
    if not text(cell) or " " in cell or not any(map(str.isalpha, cell)):
        raise ValueError("is not a code")
    return cell


def code(cell: str) -> str:
    if not text(cell) or " " in cell:
        raise ValueError("is not a code")
    return cell


def integer(cell: str) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,18}", cell):
        raise ValueError("is not a whole number")
    return int(cell)


def number(cell: str) -> float:
    return float(_decimal(cell))


def day(cell: str) -> int | None:
    """The start of the day YYYYDDD; None for -1, and for a year that stands for "never"."""
    if cell in ("-1", "-"):
        return None
    if not re.fullmatch(r"[0-9]{7}", cell):
        raise ValueError("is not a date like 2021050")
    year, ordinal = divmod(int(cell), 1000)
    if year >= 2250:
        return None
    if year < 1700 or not 1 <= ordinal <= 365 + calendar.isleap(year):
        raise ValueError("is not a day of a year since 1700")
    return from_datetime(datetime(year, 1, 1) + timedelta(ordinal - 1))


def time(cell: str) -> int | None:
    """From seconds since 1970; None for either sign of 9999999999.999."""
    seconds = _decimal(cell)
    if abs(seconds) >= _NO_TIME_S:
        return None
    return min(max(round(seconds * SECOND), EARLIEST), LATEST)


def _decimal(cell: str) -> Decimal:
    if not _NUMBER.fullmatch(cell) or len(cell) > 40:
        raise ValueError("is not a number")
    return Decimal(cell.upper().replace("D", "E"))


class Column(NamedTuple):
    name: str
    parse: Callable[[str], Any]
    """Raises ValueError with what the cell is not."""
    width: int


class Schema(NamedTuple):
    """A table's columns, without the load date that ends every row."""

    name: str
    columns: tuple[Column, ...]
    free: str | None = None
    """The column whose text may hold blanks."""
    needs_load_date: bool = False
    """For a table whose other columns could be anything."""

    def parse(self, line: str) -> dict[str, Any]:
        """Raises ValueError with the cause."""
        if len(line) > LONGEST_ROW:
            raise ValueError(f"a row may have {LONGEST_ROW} characters")
        faults = []
        for cells in (*self._at_widths(line), *self._at_blanks(line)):
            try:
                return {c.name: _parsed(c, cell) for c, cell in zip(self.columns, cells, strict=True)}
            except ValueError as fault:
                faults.append(fault)
        raise (
            faults[0] if faults else ValueError(f"not the {len(self.columns) + 1} columns of a {self.name}")
        )

    def _at_widths(self, line: str) -> Iterator[list[str]]:
        cells, start = [], 0
        for column in self.columns:
            cells.append(line[start : start + column.width].strip())
            start += column.width + 1
            if line[start - 1 : start].strip():
                return
        rest = line[start:].split()
        if "\t" not in line and cells[-1] and len(rest) in self._load_date_lengths(rest):
            yield cells

    def _at_blanks(self, line: str) -> Iterator[list[str]]:
        found = list(_WORD.finditer(line))
        words = [word[0] for word in found]
        free = next((index for index, column in enumerate(self.columns) if column.name == self.free), None)
        for length in self._load_date_lengths(words):
            spare = len(words) - length - len(self.columns)
            if spare == 0:
                yield words[: len(self.columns)]
            elif spare > 0 and free is not None:
                joined = line[found[free].start() : found[free + spare].end()]
                if len(joined) <= self.columns[free].width:
                    yield [*words[:free], joined, *words[free + spare + 1 : len(words) - length]]

    def _load_date_lengths(self, words: list[str]) -> list[int]:
        """How many of the last words the load date may take."""
        if len(words) > 1 and _CLOCK.fullmatch(words[-1]) and _LOAD_DATE.fullmatch(words[-2]):
            return [2]
        dated = [1] if words and _LOAD_DATE.fullmatch(words[-1]) else []
        return dated if self.needs_load_date else [*dated, 0]


class Row(NamedTuple):
    place: str
    cells: dict[str, Any]


def schema_of(head: bytes, schemas: Iterable[Schema]) -> Schema | None:
    """The first of them that one of a file's first lines fits."""
    lines = [line for line in head_lines(head) if _is_row(line)][:_LINES_TRIED]
    return next((schema for schema in schemas if any(_fits(schema, line) for line in lines)), None)


def read_rows(path: Path, schemas: Iterable[Schema], damage: DamageList) -> Iterator[Row]:
    """Each line, by the first of a table's layouts that it fits. Other lines are reported."""
    layouts = list(schemas)
    for line_number, line in enumerate(read_text(path).lines, 1):
        if not _is_row(line):
            continue
        faults = []
        for schema in layouts:
            try:
                cells = schema.parse(line.rstrip())
            except ValueError as fault:
                faults.append(str(fault))
            else:
                yield Row(f"line {line_number}", cells)
                break
        else:
            damage.add(f"line {line_number}", faults[0])


def beside(path: Path, own: str, wanted: str) -> Path | None:
    """The file of another table of one database: `db.site` has `db.sensor`, and `site.dat` `sensor.dat`."""
    before, found, after = path.name.lower().rpartition(own)
    if not found:
        return None
    start, end = path.name[: len(before)], path.name[len(path.name) - len(after) :]
    files = (path.with_name(start + word + end) for word in (wanted, wanted.upper(), wanted.title()))
    return next((file for file in files if file.is_file()), None)


def _parsed(column: Column, cell: str) -> Any:
    try:
        return column.parse(cell)
    except ValueError as fault:
        raise ValueError(f"{column.name} {cell[:40]!r} {fault}") from None


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _fits(schema: Schema, line: str) -> bool:
    try:
        schema.parse(line.rstrip())
    except ValueError:
        return False
    return True
