"""The four forms in which fdsnws-availability answers."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import msgspec

from seisledger.api.fdsn.service import TEXT
from seisledger.domain.time import iso

MEDIA_TYPES = {"text": TEXT, "geocsv": "text/csv", "json": "application/json", "request": TEXT}


class Source(NamedTuple):
    channel: str
    quality: str | None
    rate_hz: float | None
    """This and the quality are None where they were merged."""
    spans: list[tuple[int, int]]
    updated_ns: int
    is_open: bool


class _Column(NamedTuple):
    heading: str
    unit: str = "unitless"
    type: str = "string"


_COLUMNS = {
    **{name.lower(): _Column(name) for name in ("Network", "Station", "Location", "Channel", "Quality")},
    "samplerate": _Column("SampleRate", "hertz", "float"),
    **{name.lower(): _Column(name, "ISO_8601", "datetime") for name in ("Earliest", "Latest", "Updated")},
    "timespanCount": _Column("TimeSpans", type="integer"),
    "restriction": _Column("Restriction"),
}
_REQUESTED = ("network", "station", "location", "channel", "earliest", "latest")

Row = dict[str, Any]


def written(
    sources: Iterable[Source], values: Mapping[str, Any], is_extent: bool, now_ns: int
) -> Iterator[bytes]:
    shows_update = is_extent or bool(values["show"])
    rows = (_row(source, is_extent, shows_update) for source in _limited(sources, values["limit"], is_extent))
    if (first := next(rows, None)) is None:
        return
    rows_again, form = chain([first], rows), values["format"]
    if form == "json":
        yield f'{{"created":"{_to_second(now_ns)}","version":1.0,"datasources":[\n'.encode()
        yield msgspec.json.encode(first)
        yield from (b",\n" + msgspec.json.encode(row) for row in rows)
        yield b"\n]}\n"
        return
    shown = [name for name in _COLUMNS if name in first or name in _REQUESTED]
    names = _REQUESTED if form == "request" else shown
    yield _head(form, [_COLUMNS[name] for name in names]).encode()
    joint, blank = ("|", "") if form == "geocsv" else (" ", "--")
    for row in rows_again:
        for earliest, latest in row.get("timespans") or [(row["earliest"], row["latest"])]:
            line = row | {"earliest": earliest, "latest": latest}
            yield (joint.join(str(line[name]) or blank for name in names) + "\n").encode()


def _limited(sources: Iterable[Source], rows: int | None, is_extent: bool) -> Iterator[Source]:
    for source in sources:
        yield source if is_extent else source._replace(spans=source.spans[:rows])
        if rows is not None and (rows := rows - (1 if is_extent else len(source.spans))) <= 0:
            return


def _row(source: Source, is_extent: bool, shows_update: bool) -> Row:
    row: Row = dict(zip(_REQUESTED, source.channel.split("."), strict=False))
    row |= {"quality": source.quality, "samplerate": source.rate_hz}
    if is_extent:
        row |= {"earliest": iso(source.spans[0][0]), "latest": iso(max(last for _, last in source.spans))}
        row |= {"timespanCount": len(source.spans), "restriction": "OPEN" if source.is_open else "RESTRICTED"}
    else:
        row["timespans"] = [(iso(first), iso(last)) for first, last in source.spans]
    if shows_update:
        row["updated"] = _to_second(source.updated_ns)
    return {name: value for name, value in row.items() if value is not None}


def _head(form: str, columns: list[_Column]) -> str:
    headings, units, types = zip(*columns, strict=True)
    if form == "geocsv":
        return (
            f"#dataset: GeoCSV 2.0\n#delimiter: |\n#field_unit: {'|'.join(units)}\n"
            f"#field_type: {'|'.join(types)}\n{'|'.join(headings)}\n"
        )
    return f"#{' '.join(headings)}\n" if form == "text" else ""


def _to_second(time_ns: int) -> str:
    return f"{iso(time_ns)[:19]}Z"
