"""Stations and their waveforms as rows of CSS tables, with the files that those name."""

from collections.abc import Iterable

import numpy as np

from seisledger.domain.stations import ChannelEpoch, Response, is_hydrophone, station_of
from seisledger.domain.time import EARLIEST, LATEST
from seisledger.formats.css import schemas
from seisledger.formats.css.output import Database, channel_code, julian
from seisledger.formats.css.responses import calibration, response_file
from seisledger.formats.css.result_schemas import WFDISC
from seisledger.formats.site_epochs import Site
from seisledger.formats.trace_output import narrowest
from seisledger.science.traces import Recording

_DATATYPES = {"i": ("s4", ">i4"), "f": ("t4", ">f4"), "d": ("t8", ">f8")}


def add_sites(database: Database, sites: Iterable[Site]) -> None:
    instruments: dict[tuple[Response | None, float | None, bool], int] = {}
    for network, own_code, site, channels in sites:
        code, place = database.code_of(f"{network}.{own_code}"), site.position
        database.add(
            schemas.SITE,
            sta=code,
            **_days(site.start_ns, site.end_ns),
            lat=place.latitude,
            lon=place.longitude,
            elev=place.elevation_m / 1000,
            staname=site.name,
            statype="ss",
            refsta=site.reference or code,
        )
        if network:
            database.add(
                schemas.TIMED_AFFILIATION, net=network, sta=code, time=site.start_ns, endtime=site.end_ns
            )
        for epoch in channels:
            names = {"sta": code, "chan": channel_code(epoch.channel), "chanid": database.new_id("chanid")}
            # A hydrophone's depth counts from the surface of the sea.
            top_m = 0.0 if is_hydrophone(epoch.channel) and place.elevation_m <= 0 else place.elevation_m
            database.add(
                schemas.SITECHAN,
                **names,
                **_days(epoch.start_ns, epoch.end_ns),
                ctype="n",
                edepth=max(top_m - epoch.position.elevation_m, 0.0) / 1000 if epoch.position else None,
                hang=epoch.azimuth_deg,
                vang=None if epoch.dip_deg is None else epoch.dip_deg + 90,
            )
            key = epoch.response, epoch.sample_rate_hz, is_hydrophone(epoch.channel)
            if key not in instruments:
                instruments[key] = _add_instrument(database, epoch)
            database.add(
                schemas.SENSOR,
                **names,
                time=epoch.start_ns,
                endtime=epoch.end_ns,
                inid=instruments[key],
                jdate=julian(epoch.start_ns),
                calratio=1.0,
                calper=_calibration(epoch)[1],
                instant="y",
            )


def add_waveform(database: Database, recording: Recording) -> None:
    """A channel's samples go to one file, as 32-bit integers where they are whole."""
    trace, samples = recording.trace, narrowest(recording.trace.samples)
    code, chan = database.code_of(station_of(trace.channel)), channel_code(trace.channel)
    (datatype, layout), (calib, period_s) = _DATATYPES[samples.dtype.char], _calibration(recording.epoch)
    name = f"{code}.{chan}.w".encode("ascii", "replace").decode().replace("?", "_")
    (database.folder / "w").mkdir(exist_ok=True)
    with (database.folder / "w" / name).open("ab") as file:
        database.add(
            WFDISC,
            sta=code,
            chan=chan,
            time=trace.start_ns,
            wfid=database.new_id("wfid"),
            jdate=julian(trace.start_ns),
            endtime=trace.time_ns(len(samples) - 1),
            nsamp=len(samples),
            samprate=trace.sample_rate_hz,
            calib=calib,
            calper=period_s,
            segtype="o",
            datatype=datatype,
            dir="w",
            dfile=name,
            foff=file.tell(),
        )
        file.write(np.asarray(samples, layout).tobytes())


def _add_instrument(database: Database, epoch: ChannelEpoch) -> int:
    inid, (calib, period_s), where = database.new_id("inid"), _calibration(epoch), {}
    if epoch.response:
        where = {
            "dir": "responses",
            "dfile": f"response.{inid}",
            "rsptype": "pazfap" if epoch.response.table else "paz",
        }
        (database.folder / "responses").mkdir(exist_ok=True)
        (database.folder / "responses" / where["dfile"]).write_text(response_file(epoch.response), "ascii")
    rate_hz = epoch.sample_rate_hz
    database.add(
        schemas.INSTRUMENT, inid=inid, digital="d", samprate=rate_hz, ncalib=calib, ncalper=period_s, **where
    )
    return inid


def _calibration(epoch: ChannelEpoch | None) -> tuple[float, float]:
    return calibration(epoch.response, epoch.channel) if epoch and epoch.response else (1.0, 1.0)


def _days(start_ns: int, end_ns: int) -> dict[str, int]:
    """An `offdate` is the last day in use."""
    return {
        "ondate": julian(max(start_ns, EARLIEST)),
        "offdate": julian(end_ns - 1) if end_ns < LATEST else -1,
    }
