"""Events as rows of the CSS tables of results."""

from collections.abc import Mapping

from seisledger.domain.reports import BulletinEvent, ReportedArrival, ReportedMagnitude, ReportedOrigin
from seisledger.formats.css import result_schemas as schemas
from seisledger.formats.css.output import Database, channel_code, julian, remark_lines

_NAMED = {"mb": "mb", "Ms": "ms", "MS": "ms", "ML": "ml", "Ml": "ml", "ml": "ml", "ms": "ms"}


def add_event(database: Database, event: BulletinEvent) -> None:
    """Ids are numbered afresh. The event's own, and its comments, go to the remark table."""
    evid, orids = database.new_id("evid"), [database.new_id("orid") for _ in event.origins]
    for number, line in enumerate(remark_lines([schemas.EVENT_ID + event.id, *event.comments]), 1):
        database.add(schemas.REMARK, commid=evid, lineno=number, remark=line)
    database.add(
        schemas.EVENT, evid=evid, evname=event.region, prefor=orids[0], auth=event.origin.author, commid=evid
    )
    arids = {
        each.fit.detection_id: _add_arrival(database, each, orids[0], event.origin) for each in event.arrivals
    }
    by_id = {origin.id: orid for origin, orid in zip(event.origins, orids, strict=True) if origin.id}
    named: dict[int, dict[str, float]] = {orid: {} for orid in orids}
    for magnitude in event.magnitudes:
        orid = by_id.get(magnitude.origin_id or "", orids[0])
        magid = _add_magnitude(database, magnitude, {"orid": orid, "evid": evid}, arids)
        if (column := _NAMED.get(magnitude.type or "")) and column not in named[orid]:
            named[orid] |= {column: magnitude.value, f"{column}id": magid}
    kind = "explosion" if (event.type or "").endswith("explosion") else event.type
    for origin, orid in zip(event.origins, orids, strict=True):
        database.add(
            schemas.ORIGIN,
            lat=origin.latitude,
            lon=origin.longitude,
            depth=origin.depth_km,
            time=origin.time_ns,
            orid=orid,
            evid=evid,
            jdate=julian(origin.time_ns),
            nass=min(len(arids), 9999) if orid == orids[0] else None,
            ndef=origin.defining_phases and min(origin.defining_phases, 9999),
            etype=_letters(schemas.EVENT_TYPES, kind),
            dtype="r" if "depth" in origin.restraints else "f",
            auth=origin.author,
            **named[orid],
        )
        errors = {
            "sdobs": origin.rms_s,
            "sdepth": origin.depth_error_km,
            "stime": origin.time_error_s,
            "conf": 0.0,
        }
        if own := origin.ellipse:
            errors |= {"smajax": own.semi_major_km, "sminax": own.semi_minor_km}
            errors |= {"strike": own.strike_deg, "conf": own.probability}
        if any(errors.values()):
            database.add(schemas.ORIGERR, orid=orid, **errors)


def _add_arrival(database: Database, arrival: ReportedArrival, orid: int, origin: ReportedOrigin) -> int:
    pick, fit, arid = arrival.pick, arrival.fit, database.new_id("arid")
    code, motion = pick.station.rpartition(".")[2], _letters(schemas.POLARITIES, arrival.polarity)
    database.add(
        schemas.ARRIVAL,
        sta=code,
        time=pick.time_ns,
        arid=arid,
        jdate=julian(pick.time_ns),
        chan=pick.channel and channel_code(pick.channel),
        iphase=pick.phase,
        deltim=pick.time_sigma_s,
        azimuth=pick.azimuth_deg,
        delaz=pick.azimuth_sigma_deg,
        slow=pick.slowness_s_deg,
        delslo=pick.slowness_sigma_s_deg,
        amp=pick.amplitude_nm,
        per=pick.period_s,
        fm=motion and f"{motion}.",
        snr=pick.snr,
        qual=_letters(schemas.ONSETS, arrival.onset),
    )
    database.add(
        schemas.ASSOC,
        arid=arid,
        orid=orid,
        sta=code,
        phase=fit.phase,
        delta=fit.distance_deg,
        esaz=fit.azimuth_deg,
        timeres=fit.time_residual_s,
        timedef="nd"[fit.time_defining],
        azres=fit.azimuth_residual_deg,
        azdef="nd"[fit.azimuth_defining],
        slores=fit.slowness_residual_s_deg,
        slodef="nd"[fit.slowness_defining],
        wgt=fit.weight or None,
        vmodel=origin.earth_model,
    )
    return arid


def _add_magnitude(
    database: Database, magnitude: ReportedMagnitude, owner: Mapping[str, int], arids: Mapping[str, int]
) -> int:
    magid = database.new_id("magid")
    shared = {"magid": magid, "magtype": magnitude.type, "auth": magnitude.author, **owner}
    database.add(
        schemas.NETMAG,
        nsta=magnitude.station_count,
        magnitude=magnitude.value,
        uncertainty=magnitude.uncertainty,
        **shared,
    )
    # CSS 3.0 cannot mark one as left out of the average.
    for each in (each for each in magnitude.stations if each.defining):
        code = each.station.rpartition(".")[2]
        database.add(
            schemas.STAMAG, sta=code, arid=arids.get(each.detection_id or ""), magnitude=each.value, **shared
        )
    return magid


def _letters(codes: Mapping[str, str], word: str | None) -> str | None:
    return next((code for code, meaning in codes.items() if meaning == word), None)
