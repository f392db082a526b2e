import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import DataEncoding

from seisledger.formats.miniseed_headers import find_records
from seisledger.formats.miniseed_samples import _decode_steim, decode_run, faults_in
from tests.unit.formats.samples import T0, records


def varied(seed, count):
    """Differences of every width that Steim-2 has, up to its limit of 30 bits."""
    random = np.random.default_rng(seed)
    bits = np.repeat(random.integers(0, 28, count), 9)[:count]
    return (random.uniform(-1, 1, count) * 2.0**bits).astype(np.int32)


def written(samples, length=512, version=2, encoding=DataEncoding.STEIM2):
    return b"".join(records(samples, T0, 20.0, version=version, length=length, encoding=encoding))


def fast(content):
    run = find_records(content)
    samples = np.empty(run["count"].sum())
    return samples if _decode_steim(content, run, samples) else None


@given(seed=st.integers(0, 10**6), count=st.integers(1, 3000), length=st.sampled_from([256, 512, 4096]))
def test_it_decodes_what_libmseed_wrote(seed, count, length):
    samples = varied(seed, count)
    assert np.array_equal(fast(written(samples, length)), samples)


@settings(max_examples=500)
@given(seed=st.integers(0, 20), place=st.integers(64, 255), flip=st.integers(1, 255))
def test_it_accepts_damaged_frames_only_as_libmseed_does(seed, place, flip):
    record = bytearray(written(varied(seed, 60), 256)[:256])
    record[place] ^= flip
    content = bytes(record)
    run = find_records(content)
    if (samples := fast(content)) is not None:
        assert np.array_equal(samples, decode_run(content, run))
        assert not faults_in(content, run)


def test_long_runs_of_other_kinds_are_left_to_libmseed():
    samples = varied(0, 40_000)
    for content in (written(samples, version=3), written(samples, encoding=DataEncoding.STEIM1)):
        assert fast(content) is None
        assert np.array_equal(decode_run(content, find_records(content)), samples)
