"""What each station contributed to a bulletin, and from which size on it detects."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from sqlalchemy import func, select

from seisledger.commands.messages import post_message
from seisledger.commands.work import UnitOfWork
from seisledger.domain.locations import Association
from seisledger.domain.messages import Severity
from seisledger.domain.performance import StationFigures, StationStatistics
from seisledger.domain.stations import Position
from seisledger.domain.studies import Inconclusive, StudyRecord
from seisledger.domain.time import HOUR, MINUTE, SECOND, Span, joined
from seisledger.domain.values import Value
from seisledger.processors.performance.periods import DAY, MOST_EVENTS, span_of, too_many_events
from seisledger.processors.rounds import Round
from seisledger.processors.studies import Inquiry, Method, as_step
from seisledger.processors.switching import Pauses, outside
from seisledger.projections.filters import DetectionFilter, EventFilter, during, standing
from seisledger.projections.models import DETECTIONS, EVENTS, SUPPLIERS
from seisledger.projections.reports import each_record
from seisledger.projections.search import search
from seisledger.projections.view import View
from seisledger.science.geodesy import distance_azimuth
from seisledger.science.interfaces import Predictor
from seisledger.science.magnitude.sites import FIRST_P
from seisledger.science.performance.thresholds import ThresholdEstimator, scatter_of

PLUGIN = "station-statistics"

# No P wave takes longer.
_LONGEST_TRAVEL = 21 * MINUTE
_USUAL_DEPTH_KM = 10.0

c = DETECTIONS.c
Times = NDArray[np.int64]


class StatisticsRequest(Value, frozen=True):
    start_ns: int | None = None
    end_ns: int | None = None
    bulletin: str | None = None
    region: str | None = None


class _Site(NamedTuple):
    position: Position
    names: list[str]
    """What its data are filed under."""


class _Study:
    def __init__(self, inquiry: Inquiry, request: StatisticsRequest) -> None:
        self._view, self._span = inquiry.view, span_of(request.start_ns, request.end_ns)
        self._estimator: ThresholdEstimator = inquiry.plugin(PLUGIN)
        self._predictor: Predictor = inquiry.plugin("prediction")
        self._pauses = Pauses(self._view)
        wanted = EventFilter(
            start=request.start_ns, end=request.end_ns, bulletin=request.bulletin, region=request.region
        )
        found = list(search(self._view, wanted, limit=MOST_EVENTS + 1))
        if len(found) > MOST_EVENTS:
            raise too_many_events()
        self.events = [e for e in found if e.latitude is not None and e.event_type != "not existing"]
        inquiry.inputs.update(event.id for event in self.events)
        self._times = np.array([event.time_ns for event in self.events], np.int64)
        self._origins = np.array(
            [(e.latitude, e.longitude, e.depth_km, e.magnitude) for e in self.events], float
        ).reshape(-1, 4)
        self._is_theirs = any(event.source_id for event in self.events)
        self._arrivals: dict[str, list[tuple[int, Association]]] = defaultdict(list)
        self._sizes: dict[str, list[float]] = defaultdict(list)
        numbers = {event.id: number for number, event in enumerate(self.events)}
        for record in each_record(self._view, self.events):
            for arrival in record.finding.associations:
                self._arrivals[arrival.station].append((numbers[record.id], arrival))
            for magnitude in record.magnitudes[:1]:
                measured = [each for each in magnitude.stations if not each.upper_bound]
                for each in measured if len(measured) > 2 else ():
                    self._sizes[each.station].append(each.value - magnitude.value)

    def figures(self, station: str, site: _Site) -> StationFigures:
        view, span, reach = self._view, self._span, self._span.widened(0, _LONGEST_TRAVEL)
        own = c.station.in_(site.names)
        statement = select(c.time_ns).where(view.holds(DETECTIONS.table), own, standing(DETECTIONS))
        rows = view.rows(statement.where(during(c.time_ns, reach)).order_by(c.time_ns))
        picks = np.array([time_ns for (time_ns,) in rows], np.int64)
        recorded = joined(part for name in site.names for _, part in view.recorded(name, reach))
        # All that is known of a station that supplies only picks is when it did.
        days = joined(Span(t, t + DAY) for t in np.unique(picks // DAY * DAY).tolist())
        running = outside(recorded or days, self._pauses.of(station))
        arrivals = [arrival for _, arrival in self._arrivals[station]]
        first_p = (a for a in arrivals if a.phase in FIRST_P)
        associated = DetectionFilter(start=span.start_ns, end=span.end_ns, associated=True).conditions(view)
        figures = StationFigures(
            station,
            round(_length_ns(recorded, span) / HOUR, 3) if recorded else None,
            int((picks < span.end_ns).sum()),
            view.count(DETECTIONS, own, *associated),
            0,
            0,
            scatter_of([a.time_residual_s for a in first_p if a.time_residual_s is not None]),
            scatter_of([a.azimuth_residual_deg for a in arrivals if a.azimuth_residual_deg is not None]),
            scatter_of(self._sizes[station]),
        )
        figures = self._with_threshold(figures, site.position, picks, running)
        return replace(figures, warnings=self._estimator.warnings(figures))

    def _with_threshold(
        self, figures: StationFigures, at: Position, picks: Times, running: list[tuple[int, int]]
    ) -> StationFigures:
        latitudes, longitudes, depths, magnitudes = self._origins.T
        depths = np.clip(np.nan_to_num(depths, nan=_USUAL_DEPTH_KM), 0, 700)
        distances = distance_azimuth(latitudes, longitudes, at.latitude, at.longitude)[0]
        due, decays = (
            self._predictor.predict("P", distances, depths),
            self._predictor.amplitude_decay("P", distances, depths),
        )
        due_ns = self._times + (np.nan_to_num(due.time_s) * SECOND).astype(np.int64)
        counts = np.isfinite(decays) & (np.searchsorted(np.ravel(running), due_ns, "right") % 2 == 1)
        detected, chance = np.zeros(len(counts), bool), 0.0
        if self._is_theirs and counts.any():
            slack_ns = ((2 * np.nan_to_num(due.sigma_s) + self._estimator.tolerance_s) * SECOND).astype(
                np.int64
            )
            detected = np.searchsorted(picks, due_ns + slack_ns) > np.searchsorted(picks, due_ns - slack_ns)
            rate = (len(picks) - detected[counts].sum()) / sum(end - start for start, end in running)
            chance = -math.expm1(-2 * float(slack_ns[counts].mean()) * max(rate, 0))
        for number, arrival in self._arrivals[figures.station]:
            detected[number] |= arrival.phase in FIRST_P
        figures = replace(figures, events=int(counts.sum()), detected=int(detected[counts].sum()))
        used = counts & np.isfinite(magnitudes)
        try:
            found = self._estimator.threshold(
                magnitudes[used], decays[used], distances[used], detected[used], chance
            )
        except Inconclusive as reason:
            return replace(figures, no_threshold=str(reason))
        return replace(figures, threshold=found)


def _sites(view: View, span: Span) -> dict[str, _Site]:
    """Those with coordinates, and with waveforms or detections in the span."""
    first: dict[str, int] = {}
    for name in {each.station for each in view.each(SUPPLIERS) if each.sample_rate_hz}:
        if recorded := view.recorded(name, span):
            first[name] = max(min(part.start_ns for _, part in recorded), span.start_ns)
    picked = select(c.station, func.min(c.time_ns)).where(view.holds(DETECTIONS.table), standing(DETECTIONS))
    first.update(map(tuple, view.rows(picked.where(during(c.time_ns, span)).group_by(c.station))))
    sites: dict[str, _Site] = {}
    for name, time_ns in sorted(first.items()):
        if located := view.inventory.locate(name, time_ns):
            sites.setdefault(located[0], _Site(located[1], [])).names.append(name)
    return dict(sorted(sites.items()))


def _length_ns(spans: list[Span], within: Span) -> int:
    return sum(max(min(end, within.end_ns) - max(start, within.start_ns), 0) for start, end in spans)


def _find(inquiry: Inquiry, request: StatisticsRequest) -> StationStatistics:
    study, sites = _Study(inquiry, request), _sites(inquiry.view, span_of(request.start_ns, request.end_ns))
    if not sites:
        raise Inconclusive("no station with coordinates has waveforms or detections then")
    rows = []
    for station, site in sites.items():
        rows.append(study.figures(station, site))
        inquiry.report(len(rows), len(sites))
    return StationStatistics(len(study.events), tuple(rows))


def _summarise(found: StationStatistics) -> str:
    fitted = sum(each.threshold is not None for each in found.stations)
    return f"{len(found.stations)} stations and {found.events} events; {fitted} stations have a threshold"


def _warn(work: UnitOfWork, study: StudyRecord) -> None:
    for each in study.result_as(StationStatistics).stations:
        if each.warnings:
            text, key = f"{each.station}: {'; '.join(each.warnings)}", f"{study.id} {each.station}"
            post_message(
                work, Severity.WARNING, "performance", text, subject=each.station, key=key, quiet_s=1e9
            )


def _lately(round_: Round) -> Iterator[StatisticsRequest]:
    if times := round_.changed(EVENTS, "time_ns"):
        end_ns = (max(times)[0] // DAY + 1) * DAY
        yield StatisticsRequest(end_ns - round_.steps.resolve(PLUGIN).plugin.history_days * DAY, end_ns)


STATISTICS = Method(PLUGIN, StatisticsRequest, StationStatistics, _find, _summarise, apply=_warn)
STEP = as_step(STATISTICS, (EVENTS,), _lately)
