"""`POST /traces`: samples as binary, reduced to the width of a plot. docs/channels.md gives the format."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

import msgspec
from msgspec import Meta
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from seisledger.api.context import session_for
from seisledger.api.errors import BadRequest
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.time import HOUR, SECOND, Span, parse_iso
from seisledger.processors.array_layout import arrays_of
from seisledger.processors.derived import recipe_for
from seisledger.processors.plotting import Plot, PlotMemory, Plotter
from seisledger.projections.view import View
from seisledger.science.recipes import Recipe

MAX_TRACES, MAX_WIDTH, MAX_CHANNEL_HOURS = 200, 8192, 1200

# More would only take turns on the processor, and hold the threads that other requests need.
_PLOTTERS = ThreadPoolExecutor(2, "plot")


class _Wanted(msgspec.Struct, forbid_unknown_fields=True):
    start: str
    end: str
    channel: str | None = None
    recipe: dict[str, Any] | None = None


class _Asked(msgspec.Struct, forbid_unknown_fields=True, rename="camel"):
    width: Annotated[int, Meta(ge=1, le=MAX_WIDTH)]
    traces: Annotated[list[_Wanted], Meta(max_length=MAX_TRACES)]
    as_of: str | int | None = None


async def _traces(request: Request) -> Response:
    session = await session_for(request)
    session.require(Permission.READ_RELEASED)
    try:
        asked = msgspec.json.decode(await request.body(), type=_Asked)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise BadRequest(f"the request is wrong: {error}") from None
    view, state = await session.view(None if asked.as_of is None else str(asked.as_of)), request.app.state
    if not hasattr(state, "plot_memory"):
        state.plot_memory = PlotMemory(session.store.archive)
    plotter, loop = Plotter(view, state.plot_memory), asyncio.get_running_loop()
    jobs = await asyncio.to_thread(_checked, view, plotter, asked.traces)
    plots = await asyncio.gather(
        *(loop.run_in_executor(_PLOTTERS, _attempt, plotter, *job, asked.width) for job in jobs)
    )
    body = _encoded(view.position, [span for _, span in jobs], plots)
    await asyncio.to_thread(session.require_quota, len(body))
    return Response(
        body, media_type="application/octet-stream", headers={"X-Content-Type-Options": "nosniff"}
    )


def _checked(view: View, plotter: Plotter, traces: list[_Wanted]) -> list[tuple[Recipe, Span]]:
    jobs = []
    for number, wanted in enumerate(traces):
        try:
            span = Span(parse_iso(wanted.start), parse_iso(wanted.end))
            if not 0 < span.end_ns - span.start_ns <= 24 * HOUR:
                raise Refusal("the end must come after the start, by at most 24 hours")
            jobs.append((recipe_for(plotter.steps, wanted.channel, wanted.recipe), span))
        except (Refusal, ValueError) as error:
            raise BadRequest(f"traces[{number}]: {error}") from None
    arrays = arrays_of(view, plotter.steps) if any(recipe.array for recipe, _ in jobs) else {}
    total_ns = sum(
        len((arrays.get(recipe.array or "") or recipe).channels) * (span.end_ns - span.start_ns)
        for recipe, span in jobs
    )
    if total_ns > MAX_CHANNEL_HOURS * HOUR:
        raise BadRequest(f"that is past the limit of {MAX_CHANNEL_HOURS} channel-hours; ask for less at once")
    plotter.expect(jobs)
    return jobs


def _attempt(plotter: Plotter, recipe: Recipe, span: Span, width: int) -> Plot | Refusal:
    """One channel that cannot be filtered does not keep the others from being drawn."""
    try:
        return plotter.plot(recipe, span, width)
    except Refusal as refusal:
        return refusal


def _encoded(position: int, spans: list[Span], plots: list[Plot | Refusal]) -> bytes:
    described, values = list[dict[str, Any]](), list[bytes]()
    for span, plot in zip(spans, plots, strict=True):
        if isinstance(plot, Refusal):
            described.append({"runs": [], "error": {"code": plot.code, "message": str(plot)}})
            continue
        runs = [
            {
                "kind": "extremes" if run.values.ndim == 2 else "samples",
                "offsetS": (run.start_ns - span.start_ns) / SECOND,
                "stepS": run.step_s,
                "count": len(run.values),
            }
            for run in plot.runs
        ]
        described.append({"runs": runs, "unit": plot.scale.unit, "gain": plot.scale.gain})
        values += [run.values.astype("<f4").tobytes() for run in plot.runs]
    header = msgspec.json.encode({"position": position, "traces": described})
    header += b" " * (-len(header) % 4)
    return b"".join([len(header).to_bytes(4, "little"), header, *values])


ROUTES = (Route("/traces", _traces, methods=["POST"]),)
