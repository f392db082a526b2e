"""GraphQL for samples, derived channels and their spectra."""

import asyncio
from collections.abc import Callable

import msgspec
import strawberry
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, described
from seisledger.api.scalars import AsOf, Time
from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Steps
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.time import Span
from seisledger.processors.derived import derive, recipe_for
from seisledger.science.filters.recursive import LIBRARY
from seisledger.science.measurement import spectra
from seisledger.science.traces import Recording, Samples

MAX_VALUES = 500_000


@strawberry.type(description="In ground units where the response is known. Lists of numbers come as JSON.")
class Spectrum:
    unit: str
    sigma_db: float = strawberry.field(description="The statistical uncertainty of each value, for noise.")
    result: strawberry.Private[spectra.Spectrum]

    @strawberry.field
    def frequencies_hz(self) -> JSON:
        return _numbers(self.result.frequencies_hz)

    @described("One for each frequency; in a spectrogram, a list of them for each time.")
    def values(self) -> JSON:
        return _numbers(self.result.values)

    @described("A spectrogram's window centres, from the trace's start.")
    def times_s(self) -> JSON | None:
        return None if self.result.times_s is None else _numbers(self.result.times_s)


@strawberry.type(description="A run of samples without a gap.")
class Trace:
    start: Time
    sample_rate_hz: float
    count: int
    recording: strawberry.Private[Recording]

    @strawberry.field
    def samples(self) -> JSON:
        return _numbers(self.recording.trace.samples)

    @described("The modulus of the Fourier transform.")
    async def spectrum(self) -> Spectrum:
        return await _spectrum(lambda: spectra.amplitude_spectrum(self.recording))

    @described("Power spectral density, by Welch's method.")
    async def psd(self, window_s: float) -> Spectrum:
        return await _spectrum(lambda: spectra.power_density(self.recording, window_s))

    @strawberry.field
    async def spectrogram(self, window_s: float) -> Spectrum:
        return await _spectrum(lambda: spectra.spectrogram(self.recording, window_s))


@strawberry.type
class Waveform:
    id: strawberry.ID = strawberry.field(description="Follows from the recipe.")
    recipe: JSON
    unit: str
    inputs: list[str]
    masks: list[str] = strawberry.field(description="Those that were applied.")
    traces: list[Trace]


@strawberry.type
class WaveformQueries:
    @allowed(
        Permission.READ_RELEASED,
        "A recorded channel, a derived one saved as the configuration channel.NAME, or a recipe.",
    )
    async def waveform(
        self,
        info: Info,
        start: Time,
        end: Time,
        channel: str | None = None,
        recipe: JSON | None = None,
        as_of: AsOf | None = None,
    ) -> Waveform:
        view, archive = await session_of(info).view(as_of), session_of(info).store.archive

        def make() -> Waveform:
            steps = Steps(options_by_name(view))
            derived = derive(view, archive, steps, recipe_for(steps, channel, recipe), Span(start, end))
            return Waveform(
                id=strawberry.ID(derived.id),
                recipe=JSON(msgspec.to_builtins(derived.recipe)),
                unit=derived.unit,
                inputs=derived.inputs,
                masks=derived.masks,
                traces=[_trace_of(recording) for recording in derived.recordings],
            )

        return await asyncio.to_thread(make)

    @allowed(Permission.READ_RELEASED, "The named filters, each with its design.")
    def filter_library(self) -> JSON:
        return JSON(msgspec.to_builtins(LIBRARY))


def _trace_of(recording: Recording) -> Trace:
    _, start_ns, rate, samples = recording.trace
    return Trace(start=Time(start_ns), sample_rate_hz=rate, count=len(samples), recording=recording)


async def _spectrum(compute: Callable[[], spectra.Spectrum]) -> Spectrum:
    result = await asyncio.to_thread(compute)
    return Spectrum(unit=result.unit, sigma_db=result.sigma_db, result=result)


def _numbers(values: Samples) -> JSON:
    if values.size > MAX_VALUES:
        raise Refusal(
            f"{values.size} values are past the limit of {MAX_VALUES}; shorten the span or resample"
        )
    return JSON(values.tolist())


QUERIES = (WaveformQueries,)
