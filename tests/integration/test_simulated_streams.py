import pytest

from tests.acquiring import acquiring, configure, port_of
from tests.command_line import CommandLine

NETWORK = ["--stations", 1, "--infrasound", 1, "--duration", "PT200S", "--faults-per-day", 1000, "--seed", 4]


@pytest.mark.parametrize("database_url", [None], ids=["sqlite"])
def test_cd11_brings_the_samples_that_the_files_hold(cli, store, tmp_path):
    from_files = CommandLine(tmp_path / "from-files")
    cli("simulate", "--out", tmp_path / "network", *NETWORK)
    from_files("import", tmp_path / "network")
    configure(store, cd11={"port": 0, "stations": [{"name": "*", "network": "SY"}]})
    with acquiring(store):
        sent = cli("simulate", "--cd11", port_of(store), "--speed", "inf", "--packet-seconds", 7, *NETWORK)
    assert "Every frame has been acknowledged" in sent.stderr
    for channel in ("SY.S001..BHN", "SY.I01E3..BDF"):
        asked = ("waveform", channel, "--start", "2024-03-13T23:59", "--end", "2024-03-14T00:05")
        samples = from_files(*asked).stdout.splitlines()
        assert len(samples) > 1000
        assert cli(*asked).stdout.splitlines() == samples
