"""Screening on a nuclear test and on earthquakes."""

import pytest

from benchmarks.running import read_rows
from tests.command_line import CommandLine


def test_the_2017_nuclear_test_is_not_screened_out(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/regional-dprk-2017", CommandLine(tmp_path)
    cli("run", folder / "waveforms.mseed", folder / "stations.csv")
    (test,) = cli.rows("screen", "--end", "2017-09-03T03:31")
    assert test["category"] == "not-screened-out"
    assert float(test["p_s_score"]) < -2


@pytest.mark.parametrize(("name", "count"), [("isc-2010-01-01", 4), ("neic-2021", 1)])
@pytest.mark.long
def test_deep_earthquakes_are(shared_data, tmp_path, name, count):
    folder, cli = shared_data / "picks" / name, CommandLine(tmp_path)
    cli("run", folder / "arrivals.csv", folder / "stations.csv")
    deep = {row["event_id"] for row in read_rows(folder / "events.csv") if float(row["depth_km"]) > 70}
    by_depth = cli.rows("screen", "--category", "screened-out", "--criterion", 'combined=["depth"]')
    assert len(deep) == count
    assert deep <= {row["event_id"] for row in by_depth}
    shallow = {row["event_id"] for row in read_rows(folder / "events.csv") if float(row["depth_km"]) <= 10}
    assert shallow.isdisjoint(row["event_id"] for row in by_depth)
