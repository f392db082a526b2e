"""The one search for events: our own as they stand or as they were issued, and third parties'."""

import json
import math
from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import partial
from itertools import compress, islice
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Double, and_, false, func, literal, or_, select, true, tuple_
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.issues import bulletin_name
from seisledger.domain.screening import Category
from seisledger.projections.filters import EventFilter
from seisledger.projections.horizons import end_of
from seisledger.projections.models import EVENTS
from seisledger.projections.regions import Zone, zone_named
from seisledger.projections.restricted import RestrictedView
from seisledger.projections.screening import Screener
from seisledger.projections.shelves import on_shelf
from seisledger.projections.subjects.bulletins import ISSUED, WORKING, summaries
from seisledger.projections.summarising import on_sphere, size_of
from seisledger.projections.view import Condition, SortKey, View, batches
from seisledger.science.areas import Spot, overlap
from seisledger.science.flinn_engdahl import region_name

_PAGE = 5000
_FEW = 2000
# Of a chord on the unit sphere: a millimetre, which is more than the stored places are rounded by.
_SLACK = 2e-10
_SHORTEST_DEGREE_KM = 110.0

c = summaries.c


class Order(StrEnum):
    """Spelled as FDSN's `orderby` is. Events without a magnitude count as the smallest."""

    OLDEST = "time-asc"
    NEWEST = "time"
    SMALLEST = "magnitude-asc"
    LARGEST = "magnitude"


class EventSummary(NamedTuple):
    """Enough for a line of a listing. `reports.py` loads the rest."""

    id: str
    time_ns: int
    latitude: float | None
    longitude: float | None
    depth_km: float | None
    magnitude: float | None
    magnitude_type: str | None
    event_type: str | None
    mode: str | None
    """automatic or manual"""
    author: str | None
    magnitude_author: str | None
    bulletin: str | None
    """None for one of our events as it stands."""
    issue: str | None
    source_id: str | None
    """A third party's own id for it; None for ours."""
    updated_ns: int
    """When it was last changed or, in an issued bulletin, issued so."""
    position: int
    """The log entry that left the event so."""
    size: int
    stated_region: str | None
    semi_major_km: float | None
    semi_minor_km: float | None
    strike_deg: float | None

    @property
    def spot(self) -> Spot | None:
        if self.latitude is None or self.longitude is None:
            return None
        axes = self.semi_major_km or 0.0, self.semi_minor_km or 0.0, self.strike_deg or 0.0
        return Spot(self.latitude, self.longitude, *axes)

    @property
    def region(self) -> str | None:
        """Its author's name for the place, or else Flinn and Engdahl's."""
        if self.stated_region or self.latitude is None or self.longitude is None:
            return self.stated_region
        return region_name(self.latitude, self.longitude)

    def key(self, order: Order) -> SortKey:
        return self.time_ns if order in (Order.OLDEST, Order.NEWEST) else self.size, self.id


_COLUMNS = [c[{"id": "event_id", "stated_region": "region"}.get(name, name)] for name in EventSummary._fields]
_Sieve = Callable[[list[EventSummary]], list[EventSummary]]


class _Keys(NamedTuple):
    """The indexed columns. One with "+ 0" is kept from the planner, which knows little of their values."""

    time: ColumnElement[int]
    size: ColumnElement[int]


_EITHER = _Keys(c.time_ns, c.size)


def search(
    view: View,
    wanted: EventFilter,
    order: Order = Order.OLDEST,
    *,
    limit: int | None = None,
    offset: int = 0,
    after: SortKey | None = None,
) -> Iterator[EventSummary]:
    """Reads as it is iterated, but refuses a bad filter at once. `after` is an earlier result's `key`."""
    keys = _keys(view, wanted, order)
    where, sieves = _plan(view, wanted, keys)
    stop = None if limit is None else offset + limit
    size = _PAGE if stop is None else min(_PAGE, max(stop, 1) * (4 if sieves else 1))
    return islice(_found(view, where, sieves, order, after, size, keys), offset, stop)


def count(view: View, wanted: EventFilter) -> int:
    where, sieves = _plan(view, wanted, _EITHER)
    if sieves:
        return sum(1 for _ in _found(view, where, sieves, Order.OLDEST, None, _PAGE, _EITHER))
    return int(view.rows(select(func.count()).select_from(summaries).where(*where))[0][0])


def named_events(view: View, ids: list[str], bulletin: str | None = None) -> list[EventSummary]:
    """In the order given, rejected or not. Without a bulletin, ours and third parties' alike."""
    found: dict[str | None, EventSummary] = {}
    for batch in batches(ids):
        wanted = EventFilter(
            ids=tuple(batch), bulletin=bulletin, include_rejected=True, include_unlocated=True
        )
        found |= {key: each for each in search(view, wanted) for key in (each.id, each.source_id)}
    if missing := [key for key in ids if key not in found]:
        raise NotFound(f"there is no event {missing[0]} at log position {view.position}")
    return [found[key] for key in dict.fromkeys(ids)]


def _keys(view: View, wanted: EventFilter, order: Order) -> _Keys:
    if _is_rare(view, wanted):
        return _Keys(c.time_ns + 0, c.size)
    return _Keys(c.time_ns, c.size + 0) if order in (Order.OLDEST, Order.NEWEST) else _EITHER


def _is_rare(view: View, wanted: EventFilter) -> bool:
    """Whether so few events are large enough that sorting them beats a walk through time."""
    if (
        wanted.min_magnitude is None
        or wanted.magnitude_type
        or wanted.ids
        or not abs(wanted.min_magnitude) < 99
    ):
        return False
    shelves = [WORKING, ISSUED, *([bulletin_name(wanted.bulletin)] if wanted.bulletin else [])]
    large = select(c.size).where(c.shelf.in_(shelves), c.size >= size_of(wanted.min_magnitude))
    return not view.rows(large.offset(_FEW).limit(1))


def _found(
    view: View,
    where: list[Condition],
    sieves: list[_Sieve],
    order: Order,
    after: SortKey | None,
    size: int,
    keys: _Keys,
) -> Iterator[EventSummary]:
    column = keys.time if order in (Order.OLDEST, Order.NEWEST) else c.size
    rising = order in (Order.OLDEST, Order.SMALLEST)
    sort = (column, c.event_id) if rising else (column.desc(), c.event_id.desc())
    while True:
        beyond: tuple[Condition, ...] = ()
        if after is not None:
            own, key = tuple_(column, c.event_id), tuple_(literal(after[0], column.type), literal(after[1]))
            beyond = (column >= after[0], own > key) if rising else (column <= after[0], own < key)
        # Of two bounds on a column, SQLite seeks by the first.
        statement = select(*_COLUMNS).where(*beyond, *where).order_by(*sort).limit(size)
        kept = page = list(map(EventSummary._make, view.rows(statement)))
        for sieve in sieves:
            kept = sieve(kept) if kept else kept
        yield from kept
        if len(page) < size:
            return
        after, size = page[-1].key(order), min(4 * size, _PAGE)


def _plan(view: View, wanted: EventFilter, keys: _Keys) -> tuple[list[Condition], list[_Sieve]]:
    """What the database can decide, and what is decided on its answer."""
    for name, value in vars(wanted).items():
        if isinstance(value, float) and not math.isfinite(value):
            raise Refusal(f"{name} must be a number, not {value}")
        if "\0" in (value if isinstance(value, str) else "".join(value) if isinstance(value, tuple) else ""):
            raise Refusal(f"{name} must be text")
    # The shelf comes last, since deciding what is released costs most.
    where = [*_conditions(view, wanted, keys), on_shelf(view, wanted.bulletin, by_id=bool(wanted.ids))]
    sieves: list[_Sieve] = []
    share = wanted.min_ellipse_share
    if share is not None and (wanted.region is None or not 0 <= share <= 1):
        raise Refusal("a share of the error ellipse needs a region, and must be from 0 to 1")
    if wanted.region is not None:
        zone = zone_named(view, wanted.region)
        box, reach = zone.area.box, func.coalesce(c.semi_major_km, 0) / _SHORTEST_DEGREE_KM
        touching = c.latitude + reach >= box.south, c.latitude - reach <= box.north
        where += _in_box(*box) if share is None else touching
        sieves.append(partial(_in_zone, zone, share))
    if wanted.categories or wanted.criteria is not None:
        screener = Screener(view, wanted.criteria)
        if unknown := set(wanted.categories).difference(Category):
            raise Refusal(f"there is no category {min(unknown)[:70]!r}; there are {', '.join(Category)}")
        sieves += [partial(_in_categories, screener, wanted.categories)] if wanted.categories else []
    return where, sieves


def _in_zone(zone: Zone, share: float | None, page: list[EventSummary]) -> list[EventSummary]:
    placed = [(each, spot) for each in page if (spot := each.spot) and zone.is_active(each.time_ns)]
    if share is None:
        inside = zone.holds([(each.time_ns, spot.latitude, spot.longitude) for each, spot in placed])
        return list(compress((each for each, _ in placed), inside))
    return [each for each, spot in placed if (o := overlap(zone.area, spot)).intersects and o.share >= share]


def _in_categories(
    screener: Screener, categories: tuple[str, ...], page: list[EventSummary]
) -> list[EventSummary]:
    parts = (page[first : first + 500] for first in range(0, len(page), 500))
    return list(
        compress(page, (each.category in categories for part in parts for each in screener.of_found(part)))
    )


def _conditions(view: View, wanted: EventFilter, keys: _Keys) -> Iterator[Condition]:
    if wanted.ids:
        by_source = c.source_id.in_(wanted.ids) if wanted.bulletin else false()
        yield or_(c.event_id.in_(wanted.ids), by_source)
    end = wanted.end if wanted.bulletin or wanted.ids else end_of(EVENTS, view, wanted.end)
    yield from _between(keys.time, wanted.start, None if end is None else end - 1)
    if wanted.updated_after is not None:
        yield c.updated_ns > wanted.updated_after
    yield from _in_box(wanted.min_latitude, wanted.max_latitude, wanted.min_longitude, wanted.max_longitude)
    yield from _in_ring(wanted)
    yield from _between(c.depth_km, wanted.min_depth_km, wanted.max_depth_km)
    yield from _of_size(wanted, keys.size)
    if wanted.event_types:
        types = {name.strip().lower() for name in wanted.event_types}
        yield or_(c.event_type.in_(types), c.event_type.is_(None) if "unknown" in types else false())
    if wanted.station is not None:
        yield _seen_at(view, wanted.station.strip().upper())
    if not wanted.include_rejected:
        yield c.rejected == false()
    if not wanted.include_unlocated:
        yield c.latitude.is_not(None)
    asked = (c.completed, wanted.completed), (c.flagged, wanted.flagged), (c.mode, wanted.mode)
    yield from (column == value for column, value in asked if value is not None)


def _between(column: ColumnElement[Any], low: float | None, high: float | None) -> Iterator[Condition]:
    if low is not None:
        yield column >= low
    if high is not None:
        yield column <= high


def _in_box(
    south: float | None, north: float | None, west: float | None, east: float | None
) -> Iterator[Condition]:
    yield from _between(c.latitude, south, north)
    if west is None and east is None:
        return
    west, east = -180 if west is None else west, 180 if east is None else east
    if east - west >= 360:
        return
    west, east = (edge if abs(edge) <= 180 else (edge + 180) % 360 - 180 for edge in (west, east))
    sides = c.longitude >= west, c.longitude <= east
    # 180 east is 180 west, and a pole lies on every meridian.
    on_edge = func.abs(c.longitude) == 180 if 180 in (abs(west), abs(east)) else false()
    yield or_(and_(*sides) if west <= east else or_(*sides), on_edge, func.abs(c.latitude) == 90)


def _in_ring(wanted: EventFilter) -> Iterator[Condition]:
    least, most = wanted.min_radius_deg, wanted.max_radius_deg
    latitude, longitude = wanted.latitude, wanted.longitude
    if (latitude, longitude, least, most) == (None,) * 4:
        return
    if latitude is None or longitude is None or (least, most) == (None, None):
        raise Refusal("a search by radius needs a latitude, a longitude and a radius")
    if abs(latitude) > 90 or not all(0 <= radius <= 180 for radius in (least or 0, most or 0)):
        raise Refusal("a search by radius needs a latitude of -90 to 90 degrees, and radii of 0 to 180")
    x, y, z = on_sphere(latitude, longitude)
    square = (c.x - x) * (c.x - x) + (c.y - y) * (c.y - y) + (c.z - z) * (c.z - z)
    if most is not None:
        reach = most + 1e-6
        if abs(latitude) + reach < 90:
            wide = math.degrees(math.asin(math.sin(math.radians(reach)) / math.cos(math.radians(latitude))))
            yield from _in_box(None, None, longitude - wide, longitude + wide)
        yield from _between(c.latitude, latitude - reach, latitude + reach)
        yield square <= (2 * math.sin(math.radians(most) / 2) + _SLACK) ** 2
    if least:
        yield square >= max(2 * math.sin(math.radians(least) / 2) - _SLACK, 0) ** 2


class _NumberAt(FunctionElement[float]):
    """Of a JSON object that is kept as text, and a key."""

    type = Double()
    inherit_cache = True


@compiles(_NumberAt, "sqlite")
def _in_sqlite(element: _NumberAt, compiler: Any, **options: Any) -> str:
    text, key = (compiler.process(clause, **options) for clause in element.clauses)
    return f"(SELECT value FROM json_each({text}) WHERE key = {key})"


@compiles(_NumberAt)
def _in_postgres(element: _NumberAt, compiler: Any, **options: Any) -> str:
    text, key = (compiler.process(clause, **options) for clause in element.clauses)
    return f"CAST(CAST({text} AS json) ->> CAST({key} AS text) AS double precision)"


def _of_size(wanted: EventFilter, size: ColumnElement[int]) -> Iterator[Condition]:
    least, most = wanted.min_magnitude, wanted.max_magnitude
    if wanted.magnitude_type is None:
        yield from _between(size, None if least is None else size_of(min(max(least, -99), 99)), None)
        yield from _between(c.magnitude, least, most)
        return
    value = _NumberAt(c.magnitudes, wanted.magnitude_type.strip().lower())
    yield c.magnitudes.contains(
        json.dumps(wanted.magnitude_type.strip().lower(), ensure_ascii=False), autoescape=True
    )
    yield from _between(value, -99 if least is None else least, most)


def _seen_at(view: View, station: str) -> Condition:
    def lists(text: str) -> Condition:
        return c.stations.contains(text, autoescape=True)

    anywhere = lists(f" {station} ") if "." in station else lists(f" {station} ") | lists(f".{station} ")
    if not isinstance(view, RestrictedView):
        return anywhere
    networks = {grant.partition(".")[0] for grant in view.stations}
    granted = (name for name in (station, *(f"{net}.{station}" for net in networks)) if view.grants(name))
    is_open = true() if "*" in view.stations else c.source_id.is_not(None)
    return and_(anywhere, or_(is_open, *(lists(f" {name} ") for name in granted)))
