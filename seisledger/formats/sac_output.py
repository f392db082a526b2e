"""Writes binary SAC files: version 6, little-endian."""

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.reports import BulletinEvent
from seisledger.domain.time import SECOND, to_datetime
from seisledger.science.traces import Recording

_UNDEFINED = -12345
# Places among the header's floats, its integers, and the bytes of its text.
_FLOATS = {
    **{"delta": 0, "depmin": 1, "depmax": 2, "b": 5, "e": 6, "o": 7, "stla": 31, "stlo": 32, "stel": 33},
    **{"evla": 35, "evlo": 36, "evdp": 38, "mag": 39, "depmen": 56, "cmpaz": 57, "cmpinc": 58},
}
_FIRST_PICK, _FIRST_PICK_NAME, _MOST_PICKS = 10, 48, 10
_VERSION, _COUNT, _TYPE, _FLAGS = 6, 9, 15, slice(35, 39)
_CODES = (168, 0, 24, 160)


def sac_file(recording: Recording, event: BulletinEvent | None = None) -> bytes:
    """With an event, the header has its origin, and this station's arrivals as T0 to T9."""
    trace, epoch = recording
    codes = trace.channel.split(".")
    if not trace.channel.isascii() or max(map(len, codes)) > 8:
        raise Refusal(f"the codes of {trace.channel} do not fit SAC; export it as miniseed")
    # The reference time has milliseconds, and B the rest.
    reference_ns = trace.start_ns - trace.start_ns % 10**6
    samples = trace.samples.astype("<f4")

    def since(time_ns: int) -> float:
        return (time_ns - reference_ns) / SECOND

    values: dict[str, float | None] = {
        "delta": 1 / trace.sample_rate_hz,
        "b": since(trace.start_ns),
        "e": since(trace.time_ns(len(samples) - 1)),
        "depmin": samples.min(),
        "depmax": samples.max(),
        "depmen": trace.samples.mean(),
    }
    if epoch:
        values |= {
            "cmpaz": epoch.azimuth_deg,
            "cmpinc": None if epoch.dip_deg is None else epoch.dip_deg + 90,
        }
        if place := epoch.position:
            values |= {"stla": place.latitude, "stlo": place.longitude, "stel": place.elevation_m}
    floats, integers = np.full(70, _UNDEFINED, "<f4"), np.full(40, _UNDEFINED, "<i4")
    texts = dict(zip(_CODES, codes, strict=True))
    if event:
        origin, size = event.origin, event.magnitude.value if event.magnitude else None
        values |= {"o": since(origin.time_ns), "evla": origin.latitude, "evlo": origin.longitude}
        values |= {"evdp": origin.depth_km, "mag": size}
        own = [each for each in event.arrivals if each.pick.station.rpartition(".")[2] == codes[1]]
        for number, arrival in enumerate(own[:_MOST_PICKS]):
            floats[_FIRST_PICK + number] = since(arrival.pick.time_ns)
            texts[_FIRST_PICK_NAME + 8 * number] = arrival.fit.phase or ""
    for name, value in values.items():
        floats[_FLOATS[name]] = _UNDEFINED if value is None else value
    moment = to_datetime(reference_ns)
    day, millisecond = moment.timetuple().tm_yday, moment.microsecond // 1000
    integers[:6] = moment.year, day, moment.hour, moment.minute, moment.second, millisecond
    integers[[_VERSION, _COUNT, _TYPE]] = 6, len(samples), 1
    # Evenly spaced, of positive polarity, open to overwriting, and with distances computed by the reader.
    integers[_FLAGS] = 1
    words = (texts.get(at) or ("" if at == 16 else str(_UNDEFINED)) for at in range(0, 192, 8))
    text = b"".join(word.encode("ascii", "replace")[:8].ljust(8) for word in words)
    return floats.tobytes() + integers.tobytes() + text + samples.tobytes()
