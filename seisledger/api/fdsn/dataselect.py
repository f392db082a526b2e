"""fdsnws-dataselect: waveforms as miniSEED."""

from collections.abc import Iterator

from seisledger.api.fdsn.parameters import NODATA, TooLarge, choice, flag, number
from seisledger.api.fdsn.selections import CODES, TIMES
from seisledger.api.fdsn.service import Asked, Method, Reply, Service
from seisledger.domain.selections import Selections
from seisledger.domain.time import SECOND, Span, joined
from seisledger.formats.miniseed_serving import ANY_QUALITY, Archived, served
from seisledger.projections.holdings import Holding, holdings, runs_of, segments_of

_MINISEED = "application/vnd.fdsn.mseed"
_PARAMETERS = (
    *(each._replace(required=True) for each in TIMES),
    *CODES,
    choice("quality", "A SEED quality code; B is any.", ANY_QUALITY, "D", "R", "Q", "M", "*"),
    number("minimumlength", "Only stretches without a gap of at least so many seconds.", low=0),
    flag("longestonly", "Only each channel's longest stretch without a gap."),
    choice("format", "Of the reply.", "miniseed", "mseed"),
    NODATA,
)


def _answer(asked: Asked) -> Reply:
    found, size, most = [], 0, asked.limits.waveform_bytes_per_request
    for holding in holdings(asked.view, Selections(asked.selections)):
        found.append(holding)
        if (size := size + holding.size_bytes) > most:
            raise TooLarge(
                f"the request is for more than the limit of {most} bytes; "
                "ask for fewer channels, or bring starttime and endtime closer"
            )
    asked.require_bytes(size)
    return Reply(_MINISEED, _records(asked, found), "fdsnws.mseed")


def _records(asked: Asked, found: list[Holding]) -> Iterator[bytes]:
    quality = asked.values["quality"].replace("*", ANY_QUALITY)
    for holding in found:
        for span in _wanted_spans(asked, holding, quality):
            chunks = (
                Archived(each.format, Span(each.start_ns, each.end_ns), asked.archive.content(each))
                for each in segments_of(asked.view, holding.channel, span)
            )
            yield from served(chunks, holding.channel, span, quality)


def _wanted_spans(asked: Asked, holding: Holding, quality: str) -> list[Span]:
    least_s, is_longest = asked.values["minimumlength"], asked.values["longestonly"]
    if not least_s and not is_longest:
        return [holding.span]
    spans = [
        Span(run.span.start_ns, min((run.last_ns + run.span.end_ns) // 2, holding.span.end_ns))
        for run in runs_of(asked.view, asked.archive, holding)
        if quality in (ANY_QUALITY, run.quality)
        and (run.span.end_ns - run.span.start_ns) / SECOND >= (least_s or 0)
    ]
    return [max(spans, key=lambda s: s.end_ns - s.start_ns)] if is_longest and spans else joined(spans)


DATASELECT = Service("dataselect", "1.1.0", [Method("query", _PARAMETERS, [_MINISEED], _answer)])
