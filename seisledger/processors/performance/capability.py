"""A map of the smallest event that the network would detect."""

import math
import statistics
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.groups import is_same_station
from seisledger.domain.performance import Capability, Cells, Sensitivity, StationStatistics, Threshold
from seisledger.domain.studies import Inconclusive
from seisledger.domain.time import ALWAYS, iso
from seisledger.domain.values import Value
from seisledger.processors.performance.listening import Basis, Listening, present_of
from seisledger.processors.performance.stations import STATISTICS
from seisledger.processors.rounds import Round
from seisledger.processors.studies import Inquiry, Method, as_step
from seisledger.projections.models import DETECTIONS, SEGMENTS
from seisledger.projections.subjects.studies import latest_study
from seisledger.science.geodesy import Floats
from seisledger.science.performance.capability import CapabilityModel, Question
from seisledger.science.performance.grid import Bounds, around, centres


class CapabilityRequest(Value, frozen=True):
    time_ns: int | None = None
    """By default, the end of the data."""
    without: tuple[str, ...] = ()
    magnitude: float | None = None
    box: tuple[float, float, float, float] | None = None
    """South, north, west and east."""
    basis: Basis | None = None
    """By default noise, and the bulletin for stations whose noise cannot be measured."""


def _find(inquiry: Inquiry, request: CapabilityRequest) -> Capability:
    if not ALWAYS.holds(request.time_ns or 0) or not abs(request.magnitude or 0) <= 10:
        raise Refusal("give a time in the years 1700 to 2249, and a magnitude from -10 to 10")
    model: CapabilityModel = inquiry.plugin("capability")
    question, predictor = _question(inquiry, model, request.magnitude), inquiry.plugin("prediction")
    grid = request.box and centres(Bounds(*request.box), model.cells)
    time_ns = present_of(inquiry.view, question.min_stations) if request.time_ns is None else request.time_ns
    if time_ns is None:
        raise Inconclusive("the store has no waveforms or picks")
    everyone = Listening(inquiry, model, time_ns, _fitted(inquiry, request.basis)).stations(request.basis)
    stations = _without(everyone, request.without)
    usable, left = ([each for each in side if each.level is not None] for side in (everyone, stations))
    if len(left) < question.min_stations:
        reasons = sorted({each.basis for each in stations if each.level is None})
        raise Inconclusive(
            f"an event needs {question.min_stations} stations, and {len(left)} count at {iso(time_ns)}"
            + f" (the others: {'; '.join(reasons)})" * bool(reasons)
        )
    sites = np.array([(each.latitude, each.longitude) for each in everyone])
    latitudes, longitudes = grid or centres(around(sites[:, 0], sites[:, 1], question.reach_km), model.cells)
    places = np.stack(np.meshgrid(latitudes, longitudes, indexing="ij"), -1).reshape(-1, 2)
    found = model.assess(left, places, question, predictor)
    return Capability(
        time_ns,
        question.depth_km,
        question.min_stations,
        model.confidence,
        tuple(stations),
        tuple(latitudes.round(6).tolist()),
        tuple(longitudes.round(6).tolist()),
        _cells(found.magnitudes),
        _cells(found.errors_km),
        () if request.magnitude is None else _cells(found.probabilities),
        _cells(model.assess(usable, places, question, predictor).magnitudes) if request.without else (),
    )


def _question(inquiry: Inquiry, model: CapabilityModel, magnitude: float | None) -> Question:
    """Where the detector looks for S, a station gives two of the readings that association needs."""
    associator, detector = inquiry.plugin("association"), inquiry.plugin("detection")
    has_shear = getattr(detector, "longest_s_minus_p_s", 0) > 0 and getattr(associator, "margin_km", 0) < 5000
    needed = max(
        getattr(associator, "min_stations", 3),
        math.ceil(getattr(associator, "min_readings", 3) / (1 + has_shear)),
    )
    reach_km = getattr(associator, "margin_km", math.inf)
    return Question(model.depth_km, model.min_stations or min(needed, 12), reach_km, has_shear, magnitude)


def _fitted(inquiry: Inquiry, basis: Basis | None) -> dict[str, Threshold]:
    study = None if basis == "noise" else latest_study(inquiry.view, STATISTICS.name)
    if study is None or study.result is None:
        return {}
    inquiry.inputs.add(study.id)
    return {
        each.station: each.threshold for each in study.result_as(StationStatistics).stations if each.threshold
    }


def _without(stations: list[Sensitivity], names: tuple[str, ...]) -> list[Sensitivity]:
    removed = set[str]()
    for name in names:
        if not (
            own := {each.station for each in stations if is_same_station(each.station, name.strip().upper())}
        ):
            raise NotFound(
                f"the network has no station {name[:70]!r} then; an array goes by its reference's name"
            )
        removed |= own
    return [
        replace(s, basis="removed", level=None, spread=None) if s.station in removed else s for s in stations
    ]


def _cells(values: Floats) -> Cells:
    return tuple(None if math.isnan(value) else round(value, 2) for value in values.tolist())


def _summarise(found: Capability) -> str:
    count = sum(each.level is not None for each in found.stations)
    text = f"{count} of {len(found.stations)} stations at {iso(found.time_ns)}"
    if not (sizes := [size for size in found.magnitudes if size is not None]):
        return f"{text}; no cell is within reach"
    text += (
        f" detect magnitude {min(sizes):.1f} at best, and {statistics.median(sizes):.1f} in the median cell"
    )
    pairs = zip(found.magnitudes, found.with_all, strict=False)
    losses = [now - before for now, before in pairs if now is not None and before is not None]
    return f"{text}; the removal costs up to {max(losses):.2f}" if losses else text


def _present(round_: Round) -> Iterator[CapabilityRequest]:
    if round_.touched(SEGMENTS, DETECTIONS):
        yield CapabilityRequest()


CAPABILITY = Method("capability", CapabilityRequest, Capability, _find, _summarise)
STEP = as_step(CAPABILITY, (SEGMENTS, DETECTIONS), _present)
