"""Makes a derived channel on request. It is not stored: its recipe and the archive give it again."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec

from seisledger.config.steps import SAVED_CHANNEL, Steps
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.stations import Position, station_of
from seisledger.domain.time import HOUR, Span, iso
from seisledger.domain.values import derive_id
from seisledger.infrastructure.archive import Archive
from seisledger.processors.array_layout import arrays_of
from seisledger.processors.decoding import inputs_of
from seisledger.processors.waveforms import MARGIN, Samples, blocking
from seisledger.projections.models import EVENTS
from seisledger.projections.view import View
from seisledger.science.arrays.beams import Offset, known_response, offsets_of
from seisledger.science.interfaces import Predictor
from seisledger.science.measurement.spectra import UNITS
from seisledger.science.recipes import Beam, OriginBeam, Recipe, Rotation, parse_recipe, rotate, steer
from seisledger.science.traces import Recording

MAX_INPUT_SAMPLES = 50_000_000


class Derived(NamedTuple):
    id: str
    code: str
    """For files: the first channel's, with the location code DC if anything was done to it."""
    recipe: Recipe
    """With an origin beam's direction worked out, so that it stands without the event."""
    recordings: list[Recording]
    inputs: list[str]
    masks: list[str]

    @property
    def unit(self) -> str:
        """Samples are in SI units once their gain is 1."""
        responses = {known_response(recording.epoch) for recording in self.recordings}
        units = {UNITS[r.quantity] if r and r.sensitivity == 1 else "count" for r in responses}
        return units.pop() if len(units) == 1 else "count"


def recipe_for(steps: Steps, channel: str | None, written: object) -> Recipe:
    """From a recipe as JSON, a recorded channel's code, or the name of a saved recipe."""
    if (channel is None) == (written is None):
        raise Refusal("give either a channel or a recipe")
    if channel is None:
        return parse_recipe(written)
    if steps.resolver.options(SAVED_CHANNEL + channel):
        return parse_recipe(steps.resolver.resolve(SAVED_CHANNEL + channel, {}))
    return parse_recipe({"channels": [channel]})


def derive(view: View, archive: Archive, steps: Steps, recipe: Recipe, span: Span) -> Derived:
    return derive_from(Samples(view, archive), steps, recipe, span)


def derive_from(samples: Samples, steps: Steps, recipe: Recipe, span: Span) -> Derived:
    view = samples.view
    if not 0 < span.end_ns - span.start_ns <= 24 * HOUR:
        raise Refusal("the end must come after the start, by at most 24 hours")
    centre, offsets = _geometry(view, steps, recipe, span)
    if isinstance(recipe.combine, OriginBeam):
        recipe = msgspec.structs.replace(recipe, combine=_towards(view, steps, recipe.combine, centre))
    channels = list(offsets) if recipe.array else [channel.upper() for channel in recipe.channels]
    recordings, inputs, masks = _read(samples, steps, channels, span, bool(recipe.filters))
    name = derive_id("chan", recipe)
    if recordings := recipe.filtered(recordings):
        if isinstance(recipe.combine, Rotation):
            recordings = rotate(recordings, recipe.combine, span, name)
        elif isinstance(recipe.combine, Beam):
            recordings = steer(recordings, offsets, recipe.combine, span, name)
    cut = (recording._replace(trace=recording.trace.within(span)) for recording in recordings)
    network, station, location, component = channels[0].split(".")
    code = f"{network}.{station}.{'DC' if recipe.filters or recipe.combine else location}.{component}"
    return Derived(
        name, code, recipe, [recording for recording in cut if len(recording.trace.samples)], inputs, masks
    )


def _read(
    samples: Samples, steps: Steps, channels: Sequence[str], span: Span, is_filtered: bool
) -> tuple[list[Recording], list[str], list[str]]:
    read = span.widened(MARGIN, MARGIN)
    found = {channel: samples.segments(station_of(channel), read).get(channel, []) for channel in channels}
    if not any(found.values()):
        raise NotFound(
            f"there are no waveforms of {', '.join(channels)} from {iso(span.start_ns)} to {iso(span.end_ns)}"
        )
    rates = (max(segment.sample_rate_hz for segment in segments) for segments in found.values() if segments)
    if sum(rates) * (read.end_ns - read.start_ns) / 1e9 > MAX_INPUT_SAMPLES:
        raise Refusal(
            f"that would read more than the limit of {MAX_INPUT_SAMPLES} samples; ask for a shorter span"
        )
    recordings, inputs, mask_ids = list[Recording](), list[str](), list[str]()
    for channel, segments in found.items():
        if segments:
            # A single channel with nothing done to it is shown as it was recorded, faults and all.
            masks = samples.masks(station_of(channel), read) if is_filtered or len(channels) > 1 else []
            applied = blocking(steps, segments, masks, "amplitudes")
            recordings += samples.usable(segments, applied, read)
            inputs += inputs_of(segments)
            mask_ids += [record.id for record in applied]
    return recordings, inputs, mask_ids


def _geometry(
    view: View, steps: Steps, recipe: Recipe, span: Span
) -> tuple[Position | None, Mapping[str, Offset]]:
    if not isinstance(recipe.combine, Beam | OriginBeam):
        if recipe.array:
            raise Refusal("an array can only be combined as a beam or an origin beam")
        return None, {}
    if recipe.array:
        arrays = arrays_of(view, steps)
        if recipe.array not in arrays:
            raise NotFound(
                f"there is no array named {recipe.array}; there are: {', '.join(arrays) or 'none'}"
            )
        array = arrays[recipe.array]
        if not (offsets := array.offsets_km(view.inventory, span.start_ns)):
            raise Refusal(f"array {array.name}: {view.inventory.why_unlocated(array.station, span.start_ns)}")
        site = view.inventory.locate(array.station, span.start_ns)
        return site[1] if site else None, offsets
    positions = {}
    for channel in map(str.upper, recipe.channels):
        epoch = view.inventory.channel(channel, span.start_ns)
        located = view.inventory.locate(station_of(channel), span.start_ns)
        if located is None:
            raise Refusal(
                f"channel {channel}: {view.inventory.why_unlocated(station_of(channel), span.start_ns)}"
            )
        positions[channel] = (epoch and epoch.position) or located[1]
    return offsets_of(positions)


def _towards(view: View, steps: Steps, beam: OriginBeam, centre: Position | None) -> Beam:
    event = view.get(EVENTS, beam.event_id)
    if event is None or event.finding.location is None:
        raise NotFound(f"there is no located event {beam.event_id}")
    if centre is None:
        raise Refusal("an origin beam needs the array's geographic position; import its stations")
    origin = event.finding.location.origin
    predictor: Predictor = steps.resolve("prediction").plugin
    paths = predictor.paths([predictor.phase_name(beam.phase) or beam.phase], [""], [centre])
    arrival = paths(origin.latitude, origin.longitude, origin.depth_km)
    slowness = float(arrival.slowness_s_deg[0])
    if not math.isfinite(slowness):
        raise Refusal(
            f"no {beam.phase} reaches {float(arrival.distance_deg[0]):.1f} degrees from event {beam.event_id}"
        )
    # A negative slowness is a phase that comes the long way round.
    azimuth_deg = (float(arrival.back_azimuth_deg[0]) + 180 * (slowness < 0)) % 360
    return Beam(round(azimuth_deg, 3), round(abs(slowness), 4), beam.coherent)
