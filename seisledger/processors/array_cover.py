"""When an array's detection speaks for its elements, so that their own triggers are dropped."""

from collections.abc import Callable

from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Steps
from seisledger.domain.detections import Pick
from seisledger.domain.time import ALWAYS, MINUTE, Span, from_seconds
from seisledger.processors.array_layout import Array, arrays_of
from seisledger.processors.changes import Change, all_data
from seisledger.processors.rounds import Round
from seisledger.projections.filters import during, standing
from seisledger.projections.models import DETECTIONS, STATIONS
from seisledger.projections.view import View
from seisledger.science.arrays.layout import Arrays

STEP = "array-detection"
_REACH = 5 * MINUTE
"""No detection covers more than this on either side."""


def covered_spans(view: View, steps: Steps, station: str, span: Span) -> list[Span]:
    """In time order; they may overlap."""
    arrays = [array for array in arrays_of(view, steps).values() if station in array.stations]
    return sorted(covered for array in arrays for covered in _covered_by(view, array, span))


def uncovered(view: View, steps: Steps, station: str, span: Span) -> Callable[[Pick], bool]:
    """Tells which of a station's own triggers within a span stand."""
    covered, least_snr = covered_spans(view, steps, station, span), _least_snr(steps).get(station, 0)
    return lambda pick: (
        (pick.snr or least_snr) >= least_snr and not any(s.holds(pick.time_ns) for s in covered)
    )


def represented(view: View, steps: Steps, span: Span) -> dict[str, list[Span]]:
    """By station, when another station's detection speaks for it: its silence then means nothing."""
    found: dict[str, list[Span]] = {}
    for array in arrays_of(view, steps).values():
        if spans := _covered_by(view, array, span):
            for station in set(array.stations) - {array.station}:
                found[station] = sorted([*found.get(station, ()), *spans])
    return found


def elements_touched(round_: Round) -> list[Change]:
    """Where the cover may have changed in this round."""
    view = round_.view
    arrays = list(arrays_of(view, round_.steps).values())
    redefined, touched = set[str](), list[Change]()
    if round_.since and (round_.reconfigured("arrays") or round_.touched(STATIONS)):
        past = view.at(round_.since)
        past_steps = Steps(options_by_name(past))
        former = list(arrays_of(past, past_steps).values())
        if stations := dict(_least_snr(past_steps).items() ^ _least_snr(round_.steps).items()):
            touched = all_data(round_, dict.fromkeys(stations, ALWAYS))
        redefined = {a.beam_channel for a in (*arrays, *former) if (a in arrays) != (a in former)}
        arrays += former
    if not arrays:
        return []
    changed = round_.changed(DETECTIONS, "channel", "time_ns")
    for record in view.each(DETECTIONS, DETECTIONS.c.channel.in_(redefined)) if redefined else ():
        changed.add((record.pick.channel, record.pick.time_ns))
    return touched + [
        Change(station, Span(time_ns - _REACH, time_ns + _REACH))
        for array in arrays
        if array.medium == "ground"
        for channel, time_ns in changed
        if channel == array.beam_channel
        for station in array.stations
    ]


def _least_snr(steps: Steps) -> dict[str, float]:
    layout: Arrays = steps.resolve("arrays").plugin
    return layout.least_snr_by_station()


def _covered_by(view: View, array: Array, span: Span) -> list[Span]:
    c = DETECTIONS.c
    own = c.station == array.station, c.channel == array.beam_channel, c.step == STEP, standing(DETECTIONS)
    spans = []
    for record in view.each(DETECTIONS, *own, during(c.time_ns, span.widened(_REACH, _REACH))):
        pick = record.pick
        before_s, after_s = pick.feature("covers_before_s"), pick.feature("covers_after_s")
        if before_s is not None and after_s is not None:
            reach = (min(from_seconds(seconds), _REACH) for seconds in (before_s, after_s))
            covered = Span(pick.time_ns, pick.time_ns).widened(*reach)
            spans += [covered] if covered.start_ns < span.end_ns and covered.end_ns > span.start_ns else []
    return spans
