"""Stations from the CSS tables `site`, `sitechan`, `sensor` and `instrument`, which are read together."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from msgspec.structs import replace

from seisledger.domain.stations import ChannelEpoch, Position, Response, SiteEpoch, is_hydrophone, station_of
from seisledger.domain.time import HOUR, SECOND, Span
from seisledger.formats.codes import channel_id, station_id
from seisledger.formats.css.responses import Shape, calibrated, read_shape
from seisledger.formats.css.schemas import INSTRUMENT, SENSOR, SITE, SITECHAN
from seisledger.formats.css.tables import Row, Schema, beside, read_rows, schema_of
from seisledger.formats.damage import DamageList
from seisledger.formats.epochs import Epochs
from seisledger.formats.items import BadFile, Companion, Item
from seisledger.formats.positions import checked_position, known_azimuth
from seisledger.formats.text import head_of

MOST_EPOCHS = 1000
"""Rows of one table for one site or channel."""

_TABLES = (SITE, SITECHAN, SENSOR, INSTRUMENT)
_NO_HEIGHT = -999.0

Held = TypeVar("Held")


class _During(NamedTuple, Generic[Held]):
    span: Span
    place: str
    value: Held


def recognise(head: bytes) -> bool:
    return schema_of(head, _TABLES) is not None


def read(path: Path) -> Iterator[Item]:
    own = schema_of(head_of(path), _TABLES) or SITE
    found = {table: path if table is own else beside(path, own.name, table.name) for table in _TABLES}
    files = {table: file for table, file in found.items() if file}
    if own in (SENSOR, INSTRUMENT) and SITECHAN not in files:
        raise BadFile(f"{path}: a CSS {own.name} table needs the sitechan table beside it, named alike")
    database = _Database(files)
    yield from database.stations()
    yield from (Companion(file) for file in (*files.values(), *database.response_files) if file != path)
    for damage in database.damage.values():
        yield from damage.items()


class _Database:
    def __init__(self, files: dict[Schema, Path]) -> None:
        self._files = files
        self.damage = {table: DamageList(file) for table, file in files.items()}
        self.response_files: list[Path] = []
        self._shapes: dict[Path, Shape | None] = {}
        self._responses: dict[tuple[object, ...], Response | None] = {}
        self._instruments = {row.cells["inid"]: row for row in self._rows(INSTRUMENT)}

    def stations(self) -> Iterator[Item]:
        sites, channels, sensors = map(self._by_owner, (SITE, SITECHAN, SENSOR))
        epochs = Epochs(next(iter(self.damage.values())))
        for station, rows in sites.items():
            for _, place, site in rows:
                epochs.add(station, site, place)
        for channel, rows in channels.items():
            station = station_of(channel)
            for epoch in self._channel_epochs(
                channel, rows, sensors.get(channel, []), sites.get(station, [])
            ):
                epochs.add(station, epoch, rows[0].place)
        for channel in sorted(sensors.keys() - channels.keys()):
            self.damage[SENSOR].add(sensors[channel][0].place, f"{channel} is not in the sitechan table")
        if lost := [s for own in sensors.values() for s in own if s.value["inid"] not in self._instruments]:
            self.damage[SENSOR].add(
                lost[0].place,
                f"instrument {lost[0].value['inid']} is not in the instrument table; "
                f"{len(lost)} such {'row gives' if len(lost) == 1 else 'rows give'} no response",
            )
        records = epochs.records()
        if not records:
            for damage in self.damage.values():
                damage.refuse_if_any()
        yield from records

    def _rows(self, table: Schema) -> Iterator[Row]:
        if table in self._files:
            yield from read_rows(self._files[table], (table,), self.damage[table])

    def _by_owner(self, table: Schema) -> dict[str, list[_During[Any]]]:
        owned: dict[str, list[_During[Any]]] = defaultdict(list)
        for place, row in self._rows(table):
            try:
                owner, span = station_id("", row["sta"]) if table is SITE else channel_of(row), _span(row)
                if span.end_ns < span.start_ns:
                    raise ValueError(f"an epoch of {owner} ends before it starts")
                if len(owned[owner]) == MOST_EPOCHS:
                    raise ValueError(f"{owner} has more than {MOST_EPOCHS} epochs")
                owned[owner].append(_During(span, place, _site(row, span) if table is SITE else row))
            except ValueError as fault:
                self.damage[table].add(place, str(fault))
        return {owner: sorted(rows, key=lambda row: row.span) for owner, rows in owned.items() if rows}

    def _channel_epochs(
        self,
        channel: str,
        rows: Sequence[_During[dict[str, Any]]],
        sensors: Sequence[_During[dict[str, Any]]],
        sites: Sequence[_During[SiteEpoch]],
    ) -> list[ChannelEpoch]:
        """Cut wherever the site, the mounting or the instrument changes."""
        sensors = _without_slivers(sensors)
        edges = {edge for table in (rows, sensors, sites) for during in table for edge in during.span}
        epochs: list[ChannelEpoch] = []
        for start_ns, end_ns in pairwise(sorted(edges)):
            if not (row := _at(rows, start_ns)):
                continue
            site, sensor = _at(sites, start_ns), _at(sensors, start_ns)
            position = _sensor_position(site.position, row["edepth"], channel) if site else None
            epoch = ChannelEpoch(channel, position, start_ns, end_ns, *_orientation(row, channel))
            if sensor and (instrument := self._instruments.get(sensor["inid"])):
                rate_hz = instrument.cells["samprate"]
                response = self._response(channel, instrument, sensor["calratio"])
                epoch = replace(epoch, sample_rate_hz=rate_hz if rate_hz > 0 else None, response=response)
            if epochs and epochs[-1] == replace(epoch, start_ns=epochs[-1].start_ns, end_ns=start_ns):
                epoch = replace(epoch, start_ns=epochs.pop().start_ns)
            epochs.append(epoch)
        return epochs

    def _response(self, channel: str, instrument: Row, ratio: float) -> Response | None:
        place, row = instrument
        key = place, channel.rpartition(".")[2], ratio
        if key not in self._responses:
            self._responses[key] = None
            if row["dfile"] and (shape := self._shape(instrument)):
                # A ratio of -1 stands for none.
                calib = row["ncalib"] * (ratio if ratio > 0 else 1.0)
                try:
                    self._responses[key] = calibrated(shape, channel, calib, row["ncalper"])
                except ValueError as fault:
                    self.damage[INSTRUMENT].add(place, f"{channel} gets no response: {fault}")
        return self._responses[key]

    def _shape(self, instrument: Row) -> Shape | None:
        folder, stated = self._files[INSTRUMENT].parent, Path(instrument.cells["dir"] or ".")
        # A database that was copied still names the folders of the machine that it came from.
        places = [folder / within / instrument.cells["dfile"] for within in (stated, stated.name, ".")]
        file = next(filter(os.path.isfile, places), places[0])
        if file not in self._shapes:
            self._shapes[file] = None
            try:
                self._shapes[file] = read_shape(file)
                self.response_files.append(file)
            except (BadFile, OSError) as fault:
                self.damage[INSTRUMENT].add(instrument.place, f"no response: {fault}")
        return self._shapes[file]


def channel_of(row: dict[str, Any]) -> str:
    """Antelope writes a location code after the channel's: BHZ_00."""
    code, _, location = row["chan"].partition("_")
    if len(code) != 3 or not 1 <= len(location) <= 2:
        code, location = row["chan"], ""
    return channel_id("", row["sta"], location, code)


def _span(row: dict[str, Any]) -> Span:
    """An `offdate` is the last day in use."""
    if "ondate" in row:
        start_ns, end_ns = row["ondate"], None if row["offdate"] is None else row["offdate"] + 24 * HOUR
    else:
        start_ns, end_ns = row["time"], row["endtime"]
    return Span.between(start_ns, end_ns)


def _site(row: dict[str, Any], span: Span) -> SiteEpoch:
    elevation_m = 0.0 if row["elev"] == _NO_HEIGHT else row["elev"] * 1000
    reference = station_id("", row["refsta"] or row["sta"])
    return SiteEpoch(
        checked_position(row["lat"], row["lon"], elevation_m),
        *span,
        name=row["staname"] and row["staname"].replace("_", " "),
        reference=None if reference == station_id("", row["sta"]) else reference,
    )


def _without_slivers(sensors: Sequence[_During[Held]]) -> list[_During[Held]]:
    """An instrument is often said to end a second before the next starts."""
    joined = [
        first._replace(span=Span(first.span.start_ns, second.span.start_ns))
        if 0 < second.span.start_ns - first.span.end_ns <= SECOND
        else first
        for first, second in pairwise(sensors)
    ]
    return [*joined, *sensors[-1:]]


def _at(rows: Sequence[_During[Held]], time_ns: int) -> Held | None:
    return next((row.value for row in reversed(rows) if row.span.holds(time_ns)), None)


def _sensor_position(site: Position, depth_km: float, channel: str) -> Position:
    """A hydrophone's depth counts from the surface of the sea, though its site is on the floor."""
    if not 0 < depth_km < 13:
        return site
    surface_m = 0.0 if is_hydrophone(channel) and site.elevation_m <= 0 else site.elevation_m
    return replace(site, elevation_m=round(surface_m - depth_km * 1000, 6))


def _orientation(row: dict[str, Any], channel: str) -> tuple[float | None, float | None]:
    """Azimuth and dip. `vang` counts from straight up; one that contradicts the code is ignored."""
    dip = row["vang"] - 90 if 0 <= row["vang"] <= 180 else None
    is_upright = dip is not None and abs(dip) > 45
    if channel.endswith(("N", "E") if is_upright else "Z"):
        dip = None
    if row["hang"] == -1:
        return 0.0 if dip in (-90, 90) else None, dip
    return known_azimuth(row["hang"]), dip
