"""Moment tensors in GraphQL."""

import asyncio
from typing import Any

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from seisledger.api.context import Info, session_of
from seisledger.api.fields import allowed, described, mirror
from seisledger.api.journals import either_way
from seisledger.api.paging import DEFAULT_PAGE, Connection
from seisledger.api.queries import one
from seisledger.api.scalars import AsOf, Time
from seisledger.api.studies import Study, conducted, study_of
from seisledger.domain import tensors
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.studies import StudyRecord
from seisledger.processors.tensors import METHOD, TensorRequest, inverted_again
from seisledger.projections.subjects.studies import STUDIES, studies_of
from seisledger.projections.tensors import is_automatic, preferred_study, tensor_study
from seisledger.projections.view import Stored, View
from seisledger.science.geodesy import Floats
from seisledger.science.tensor import diagrams, source

Line = list[list[float]]


def _line(points: Floats) -> Line:
    rounded: Line = points.round(3).tolist()
    return rounded


@strawberry.type
class NodalPlane:
    strike_deg: float
    dip_deg: float
    rake_deg: float


@strawberry.type
class PrincipalAxis:
    azimuth_deg: float
    plunge_deg: float
    value_nm: float


@strawberry.type
class TensorDepth:
    depth_km: float
    variance_reduction_percent: float
    mw: float
    double_couple_percent: float
    plane: NodalPlane


@strawberry.type
class TensorStation:
    station: str
    sensor: str
    components: str
    distance_km: float
    azimuth_deg: float
    start_s: float
    duration_s: float
    shift_s: float = strawberry.field(description="How much later than the synthetics the record is.")
    weight: float
    snr: float | None
    variance_reduction_percent: float


@strawberry.type
class TensorOmission:
    station: str
    reason: str


@strawberry.type(description="Lower and upper bounds from resampled stations.")
class TensorBounds:
    samples: int
    confidence: float
    epsilon: list[float]
    k: list[float]
    mw: list[float]
    depth_km: list[float]

    @described("Of the bounds on epsilon and k, as u and v on the source-type plot.")
    def outline(self) -> Line:
        return _line(diagrams.hudson_outline((self.epsilon[0], self.epsilon[1]), (self.k[0], self.k[1])))


@strawberry.type(description="East and north on the lower hemisphere, in equal-area projection of radius 1.")
class Beachball:
    compressions: list[Line] = strawberry.field(
        description="Outlines; fill even-odd, and clip to the circle."
    )
    planes: list[Line]


@strawberry.type(description="Far-field amplitudes for a moment of 1.")
class Radiation:
    p: float
    sv: float
    sh: float


@strawberry.type
class TensorSolution:
    time: Time
    latitude: float
    longitude: float
    depth_km: float
    constraint: str
    elements_nm: list[float] = strawberry.field(
        description="xx, yy, zz, xy, xz, yz; x north, y east, z down."
    )
    moment_nm: float
    mw: float
    isotropic_percent: float
    double_couple_percent: float
    clvd_percent: float
    epsilon: float
    k: float
    planes: list[NodalPlane]
    axes: list[PrincipalAxis] = strawberry.field(description="T, N and P.")
    variance_reduction_percent: float
    condition_number: float
    azimuthal_gap_deg: float
    low_hz: float
    high_hz: float
    motion: str
    greens: str = strawberry.field(description="The earth model's name, or the id of the imported files.")
    stations: list[TensorStation]
    depths: list[TensorDepth]
    bootstrap: TensorBounds | None
    left_out: list[TensorOmission]
    cautions: list[str]
    described_source: strawberry.Private[tensors.Source]

    @described("u and v on Hudson's source-type plot.")
    def source_type(self) -> list[float]:
        return [round(float(each), 3) for each in diagrams.hudson_place(self.epsilon, self.k)]

    @described("What a drawing of it needs.")
    def beachball(self) -> Beachball:
        areas, lines = (
            diagrams.compressions(self.described_source),
            diagrams.nodal_lines(self.described_source),
        )
        return Beachball(compressions=list(map(_line, areas)), planes=list(map(_line, lines)))

    @described("The take-off angle counts from straight down.")
    def radiation(self, azimuth_deg: float, takeoff_deg: float) -> Radiation:
        p, sv, sh = source.radiation(self.described_source, azimuth_deg, takeoff_deg).tolist()
        return Radiation(p=p, sv=sv, sh=sh)


@strawberry.type(description="An attempt at an event's moment tensor.")
class MomentTensor:
    id: ID
    event_id: ID
    automatic: bool
    solution: TensorSolution | None
    reason: str | None = strawberry.field(description="Why there is no solution.")
    study: Study


@strawberry.type(description="One component, in metres or m/s. The synthetic is shifted onto the record.")
class TensorTrace:
    station: str
    component: str
    start_s: float
    rate_hz: float
    observed: list[float]
    synthetic: list[float]


@strawberry.type
class TensorFit:
    traces: list[TensorTrace]
    resampled: Line = strawberry.field(description="u and v of each bootstrap sample.")


@strawberry.type
class SourceLandmark:
    name: str
    place: list[float]


@strawberry.type(description="The frame of Hudson's source-type plot, in u and v.")
class SourceTypePlot:
    outline: Line
    grid: list[Line]
    landmarks: list[SourceLandmark]


def _solution(tensor: tensors.MomentTensor) -> TensorSolution:
    own, origin, spread = tensor.source, tensor.origin, tensor.bootstrap
    nested: dict[str, Any] = {name: getattr(own, name) for name in own.__struct_fields__}
    nested |= {
        "time": origin.time_ns,
        "latitude": origin.latitude,
        "longitude": origin.longitude,
        "low_hz": tensor.band.low_hz,
        "high_hz": tensor.band.high_hz,
        "planes": [mirror(NodalPlane, each) for each in own.planes],
        "axes": [mirror(PrincipalAxis, each) for each in own.axes],
        "stations": [mirror(TensorStation, each) for each in tensor.stations],
        "depths": [mirror(TensorDepth, each, plane=mirror(NodalPlane, each.plane)) for each in tensor.depths],
        "bootstrap": spread and mirror(TensorBounds, spread),
        "left_out": [mirror(TensorOmission, each) for each in tensor.left_out],
    }
    return mirror(TensorSolution, tensor, described_source=own, **nested)


def _attempt(record: StudyRecord, view: View) -> MomentTensor:
    is_solved = record.result is not None
    return MomentTensor(
        id=ID(record.id),
        event_id=ID(str(record.subject)),
        automatic=is_automatic(record),
        solution=_solution(record.result_as(tensors.MomentTensor)) if is_solved else None,
        reason=None if is_solved else record.summary,
        study=study_of(record, view),
    )


def _stored(stored: Stored[StudyRecord], view: View) -> MomentTensor:
    return _attempt(stored.record, view)


def _digits(samples: Floats) -> list[float]:
    return [float(f"{each:.5g}") for each in samples]


@strawberry.type
class TensorQueries:
    @allowed(Permission.READ, "In the order in which they were made.")
    async def moment_tensors(
        self,
        info: Info,
        event_id: ID | None = None,
        newest_first: bool = False,
        first: int = DEFAULT_PAGE,
        after: str | None = None,
        as_of: AsOf | None = None,
    ) -> Connection[MomentTensor]:
        page = first, after, newest_first
        return await either_way(
            info, STUDIES, lambda _: studies_of(tensors.STEP, event_id), _stored, page, as_of
        )

    @allowed(Permission.READ, "By its own id, or the preferred one of an event.")
    async def moment_tensor(self, info: Info, id: ID, as_of: AsOf | None = None) -> MomentTensor | None:
        view = await session_of(info).view(as_of)
        record = await asyncio.to_thread(preferred_study, view, id)
        return _attempt(record, view) if record else None

    @allowed(Permission.READ, "Computed again from the archive, which can take seconds.")
    async def moment_tensor_fit(self, info: Info, id: ID, as_of: AsOf | None = None) -> TensorFit:
        store, view = session_of(info).store, await session_of(info).view(as_of)
        inverted = await asyncio.to_thread(lambda: inverted_again(store, view, tensor_study(view, id)))
        traces = [
            mirror(TensorTrace, each, observed=_digits(each.observed), synthetic=_digits(each.synthetic))
            for each in inverted.comparisons
        ]
        return TensorFit(traces=traces, resampled=_line(diagrams.hudson_place(*inverted.resampled.T)))

    @allowed(Permission.READ)
    def source_type_plot(self) -> SourceTypePlot:
        landmarks = [
            SourceLandmark(name=name, place=diagrams.hudson_place(*place).round(3).tolist())
            for name, place in diagrams.HUDSON_LANDMARKS.items()
        ]
        outline = _line(diagrams.hudson_outline((-0.5, 0.5), (-1, 1)))
        return SourceTypePlot(
            outline=outline, grid=list(map(_line, diagrams.hudson_grid())), landmarks=landmarks
        )


@strawberry.type
class TensorMutations:
    @allowed(Permission.STUDY, "`parameters` are those of the step moment-tensor, for this solution alone.")
    async def solve_moment_tensor(
        self, info: Info, event_id: ID, parameters: JSON | None = None
    ) -> MomentTensor | None:
        chosen: Any = parameters
        if chosen is not None and not isinstance(chosen, dict):
            raise Refusal('parameters must be like {"constraint": "full"}')
        key = await conducted(info, METHOD, TensorRequest(event_id), chosen and {tensors.STEP: chosen})
        return await one(info, STUDIES, _stored, key, None)


QUERIES = (TensorQueries,)
MUTATIONS = (TensorMutations,)
