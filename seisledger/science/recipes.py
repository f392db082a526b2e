"""Derived channels: how one is made from recorded ones."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from seisledger.domain.errors import Refusal
from seisledger.domain.stations import ChannelEpoch, Position, Response
from seisledger.domain.time import Span
from seisledger.science.arrays.beams import Offset, beam, known_response, on_grid, sample_grid
from seisledger.science.filters import AnyFilter, Cascade
from seisledger.science.merging import runs_of
from seisledger.science.rotation import Direction, axis_of, direction, weights_along
from seisledger.science.traces import Recording, Trace

MAX_CHANNELS = 64

Azimuth = Annotated[float, Meta(ge=-360, le=360)]


class _Combination(msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag_field="type"):
    pass


class Rotation(_Combination, frozen=True, tag="rotation"):
    """Ground motion along one direction: clockwise from north, and down from horizontal."""

    azimuth_deg: Azimuth
    dip_deg: Annotated[float, Meta(ge=-90, le=90)] = 0.0


class Beam(_Combination, frozen=True, tag="beam"):
    azimuth_deg: Azimuth
    slowness_s_deg: Annotated[float, Meta(ge=0, le=500)]
    coherent: bool = True


class OriginBeam(_Combination, frozen=True, tag="origin-beam"):
    """A beam steered as a phase from an event is predicted to arrive."""

    event_id: str
    phase: str = "P"
    coherent: bool = True


class Recipe(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Each channel goes through the filters, and then they are combined."""

    channels: Annotated[tuple[str, ...], Meta(max_length=MAX_CHANNELS)] = ()
    array: str | None = None
    """Instead of `channels`."""
    filters: Annotated[tuple[AnyFilter, ...], Meta(max_length=10)] = ()
    combine: Rotation | Beam | OriginBeam | None = None
    description: Annotated[str, Meta(max_length=2000)] = ""

    def __post_init__(self) -> None:
        if bool(self.channels) == bool(self.array):
            raise ValueError("give either channels or an array")
        if wrong := [name for name in self.channels if name.count(".") != 3 or not name.isprintable()]:
            raise ValueError(f"{wrong[0]!r} is not a channel; write NET.STA.LOC.CHA, such as GR.BFO..HHZ")
        if self.combine is None and len(self.channels) != 1:
            raise ValueError("several channels need `combine`: a rotation, a beam or an origin beam")

    def filtered(self, recordings: Sequence[Recording]) -> list[Recording]:
        results = map(Cascade(self.filters).apply, recordings)
        return [recording for recording in results if len(recording.trace.samples)]


def parse_recipe(written: object) -> Recipe:
    try:
        return msgspec.convert(written, Recipe)
    except msgspec.ValidationError as error:
        raise Refusal(f"the recipe is wrong: {error}") from None


def rotate(recordings: Sequence[Recording], to: Rotation, span: Span, name: str) -> list[Recording]:
    """Where all the components that it needs have samples."""
    if len({recording.trace.channel[:-1] for recording in recordings}) > 1:
        raise Refusal("a rotation takes the components of one sensor")
    axes, gains = dict[str, Direction](), dict[str, Response | None]()
    for recording in recordings:
        channel, axis, response = recording.trace.channel, axis_of(recording), known_response(recording.epoch)
        if axis is None:
            raise Refusal(f"channel {channel} has no known orientation; import its metadata")
        if axes.setdefault(channel, axis) != axis or gains.setdefault(channel, response) != response:
            raise Refusal(f"the metadata of channel {channel} change in this span; ask for one side of that")
    if len({response and response.quantity for response in gains.values()}) > 1:
        raise Refusal(f"the channels {', '.join(gains)} do not all have a response in one unit")
    weights = weights_along(direction(to.azimuth_deg, to.dip_deg), axes)
    if weights is None:
        raise Refusal(f"the channels {', '.join(axes)} do not span that direction; add the other components")
    grid = sample_grid(recordings, span, name)
    parts = {channel: np.full(len(grid.samples), np.nan) for channel, w in weights.items() if abs(w) > 1e-9}
    for trace, _ in recordings:
        if trace.channel in parts:
            first, samples = on_grid(trace, grid)
            gain = response.sensitivity if (response := gains[trace.channel]) else 1.0
            parts[trace.channel][first : first + len(samples)] = samples * (weights[trace.channel] / gain)
    whole = grid._replace(samples=np.sum(list(parts.values()), axis=0))
    return _in_si([whole.part(*run) for run in runs_of(np.isfinite(whole.samples))], recordings[0])


def steer(
    recordings: Sequence[Recording], offsets: Mapping[str, Offset], to: Beam, span: Span, name: str
) -> list[Recording]:
    traces = beam(
        recordings, offsets, span, to.azimuth_deg, to.slowness_s_deg, coherent=to.coherent, name=name
    )
    return _in_si(traces, recordings[0])


def _in_si(traces: list[Trace], model: Recording) -> list[Recording]:
    """Gains have been divided out; the sensors' poles and zeros, taken as alike, remain."""
    response: Response | None = known_response(model.epoch)
    if response is None:
        return [Recording(trace, None) for trace in traces]
    unit_gain = msgspec.structs.replace(response, sensitivity=1.0)
    return [
        Recording(trace, ChannelEpoch(trace.channel, Position(0, 0), response=unit_gain)) for trace in traces
    ]
