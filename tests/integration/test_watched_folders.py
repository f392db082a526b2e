"""Watched folders and SDS archives."""

import json
from pathlib import Path

import pytest

from seisledger.domain.time import HOUR, to_datetime
from seisledger.projections.models import SEGMENTS, STATIONS
from seisledger.simulation.packets import deliveries
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation
from seisledger.simulation.streaming import seedlink_records
from tests import small_network
from tests.acquiring import acquiring, configure, counters, eventually, wait_for_counters, wait_for_state

SIMULATION = Simulation(Plan(stations=2, events_per_day=0))
START = SIMULATION.plan.start_ns
RECORDS = [r for d in deliveries(SIMULATION, 10**10, START + 4 * 10**10) for r in seedlink_records(d.blocks)]
ONE, TWO = (
    b"".join(r.content for r in RECORDS if r.station == station and r.channel.endswith("Z"))
    for station in ("SY_S001", "SY_S002")
)
QUICK = {"poll_s": 0.05, "settle_s": 0.2}


@pytest.fixture
def database_url():
    return None


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def stored(store):
    """Every byte as often as it was stored."""
    segments = sorted(store.view().each(SEGMENTS), key=lambda segment: (segment.channel, segment.start_ns))
    return b"".join(store.archive.content(segment) for segment in segments)


def append(path, content):
    with path.open("ab") as file:
        file.write(content)


def test_a_growing_file_is_read_once_whole_record_by_whole_record(store, folder):
    configure(store, folders=[{"path": str(folder), "poll_s": 0.05, "settle_s": 3600}])
    append(folder / "day", ONE[:700])
    append(folder / "other.part", TWO)
    append(folder / "half.csv", b"network,station,latitude,longitude\nXX,A,10,2")
    with acquiring(store):
        eventually(lambda: stored(store) == ONE[:512])
        append(folder / "day", ONE[700:1100])
        eventually(lambda: stored(store) == ONE[:1024])
    append(folder / "day", ONE[1100:])
    with acquiring(store):
        eventually(lambda: stored(store) == ONE)
        (folder / "other.part").rename(folder / "other")
        eventually(lambda: stored(store) == ONE + TWO)
    assert not store.view().count(STATIONS)
    assert set(counters(store, f"folder {folder}")) == {"reads", "bytes"}


def test_other_files_are_read_once_settled_and_bad_ones_reported(store, folder):
    configure(store, folders=[{"path": str(folder / "later")} | QUICK])
    name = f"folder {folder / 'later'}"
    with acquiring(store):
        eventually(lambda: (found := wait_for_state(store, name, "disconnected")) and found.detail)
        (folder / "later" / "deep").mkdir(parents=True)
        (folder / "later" / "notes.txt").write_text("not data")
        (folder / "later" / "cut").write_bytes(ONE[:600])
        small_network.write_stations(folder / "later" / "deep" / "stations.csv")
        wait_for_counters(store, name, {"malformed": 1, "bad-length": 1, "reads": 2})
        (folder / "later" / "cut").write_bytes(TWO)
        eventually(lambda: stored(store) == ONE[:512] + TWO)
    assert store.view().count(STATIONS) == len(small_network.STATIONS)


def test_a_station_that_is_off_is_read_once_it_is_on_again(store, cli, folder):
    cli("switch", "SY.S002", "--acquisition", "off", "--reason", "test")
    configure(store, folders=[{"path": str(folder)} | QUICK])
    (folder / "both").write_bytes(ONE + TWO)
    with acquiring(store):
        wait_for_counters(store, f"folder {folder}", {"disabled-station": 1})
        assert stored(store) == ONE
        cli("switch", "SY.S002", "--acquisition", "on", "--reason", "test")
        eventually(lambda: stored(store) == ONE + TWO)


def test_an_sds_archive_is_followed_for_recent_days_and_chosen_channels(open_store, folder):
    def day_file(station, days_ago):
        day = to_datetime(START - days_ago * 24 * HOUR)
        path = folder / f"{day:%Y}/SY/{station}/BHZ.D/SY.{station}..BHZ.D.{day:%Y.%j}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    store = open_store(clock=lambda: START + HOUR)
    configure(store, sds=[{"path": str(folder), "channels": ["SY.S001.*"], "days": 2} | QUICK])
    append(day_file("S001", 3), TWO)
    append(day_file("S002", 0), TWO)
    append(day_file("S001", 0), ONE[:1024])
    with acquiring(store):
        eventually(lambda: stored(store) == ONE[:1024])
        append(day_file("S001", 0), ONE[1024:])
        eventually(lambda: stored(store) == ONE)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"folders": [{"path": "relative"}]}, "must be absolute"),
        ({"cd11": {"port": 70000}}, "65535"),
        ({"cd11": {"stations": [{"name": "A"}, {"name": "A"}]}}, "listed twice"),
        ({"seedlink": [{"address": "localhost", "streams": ["*"]}]}, "HOST:PORT"),
        ({"seedlink": [{"address": "localhost:1", "streams": ["GE_A\r\nBYE"]}]}, "not like GE_WLF"),
        (
            {"seedlink": [{"address": "localhost:1", "streams": ["*"], "credentials": "me:pw"}]},
            "never the secret",
        ),
    ],
)
def test_a_bad_configuration_is_refused(cli, tmp_path, parameters, cause):
    option = {"name": "default", "constraints": [{"constraintType": "DEFAULT"}], "parameters": parameters}
    (tmp_path / "acquisition.json").write_text(json.dumps(option))
    assert cause in cli("config", "load", tmp_path / "acquisition.json", status=1).stderr


def test_the_manuals_example_loads(cli, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "acquisition.md").read_text()
    (tmp_path / "acquisition.json").write_text(page.split("```json")[1].split("```")[0])
    cli("config", "load", tmp_path / "acquisition.json")
    assert json.loads(cli("config", "get", "acquisition").stdout)["cd11"]["port"] == 8041
