import obspy
import pytest

import seisledger
from tests.command_line import CommandLine


@pytest.mark.parametrize(
    "pattern", ["local-corinth-2010/stations.xml", "teleseism-japan-2021/responses/RESP.*"]
)
def test_responses_are_those_of_the_imported_files(shared_data, tmp_path, pattern):
    files = sorted((shared_data / "waveforms").glob(pattern))
    CommandLine(tmp_path)("import", *files, *files[0].parents[1].glob("stations.csv"))
    with seisledger.open(tmp_path) as ledger:
        ours = ledger.inventory()
    theirs = {
        (
            f"{network.code}.{station.code}.{channel.location_code}.{channel.code}",
            (channel.start_date + 1).ns,
        ): channel.response
        for file in files
        for network in obspy.read_inventory(file)
        for station in network
        for channel in station
    }
    assert theirs
    for (name, time_ns), response in theirs.items():
        assert ours.get_response(name, obspy.UTCDateTime(ns=time_ns)) == response
