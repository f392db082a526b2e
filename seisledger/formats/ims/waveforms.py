"""Waveform blocks of IMS1.0, IMS2.0 and GSE2: WID2, STA2, DAT2 and CHK2, in CM6 or INT."""

import re
import textwrap
from collections.abc import Iterator

import numpy as np

from seisledger.domain.errors import Refusal
from seisledger.domain.stations import ChannelEpoch, StationRecord, station_of
from seisledger.domain.time import ALWAYS, iso, to_datetime
from seisledger.formats.codes import channel_id
from seisledger.formats.css.responses import calibration
from seisledger.formats.fixed_width import clock_ns, day_ns, fitted, number_at
from seisledger.formats.gathering import Gathering
from seisledger.formats.ims import cm6
from seisledger.formats.items import BadFile, Chunk, Item
from seisledger.formats.positions import checked_position, known_azimuth
from seisledger.formats.sac import FASTEST_HZ, SLOWEST_HZ
from seisledger.formats.trace_output import narrowest
from seisledger.science.traces import Recording, Trace

FORMAT = "ims"

_START = re.compile(r"WID2 (\d{4})/(\d\d)/(\d\d) (\d\d):(\d\d):([ \d]\d\.\d{3})", re.ASCII)
_CHECKSUM = re.compile(r"CHK2 +(-?[0-9]{1,10})\s*")
_WIDTH = 80
# Beyond this, other decoders of CM6 overflow.
_LARGEST_STEP = 2**27


def read_blocks(lines: list[str], found: Gathering) -> Iterator[Item]:
    starts = [index for index, line in enumerate(lines) if line.startswith("WID2 ")]
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=False):
        place = f"line {start + 1}"
        with found.record(place, "waveform"):
            end = next((n for n in range(start, stop) if _CHECKSUM.fullmatch(lines[n])), None)
            if end is None:
                raise ValueError("it is cut short, without its CHK2 line")
            block = [line for line in lines[start : end + 1] if line.strip()]
            trace = _trace(block)
            with found.record(place, "position"):
                if epoch := _epoch(block, trace):
                    yield StationRecord(station_of(trace.channel), channels=(epoch,))
            yield Chunk(
                trace.channel,
                FORMAT,
                trace.start_ns,
                trace.end_ns,
                trace.sample_rate_hz,
                "\n".join(block).encode(),
            )


def decode(content: bytes, channel: str) -> list[Trace]:
    try:
        return [_trace(content.decode().split("\n"))._replace(channel=channel)]
    except ValueError as fault:
        raise BadFile(f"a chunk of {channel} is not a usable IMS waveform: {fault}") from None


def _trace(block: list[str]) -> Trace:
    head, site = block[0], _site_line(block)
    if not (time := _START.match(head)):
        raise ValueError(f"{head[5:28]!r} is not a time like 2010/01/31 12:34:56.789")
    start_ns = day_ns(*map(int, time.groups()[:3])) + clock_ns(*map(float, time.groups()[3:]))
    count, rate_hz = int(number_at(head, 47, 56, "samps") or 0), number_at(head, 56, 68, "samprat") or 0.0
    if count < 1 or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
        raise ValueError(f"it states {count} samples at {rate_hz:g} Hz")
    first = next((n for n, line in enumerate(block) if line.strip() == "DAT2"), None)
    if first is None or not (stated := _CHECKSUM.fullmatch(block[-1])):
        raise ValueError("it has no data between DAT2 and CHK2")
    counts = _counts(head[44:47].upper(), " ".join(block[first + 1 : -1]).split(), count)
    if len(counts) < count:
        raise ValueError(f"it is cut short, with {len(counts)} of its {count} samples")
    # Writers differ in the sign that they give the sum.
    if cm6.checksum(counts) not in (int(stated[1]) % cm6.MODULUS, -int(stated[1]) % cm6.MODULUS):
        raise ValueError("its samples do not give its checksum")
    # A longer auxiliary id names an instrument, not a location.
    location = head[39:43].strip()
    channel = channel_id(site[5:14], head[29:34], location if len(location) <= 2 else "", head[35:38])
    trace = Trace(channel, start_ns, rate_hz, counts.astype(np.float64))
    if not (ALWAYS.holds(trace.start_ns) and ALWAYS.holds(trace.end_ns)):
        raise ValueError("its time is outside the years 1700 to 2249")
    return trace


def _counts(subformat: str, words: list[str], count: int) -> cm6.Counts:
    if subformat == "CM6":
        return cm6.decode("".join(words).encode(), count)
    if subformat != "INT":
        raise ValueError(f"its subformat is {subformat!r}; ask for CM6 or INT")
    try:
        return np.array([int(word) for word in words[:count]], np.int32).astype(np.int64)
    except (ValueError, OverflowError):
        raise ValueError("its data hold something other than integers of 32 bits") from None


def _site_line(block: list[str]) -> str:
    return next((line for line in block[1:3] if line.startswith("STA2 ")), "")


def _epoch(block: list[str], trace: Trace) -> ChannelEpoch | None:
    site = _site_line(block)
    latitude, longitude = number_at(site, 14, 24, "lat"), number_at(site, 24, 35, "lon")
    if latitude is None or longitude is None or latitude == longitude == 0 or latitude < -90:
        return None
    # Writers let the elevation run over its columns.
    heights = [number_at(word, 0, len(word), "elev") or 0.0 for word in site[48:].split()[:2]]
    height_km, depth_km = (0.0 if value == -0.999 else value for value in [*heights, 0.0, 0.0][:2])
    hang, vang = number_at(block[0], 94, 100, "hang"), number_at(block[0], 100, 105, "vang")
    dip_deg = vang - 90 if vang is not None and 0 <= vang <= 180 else None
    azimuth_deg = (0.0 if dip_deg == -90 else None) if hang == -1 else known_azimuth(hang)
    position = checked_position(latitude, longitude, 1000 * (height_km - max(depth_km, 0.0)))
    return ChannelEpoch(
        trace.channel, position, trace.start_ns, trace.end_ns, azimuth_deg, dip_deg, trace.sample_rate_hz
    )


def block_of(recording: Recording) -> bytes:
    """Raises Refusal for what the format cannot hold."""
    trace, epoch = recording
    network, station, location, code = trace.channel.split(".")
    if narrowest(trace.samples).dtype != np.int32:
        raise Refusal(
            f"{trace.channel} from {iso(trace.start_ns)} is not in whole counts, as IMS waveforms are; "
            "export it as miniseed"
        )
    if (
        not trace.channel.isascii()
        or len(station) > 5
        or len(code) > 3
        or len(location) > 4
        or len(network) > 9
    ):
        raise Refusal(f"the codes of {trace.channel} do not fit IMS waveforms; export it as miniseed")
    counts = trace.samples.astype(np.int64)
    if np.abs(cm6.second_differences(counts)).max() < _LARGEST_STEP:
        text = cm6.encode(counts).decode()
        subformat, data = "CM6", [text[at : at + _WIDTH] for at in range(0, len(text), _WIDTH)]
    else:
        subformat, data = (
            "INT",
            textwrap.wrap(" ".join(map(str, counts.tolist())), _WIDTH, break_on_hyphens=False),
        )
    calib, period_s = calibration(epoch.response, trace.channel) if epoch and epoch.response else (1.0, 1.0)
    hang = epoch.azimuth_deg if epoch and epoch.azimuth_deg is not None and epoch.dip_deg != -90 else -1.0
    vang = epoch.dip_deg + 90 if epoch and epoch.dip_deg is not None else -1.0
    # Zeros stand for a place that is not known, since ObsPy reads the network only from a full line.
    place = (epoch and epoch.position) or checked_position(0, 0, 0)
    moment = f"{to_datetime(round(trace.start_ns, -6)):%Y/%m/%d %H:%M:%S.%f}"[:23]
    lines = [
        f"WID2 {moment} {station:5} {code:3} {location:4} {subformat} {len(counts):8} "
        f"{fitted(trace.sample_rate_hz, 11, 6, 6)} {calib:10.2e} {fitted(period_s, 7, 3, 3)} {'':6} "
        f"{hang:5.1f} {fitted(vang, 4, 1, 1)}",
        f"STA2 {network:9} {place.latitude:9.5f} {place.longitude:10.5f} {'WGS-84':12} "
        f"{fitted(place.elevation_m / 1000, 5, 3, 3)} 0.000",
        "DAT2",
        *data,
        f"CHK2 {cm6.checksum(counts):8}",
        "",
    ]
    return "\n".join(lines).encode()
