"""The pipeline's own steps, as an analyst calls them."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import replace

from seisledger.commands.configuration import options_by_name
from seisledger.config.steps import Step, Steps
from seisledger.domain.detections import DetectionRecord, Pick
from seisledger.domain.events import Finding
from seisledger.domain.locations import Association, Location, Origin
from seisledger.domain.magnitudes import Magnitude
from seisledger.domain.review import Choices, Use
from seisledger.domain.time import MINUTE, Span
from seisledger.domain.values import Making
from seisledger.processors.readings import readings_of
from seisledger.processors.rounds import Round
from seisledger.processors.sensors import sensors_of
from seisledger.processors.sizing import Sizer
from seisledger.processors.waveforms import Samples
from seisledger.science.filters import UnsuitableFilter
from seisledger.science.interfaces import Locator, Reading, Unlocatable
from seisledger.science.location.residuals import residuals_at

Records = Mapping[str, DetectionRecord]

_LOCATING = ("location", "prediction")
_MEASURING = ("measurement", "masking")
_BAND = ("band_low_hz", "band_high_hz")


class Bench:
    """Each result follows from its arguments and the round's view alone."""

    def __init__(self, round_: Round) -> None:
        self._round = round_
        self._options = options_by_name(round_.view)
        self._samples = Samples(round_.view, round_.store.archive)

    def steps(self, choices: Choices) -> Steps:
        return Steps(self._options, choices.parameters)

    def locate(self, choices: Choices, records: Records) -> tuple[Finding, Making]:
        """A finding without a location says why."""
        steps = self._resolved(choices, _LOCATING)
        locator: Locator = steps[0].plugin
        making = self._round.making(steps, (use.detection_id for use in choices.uses))
        readings = self._readings(choices.uses, records)
        if not choices.uses and (origin := _wholly_fixed(steps[0])):
            fixed = Location(
                origin, (), 0.0, 360.0, steps[1].plugin.earth_model, ("depth", "epicentre", "time")
            )
            return Finding((), origin.time_ns, fixed), making
        try:
            solution = locator.locate(readings, steps[1].plugin, choices.start)
        except Unlocatable as error:
            return replace(finding_with((), choices, records, None), unlocated_reason=str(error)), making
        return finding_with(solution.associations, choices, records, solution.location), making

    def fit(self, origin: Origin, choices: Choices, records: Records) -> tuple[list[Association], Making]:
        """Residuals at an origin that stays."""
        (prediction,) = self._resolved(choices, ["prediction"])
        fitted = residuals_at(origin, self._readings(choices.uses, records), prediction.plugin)
        return fitted, self._round.making([prediction], (use.detection_id for use in choices.uses))

    def size(
        self, finding: Finding, choices: Choices, records: Records
    ) -> tuple[tuple[Magnitude, ...], Making]:
        return Sizer(self._round, self._samples).size(finding, records, self.steps(choices))

    def measure(self, pick: Pick) -> tuple[Pick, Making] | None:
        """None where its channel has no waveforms then."""
        bare = Pick(pick.station, pick.time_ns, pick.channel, pick.phase, pick.time_sigma_s, snr=pick.snr)
        bare = replace(bare, features=tuple(feature for feature in pick.features if feature.name in _BAND))
        at = Span(pick.time_ns, pick.time_ns + 1)
        for sensor in sensors_of(
            self._samples, self._round.steps, pick.station, at, at.widened(3 * MINUTE, 3 * MINUTE)
        ):
            if any(segment.channel == pick.channel for segment in sensor.segments):
                steps = [step for step in sensor.steps if step.parameters.plugin.startswith(_MEASURING)]
                try:
                    measured = sensor.measure(bare)
                except UnsuitableFilter:
                    return None
                return measured, self._round.making(steps, (s.id for s in sensor.segments), sensor.mask_ids)
        return None

    def _resolved(self, choices: Choices, names: Iterable[str]) -> list[Step]:
        steps = self.steps(choices)
        return [steps.resolve(name) for name in names]

    def _readings(self, uses: Sequence[Use], records: Records) -> list[Reading]:
        said = {use.detection_id: use for use in uses}
        return [
            reading._replace(
                pick=replace(reading.pick, phase=said[reading.detection_id].phase),
                defining=said[reading.detection_id].defining,
            )
            for reading in readings_of((records[key] for key in said), self._round.view.inventory)
        ]


def finding_with(
    fitted: Iterable[Association], choices: Choices, records: Records, location: Location | None
) -> Finding:
    """Detections that could not be fitted, as at a station without coordinates, stay with their event."""
    by_id = {association.detection_id: association for association in fitted}
    associations = []
    for use in sorted(
        choices.uses, key=lambda use: (records[use.detection_id].pick.time_ns, use.detection_id)
    ):
        record = records[use.detection_id]
        association = by_id.get(record.id) or Association(record.id, record.pick.station, use.phase)
        associations.append(replace(association, detection_hypothesis=record.hypothesis))
    times = [records[a.detection_id].pick.time_ns for a in associations]
    first_ns = times[0] if times else location.origin.time_ns if location else 0
    return Finding(tuple(associations), first_ns, location)


def _wholly_fixed(location: Step) -> Origin | None:
    values = location.parameters.values
    time_ns, epicentre, depth_km = map(values.get, ("fixed_time_ns", "fixed_epicentre", "fixed_depth_km"))
    if time_ns is None or epicentre is None or depth_km is None:
        return None
    return Origin(time_ns, epicentre[0], epicentre[1], depth_km)
