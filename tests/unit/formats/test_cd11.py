import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisledger.domain.ranges import Ranges
from seisledger.domain.reception import Fault
from seisledger.domain.time import SECOND, parse_iso
from seisledger.formats.cd11 import canadian
from seisledger.formats.cd11.chunks import decode, flags_in, parts_in
from seisledger.formats.cd11.control import (
    MOST_GAPS,
    Acknack,
    Alert,
    Command,
    Connection,
    Options,
    decode_payload,
)
from seisledger.formats.cd11.data import Data, subframe_of
from seisledger.formats.cd11.fields import BadFrame, time_field, time_of
from seisledger.formats.cd11.frames import Frame, FrameCutter, FrameType, decode_frame
from seisledger.formats.cd11.status import Status, StatusFlag
from seisledger.formats.items import BadFile, Chunk, Damage
from seisledger.formats.reading import read_file

START = parse_iso("2024-12-31T23:59:50")
RUNS = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=8)


def subframe(start_ns=START, location="", count=40, **more):
    return subframe_of("SITE", "BHZ", location, start_ns, count / 10, np.arange(count) ** 2 - 99, **more)


def data_frame(*subframes, sequence=1):
    payload = Data(START, 10_000, subframes or (subframe(),)).encode()
    return Frame(FrameType.DATA, "STA", payload, sequence=sequence).encode()


@given(st.integers(2, 32), st.integers(1, 130), st.integers(0, 99))
def test_compression_loses_nothing(bits, count, seed):
    samples = np.random.default_rng(seed).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), count, np.int32)
    assert canadian.decompress(canadian.compress(samples), count).tolist() == samples.tolist()


def test_full_scale_swings_survive():
    samples = np.array([2**31 - 1, -(2**31), 0, -(2**31), 2**31 - 1] * 4, np.int32)
    assert canadian.decompress(canadian.compress(samples, 0), 20).tolist() == samples.tolist()


def test_the_coarse_scale_is_laid_out_as_documented():
    # Differences 2**18, then zeros: one group of 20 bits and four of 4.
    content = bytes.fromhex("c000" + "00000007" + "40000" + "00000" * 3 + "0000" * 4)
    samples = 7 + 2**18 * np.arange(20, dtype=np.int32)
    assert canadian.compress(samples) == content
    assert canadian.decompress(content, 20).tolist() == samples.tolist()


@pytest.mark.parametrize(
    ("data_type", "data"),
    [
        ("s4", "fffffffe00000102"),
        ("s3", "fffffe000102"),
        ("s2", "fffe0102"),
        ("i4", "feffffff02010000"),
        ("i2", "feff0201"),
    ],
)
def test_raw_types(data_type, data):
    raw = subframe(count=2)._replace(data_type=data_type, data=bytes.fromhex(data))
    assert raw.samples().tolist() == [-2, 258]
    assert raw.uncompressed() == raw


@pytest.mark.parametrize("is_signed", [False, True])
def test_wrapped_cd_one(is_signed):
    plain = subframe()
    wrapped = plain._replace(
        data_type="CD", is_signed=is_signed, data=bytes(20 + 40 * is_signed) + plain.data
    )
    assert wrapped.samples().tolist() == plain.samples().tolist()


PAYLOADS = [
    (FrameType.CONNECTION_REQUEST, Connection("LPAZ", address="10.1.2.3", port=65535)),
    (FrameType.CONNECTION_RESPONSE, Connection("IDC", "IDC", "10.1.2.4", 8100, "10.1.2.5", 8101)),
    (FrameType.OPTION_REQUEST, Options(((1, b"LPAZ\0"), (7, b"")))),
    (FrameType.OPTION_RESPONSE, Options(())),
    (FrameType.ACKNACK, Acknack("LPAZ:0", 1, 2**60, ((3, 5), (9, 2**51)))),
    (FrameType.ALERT, Alert("closing")),
    (FrameType.COMMAND_REQUEST, Command("LPAZ", "LPAZ1", "SHZ", "", START, "calibrate")),
    (FrameType.COMMAND_RESPONSE, Command("LPAZ", "LPAZ1", "SHZ", "", START, "calibrate", "ok")),
    (FrameType.DATA, Data(START, 10_000, (subframe(), subframe(count=7)), b"")),
]


@pytest.mark.parametrize(("kind", "payload"), PAYLOADS)
def test_each_type_decodes_to_what_was_encoded(kind, payload):
    frame = Frame(kind, "STA", payload.encode(), sequence=2**63, key_id=7, signature=b"12345")
    assert decode_frame(frame.encode()) == frame
    assert decode_payload(frame) == payload


def test_a_command_response_may_lack_filler():
    command = PAYLOADS[7][1]
    bare = command.encode()[:40] + struct.pack(">i9si2s", 9, b"calibrate", 2, b"ok")
    assert decode_payload(Frame(FrameType.COMMAND_RESPONSE, "STA", bare)) == command


@given(
    st.sampled_from(PAYLOADS),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=4),
    st.integers(0, 999),
)
def test_a_damaged_payload_is_decoded_or_refused(sample, changes, length):
    kind, payload = sample[0], bytearray(sample[1].encode())
    for place, value in changes:
        payload[place % len(payload)] = value
    frame = Frame(kind, "STA", bytes(payload[:length]))
    with suppress(BadFrame):
        decode_payload(frame)
    parts, _ = parts_in(frame)
    for chunk, each in parts:
        assert len(decode(chunk.content, chunk.channel)[0].samples) == each.sample_count


@given(st.integers(0, 10**6))
def test_any_flipped_bit_is_noticed(bit):
    content = bytearray(data_frame())
    content[bit // 8 % len(content)] ^= 1 << bit % 8
    with pytest.raises(BadFrame):
        decode_frame(bytes(content))


@given(st.integers(1, 500))
def test_a_stream_is_cut_alike_however_it_arrives(size):
    frames = [
        Frame(kind, "STA", payload.encode(), signature=b"x" * kind).encode() for kind, payload in PAYLOADS
    ]
    stream, cutter, found = b"".join(frames), FrameCutter(), []
    for start in range(0, len(stream), size):
        cutter.feed(stream[start : start + size])
        found += iter(cutter.take, None)
    assert found == frames


@pytest.mark.parametrize("length", [-1, 35, 2**31 - 1])
def test_an_absurd_length_is_refused_from_its_first_bytes(length):
    cutter = FrameCutter()
    cutter.feed(struct.pack(">ii", 5, length))
    with pytest.raises(BadFrame) as refusal:
        cutter.take()
    assert refusal.value.fault == Fault.LENGTH


def test_times():
    assert time_field(START + 999_600_000) == b"2024366 23:59:51.000"
    assert time_of(b"2024366 23:59:50.25\0") == START + SECOND // 4
    for text, fault in {
        b"2016366 23:59:60.000": Fault.SECOND_60,
        b"2023366 00:00:00.000": Fault.TIME,
        b"2023000 00:00:00.000": Fault.TIME,
        b"9999999 00:00:00.000": Fault.TIME,
        b"0000001 00:00:00.000": Fault.TIME,
    }.items():
        with pytest.raises(BadFrame) as refusal:
            time_of(text)
        assert refusal.value.fault == fault


@given(RUNS, RUNS)
def test_ranges_behave_like_sets(added, removed):
    def members(runs):
        return {number for run in runs for number in range(*run)}

    ranges = Ranges(added).without(Ranges(removed))
    assert {n for n in range(41) if n in ranges} == members(ranges) == members(added) - members(removed)
    assert all(start < stop for start, stop in (*ranges, *ranges.gaps()))
    assert list(Acknack.of("A:0", ranges).numbers) == list(ranges)


def test_an_acknack_never_claims_what_is_missing():
    assert Acknack.of("A:0", Ranges([(1, 3), (5, 7)])) == Acknack("A:0", 1, 6, ((3, 5),))
    ranges = Ranges((n, n + 1) for n in range(0, 3000, 2))
    acknack = Acknack.of("A:0", ranges)
    assert len(acknack.gaps) == MOST_GAPS
    assert not acknack.numbers.without(ranges)


def test_a_country_is_no_location_unless_it_tells_channels_apart():
    def channels(*locations):
        frame = decode_frame(data_frame(*(subframe(location=each) for each in locations)))
        return [part.chunk.channel for part in parts_in(frame, "XX")[0]]

    assert channels("US") == ["XX.SITE..BHZ"]
    assert channels("00") == ["XX.SITE.00.BHZ"]
    assert channels("AA", "BB") == ["XX.SITE.AA.BHZ", "XX.SITE.BB.BHZ"]


def test_flags_about_samples_become_masks():
    flags = StatusFlag.CLIPPED | StatusFlag.ZEROED_DATA | StatusFlag.VAULT_DOOR_OPENED
    content = subframe(status=Status(flags)).encode() + subframe(START + 10 * SECOND).encode()
    assert [flag[:2] for flag in flags_in(content)] == [
        ("flat", subframe().span),
        ("clipped", subframe().span),
    ]


def test_a_damaged_file_loses_only_the_damaged_frame(tmp_path):
    frames = [data_frame(subframe(START - n * 10 * SECOND), sequence=n) for n in range(3)]
    path = tmp_path / "frames"
    path.write_bytes(frames[0] + frames[1][:-20] + frames[2])
    chunk, damage = read_file(path)
    assert isinstance(chunk, Chunk) and isinstance(damage, Damage)
    assert [trace.start_ns for trace in decode(chunk.content, "")] == [START - 20 * SECOND, START]
    assert f"byte {len(frames[0])}" in damage.message
    path.write_bytes(frames[0][:-1] + b"?")
    with pytest.raises(BadFile, match="CRC"):
        list(read_file(path))
