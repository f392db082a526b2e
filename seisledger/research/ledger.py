"""A store as it stood at one moment, in ObsPy's terms."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import Any, Self

import obspy
from sqlalchemy import select

from seisledger.domain.bulletins import listed
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import Span, iso
from seisledger.formats.obspy_catalog import to_pick
from seisledger.formats.obspy_stream import to_stream
from seisledger.processors.waveforms import Samples
from seisledger.projections.as_obspy import catalog_of, inventory_of
from seisledger.projections.bulletins import events_of
from seisledger.projections.filters import DetectionFilter, named, standing
from seisledger.projections.history import data_of
from seisledger.projections.models import DETECTIONS, EVENTS, MASKS, SEGMENTS, STATIONS
from seisledger.projections.read_only import read_store
from seisledger.projections.store import Store
from seisledger.projections.view import View
from seisledger.research.times import Time, span_of, time_text
from seisledger.science.merging import without
from seisledger.science.traces import Trace


def open(
    store: str | PathLike[str] = "seisledger-data",
    *,
    database: str | None = None,
    archive: str | Sequence[str] = (),
    as_of: int | Time | None = None,
) -> "Ledger":
    """Opens a store for reading only. `as_of` is a log position or a time of recording."""
    copies = [archive] if isinstance(archive, str) else archive
    with ExitStack() as cleanup:
        opened = cleanup.enter_context(read_store(Path(store).expanduser(), database, copies))
        return Ledger(opened, _view(opened, as_of), cleanup.pop_all())


def _view(store: Store, moment: int | Time | None) -> View:
    return store.view(None if moment is None else time_text(moment))


class Ledger:
    """Its answers never change, whatever is recorded later. `seisledger.open` makes one."""

    def __init__(self, store: Store, view: View, cleanup: ExitStack) -> None:
        self._store, self._view, self._cleanup = store, view, cleanup

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Ledger {self._store.archive.root.parent} at log position {self.position}>"

    def close(self) -> None:
        """Also closes those that `as_of` made."""
        self._cleanup.close()

    @property
    def position(self) -> int:
        return self._view.position

    def as_of(self, moment: int | Time | None) -> "Ledger":
        """The same store at a log position or a time of recording; None is the present."""
        return Ledger(self._store, _view(self._store, moment), self._cleanup)

    def catalog(
        self,
        start: Time | None = None,
        end: Time | None = None,
        *,
        min_magnitude: float | None = None,
        stage: str | None = None,
        picks: bool = True,
    ) -> obspy.Catalog:
        """The located events by origin time, each with its preferred hypothesis, or that of a stage."""
        wanted = [
            record
            for record in events_of(self._store, self._view, stage, span_of(start, end))
            if (event := listed(record))
            and (min_magnitude is None or (event.magnitude is not None and event.magnitude >= min_magnitude))
        ]
        return catalog_of(self._view, sorted(wanted, key=lambda record: record.time_ns), picks)

    def event(self, event_id: str) -> obspy.core.event.Event:
        """Even a rejected one."""
        if (record := self._view.get(EVENTS, event_id)) is None:
            raise NotFound(f"there is no event {event_id} at log position {self.position}")
        return catalog_of(self._view, [record])[0]

    def picks(
        self, start: Time | None = None, end: Time | None = None, *, station: str | None = None
    ) -> list[obspy.core.event.Pick]:
        """Every standing detection, whether or not it belongs to an event."""
        span = span_of(start, end)
        wanted = DetectionFilter(start=span.start_ns, end=span.end_ns, station=station)
        return [to_pick(record) for record in self._view.each(DETECTIONS, *wanted.conditions(self._view))]

    def inventory(self, station: str | None = None) -> obspy.Inventory:
        """Of all stations, or of NET.STA or STA; responses have every stage of the imported files."""
        records = self._view.each(STATIONS, *([named(STATIONS.c.id, station)] if station else []))
        return inventory_of(self._view, records, self._store.archive)

    def waveforms(self, channels: str, start: Time, end: Time, *, masked: bool = False) -> obspy.Stream:
        """Counts, from `start` to before `end`. `channels` is NET.STA.LOC.CHA, where * and ? match any.

        With `masked`, whatever a standing QC mask covers is cut out.
        """
        if channels.count(".") != 3 and "*" not in channels:
            raise Refusal(f"{channels!r} is not a channel; write NET.STA.LOC.CHA, such as GR.BFO..HH?")
        return to_stream(self._traces(channels, span_of(start, end), masked))

    def history(self, object_id: str) -> list[dict[str, Any]]:
        """The log entries of anything with an id."""
        return [
            {
                "position": entry.position,
                "recorded": iso(entry.recorded_ns),
                "type": entry.event.TOPIC,
                **entry.author._asdict(),
                "hash": entry.hash,
                "data": data_of(entry.event),
            }
            for entry in self._store.history(object_id, self._view)
        ]

    def _traces(self, pattern: str, span: Span, masked: bool) -> Iterator[Trace]:
        view, c = self._view, SEGMENTS.c
        within = view.overlapping(SEGMENTS, span)
        names = view.rows(select(c.channel, c.station).distinct().where(view.holds(SEGMENTS.table), within))
        samples = Samples(view, self._store.archive)
        for channel, station in sorted(name for name in names if fnmatchcase(name[0], pattern.upper())):
            segments = view.each(SEGMENTS, c.station == station, c.channel == channel, within)
            where = MASKS.c.channel == channel, view.overlapping(MASKS, span), standing(MASKS)
            cuts = [Span(m.mask.start_ns, m.mask.end_ns) for m in view.each(MASKS, *where)] if masked else []
            for trace in samples.traces(segments, span):
                yield from without(trace, cuts)
