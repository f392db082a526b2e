"""GraphQL for running station processing with other parameters. Nothing is logged."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TypeVar

import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.detections import Pick, pick_fields
from seisledger.api.fields import allowed, mirror
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Steps
from seisledger.domain import detections
from seisledger.domain.access import Permission
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.stations import station_of
from seisledger.domain.time import HOUR, Span, iso
from seisledger.processors.detections import onsets
from seisledger.processors.qc import station_masks
from seisledger.processors.sensors import STEPS, Sensor, sensors_of
from seisledger.processors.waveforms import MARGIN, Samples
from seisledger.projections.view import View

MAX_SPAN = 2 * HOUR
_BY_STEP = "Parameters are laid over the configured ones, by step: {detection: {threshold: 3}}."

Result = TypeVar("Result")


async def trial(
    info: Info,
    span: Span,
    parameters: object,
    known_steps: Sequence[str],
    as_of: str | None,
    run: Callable[[View, Samples, Steps], Result],
) -> Result:
    if not 0 < span.end_ns - span.start_ns <= MAX_SPAN:
        raise Refusal(f"the end must come after the start, by at most {MAX_SPAN // HOUR} hours")
    by_step = parameters or {}
    if not isinstance(by_step, dict) or not all(
        k in known_steps and isinstance(v, dict) for k, v in by_step.items()
    ):
        raise Refusal(f"parameters must hold an object for any of the steps {', '.join(known_steps)}")
    view, archive = await session_of(info).view(as_of), session_of(info).store.archive
    return await asyncio.to_thread(
        lambda: run(view, Samples(view, archive), Steps(options_by_name(view), by_step))
    )


@strawberry.type
class TrialMask:
    channel: str
    kind: str
    start: Time
    end: Time


@strawberry.type
class TrialQueries:
    @allowed(
        Permission.READ,
        "The masks that QC would raise at a station, with parameters such as {qc: {spike_ratio: 4}}.",
    )
    async def try_masks(
        self,
        info: Info,
        station: str,
        start: Time,
        end: Time,
        parameters: JSON | None = None,
        as_of: AsOf | None = None,
    ) -> list[TrialMask]:
        span, archive = Span(start, end), session_of(info).store.archive

        def run(view: View, samples: Samples, steps: Steps) -> list[TrialMask]:
            names = samples.names_of(station.upper())
            if not names:
                raise NotFound(f"station {station} has no waveforms")
            return [
                mirror(TrialMask, mask)
                for name in names
                for mask in station_masks(view, archive, steps, name, span)
            ]

        return await trial(info, span, parameters, ["qc"], as_of, run)

    @allowed(Permission.READ, f"What a station's detector would find, measured. {_BY_STEP}")
    async def try_detection(
        self,
        info: Info,
        station: str,
        start: Time,
        end: Time,
        parameters: JSON | None = None,
        as_of: AsOf | None = None,
    ) -> list[Pick]:
        span = Span(start, end)

        def run(_: View, samples: Samples, steps: Steps) -> list[Pick]:
            found = onsets(_sensors(samples, steps, station.upper(), span), _refuse)
            picks = [
                sensor.measure(pick) for sensor, own in found for pick in own if span.holds(pick.time_ns)
            ]
            return [Pick(**pick_fields(pick)) for pick in sorted(picks, key=lambda pick: pick.time_ns)]

        return await trial(info, span, parameters, STEPS, as_of, run)

    @allowed(Permission.READ, f"The measurements of an onset at any time. {_BY_STEP}")
    async def try_measurement(
        self,
        info: Info,
        channel: str,
        time: Time,
        phase: str = "P",
        parameters: JSON | None = None,
        as_of: AsOf | None = None,
    ) -> Pick:
        span, channel = Span(time, time + 1), channel.upper()
        if channel.count(".") != 3:
            raise Refusal(f"{channel!r} is not a channel; write NET.STA.LOC.CHA, such as GR.BFO..HHZ")

        def run(_: View, samples: Samples, steps: Steps) -> Pick:
            for sensor in _sensors(samples, steps, station_of(channel), span):
                if any(segment.channel == channel for segment in sensor.segments):
                    return Pick(
                        **pick_fields(
                            sensor.measure(detections.Pick(station_of(channel), time, channel, phase))
                        )
                    )
            raise NotFound(f"there are no waveforms of {channel} at {iso(time)}")

        return await trial(info, span, parameters, STEPS, as_of, run)


def _sensors(samples: Samples, steps: Steps, station: str, span: Span) -> list[Sensor]:
    read = span.widened(MARGIN, MARGIN)
    sensors = [
        each for name in samples.names_of(station) for each in sensors_of(samples, steps, name, span, read)
    ]
    if not sensors:
        raise NotFound(f"station {station} has no waveforms to search from {iso(span.start_ns)}")
    return sensors


def _refuse(cause: str) -> None:
    raise Refusal(cause)


QUERIES = (TrialQueries,)
