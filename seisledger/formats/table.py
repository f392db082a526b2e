"""Tables of text, as people and spreadsheets save them, read a column at a time."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeVar

from seisledger.formats.columns import WHITESPACE, Header, find_header, is_comment, split_line
from seisledger.formats.damage import DamageList
from seisledger.formats.items import BadFile
from seisledger.formats.numbers import AmbiguousNumber, decimal_mark
from seisledger.formats.text import head_lines, read_text
from seisledger.formats.times import AmbiguousDate, is_day_first, parse_onset

T = TypeVar("T")

_MOST_LINES_IN_CELL = 20
_CLOCK = re.compile(r"\d\d?:\d\d")
_UNIT = re.compile(r"_(km_s|m_s|s_deg|s_km|km|nm|m|ft|s|deg)$")
_DESCRIPTION = re.compile(r".{9,}|(?=.*[a-z])[A-Za-z ]{5,}")


def header_in(head: bytes) -> Header | None:
    return find_header(head_lines(head))


class Table:
    """Rows are numbered from 0; `faults` holds the first reason why each bad one cannot be used."""

    def __init__(self, path: Path) -> None:
        text = read_text(path)
        header = find_header(text.lines)
        if header is None:
            raise BadFile(f"{path}: no line names the table's columns")
        self.path, self.header, self.damage = path, header, DamageList(path)
        self.faults: dict[int, str] = {}
        self._is_guessed = text.is_guessed
        self._lines: list[int] = []
        self._rows: list[list[str]] = []
        self._read_rows(text.lines)

    def __len__(self) -> int:
        return len(self._rows)

    def place(self, row: int) -> str:
        return f"line {self._lines[row]}"

    def _read_rows(self, lines: list[str]) -> None:
        header = self.header
        width = max(place for place, cell in enumerate(header.cells, 1) if cell.strip())
        names, padding = header.cells[:width], ' \t\u00a0"' + header.separator
        for number, line in _joined(lines, header.last_line, header.separator):
            start = line.lstrip(padding)
            if not start.lstrip(padding + "-") or (start[0] in "#`" and is_comment(line)):
                continue
            try:
                cells = split_line(line, header.separator)
            except csv.Error:
                cells = [line]
            if header.separator == WHITESPACE and len(cells) > width:
                cells = _with_clocks_joined(cells)
            if cells[:width] == names:
                continue
            if len(cells) > width and "".join(cells[len(header.cells) :]).strip():
                self.faults[len(self._rows)] = (
                    f"it has {len(cells)} cells under {len(header.cells)} column names; "
                    f"quote cells that contain {header.separator!r}"
                )
            self._lines.append(number)
            self._rows.append(cells)

    def texts(self, column: str) -> list[str]:
        """A column's cells; empty ones if the table lacks it."""
        if (place := self.header.columns.get(column)) is None:
            return [""] * len(self)
        cells = self._cells(place)
        if (twin := self.header.repeated.get(column)) and cells != self._cells(twin):
            raise BadFile(f"{self.path} line {self.header.line}: two columns are named {column}; remove one")
        joined = "".join(cells)
        if "'" in joined or "=" in joined:
            cells = [_unguarded(cell) for cell in cells]
        # People repeat a column's unit in its cells.
        if (unit := _UNIT.search(column)) and (spelled := unit[1].replace("_", "/")) in joined:
            cells = [re.sub(rf"(?<=\d)\s?{spelled}$", "", cell) for cell in cells]
        return cells

    def _cells(self, place: int) -> list[str]:
        return [row[place].strip() if place < len(row) else "" for row in self._rows]

    def codes(self, column: str) -> list[str]:
        """Cells that must match those of other files to the letter."""
        cells = self.texts(column)
        for row, cell in enumerate(cells) if self._is_guessed else ():
            if not cell.isascii():
                cause = f"{column} {cell[:40]!r} is in an unknown code page; save the file as UTF-8"
                raise BadFile(f"{self.path} {self.place(row)}: {cause}")
        return cells

    def networks(self) -> list[str]:
        """Empty where the column describes networks (primary, auxiliary) instead of giving their codes."""
        cells = self.texts("network")
        distinct = set(cells) - {""}
        if 2 * sum(bool(_DESCRIPTION.fullmatch(cell)) for cell in distinct) > len(distinct):
            return [""] * len(self)
        return self.codes("network")

    def decimal_mark(self, columns: Iterable[str]) -> str | None:
        cells = (cell for column in columns if self.header.has(column) for cell in self.texts(column))
        return decimal_mark(cells, commas_separate=self.header.separator == ",")

    def values(
        self,
        column: str,
        parse: Callable[[str], T],
        *,
        cells: list[str] | None = None,
        is_optional: bool = False,
    ) -> list[T | None]:
        """None for empty and unreadable cells. An unreadable one spoils its row, unless it is optional."""
        if cells is None and not self.header.has(column):
            return [None] * len(self)
        values: list[T | None] = []
        for row, cell in enumerate(self.texts(column) if cells is None else cells):
            try:
                values.append(parse(cell) if cell else None)
            except ValueError as fault:
                values.append(None)
                if row in self.faults:
                    continue
                if isinstance(fault, AmbiguousDate | AmbiguousNumber):
                    raise BadFile(f"{self.path} {self.place(row)}: {column} {fault}") from None
                if is_optional:
                    self.damage.add(self.place(row), f"{column} {fault}; the row was read without it")
                else:
                    self.faults[row] = f"{column} {fault}"
        return values

    def onsets(self, column: str) -> list[int | None]:
        """Times with their seconds, which every row needs. The date may have a column of its own."""
        cells = self.texts(column)
        if self.header.has("date"):
            days = zip(self.texts("date"), cells, strict=True)
            cells = [f"{day} {clock}" if ":" in clock[:3] else clock for day, clock in days]
        for row in (row for row, cell in enumerate(cells) if not cell):
            self.faults.setdefault(row, "it has no time")
        return self.values(column, partial(parse_onset, day_first=is_day_first(cells)), cells=cells)

    def report_faults(self) -> None:
        """Raises BadFile if no row was usable."""
        for row, cause in sorted(self.faults.items()):
            self.damage.add(self.place(row), f"the row was left out: {cause}")
        if len(self.faults) == len(self):
            self.damage.refuse_if_any()


def _unguarded(cell: str) -> str:
    """Without what keeps a spreadsheet from taking the text for a number or a formula."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell


def _joined(lines: list[str], skip: int, separator: str) -> Iterator[tuple[int, str]]:
    """Numbered lines, joined where a quoted cell runs on. A stray quote does not swallow the rows below."""
    mark = re.escape(separator)
    opens = re.compile(rf'(?:^|{mark}) *"(?:[^"]|"")*+$')
    closes = re.compile(rf'(?:[^"]|"")*+"(?:{mark}|\s*$)')
    for index, line in (numbered := enumerate(lines)):
        if index < skip:
            continue
        if '"' in line and line.count('"') % 2 and opens.search(line):
            following = lines[index + 1 : index + _MOST_LINES_IN_CELL]
            last = next((place for place, other in enumerate(following) if other.count('"') % 2), None)
            if last is not None and closes.match(following[last]):
                line = " ".join([line, *(next(numbered)[1] for _ in range(last + 1))])
        yield index + 1, line


def _with_clocks_joined(cells: list[str]) -> list[str]:
    """Where spaces separate the cells, they also split a date from its time of day."""
    joined = cells[:1]
    for cell in cells[1:]:
        if _CLOCK.match(cell):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined
