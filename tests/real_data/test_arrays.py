import pytest
from obspy import UTCDateTime, read

from benchmarks.accuracy_arrays import (
    ILAR_AZIMUTH_DEG,
    ILAR_SLOWNESS_S_DEG,
    QUERY,
    flattened,
    on_beams,
    seconds,
)
from benchmarks.running import read_rows
from tests.command_line import CommandLine
from tests.small_network import write


def detections(cli):
    return flattened(cli.query(QUERY)["detections"]["nodes"])


def test_graefenberg(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/array-grf-1991", CommandLine(tmp_path)
    events = cli.rows("run", folder / "waveforms.mseed", folder / "stations.xml")
    assert [event for event in events if float(event["longitude"]) < 100] == []
    (predicted,) = read_rows(folder / "predicted.csv")
    own = [each for each in detections(cli) if each["channel"].startswith("GR.GR")]
    (p,) = (each for each in own if -60 < each["s"] - seconds(predicted["time"]) < 150)
    assert (p["channel"], p["phase"]) == ("GR.GRB2.BEAM.BHZ", "P")
    assert p["s"] == pytest.approx(seconds(predicted["time"]), abs=4)
    assert p["azimuthDeg"] == pytest.approx(float(predicted["back_azimuth_deg"]), abs=3)


def test_ilar_by_geometry_alone(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/array-ilar-2017", CommandLine(tmp_path / "store")
    (tmp_path / "stations.xml").write_text(
        (folder / "stations.xml").read_text().replace("ILAR Array", "Site")
    )
    start = UTCDateTime("2017-09-03T03:36:00")
    minutes = write(read(folder / "waveforms.mseed").slice(start, start + 480), tmp_path / "minutes.mseed")
    assert cli.rows("run", minutes, tmp_path / "stations.xml") == []
    assert cli.query("{arrays {basis}}")["arrays"] == [{"basis": "geometry"}]
    time_s = seconds(read_rows(folder / "predicted.csv")[0]["time"])
    (p,) = (each for each in detections(cli) if -2 < each["s"] - time_s < 30)
    assert p["azimuthDeg"] == pytest.approx(ILAR_AZIMUTH_DEG, abs=3)
    assert p["slownessSDeg"] == pytest.approx(ILAR_SLOWNESS_S_DEG, abs=0.5)


def test_brp(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/infrasound-brp-2012", CommandLine(tmp_path)
    assert cli.rows("run", *folder.glob("*.SAC")) == []
    for row in read_rows(folder / "reference_detections.csv"):
        (found,) = on_beams(detections(cli), seconds(row["time"]), seconds(row["time"]))
        assert found["azimuthDeg"] == pytest.approx(float(row["back_azimuth_deg"]), abs=4)
        assert found["trace_velocity_m_s"] == pytest.approx(float(row["trace_velocity_m_s"]), abs=20)


@pytest.mark.long
def test_bogoslof_without_coordinates(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/infrasound-bogoslof-2017", CommandLine(tmp_path)
    warnings = cli("run", folder / "waveforms.mseed", folder / "elements.csv").stderr
    assert "element AV.ADKI.02.BDF of array AV.ADKI is reversed" in warnings
    assert "wait" not in warnings
    found = detections(cli)
    assert sum(each["duration_s"] for each in found) > 250
    assert all(abs(each["azimuthDeg"] - 65) < 5 and each["reversed:AV.ADKI.02.BDF"] < -0.8 for each in found)
