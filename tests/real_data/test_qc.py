from collections import defaultdict

import pytest

from benchmarks.accuracy_qc import outcomes
from benchmarks.running import read_rows
from seisledger.domain.stations import station_of
from seisledger.domain.time import ALWAYS, parse_iso
from seisledger.formats.items import Chunk
from seisledger.formats.reading import decode_chunk, read_file
from seisledger.science.masking import ByKind
from seisledger.science.merging import merge
from seisledger.science.qc import ChannelData, StandardCheck


def blocking_masks(folder):
    pieces = defaultdict(lambda: defaultdict(list))
    for path in (
        p for pattern in ("*.mseed", "*.SAC", "waveforms/**/*") for p in folder.glob(pattern) if p.is_file()
    ):
        for chunk in (item for item in read_file(path) if isinstance(item, Chunk)):
            own = pieces[path, station_of(chunk.channel)][chunk.channel]
            own += decode_chunk(chunk.format, chunk.content, chunk.channel)
    assert pieces
    stations = (
        [ChannelData(name, merge(own, ALWAYS)) for name, own in each.items()] for each in pieces.values()
    )
    masks = (mask for channels in stations for mask in StandardCheck().masks(channels, ALWAYS))
    return [mask for mask in masks if mask.kind != "gap" and ByKind().blocks(mask.kind, "detection")]


@pytest.mark.parametrize(
    "name", ["local-ridgecrest-2019", "infrasound-brp-2012", "array-ilar-2017", "teleseism-kaikoura-2016"]
)
def test_sound_records_of_strong_signals_are_not_blocked(shared_data, name):
    assert blocking_masks(shared_data / "waveforms" / name) == []


def test_real_glitches_are_masked_and_manual_onsets_are_not(shared_data):
    folder = shared_data / "waveforms/local-nz-alpine"
    masks = blocking_masks(folder)
    assert sum(mask.channel.startswith("AF.LABE") for mask in masks) > 20
    assert [
        (row, mask)
        for row in read_rows(folder / "picks.csv")
        for mask in masks
        if mask.channel.split(".")[1] == row["station"]
        and mask.start_ns <= parse_iso(row["time"]) < mask.end_ns
    ] == []


@pytest.mark.long
def test_injected_faults_are_masked_and_cause_no_detection(shared_data):
    found = outcomes(shared_data / "waveforms/regional-dprk-2017", each=1)
    assert len(found) == 16
    assert [outcome for outcome in found if not outcome.is_masked or outcome.detections] == []
