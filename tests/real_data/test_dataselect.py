"""What dataselect sends of real files, as ObsPy reads it, against the files' own samples."""

import io
import warnings

import numpy as np
import obspy

from seisledger.domain.time import Span
from seisledger.formats.items import Chunk
from seisledger.formats.miniseed_serving import Archived, served
from seisledger.formats.reading import decode_chunk, read_file


def test_the_middle_of_each_kind_of_recording(shared_data):
    waveforms, formats = shared_data / "waveforms", set()
    by_folder = {
        p.parent: p for pattern in ("**/*.mseed", "**/*.SAC") for p in sorted(waveforms.glob(pattern))
    }
    frames = sorted((shared_data / "gms").glob("*/frames/L*.bin"))
    for path in [*by_folder.values(), *frames]:
        chunk = next(item for item in read_file(path) if isinstance(item, Chunk))
        whole = decode_chunk(chunk.format, chunk.content, chunk.channel)[0]
        part = whole.part(len(whole.samples) // 3, len(whole.samples) * 2 // 3)
        half_ns = round(5e8 / part.sample_rate_hz)
        archived = Archived(chunk.format, Span(chunk.start_ns, chunk.end_ns), chunk.content)
        sent = served([archived], chunk.channel, Span(part.start_ns - half_ns, part.end_ns - half_ns), "B")
        with warnings.catch_warnings(action="error"):
            found = obspy.read(io.BytesIO(b"".join(sent)), "MSEED")
        assert [trace.id for trace in found] == [chunk.channel], path
        assert np.array_equal(found[0].data, part.samples), path
        assert abs(found[0].stats.starttime.ns - part.start_ns) < half_ns, path
        assert np.isclose(found[0].stats.sampling_rate, part.sample_rate_hz, rtol=1e-6), path
        formats.add(chunk.format)
    assert len(formats) == 3
