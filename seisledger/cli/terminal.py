"""Results on stdout; progress and warnings on stderr."""

import csv
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import click

Row = Mapping[str, Any]


class Column(NamedTuple):
    name: str
    heading: str | None = None
    """In the readable table, which leaves out a column without one."""
    digits: int | None = None
    """Decimals in the readable table; a column with them is a number."""


def print_rows(columns: Sequence[Column], rows: Iterable[Row], output_format: str, nothing: str) -> None:
    if output_format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(column.name for column in columns)
        writer.writerows([_inert(row.get(column.name)) for column in columns] for row in rows)
    elif output_format == "json":
        lines = (json.dumps({column.name: row.get(column.name) for column in columns}) for row in rows)
        sys.stdout.write("[")
        sys.stdout.writelines(f"{',' if index else ''}\n  {line}" for index, line in enumerate(lines))
        sys.stdout.write("\n]\n")
    else:
        _print_table([column for column in columns if column.heading], rows, nothing)


def _print_table(columns: Sequence[Column], rows: Iterable[Row], nothing: str) -> None:
    """Never wrapped or cut to the terminal's width: an id is only of use whole."""
    cells = [[_cell(row.get(column.name), column) for column in columns] for row in rows]
    if not cells:
        click.echo(nothing)
        return
    filled = [index for index in range(len(columns)) if any(line[index] for line in cells)]
    headings = [str(column.heading) for column in columns]
    widths = {index: max(len(line[index]) for line in (headings, *cells)) for index in filled}

    def aligned(line: list[str]) -> str:
        pad = (str.ljust if columns[index].digits is None else str.rjust for index in filled)
        return "  ".join(
            fit(line[index], widths[index]) for fit, index in zip(pad, filled, strict=True)
        ).rstrip()

    click.secho(aligned(headings), bold=True)
    click.echo("\n".join(aligned(line) for line in cells))


def _cell(value: Any, column: Column) -> str:
    if value is None:
        return ""
    return printable(str(value)) if column.digits is None else f"{value:z.{column.digits}f}"


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _inert(value: Any) -> Any:
    """Nor may it become a formula in a spreadsheet."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Bars:
    """One progress bar for each name."""

    def __init__(self, progress: Any) -> None:
        self._progress = progress
        self._tasks: dict[str, int] = {}

    def __call__(self, name: str, done: int, total: int) -> None:
        if name not in self._tasks:
            self._tasks[name] = self._progress.add_task(name)
        self._progress.update(self._tasks[name], completed=done, total=total)


@contextmanager
def progress_bars() -> Iterator[Bars]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    progress = Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    )
    with progress:
        yield Bars(progress)
