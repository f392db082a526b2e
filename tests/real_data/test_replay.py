import json

import obspy
import pytest

import seisledger
from tests.command_line import CommandLine
from tests.reviewing import listings, review


@pytest.mark.parametrize(
    ("name", "threshold"),
    [
        ("local-corinth-2010", "detection.threshold=40"),
        ("regional-germany-ml", "detection.threshold=40"),
        ("array-grf-1991", "array-detection.threshold=1000"),
    ],
)
def test_a_replay_is_identical_and_a_raised_threshold_is_not(shared_data, tmp_path, name, threshold):
    folder, cli = shared_data / "waveforms" / name, CommandLine(tmp_path / "store")
    cli("run", *folder.glob("*.mseed"), folder / "stations.xml", *folder.glob("velocity.csv"))
    review(cli)
    assert "left out" not in cli("replay", "--to", tmp_path / "again", "--analysts").stderr
    assert listings(CommandLine(tmp_path / "again")) == listings(cli)
    cli("compare", "now", tmp_path / "again", "--check")

    cli("replay", "--to", tmp_path / "raised", "--set", threshold)
    found = json.loads(cli("compare", "Auto Network", tmp_path / "raised", "--format", "json").stdout)
    print(name, {k: v for k, v in found.items() if k != "events"})
    assert found["missed"] + found["shifted"] > 0
    assert len(CommandLine(tmp_path / "raised").rows("detections")) < len(cli.rows("detections"))


@pytest.mark.parametrize("pattern", ["local-corinth-2010/stations.xml", "teleseism-japan-2021/responses/*"])
def test_responses_are_those_of_the_imported_files(shared_data, tmp_path, pattern):
    files = sorted((shared_data / "waveforms").glob(pattern))
    CommandLine(tmp_path)("import", *files, *files[0].parents[1].glob("stations.csv"))
    with seisledger.open(tmp_path) as ledger:
        ours = ledger.inventory()
    checked = 0
    for file in files:
        for network in obspy.read_inventory(file):
            for station in network:
                for channel in station:
                    name = f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
                    assert ours.get_response(name, channel.start_date + 1) == channel.response
                    checked += 1
    assert checked
