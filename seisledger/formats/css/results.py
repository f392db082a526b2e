"""A bulletin from the CSS tables `origin`, `arrival`, `assoc` and their kin, which are read together."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from seisledger.domain.detections import Pick
from seisledger.domain.locations import Association, Ellipse
from seisledger.domain.reports import (
    BulletinEvent,
    ReportedArrival,
    ReportedMagnitude,
    ReportedOrigin,
    ReportedStationMagnitude,
)
from seisledger.formats.codes import station_id
from seisledger.formats.css import result_schemas as schemas
from seisledger.formats.css.result_schemas import without
from seisledger.formats.css.stations import channel_of
from seisledger.formats.css.tables import Row, beside, read_rows, schema_of
from seisledger.formats.gathering import Gathering, check_magnitude
from seisledger.formats.items import BadFile, Companion, Item
from seisledger.formats.text import head_of

_LAYOUTS = {
    "origin": (schemas.ORIGIN,),
    "arrival": (schemas.ARRIVAL,),
    "assoc": (schemas.ASSOC, schemas.CROWDED_ASSOC),
    "origerr": (schemas.ORIGERR,),
    "netmag": (schemas.NETMAG,),
    "stamag": (schemas.STAMAG, schemas.IDC_STAMAG, without(schemas.IDC_STAMAG, "auth")),
    "amplitude": (schemas.AMPLITUDE, without(schemas.AMPLITUDE, "auth")),
    "event": (schemas.EVENT,),
    "remark": (schemas.REMARK,),
}
# A remark could be anything, so it is only read beside the others.
_RECOGNISED = [layout for name, layouts in _LAYOUTS.items() if name != "remark" for layout in layouts]
# The IDC's measurements for mb and Ms, in nm and half peak-to-peak.
_AMPLITUDE_TYPES = ("A5/2", "ALR/2")
_NAMED = {"mb": "mb", "ms": "Ms", "ml": "ML"}
_NONE = -999.0


def recognise(head: bytes) -> bool:
    return schema_of(head, _RECOGNISED) is not None


def read(path: Path) -> Iterator[Item]:
    own = (schema_of(head_of(path), _RECOGNISED) or schemas.ORIGIN).name
    files = {name: file for name in _LAYOUTS if (file := path if name == own else beside(path, own, name))}
    if "origin" not in files and "arrival" not in files:
        raise BadFile(f"{path}: a CSS {own} table needs the origin table beside it, named alike")
    yield from _Database(files).items()
    yield from (Companion(file) for file in files.values() if file != path)


class _Database:
    def __init__(self, files: dict[str, Path]) -> None:
        self._files = files
        self._found = {name: Gathering(file) for name, file in files.items()}
        self._errors, self._netmags = self._by("origerr", "orid"), self._by("netmag", "orid")
        self._fits, self._stamags = self._by("assoc", "orid"), self._by("stamag", "magid")
        self._remarks, self._measured = self._by("remark", "commid"), self._by("amplitude", "arid")
        self._amplitudes = {row.cells["ampid"]: row.cells for rows in self._measured.values() for row in rows}
        self._origins = self._by("origin", "evid")
        named = (
            row.cells[key] for rows in self._origins.values() for row in rows for key in ("mbid", "msid")
        )
        self._sizing = {row.cells.get("ampid") for magid in named for row in self._stamags.get(magid, ())}
        self._arrivals: dict[int, ReportedArrival] = {}
        for arid, rows in self._by("arrival", "arid").items():
            with self._found["arrival"].record(rows[-1].place, "arrival"):
                self._arrivals[arid] = self._found["arrival"].arrival(
                    self._arrival(rows[-1].cells), rows[-1].place
                )
        self._used: set[int] = set()

    def items(self) -> Iterator[Item]:
        main = self._found.get("origin") or self._found["arrival"]
        events, origins = self._by("event", "evid"), defaultdict(list)
        for evid, rows in self._origins.items():
            for row in rows:
                origins[evid if evid >= 0 else f"origin-{row.cells['orid']}"].append(row)
        for key, rows in origins.items():
            with main.record(rows[0].place, "event"):
                main.add(
                    self._event(key, rows, events[key][-1].cells if key in events else {}), rows[0].place
                )
        main.loose += [arrival.pick for arid, arrival in self._arrivals.items() if arid not in self._used]
        yield from main.items()
        for found in self._found.values():
            yield from found.damage.items() if found is not main else ()

    def _by(self, table: str, key: str) -> dict[Any, list[Row]]:
        grouped = defaultdict(list)
        if table in self._files:
            for row in read_rows(self._files[table], _LAYOUTS[table], self._found[table].damage):
                grouped[row.cells[key]].append(row)
        return dict(grouped)

    def _event(self, key: object, rows: list[Row], event: dict[str, Any]) -> BulletinEvent:
        """Without an event table, the last origin is the preferred one."""
        prime = next((row for row in rows if row.cells["orid"] == event.get("prefor")), rows[-1])
        origins, magnitudes = [self._origin(prime)], list(self._magnitudes(prime))
        for row in (row for row in rows if row is not prime):
            with self._found["origin"].record(row.place, "origin"):
                origins.append(self._origin(row))
                magnitudes += self._magnitudes(row)
        lines = [row for cells in (event, prime.cells) for row in self._remarks.get(cells.get("commid"), ())]
        # A line that ends in a backslash goes on in the next.
        remarks = "\n".join(row.cells["remark"] or "" for row in lines).replace("\\\n", "").split("\n")
        if remarks[0].startswith(schemas.EVENT_ID):
            key = remarks.pop(0).removeprefix(schemas.EVENT_ID)
        return BulletinEvent(
            str(key),
            tuple(origins),
            tuple(magnitudes),
            tuple(self._associated(prime.cells["orid"])),
            schemas.EVENT_TYPES.get((prime.cells["etype"] or "").lower()),
            comments=tuple(remarks),
        )

    def _origin(self, row: Row) -> ReportedOrigin:
        c, fits = row.cells, self._fits.get(row.cells["orid"], [])
        latitude, longitude = (None if c[name] == _NONE else c[name] for name in ("lat", "lon"))
        origin = ReportedOrigin(
            c["time"],
            latitude,
            longitude,
            c["depth"],
            str(c["orid"]),
            c["auth"],
            defining_phases=c["ndef"],
            restraints=("depth",) if c["dtype"] in ("g", "r") else (),
            earth_model=fits[0].cells["vmodel"] if fits else None,
        )
        for _, e in self._errors.get(c["orid"], [])[-1:]:
            ellipse = Ellipse("confidence", e["conf"] or 0.9, e["smajax"], e["sminax"], e["strike"])
            errors = {"time_error_s": e["stime"], "depth_error_km": e["sdepth"], "rms_s": e["sdobs"] or None}
            origin = replace(origin, ellipse=ellipse, **errors)
        return self._found["origin"].origin(origin, row.place)

    def _magnitudes(self, origin: Row) -> Iterator[ReportedMagnitude]:
        """Those that the origin itself names come first, as mb, Ms and ML."""
        c = origin.cells
        rows = {
            row.cells["magid"]: row
            for row in self._netmags.get(c["orid"], ())
            if row.cells["magnitude"] != _NONE
        }
        for column, name in _NAMED.items():
            if row := rows.pop(c[f"{column}id"], None):
                yield from self._magnitude(row, name)
            elif -9.9 < c[column] < 11:
                yield ReportedMagnitude(name, c[column], origin_id=str(c["orid"]))
        for row in rows.values():
            yield from self._magnitude(row, row.cells["magtype"])

    def _magnitude(self, row: Row, name: str | None) -> Iterator[ReportedMagnitude]:
        c, stations = row.cells, []
        for place, s in self._stamags.get(c["magid"], ()):
            with self._found["stamag"].record(place, "station magnitude"):
                measured = self._amplitudes.get(s.get("ampid"), {})
                reading = ReportedStationMagnitude(
                    station_id("", s["sta"]),
                    check_magnitude(s["magnitude"]),
                    measured.get("amp"),
                    measured.get("per"),
                    s.get("magdef") != "n",
                    str(s["arid"]) if s["arid"] in self._arrivals else None,
                )
                stations.append(self._found["stamag"].checked(reading, place))
        with self._found["netmag"].record(row.place, "magnitude"):
            given = c["magnitude"], c["uncertainty"], c["auth"], c["nsta"], str(c["orid"]), tuple(stations)
            yield self._found["netmag"].magnitude(ReportedMagnitude(name, *given), row.place)

    def _arrival(self, c: dict[str, Any]) -> ReportedArrival:
        """Beside an amplitude table, the arrival's own `amp` is only the detector's."""
        station, size = station_id("", c["sta"]), {} if "amplitude" in self._files else c
        rows = (row.cells for row in self._measured.get(c["arid"], ()))
        sizes = (
            each
            for each in rows
            if each["amptype"] in _AMPLITUDE_TYPES
            or (each["ampid"] in self._sizing and (each["amptype"] or "").startswith(_AMPLITUDE_TYPES))
        )
        # Of several, the one that the origin's mb or Ms was made from, or else one with a period.
        size = min(
            sizes, key=lambda each: (each["ampid"] not in self._sizing, each["per"] <= 0), default=size
        )
        measured = (c[name] for name in ("deltim", "azimuth", "delaz", "slow", "delslo", "snr"))
        channel = channel_of(c) if c["chan"] else None
        pick = Pick(station, c["time"], channel, c["iphase"], *measured)
        return ReportedArrival(
            replace(pick, amplitude_nm=size.get("amp"), period_s=size.get("per")),
            Association(str(c["arid"]), station),
            onset=schemas.ONSETS.get(c["qual"]),
            polarity=schemas.POLARITIES.get((c["fm"] or "-")[0]),
        )

    def _associated(self, orid: int) -> Iterator[ReportedArrival]:
        for place, c in self._fits.get(orid, ()):
            with self._found["assoc"].record(place, "association"):
                if not (arrival := self._arrivals.get(c["arid"])):
                    raise ValueError(f"arid {c['arid']} is not in the arrival table")
                is_defining = c["timedef"] == "d"
                fit = replace(
                    arrival.fit,
                    phase=c["phase"],
                    distance_deg=c["delta"],
                    azimuth_deg=c["esaz"],
                    time_residual_s=c["timeres"],
                    azimuth_residual_deg=c["azres"],
                    slowness_residual_s_deg=None if c["slores"] == -99999 else c["slores"],
                    time_defining=is_defining,
                    azimuth_defining=c["azdef"] == "d",
                    slowness_defining=c["slodef"] == "d",
                    weight=(c["wgt"] if 0 < c["wgt"] < 1 else 1.0) if is_defining else 0.0,
                )
                self._used.add(c["arid"])
                yield self._found["assoc"].arrival(replace(arrival, fit=fit), place)
