"""Parts of the real pick streams and recordings; benchmarks/accuracy_association.py runs them whole."""

import random

import pytest

from benchmarks.accuracy_association import CEUS, GLOBAL, ITALY, required, scrambled, write_picks
from benchmarks.running import matches, read_rows
from tests.command_line import CommandLine


def before(rows, time):
    return [row for row in rows if row["time"] < time]


def bulletin(stream, data, folder, *pieces):
    folder.mkdir()
    cli = CommandLine(folder / "store")
    for number, piece in enumerate(pieces):
        found = cli.rows("run", write_picks(folder / f"{number}.csv", piece), *stream.metadata(data))
    return found


def catalogue(stream, data, end):
    return before(read_rows(stream.folder(data) / "events.csv"), end)


def test_an_hour_in_italy_and_the_same_scrambled(shared_data, tmp_path):
    end = "2016-10-14T01"
    picks = before(ITALY.picks(shared_data), end)
    found = bulletin(ITALY, shared_data, tmp_path / "real", picks)
    assert len(ITALY.matches(shared_data, found)) == len(catalogue(ITALY, shared_data, end))
    assert len(found) >= len(before(read_rows(ITALY.folder(shared_data) / "real_detections.csv"), end))
    assert len(bulletin(ITALY, shared_data, tmp_path / "scrambled", scrambled(picks))) <= 0.02 * len(found)


@pytest.mark.long
def test_the_bulletin_does_not_depend_on_how_picks_arrive(shared_data, tmp_path):
    picks = before(ITALY.picks(shared_data), "2016-10-14T00:15")
    shuffled = random.Random(0).sample(picks, len(picks))
    third = len(picks) // 3
    deliveries = {
        "at once": [picks],
        "in order": [picks[:third], picks[third : 2 * third], picks[2 * third :]],
        "backwards": [picks[2 * third :], picks[third : 2 * third], picks[:third]],
        "shuffled": [shuffled[:third], shuffled[third : 2 * third], shuffled[2 * third :]],
    }
    first, *others = (
        [row | {"event_id": ""} for row in bulletin(ITALY, shared_data, tmp_path / name, *pieces)]
        for name, pieces in deliveries.items()
    )
    assert len(first) > 5
    assert others == [first] * len(others)


@pytest.mark.long
def test_the_first_weeks_in_the_central_us(shared_data, tmp_path):
    end = "2017-02-15"
    found = bulletin(CEUS, shared_data, tmp_path / "real", before(CEUS.picks(shared_data), end))
    assert len(CEUS.matches(shared_data, found)) == len(catalogue(CEUS, shared_data, end)) >= 3


@pytest.mark.long
def test_two_hours_of_the_world(shared_data, tmp_path):
    found = bulletin(
        GLOBAL, shared_data, tmp_path / "real", before(GLOBAL.picks(shared_data), "2024-03-14T02:15")
    )
    pairs = GLOBAL.matches(shared_data, found)
    assert required(pair.reference for pair in pairs) == required(
        catalogue(GLOBAL, shared_data, "2024-03-14T02")
    )
    assert len(pairs) >= 0.9 * len(found)


def test_a_nuclear_test_is_one_event(shared_data, tmp_path):
    folder = shared_data / "waveforms/regional-dprk-2017"
    found = CommandLine(tmp_path).rows("run", folder / "waveforms.mseed", folder / "stations.csv")
    assert len(found) == len(matches(found, read_rows(folder / "events.csv"), seconds=10, km=15)) == 1


@pytest.mark.long
def test_a_great_earthquake_is_one_event(shared_data, tmp_path):
    folder = shared_data / "waveforms/teleseism-kaikoura-2016"
    found = CommandLine(tmp_path).rows("run", folder / "waveforms.mseed", folder / "stations.csv")
    # The records end with the P waves of an aftershock (ComCat us10007795, M 6.5, at 11:32:06).
    found = before(found, "2016-11-13T11:31")
    assert len(found) == len(matches(found, read_rows(folder / "events.csv"), seconds=50, km=100)) == 1


def test_a_teleseism_crossing_an_array_makes_no_event(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/array-grf-1991", CommandLine(tmp_path)
    assert cli.rows("run", folder / "waveforms.mseed", folder / "stations.xml") == []
    assert len(cli.rows("detections")) > 19
