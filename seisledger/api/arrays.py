"""GraphQL for arrays: which there are, their fk, and their detectors on trial. Nothing is logged."""

import asyncio
import math
from collections.abc import Sequence

import numpy as np
import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.detections import Pick, pick_fields
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import AsOf, Time
from seisledger.api.trials import trial
from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import ARRAY_STEPS, Steps
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.time import MINUTE, SECOND, Span, iso
from seisledger.processors import array_layout
from seisledger.processors.arrays import Elements
from seisledger.processors.waveforms import MARGIN, Samples
from seisledger.projections.view import View
from seisledger.science.arrays.fk import best_wave, direction_of, semblances, spectra
from seisledger.science.arrays.gather import Band, Fault, why_no_array
from seisledger.science.arrays.layout import Definition, aperture_km, check
from seisledger.science.geodesy import KM_PER_DEG

MAX_FK_SPAN = 5 * MINUTE
MAX_FK_POINTS = 201
MAX_FK_WORK = 10**8
"""Grid cells times frequencies."""
MAX_SAMPLES = 30_000_000

_MOST_SLOWNESS_S_DEG = {"ground": 40.0, "air": 450.0}


@strawberry.type(description="Offsets are from the array's station, and null without coordinates.")
class ArrayElement:
    channel: str
    east_km: float | None
    north_km: float | None
    up_km: float | None


@strawberry.type
class Array:
    name: str
    basis: str = strawberry.field(description="configuration, element table, metadata or geometry.")
    station: str = strawberry.field(description="That of the central element; detections belong to it.")
    beam_channel: str
    aperture_km: float | None
    elements: list[ArrayElement]


@strawberry.type(description="An element that was left out or, if reversed, turned over.")
class ElementFault:
    channel: str
    kind: str
    cause: str


@strawberry.type(description="Sigmas are those of noise alone.")
class FkPeak:
    azimuth_deg: float
    azimuth_sigma_deg: float
    slowness_s_deg: float
    slowness_sigma_s_deg: float
    trace_velocity_m_s: float | None
    semblance: float
    f_statistic: float


@strawberry.type
class Fk:
    channels: list[str]
    faults: list[ElementFault]
    axis_s_deg: list[float] = strawberry.field(description="Slowness towards the source, on both axes.")
    power: JSON = strawberry.field(description="Semblance, 0 to 1: rows from south to north, west to east.")
    peak: FkPeak


@strawberry.type
class ArrayTrial:
    picks: list[Pick]
    faults: list[ElementFault]


@strawberry.type
class ArrayQueries:
    @allowed(Permission.READ, "By name. Offsets are those at a time, or else the latest.")
    async def arrays(self, info: Info, time: Time | None = None, as_of: AsOf | None = None) -> list[Array]:
        view = await session_of(info).view(as_of)

        def run() -> list[Array]:
            found = array_layout.arrays_of(view, Steps(options_by_name(view))).values()
            return [_array(view, array, time) for array in found]

        return await asyncio.to_thread(run)

    @allowed(
        Permission.READ,
        f"The fk spectrum of an array, or of channels, over up to {MAX_FK_SPAN // MINUTE} minutes "
        f"and on up to {MAX_FK_POINTS} points a side.",
    )
    async def fk(
        self,
        info: Info,
        start: Time,
        end: Time,
        array: str | None = None,
        channels: list[str] | None = None,
        low_hz: float = 0.5,
        high_hz: float = 2.0,
        max_slowness_s_deg: float | None = None,
        points: int = 81,
        reversed_channels: list[str] | None = None,
        as_of: AsOf | None = None,
    ) -> Fk:
        span = Span(start, end)
        if not 0 < end - start <= MAX_FK_SPAN:
            raise Refusal(f"the end must come after the start, by at most {MAX_FK_SPAN // MINUTE} minutes")
        if not 3 <= points <= MAX_FK_POINTS:
            raise Refusal(f"points must be from 3 to {MAX_FK_POINTS}")
        if max_slowness_s_deg is not None and not 0 < max_slowness_s_deg <= 2000:
            raise Refusal("maxSlownessSDeg must be above 0 and at most 2000")

        def run(view: View, samples: Samples, steps: Steps) -> Fk:
            chosen = _chosen(view, steps, array, channels)
            most = max_slowness_s_deg or _MOST_SLOWNESS_S_DEG[chosen.medium]
            elements = _elements(view, samples, steps, chosen, span.widened(10 * SECOND, 10 * SECOND))
            turned = [channel.upper() for channel in reversed_channels or ()]
            return _fk(elements, span, (low_hz, high_hz), most / KM_PER_DEG, points, turned)

        return await trial(info, span, None, (), as_of, run)

    @allowed(
        Permission.READ,
        'What an array\'s detectors would find, with parameters by step: {"pmcc": {"window_s": 20}}.',
    )
    async def try_array_detection(
        self,
        info: Info,
        array: str,
        start: Time,
        end: Time,
        parameters: JSON | None = None,
        as_of: AsOf | None = None,
    ) -> ArrayTrial:
        span = Span(start, end)

        def run(view: View, samples: Samples, steps: Steps) -> ArrayTrial:
            chosen = _chosen(view, steps, array, None)
            elements = _elements(view, samples, steps, chosen, span.widened(MARGIN, MARGIN))
            (picks, faults), _ = elements.search(steps, start)
            return ArrayTrial(
                picks=[Pick(**pick_fields(pick)) for pick in picks if span.holds(pick.time_ns)],
                faults=[mirror(ElementFault, fault) for fault in faults],
            )

        return await trial(info, span, parameters, (*ARRAY_STEPS, "masking"), as_of, run)


def _array(view: View, array: array_layout.Array, time_ns: int | None) -> Array:
    offsets = array.offsets_km(view.inventory, time_ns)
    return mirror(
        Array,
        array,
        aperture_km=aperture_km(np.array(list(offsets.values()))) if offsets else None,
        elements=[
            ArrayElement(channel=channel, east_km=east, north_km=north, up_km=up)
            for channel in array.channels
            for east, north, up in [offsets.get(channel, (None, None, None))]
        ],
    )


def _chosen(view: View, steps: Steps, name: str | None, channels: Sequence[str] | None) -> array_layout.Array:
    if (name is None) == (channels is None):
        raise Refusal("give either an array or channels")
    arrays = array_layout.arrays_of(view, steps)
    if name is not None:
        if found := arrays.get(name) or arrays.get(name.upper()):
            return found
        raise NotFound(f"there is no array named {name}; there are: {', '.join(arrays) or 'none'}")
    members = tuple(sorted({channel.upper() for channel in channels or ()}))
    try:
        check("of these channels", members, None)
    except ValueError as fault:
        raise Refusal(str(fault)) from None
    tables = (
        a.given_offsets_km for a in arrays.values() if a.given_offsets_km and set(members) <= set(a.channels)
    )
    offsets = next(({channel: table[channel] for channel in members} for table in tables), None)
    return array_layout.array_of(view, "of these channels", Definition(members, offsets, "configuration"))


def _elements(view: View, samples: Samples, steps: Steps, array: array_layout.Array, span: Span) -> Elements:
    found = (
        own for s in array.stations for c, own in samples.segments(s, span).items() if c in array.channels
    )
    rates = [max(segment.sample_rate_hz for segment in segments) for segments in found]
    if not rates:
        raise NotFound(f"array {array.name} has no waveforms from {iso(span.start_ns)} to {iso(span.end_ns)}")
    if sum(rates) * (span.end_ns - span.start_ns) / SECOND > MAX_SAMPLES:
        raise Refusal(f"that would read more than the limit of {MAX_SAMPLES} samples; ask for a shorter span")
    return Elements(view, samples, steps, array, span)


def _fk(elements: Elements, span: Span, band: Band, most: float, points: int, turned: Sequence[str]) -> Fk:
    gather, faults = elements.gather()
    if not 0 < band[0] < band[1] < gather.rate_hz / 2:
        raise Refusal(
            f"the band must rise from above 0 Hz to below half the {gather.rate_hz:g} Hz rate "
            f"of {gather.channels[0]}"
        )
    if strangers := sorted(set(turned) - set(elements.array.channels)):
        raise Refusal(f"{strangers[0]} is not an element of array {elements.array.name}")
    window = gather.within(span)
    whole = np.asarray(np.isfinite(window).all(axis=1))
    used = [channel for channel, is_whole in zip(gather.channels, whole, strict=True) if is_whole]
    named = {*used, *(fault.channel for fault in faults)}
    faults += [
        Fault(c, "gap", "lacks samples in the window") for c in elements.array.channels if c not in named
    ]
    if cause := why_no_array({channel: elements.offsets_km[channel] for channel in used}):
        raise Refusal(f"array {elements.array.name} {cause}")
    window_s = (span.end_ns - span.start_ns) / SECOND
    if window_s * min(band[0], band[1] - band[0]) < 1:
        raise Refusal("the window must hold a period of lowHz, and last one over the bandwidth; lengthen it")
    signs = np.array([[-1.0 if channel in turned else 1.0] for channel in used])
    frequencies_hz, values = spectra(signs * window[whole], gather.rate_hz, band)
    if not values.any():
        raise Refusal(f"array {elements.array.name} recorded nothing in that band and window")
    if len(frequencies_hz) * points**2 > MAX_FK_WORK:
        raise Refusal(f"grid cells times frequencies pass the limit of {MAX_FK_WORK}; ask for fewer points")
    axis, offsets_km = np.linspace(-most, most, points), gather.offsets_km[whole]
    power = semblances(frequencies_hz, values, offsets_km, axis, axis)
    row, column = np.unravel_index(np.argmax(power), power.shape)
    wave = best_wave(frequencies_hz, values, offsets_km, axis[[column, row]], axis[1] - axis[0], window_s)
    slowness_s_km = math.hypot(*wave.slowness)
    return Fk(
        channels=used,
        faults=[mirror(ElementFault, fault) for fault in faults],
        axis_s_deg=(axis * KM_PER_DEG).round(6).tolist(),
        power=power.round(4).tolist(),
        peak=FkPeak(
            **direction_of(wave.slowness, wave.covariance)._asdict(),
            trace_velocity_m_s=1000 / slowness_s_km if slowness_s_km else None,
            semblance=wave.semblance,
            f_statistic=wave.f_statistic,
        ),
    )


QUERIES = (ArrayQueries,)
