"""Screens stored events, by the configured criteria or a user's own."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from seisledger.config.screening import SCREENING
from seisledger.domain.events import EventRecord
from seisledger.domain.locations import Association
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.screening import Screening, StationRatio, ratios_id
from seisledger.projections.definition import configurations_in, defines
from seisledger.projections.reports import Found, our_records, their_records
from seisledger.projections.subjects.bulletins import RATIOS
from seisledger.projections.view import View
from seisledger.science.screening import Characteristics, Mean, screen, sigma_of

_DEPTH_PHASES = ("pP", "sP", "pwP", "pPn", "sPn", "pPKP", "sPKP", "pPKPdf", "sPKPdf", "pPdiff", "sPdiff")


class Screener:
    """Scores rest on every station, granted or not, and name none."""

    def __init__(self, view: View, criteria: Mapping[str, Any] | None = None) -> None:
        self._view = view.unrestricted()
        self._criteria = SCREENING.of(configurations_in(self._view)).but(criteria)

    def of_found(self, found: Sequence[Found]) -> list[Screening]:
        ours = self.of_records([stored.record for stored in our_records(self._view, found).values()])
        theirs = {
            key: screen(_theirs(stored.record.event), self._criteria)
            for key, stored in their_records(self._view, found).items()
        }
        return [ours.get(each.id) or theirs[each.id] for each in found]

    def of_records(self, records: Sequence[EventRecord]) -> dict[str, Screening]:
        keys = {record.id: ratios_id(record.id, record.hypothesis.number) for record in records}
        measured = {key: each.stations for key, each in self._view.find(RATIOS, keys.values()).items()}
        return {r.id: screen(_ours(r, measured.get(keys[r.id], ())), self._criteria) for r in records}


def _ours(record: EventRecord, ratios: Sequence[StationRatio]) -> Characteristics:
    location, barred = record.finding.location, set(record.hypothesis.unscreened)
    if location is None:
        return Characteristics()
    associations = record.finding.associations
    # What was measured on a station's waveforms goes out with any of its detections.
    silenced = {a.station for a in associations if a.detection_id in barred}

    def mean(kind: str) -> Mean | None:
        magnitude = next((each for each in record.magnitudes if each.type == kind), None)
        used = [s for s in magnitude.stations if s.defining and not s.upper_bound] if magnitude else []
        kept = [
            s.value
            for s in used
            if (s.detection_id not in barred if s.detection_id else s.station not in silenced)
        ]
        if not magnitude or not kept:
            return None
        return Mean(magnitude.value if len(kept) == len(used) else fmean(kept), len(kept))

    ellipse = location.ellipses[0] if location.ellipses and "depth" not in location.restraints else None
    error_km = ellipse.depth_error_km if ellipse else None
    counted = [a for a in associations if a.detection_id not in barred]
    return Characteristics(
        record.magnitudes[0].value if record.magnitudes else None,
        location.origin.depth_km,
        sigma_of(error_km, ellipse.probability) if ellipse and error_km is not None else None,
        len({a.station for a in counted if defines(a)}),
        _depth_phases(counted),
        mean("mb"),
        mean("Ms"),
        tuple(ratio for ratio in ratios if ratio.station not in silenced),
    )


def _theirs(event: BulletinEvent) -> Characteristics:
    """A stated depth error is taken as one standard deviation, which is the cautious reading."""

    def mean(*kinds: str) -> Mean | None:
        magnitude = next((each for each in event.magnitudes if each.type in kinds), None)
        if magnitude is None:
            return None
        return Mean(magnitude.value, magnitude.station_count or len(magnitude.stations) or 1)

    origin = event.origin
    return Characteristics(
        event.magnitude.value if event.magnitude else None,
        origin.depth_km,
        None if "depth" in origin.restraints else origin.depth_error_km or None,
        origin.defining_stations or None,
        _depth_phases(arrival.fit for arrival in event.arrivals),
        mean("mb", "Mb"),
        mean("Ms", "MS", "Ms_20"),
    )


def _depth_phases(associations: Iterable[Association]) -> int:
    return len({a.station for a in associations if a.time_defining and a.phase in _DEPTH_PHASES})
