"""A channel epoch as SEED describes it, whether the blockettes came in a volume or printed as RESP."""

import calendar
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from seisledger.domain.stations import ChannelEpoch, Position, Response, station_of
from seisledger.domain.time import EARLIEST, LATEST, from_datetime, from_seconds
from seisledger.formats.damage import DamageList
from seisledger.formats.epochs import Epochs
from seisledger.formats.positions import known_azimuth, known_dip
from seisledger.formats.response_tables import listed
from seisledger.formats.responses import Roots, Stage, reduced, unit_named
from seisledger.formats.times import parse_epoch_bound

_TIME = re.compile(r"(\d{4,5})[,.](\d{1,4})(?:[,.](\d\d?)?(?:[:.](\d\d?)?(?:[:.](\d\d?(?:\.\d*)?)?)?)?)?")
_OVERALL = 0


def seed_time(text: str, open_ns: int) -> int:
    """`2016,288,13:05:03.25`, cut short anywhere after the day. Raises ValueError."""
    text = text.strip()
    if not text or text.lower().startswith(("no ending", "(null)")):
        return open_ns
    if not (found := _TIME.fullmatch(text)):
        return parse_epoch_bound(text)
    year, day, hour, minute = (int(part or 0) for part in found.groups()[:4])
    second = float(found[5] or 0)
    if not 1700 <= year <= 2249:
        return EARLIEST if year < 1700 else LATEST
    if not (1 <= day <= 365 + calendar.isleap(year) and hour <= 24 and minute < 60 and second < 61):
        raise ValueError(f"{text!r} is no date")
    moment = datetime(year, 1, 1) + timedelta(day - 1, hours=hour, minutes=minute)
    return from_datetime(moment) + from_seconds(second)


@dataclass
class SeedChannel:
    place: str
    channel: str
    start_ns: int
    end_ns: int
    position: Position | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    sample_rate_hz: float | None = None
    fault: tuple[str, str] | None = None
    """The place and cause of what spoils its response."""
    _stages: dict[int, Stage] = field(default_factory=dict)
    _lists: dict[int, list[tuple[float, float, float]]] = field(default_factory=dict)
    _units: dict[int, str] = field(default_factory=dict)

    def add_filter(self, stage: int, unit: str) -> None:
        self._stages.setdefault(stage, Stage())
        self._units.setdefault(stage, unit)

    def add_roots(self, stage: int, unit: str, kind: str, poles: Roots, zeros: Roots) -> None:
        """Kind A is in rad/s and B in Hz. The others are digital."""
        self.add_filter(stage, unit)
        if scale := {"A": 1.0, "B": 2 * math.pi}.get(kind.upper()):
            poles, zeros = (tuple((x * scale, y * scale) for x, y in roots) for roots in (poles, zeros))
            self._stages[stage] = self._stages[stage]._replace(poles=poles, zeros=zeros)

    def add_list(self, stage: int, unit: str, rows: Sequence[tuple[float, float, float]]) -> None:
        """Of frequency, amplitude and phase. A long list comes in several blockettes."""
        self.add_filter(stage, unit)
        self._lists.setdefault(stage, []).extend(rows)

    def add_gain(self, stage: int, gain: float, frequency_hz: float) -> None:
        known = self._stages.get(stage, Stage())
        self._stages[stage] = known._replace(gain=gain, frequency_hz=abs(frequency_hz))

    def add_to(self, epochs: Epochs, damage: DamageList, is_cut_short: bool = False) -> None:
        """`is_cut_short` says that the source may have ended within this channel."""
        response = None
        try:
            response = None if self.fault else self._response(is_cut_short)
        except ValueError as fault:
            self.fault = self.place, str(fault)
        if self.fault:
            damage.add(self.fault[0], f"the response of {self.channel} was left out: {self.fault[1]}")
        if response or self.position or not self.fault:
            epoch = ChannelEpoch(
                self.channel,
                self.position,
                self.start_ns,
                self.end_ns,
                known_azimuth(self.azimuth_deg),
                known_dip(self.dip_deg),
                self.sample_rate_hz if self.sample_rate_hz and self.sample_rate_hz > 0 else None,
                response,
            )
            epochs.add(station_of(self.channel), epoch, self.place)

    def _response(self, is_cut_short: bool) -> Response | None:
        reaches_counts = any(unit.upper().startswith("COUNT") for unit in self._units.values())
        if is_cut_short and _OVERALL not in self._stages and not reaches_counts:
            raise ValueError("the file ends before its overall sensitivity (stage 0); copy it again")
        named = self._units[min(self._units)] if self._units else ""
        if not (unit := unit_named(named)):
            if named and self.channel[-2:-1] in ("H", "N"):
                raise ValueError(f"its input, {named[:40]!r}, is no unit of ground motion")
            return None
        stages = [
            stage._replace(table=listed(self._lists[number])) if number in self._lists else stage
            for number, stage in sorted(self._stages.items())
            if number != _OVERALL
        ]
        return reduced(stages, unit, self._stages.get(_OVERALL, Stage()))
