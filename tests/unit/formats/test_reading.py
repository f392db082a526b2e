import gzip
import math
from contextlib import suppress

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisledger.domain.time import ALWAYS
from seisledger.formats.items import BadFile, Chunk, Unrecognised
from seisledger.formats.reading import read_file, read_velocity_model
from tests.unit.formats import response_samples, samples
from tests.unit.formats.samples import corrupted, noise, records, traces_of

BINARY = {
    "miniseed2": b"".join(records(noise(300), length=128)),
    "miniseed3": b"".join(records(noise(300), length=128, version=3)),
    "sac": samples.sac_file(noise(10), stla=1, stlo=2, cmpinc=90),
    "dataless": response_samples.dataless(),
}
TEXT = {
    "sac": samples.sac_file(noise(10), ascii=True, stla=1, stlo=2).decode(),
    "stationxml": samples.stationxml(samples.channel(inside=samples.response())),
    "resp": response_samples.RESP,
    "pole-zero": response_samples.pole_zero_header() + response_samples.POLE_ZERO,
    "stations": "station,lat,lon,elev,start\nA.B,1.5,2.5,3,2010-01-01\nC,4,5,6,14/10/2016 10:00\n",
    "picks": "station,channel,time,phase,snr\nA,BHZ,2016-10-14T10:00:00.5Z,P,3.5\nB,,4 Oct 2016 1:02:03,,\n",
    "layers": "top_km,vp,vp_vs\n0,5.5,1.7\n30,8,1.8\n",
    "nd": "0 5 3 2\n31 7 4 2\nmantle\n31 8 4.5 3\n",
}
PIECES = [
    piece.encode()
    for piece in (*'",;\t\n\r .-:#\0<&0\u00b2\u0663', "nan", "inf", "e999", "e-320", "9" * 30, "")
]


def is_plain(value):
    if isinstance(value, dict | tuple | list):
        return all(map(is_plain, value.values() if isinstance(value, dict) else value))
    return math.isfinite(value) if type(value) is float else type(value) in (int, str, type(None))


def check_read_or_refused(path):
    with suppress(BadFile):
        read_velocity_model(path)
    items = []
    try:
        items.extend(read_file(path))
    except (BadFile, Unrecognised) as refusal:
        assert str(path) in str(refusal) and not items
    for item in items:
        if isinstance(item, Chunk):
            traces = traces_of([item])
            assert item.channel.count(".") == 3 and ALWAYS.holds(item.start_ns)
            assert (traces[0].start_ns, max(trace.end_ns for trace in traces)) == item[2:4]
        else:
            assert is_plain(msgspec.to_builtins(item))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=150)
@given(data=st.data())
def test_corrupted_binary_files_are_read_or_refused(write, name, data):
    check_read_or_refused(write(data.draw(corrupted(BINARY[name]))))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", TEXT)
@settings(max_examples=150)
@given(data=st.data())
def test_corrupted_text_files_are_read_or_refused(write, name, data):
    content = TEXT[name].encode()
    check_read_or_refused(write(data.draw(corrupted(content, PIECES) | corrupted(content))))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# Notes\nEach station has a latitude and a longitude, and each pick a time.\n", "not miniSEED"),
        ("# Notes\n\nstations.csv has: network, station, latitude, longitude.\nMore text.\n", "not miniSEED"),
        ('<?xml version="1.0"?><quakeml xmlns="http://quakeml.org/xmlns/quakeml/1.2"/>', "lists no events"),
        ("event_id,time,latitude,longitude,depth_km\n1,2016-10-14T00:00:08Z,42,13,10\n", "catalogue"),
        ("station,time,latitude,longitude,magnitude\nA,2016-10-14T00:00:08Z,42,13,1\n", "catalogue"),
        ("pick_id,time_sigma_s,azimuth_sigma_deg\n1,0.5,2\n", "not miniSEED"),
        ("station,latitude,x\nA,1,2\n", "station table, the table needs the column longitude"),
        ("station,phase,when\nA,P,2\n", "pick table, the table needs the column time"),
        ("depth,vp\n0,5\n", "needs the column vs_km_s or vp_vs"),
        (gzip.compress(b"station,time\n", mtime=0), "gzip"),
    ],
)
def test_other_files_are_unrecognised(read, content, cause):
    with pytest.raises(Unrecognised, match=cause):
        read(content)


@pytest.mark.parametrize("name", ["absent", ""])
def test_an_unreadable_path_is_a_bad_file(tmp_path, name):
    with pytest.raises(BadFile, match=r"cannot be read|not a regular file"):
        list(read_file(tmp_path / name))
