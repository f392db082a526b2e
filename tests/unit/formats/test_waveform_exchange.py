"""IMS and CSS waveforms, and SAC files as we write them."""

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisledger.domain.errors import Refusal
from seisledger.formats.css.output import Database
from seisledger.formats.css.station_output import add_waveform
from seisledger.formats.ims import cm6
from seisledger.formats.ims.waveforms import block_of
from seisledger.formats.items import BadFile, Chunk
from seisledger.formats.reading import decode_chunk, read_file
from seisledger.formats.trace_output import miniseed_records
from seisledger.science.traces import Recording, Trace
from tests.unit.formats.bulletin_samples import T0

COUNTS = st.lists(
    st.integers(-(2**31), 2**31 - 1)
    | st.integers(-40, 40)
    | st.sampled_from([5 * 10**7, -(10**8), -5 * 10**7]),
    min_size=1,
    max_size=60,
)


def recording(samples):
    return Recording(Trace("XX.ABC.00.BHZ", T0, 40.0, np.array(samples, float)), None)


def samples_in(items):
    (chunk,) = (item for item in items if isinstance(item, Chunk))
    (trace,) = decode_chunk(chunk.format, chunk.content, chunk.channel)
    assert (trace.start_ns, trace.end_ns, trace.sample_rate_hz) == (T0, chunk.end_ns, 40)
    return trace.samples.tolist()


@given(COUNTS)
def test_cm6_and_its_checksum(counts):
    total = 0
    for count in counts:
        total = int(np.fmod(total + np.fmod(count, 10**8), 10**8))
    assert cm6.checksum(np.array(counts)) == abs(total)
    assert cm6.decode(cm6.encode(np.array(counts)), len(counts)).tolist() == counts


@given(COUNTS)
def test_any_counts_come_back_from_ims_and_miniseed(read, counts):
    assert samples_in(read(block_of(recording(counts)))) == counts
    assert (
        samples_in(read(b"".join(miniseed_records([recording(counts).trace], "XX.ABC.00.BHZ", True))))
        == counts
    )


@pytest.mark.filterwarnings("ignore:Checksum differs only in absolute value")
@pytest.mark.parametrize("size", [10**3, 10**7, 10**9])
def test_obspy_reads_our_ims_waveforms(write, size):
    counts = np.random.default_rng(1).integers(-size, size // 2, 500)
    (trace,) = obspy.read(write(block_of(recording(counts))), "GSE2", verify_chksum=True)
    assert (trace.id, trace.stats.gse2.auxid, trace.stats.starttime.ns) == ("XX.ABC..BHZ", "00", T0)
    assert trace.data.tolist() == counts.tolist()


def test_we_read_obspys_ims_waveforms(tmp_path):
    counts = np.random.default_rng(2).integers(-(10**4), 10**5, 500).astype(np.int32)
    header = {"station": "ABC", "sampling_rate": 40, "starttime": obspy.UTCDateTime(ns=T0)}
    obspy.Trace(counts, header).write(str(tmp_path / "file"), "GSE2")
    assert samples_in(read_file(tmp_path / "file")) == counts.tolist()


def test_ims_refuses_fractions_and_damage(read):
    with pytest.raises(Refusal, match="not in whole counts"):
        block_of(recording([0.5]))
    block = block_of(recording([1, 5, 9, 2]))
    for good, bad, cause in (
        (b"CHK2       17", b"CHK2       18", "do not give its checksum"),
        (b"CM6        4", b"CM6 99999999", "cut short, with 4 of its 99999999 samples"),
        (b"CHK2", b"", "without its CHK2 line"),
    ):
        with pytest.raises(BadFile, match=f"line 1: the waveform was left out: .*{cause}"):
            read(block.replace(good, bad))


@pytest.mark.parametrize("samples", [[1, -(2**31)], [0.5, 2], [0.1, 3]])
def test_css_holds_any_samples_exactly(tmp_path, samples):
    with Database(tmp_path, T0) as database:
        add_waveform(database, recording(samples))
    assert samples_in(read_file(tmp_path / "seisledger.wfdisc")) == samples
    (trace,) = obspy.read(tmp_path / "seisledger.wfdisc", "CSS")
    assert (trace.data.tolist(), trace.stats.starttime) == (samples, obspy.UTCDateTime(ns=T0))


def test_a_wfdisc_reads_24_bit_samples_and_only_within_its_folder(tmp_path):
    row = "ABC BHZ 1640995170.25 1 1 2021365 1640995170.3 {} 40.0 1.0 1.0 - o s3 - {} data.w 0 -1 20220101"
    (inner := tmp_path / "db").mkdir()
    (tmp_path / "data.w").write_bytes(b"\xff\xff\xfe\x01\x00\x00")
    (tmp_path / "a.wfdisc").write_text(row.format(2, "/elsewhere/2021"))
    assert samples_in(read_file(tmp_path / "a.wfdisc")) == [-2, 65536]
    for path, text, cause in (
        (inner / "a.wfdisc", row.format(2, ".."), "not in the table's folder"),
        (inner / "a.wfdisc", row.format(2, tmp_path), "not in the table's folder"),
        (tmp_path / "a.wfdisc", row.format(10**12, "."), "too short"),
    ):
        path.write_text(text)
        with pytest.raises(BadFile, match=f"line 1: .*{cause}"):
            list(read_file(path))
