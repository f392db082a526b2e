"""Frames recorded at IMS stations, against the values that Sandia's GMS expects of them."""

import base64
import json
import re

import numpy as np
import pytest

from seisledger.commands.frames import contents_of
from seisledger.domain.time import parse_iso
from seisledger.formats.cd11 import canadian
from seisledger.formats.cd11.chunks import flags_in, parts_in
from seisledger.formats.cd11.control import Acknack, decode_payload
from seisledger.formats.cd11.frames import decode_frame
from seisledger.formats.cd11.status import StatusFlag, decode_status
from seisledger.formats.reading import decode_chunk, read_file
from seisledger.projections.models import SEGMENTS
from seisledger.projections.subjects.frames import FRAMES
from tests.acquiring import Peer, acquiring, configure, port_of
from tests.databases import on_sqlite


@pytest.fixture(scope="module")
def gms(shared_data):
    return shared_data / "gms"


@pytest.fixture(scope="module")
def every_frame(gms):
    """Those in files of their own, and those inside JSON."""
    frames = {path.read_bytes() for path in gms.glob("cd11-*/frames/*")}
    assert len(frames) == 12
    for path in gms.glob("cd11-*/*/*.json"):
        for text in re.findall(r'"rawPayload"\s*:\s*("[^"]+")', path.read_text()):
            frames.add(base64.b64decode(json.loads(text)))
    assert len(frames) >= 30
    return sorted(frames)


def subframes(gms, name):
    (path,) = gms.glob(f"cd11-*/frames/{name}*")
    return decode_payload(decode_frame(path.read_bytes())).subframes


def last_sample_ns(subframe):
    return subframe.span.end_ns - round(1e9 / subframe.sample_rate_hz)


def test_every_frame_encodes_back_to_its_bytes(every_frame):
    for content in every_frame:
        frame = decode_frame(content)
        assert frame._replace(payload=decode_payload(frame).encode()).encode() == content


def test_samples_compress_back_to_their_bytes(every_frame):
    compressed = [
        s for c in every_frame for s in decode_payload(decode_frame(c)).subframes if s.transformation
    ]
    assert len(compressed) >= 54
    for subframe in compressed:
        # Stations end on a sample of zero, or on a difference of zero.
        either = [canadian.compress(subframe.samples(), following) for following in (0, None)]
        assert any(subframe.data.startswith(own) and len(subframe.data) - len(own) < 4 for own in either)


def test_geres_has_the_expected_values(gms):
    expected = json.loads((gms / "cd11-pi7/expected/GERES.json").read_text())
    found, wanted = subframes(gms, "GERES"), expected["firstSubframe"]
    first, status = found[0], decode_status(found[0].status)
    assert len(found) == expected["subframeCount"]
    assert wanted == {
        "site": first.site,
        "channel": first.channel,
        "sampleCount": first.sample_count,
        "sampleRateHz": first.sample_rate_hz,
        "firstTenSamples": first.samples()[:10].tolist(),
        "flagsSet": [flag.name for flag in status.flags],
        "clockDifferentialMicroseconds": status.clock_difference_us,
    } | {key: wanted[key] for key in ("startTime", "lastSampleTime")}
    assert first.start_ns == parse_iso(wanted["startTime"])
    assert last_sample_ns(first) == parse_iso(wanted["lastSampleTime"])


def test_plca_has_the_expected_status(gms):
    records = json.loads((gms / "cd11-pi16/expected/PLCA-soh-acei.json").read_text())
    found = {f"PLCA.{s.site}.{s.channel}": s for s in subframes(gms, "PLCA")}
    assert len(records) == 68
    for record in records:
        subframe = found[record["channelName"]]
        status, name = decode_status(subframe.status), record["type"]
        is_flag = name in StatusFlag.__members__
        assert record["status"] == (
            StatusFlag[name] in status.flags if is_flag else status.clock_difference_us
        )
        assert subframe.start_ns == parse_iso(record["startTime"])
        assert last_sample_ns(subframe) == parse_iso(record["endTime"])


def test_lpaz_has_the_expected_spans(gms):
    dump = json.loads((gms / "cd11-pi16/expected/LPAZ-5489370-fields.json").read_text())
    summaries = dump["rsdf"]["metadata"]["waveformSummaries"]
    assert {
        f"LPAZ.{s.site}.{s.channel}": (s.start_ns, last_sample_ns(s)) for s in subframes(gms, "LPAZ-5489370")
    } == {
        name: (parse_iso(each["startTime"]), parse_iso(each["endTime"])) for name, each in summaries.items()
    }


def test_consecutive_frames_in_a_file_join_smoothly(gms, tmp_path):
    frames = [(gms / f"cd11-pi16/frames/LPAZ-{number}.bin").read_bytes() for number in (5489370, 5489369)]
    (tmp_path / "frames").write_bytes(b"".join(frames))
    chunks = list(read_file(tmp_path / "frames"))
    assert [chunk.channel for chunk in chunks] == [".LPAZ1..SHZ", ".LPAZB..BHE", ".LPAZB..BHN", ".LPAZB..BHZ"]
    for chunk in chunks:
        (trace,) = decode_chunk(chunk.format, chunk.content, chunk.channel)
        steps = np.abs(np.diff(trace.samples))
        assert (len(trace.samples), trace.end_ns) == (800, chunk.end_ns)
        assert steps[399] <= np.delete(steps, 399).max()


def test_the_clock_of_h07s_is_flagged(gms):
    (path,) = gms.glob("cd11-*/frames/H07S*")
    parts, _ = parts_in(decode_frame(path.read_bytes()))
    assert [(flag.kind, flag.span) for flag in flags_in(parts[0].chunk.content)] == [
        ("timing", parts[0].subframe.span)
    ]


@on_sqlite
def test_frame_files_import_and_raise_masks(gms, cli):
    cli("run", *gms.glob("cd11-*/frames/H07S*"), *gms.glob("cd11-*/frames/KEST*"))
    assert {(row["channel"], row["kind"]) for row in cli.rows("masks")} >= {(".H07S1..HHZ", "timing")}


@on_sqlite
def test_the_receiver_keeps_every_frame_as_it_was_sent(gms, store):
    frames = sorted(path.read_bytes() for path in gms.glob("cd11-*/frames/*"))
    configure(store, cd11={"port": 0, "stations": [{"name": "*"}]})
    with acquiring(store):
        for content in frames:
            with Peer(port_of(store), "") as peer:
                peer.send(content)
                assert decode_frame(content).sequence in peer.hear(Acknack).numbers
    assert sorted(contents_of(store.archive, store.view().each(FRAMES))) == frames
    assert store.view().count(SEGMENTS) == 58
