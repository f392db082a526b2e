"""Builds a store of made-up events cheaply, through the log, for benchmarks of searches and services."""

import math
import random
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from seisledger.commands.publishing import publish
from seisledger.commands.work import UnitOfWork, execute
from seisledger.domain.detections import Pick, SignalDetection
from seisledger.domain.entries import Author
from seisledger.domain.events import Event, EventHypothesis, Finding
from seisledger.domain.locations import Association, Ellipse, Location, Origin
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.time import HOUR, SECOND, Span, parse_iso
from seisledger.domain.values import Making
from seisledger.infrastructure.signing import throwaway_key
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store

START = parse_iso("2024-01-01")
DAY = 24 * HOUR
STATIONS = [f"XX.S{number:02}" for number in range(60)]
# Latitude, longitude and spread in degrees: Tonga, Japan, Chile, Indonesia, Alaska, Greece.
_ZONES = ((-20, -178, 4), (37, 142, 4), (-27, -70, 5), (-4, 122, 6), (55, -160, 4), (38, 23, 2))
_MAKING = Making((), (), 0, 0)
_AUTHOR = Author("processor:association", "benchmark", "Auto Network")


@contextmanager
def catalogue(folder: Path, days: float, per_day: int = 2000, detailed_days: float = 1) -> Iterator[Store]:
    """From START, all issued in SEL3. A store that is already in the folder is used as it is.

    Events of the last `detailed_days` have 12 arrivals each, with their detections; earlier ones have none.
    Each is formed and then sized, so it has two versions, as after processing.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with closing(SqliteDatabase(folder / "ledger.sqlite")) as database:
        store, end_ns, key = Store(database, folder / "archive"), START + round(days * DAY), throwaway_key()
        for day in [] if store.log.head() else Span(START, end_ns).windows(DAY):
            span = Span(day.start_ns, min(day.end_ns, end_ns))
            count = round(per_day * (span.end_ns - span.start_ns) / DAY)
            execute(store, _AUTHOR, partial(_form, span, count, end_ns - round(detailed_days * DAY)))
            execute(store, _AUTHOR, partial(publish, bulletin="SEL3", span=span, key=key))
        yield store


def _form(span: Span, count: int, detailed_from_ns: int, work: UnitOfWork) -> None:
    chance = random.Random(span.start_ns)
    for time_ns in sorted(chance.randrange(*span) for _ in range(count)):
        name, associations = f"{chance.getrandbits(64):016x}", []
        for number, station in enumerate(chance.sample(STATIONS, 12) if time_ns >= detailed_from_ns else ()):
            key, pick = (
                f"det-{name}{number}",
                Pick(station, time_ns + (number + 5) * SECOND, f"{station}..HHZ", "P"),
            )
            work.begin(SignalDetection, SignalDetection.Imported, key, pick=pick)
            fit = {
                "distance_deg": number + 0.5,
                "azimuth_deg": 30.0 * number,
                "time_residual_s": chance.gauss(0, 1),
            }
            associations.append(Association(key, station, "P", time_defining=True, weight=1.0, **fit))
        ellipse = Ellipse("coverage", 0.9, 20.0, 10.0, chance.uniform(0, 180), 1.0, 15.0)
        location = Location(_origin(chance, time_ns), (ellipse,), 0.8, 120.0, "ak135")
        hypothesis = EventHypothesis(1, Finding(tuple(associations), time_ns, location), _MAKING)
        event = work.begin(Event, Event.Formed, f"evt-{name}", hypothesis=hypothesis, group=None)
        # Gutenberg and Richter's law, with b = 1.
        size = round(2.0 + chance.expovariate(math.log(10)), 2)
        event.size(1, (Magnitude("mb" if size > 3.5 else "ML", size, ()),), _MAKING)


def _origin(chance: random.Random, time_ns: int) -> Origin:
    if chance.random() < 0.2:
        latitude, longitude = math.degrees(math.asin(chance.uniform(-1, 1))), chance.uniform(-180, 180)
    else:
        north, east, spread = chance.choice(_ZONES)
        latitude, longitude = chance.gauss(north, spread), (chance.gauss(east, spread) + 180) % 360 - 180
    return Origin(time_ns, latitude, longitude, min(chance.expovariate(1 / 60), 700))
