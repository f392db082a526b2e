"""Eight stations and two earthquakes in a uniform Earth, for testing the plumbing."""

import math

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.geodetics import gps2dist_azimuth

from seisledger.formats.cd11.data import subframe_of

RATE = 50.0
# The second event straddles the hour, where one processing window ends and the next begins.
START = UTCDateTime("2024-03-01T00:57:00")
DURATION_S = 240
EVENTS = [(START + 60, 40.02, 20.03), (START + 176, 39.95, 19.96)]
STATIONS = {
    f"S{n}": (40 + 0.1 * (1 + n % 2) * math.cos(n * 0.8), 20 + 0.13 * (1 + n % 2) * math.sin(n * 0.8))
    for n in range(8)
}
SPEEDS = {"P": 5.8, "S": 3.46}


def arrivals(station):
    for number, (time, latitude, longitude) in enumerate(EVENTS):
        km = math.hypot(gps2dist_azimuth(latitude, longitude, *STATIONS[station])[0] / 1000, 8)
        for phase, speed in SPEEDS.items():
            yield number, phase, time + km / speed


def waveforms():
    random, stream = np.random.default_rng(7), Stream()
    for station in STATIONS:
        for component in "ZNE":
            samples = random.normal(0, 20, round(DURATION_S * RATE))
            for _, phase, time in arrivals(station):
                coda = samples[round((time - START) * RATE) :][:1000]
                size = {"PZ": 900, "SZ": 700}.get(phase + component, 300 if phase == "P" else 3000)
                coda += size * random.normal(size=len(coda)) * np.exp(-np.arange(len(coda)) / RATE / 2)
            header = {"network": "XX", "station": station, "channel": f"HH{component}", "sampling_rate": RATE}
            stream += Trace(samples.astype(np.int32), header | {"starttime": START})
    return stream


def cd11_frames():
    """By station, the subframes of each ten seconds."""

    def subframe(trace, second):
        codes, samples = trace.stats, trace.data[round(second * RATE) :][: round(10 * RATE)]
        return subframe_of(codes.station, codes.channel, "", (START + second).ns, RATE, samples)

    stream, seconds = waveforms(), range(0, DURATION_S, 10)
    return {
        s: [[subframe(t, second) for t in stream.select(station=s)] for second in seconds] for s in STATIONS
    }


def write(stream, path):
    stream.write(str(path), format="MSEED", reclen=512)
    return path


def write_stations(path, names=STATIONS):
    rows = [f"XX,{name},{STATIONS[name][0]},{STATIONS[name][1]},0" for name in names]
    path.write_text("\n".join(["network,station,latitude,longitude,elevation_m", *rows]))
    return path


def picks():
    return [(number, f"XX.{s}", phase, time) for s in STATIONS for number, phase, time in arrivals(s)]


def write_picks(path, rows, labels=None):
    lines = [f"{labels[n] if labels else ''},{station},{phase},{time}" for n, station, phase, time in rows]
    path.write_text("\n".join(["event_id,station,phase,time", *lines]))
    return path


def assert_both_found(bulletin):
    assert len(bulletin) == len(EVENTS)
    for row, (time, latitude, longitude) in zip(bulletin, EVENTS, strict=True):
        assert abs(UTCDateTime(row["time"]) - time) < 1
        assert (
            gps2dist_azimuth(latitude, longitude, float(row["latitude"]), float(row["longitude"]))[0] < 2000
        )


def without_ids(rows):
    """An event's id follows from the first detection that was known of it."""
    return [{key: value for key, value in row.items() if key != "event_id"} for row in rows]
