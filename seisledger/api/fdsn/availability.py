"""fdsnws-availability: which waveforms the archive holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import groupby

from seisledger.api.fdsn.availability_formats import MEDIA_TYPES, Source, written
from seisledger.api.fdsn.parameters import NODATA, Parameter, TooLarge, choice, choices, count, flag, number
from seisledger.api.fdsn.selections import CODES, TIMES
from seisledger.api.fdsn.service import Asked, Method, Reply, Service
from seisledger.domain.selections import Selections
from seisledger.domain.stations import station_of
from seisledger.domain.time import SECOND
from seisledger.formats.miniseed_serving import Run
from seisledger.projections.holdings import Holding, holdings, runs_of

_MOST_READ_FOR_EXTENTS = 2**28
_ORDERS: dict[str, Callable[[Source], int]] = {
    "nslc_time_quality_samplerate": lambda _: 0,
    "latestupdate": lambda source: source.updated_ns,
    "latestupdate_desc": lambda source: -source.updated_ns,
    "timespancount": lambda source: len(source.spans),
    "timespancount_desc": lambda source: -len(source.spans),
}


def _parameters(*own: Parameter) -> tuple[Parameter, ...]:
    qualities = choices("quality", "SEED quality codes, with commas.", "D", "R", "Q", "M", "*", "?")
    return (
        *TIMES,
        *CODES,
        qualities,
        *own,
        count("limit", "Rows at most."),
        flag("includerestricted", "Also the stations that are granted to you and not public.", True),
        choice("format", "Of the reply.", *MEDIA_TYPES),
        NODATA,
    )


_EXTENT = _parameters(
    choices("merge", "What not to tell apart: samplerate, quality.", "samplerate", "quality"),
    choice("orderby", "The order of rows.", *_ORDERS),
)
_QUERY = _parameters(
    choices("merge", "What to join: samplerate, quality, overlap.", "samplerate", "quality", "overlap"),
    number("mergegaps", "Join across gaps of up to so many seconds.", low=0, high=1e9),
    choice("show", "A further column.", "latestupdate", has_default=False),
    choice("orderby", "The order of rows.", *list(_ORDERS)[:3]),
)


def _answer(is_extent: bool, asked: Asked) -> Reply:
    values = asked.values
    found = [
        holding
        for holding in holdings(asked.view, Selections(asked.selections))
        if values["includerestricted"] or asked.is_public(station_of(holding.channel))
    ]
    size, most = sum(holding.size_bytes for holding in found), asked.limits.waveform_bytes_per_request
    if size > most and not is_extent:
        raise TooLarge(
            f"the request covers more than the limit of {most} bytes of waveforms; "
            "use extent, ask for fewer channels, or bring starttime and endtime closer"
        )
    sources = _sources(asked, found, look_inside=not is_extent or size <= _MOST_READ_FOR_EXTENTS)
    if values["orderby"] != next(iter(_ORDERS)):
        sources = iter(sorted(sources, key=_ORDERS[values["orderby"]]))
    return Reply(MEDIA_TYPES[values["format"]], written(sources, values, is_extent, asked.store.clock()))


def _sources(asked: Asked, found: list[Holding], look_inside: bool) -> Iterator[Source]:
    merged, qualities = asked.values["merge"] or (), asked.values["quality"] or {"*"}
    recorded_ns = cache(lambda position: asked.store.log.entry(position).recorded_ns)
    for channel, group in groupby(found, lambda holding: holding.channel):
        own = list(group)
        runs: dict[tuple[str | None, float | None], list[Run]] = defaultdict(list)
        for run in (
            run for holding in own for run in runs_of(asked.view, asked.archive, holding, look_inside)
        ):
            if qualities & {run.quality, "*", "?"}:
                quality = None if "quality" in merged else run.quality
                runs[quality, None if "samplerate" in merged else run.rate_hz].append(run)
        updated_ns, is_open = recorded_ns(max(h.position for h in own)), asked.is_public(station_of(channel))
        sources = (
            Source(
                channel,
                *key,
                _spans(each, "overlap" in merged, asked.values.get("mergegaps")),
                updated_ns,
                is_open,
            )
            for key, each in runs.items()
        )
        yield from sorted(sources, key=lambda source: source.spans[0])


def _spans(runs: list[Run], joins_overlaps: bool, gap_s: float | None) -> list[tuple[int, int]]:
    """Each from its first sample to its last."""
    spans: list[tuple[int, int]] = []
    for run in sorted(runs, key=lambda run: run.span):
        period_ns = SECOND / run.rate_hz
        if spans:
            gap_ns = run.span.start_ns - spans[-1][1]
            is_overlap = gap_ns < period_ns / 2
            if joins_overlaps if is_overlap else gap_ns <= max(1.5 * period_ns, (gap_s or 0) * SECOND):
                spans[-1] = spans[-1][0], max(spans[-1][1], run.last_ns)
                continue
        spans.append((run.span.start_ns, run.last_ns))
    return spans


AVAILABILITY = Service(
    "availability",
    "1.0.0",
    [
        Method(name, parameters, sorted(set(MEDIA_TYPES.values())), partial(_answer, name == "extent"))
        for name, parameters in (("query", _QUERY), ("extent", _EXTENT))
    ],
)
