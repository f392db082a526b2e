"""A match's waveforms beside its template's, for the eye to judge."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from seisledger.domain.templates import MatchRecord
from seisledger.domain.time import Span
from seisledger.processors.correlation.reading import Reader
from seisledger.processors.correlation.search import cut_of
from seisledger.processors.rounds import Round
from seisledger.processors.waveforms import Samples
from seisledger.projections.store import Store
from seisledger.projections.subjects.templates import TEMPLATES
from seisledger.projections.view import View
from seisledger.science.correlation.grid import Singles


class Overlay(NamedTuple):
    channel: str
    start_ns: int
    sample_rate_hz: float
    correlation: float
    template: list[float | None]
    found: list[float | None]


def overlays_of(store: Store, view: View, record: MatchRecord, most: int) -> Iterator[Overlay]:
    """As the search saw them, the nearest channels first."""
    then, match = view.at(record.making.position), record.match
    round_, samples = Round("overlay", store, then, 0, lambda *_: None), Samples(then, store.archive)
    pattern = cut_of(round_, samples, then.find(TEMPLATES, [match.template_id])[match.template_id].template)[
        1
    ]
    band, reader = pattern.band, Reader(round_, samples)
    for each in islice(match.channels, most):
        starts = [piece.first for piece in pattern.pieces if piece.channel == each.channel]
        first, stop = min(starts), max(starts) + pattern.length
        both = []
        for shift in (0, band.index_at(match.shift_ns)):
            span = Span(band.time_ns(first + shift), band.time_ns(stop + shift))
            gridded = reader.gridded(each.channel, span.widened(band.settling_ns, band.settling_ns), band)
            both.append(_scaled(gridded.part(first + shift, stop - first)))
        yield Overlay(each.channel, span.start_ns, band.rate_hz, each.correlation, *both)


def _scaled(samples: Singles) -> list[float | None]:
    peak = float(np.fmax.reduce(np.abs(samples), initial=0)) or 1.0
    return [None if math.isnan(value) else round(value / peak, 3) for value in samples.tolist()]
