import json
import math
import random
import statistics

import obspy
import pytest

from benchmarks.accuracy_waveforms import azimuth_errors_deg, first_motions, processed
from benchmarks.running import matches, read_rows
from seisledger.domain.time import SECOND, parse_iso
from tests.command_line import CommandLine
from tests.small_network import without_ids


def test_corinth(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/local-corinth-2010", CommandLine(tmp_path)
    bulletin = cli.rows(
        "run", *folder.glob("*.mseed"), folder / "stations.xml", "--velocity-model", folder / "velocity.csv"
    )
    found = matches(bulletin, read_rows(folder / "events.csv"), seconds=2, km=5)
    assert len(found) == 2
    assert all(2.2 < float(match.found["magnitude"]) < 3 for match in found)

    ours = [(row["station"].split(".")[1], parse_iso(row["time"])) for row in cli.rows("detections")]
    manual = [(row["station"], parse_iso(row["time"])) for row in read_rows(folder / "picks.csv")]
    near = sum(any(s == station and abs(t - time) < SECOND / 2 for s, t in ours) for station, time in manual)
    assert near >= 0.85 * len(manual)
    assert cli.rows("masks", "--kind", "spike") == []


def test_sac_headers_give_coordinates(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/infrasound-brp-2012", CommandLine(tmp_path)
    assert "wait" not in cli("run", *folder.glob("*.SAC")).stderr
    listed = [(row["station"], round(float(row["latitude"]), 4)) for row in cli.rows("stations")]
    assert listed == [
        (f"YJ.{row['station']}", float(row["latitude"])) for row in read_rows(folder / "stations.csv")
    ]


def test_a_gms_tree_loads_unchanged(shared_data, tmp_path):
    tree, cli = shared_data / "gms/config-pi16/processing", CommandLine(tmp_path)
    assert "not used: connman.station-parameters" in cli("config", "load", tree).stderr
    assert {row["name"] for row in cli.rows("config", "history")} == {
        folder.name for folder in tree.iterdir()
    }
    referring, target = (
        json.loads(cli("config", "get", name).stdout)
        for name in ("connman.station-parameters", "global.cd11.station-parameters")
    )
    assert target
    assert target.items() <= referring.items()


def test_an_array_beam_is_strongest_towards_the_source(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/array-grf-1991", CommandLine(tmp_path)
    channels = [
        f"GR.GR{group}{n}..BHZ"
        for group, count in zip("ABC", (4, 5, 4), strict=True)
        for n in range(1, count + 1)
    ]
    (tmp_path / "arrays.json").write_text(
        json.dumps({"parameters": {"arrays": {"GRF": {"channels": channels}}}})
    )
    cli("config", "load", tmp_path / "arrays.json")
    cli("import", folder / "waveforms.mseed", folder / "stations.xml")
    (predicted,) = read_rows(folder / "predicted.csv")
    document = """query($recipe: JSON) {
      waveform(recipe: $recipe, start: "1991-12-17T06:49:50Z", end: "1991-12-17T06:50:05Z") {
        unit traces { samples }
      }
    }"""

    def peak(turned_deg):
        azimuth_deg = float(predicted["back_azimuth_deg"]) + turned_deg
        steering = {
            "type": "beam",
            "azimuth_deg": azimuth_deg,
            "slowness_s_deg": float(predicted["slowness_s_deg"]),
        }
        recipe = {
            "array": "GRF",
            "filters": [{"plugin": "library", "name": "teleseismic"}],
            "combine": steering,
        }
        beam = cli.query(document, recipe=recipe)["waveform"]
        assert beam["unit"] == "m/s"
        return max(map(abs, beam["traces"][0]["samples"]))

    assert peak(0) > 1.5 * max(peak(90), peak(180), peak(270))


@pytest.mark.long
def test_first_motions_and_azimuths_against_the_references(shared_data):
    folder = shared_data / "waveforms/local-corinth-2010"
    agreeing = first_motions(processed(folder), folder)
    assert sum(agreeing) >= 0.8 * len(agreeing) >= 10
    folder = shared_data / "waveforms/regional-germany-ml"
    errors = azimuth_errors_deg(processed(folder), folder)
    assert len(errors) >= 10
    assert statistics.median(errors) < 10


@pytest.mark.long
def test_shuffled_packets_give_the_same_detections_to_the_sample(shared_data, tmp_path):
    folder = shared_data / "waveforms/local-corinth-2010"
    whole, packed = CommandLine(tmp_path / "whole"), CommandLine(tmp_path / "packed")
    metadata = folder / "stations.xml", folder / "velocity.csv"
    whole("run", folder / "20100120T081041.mseed", *metadata)
    packets = []
    for trace in obspy.read(folder / "20100120T081041.mseed"):
        start, step = trace.stats.starttime, trace.stats.delta
        packets += [
            trace.slice(start + t, start + t + 10 - step) for t in range(0, math.ceil(len(trace) * step), 10)
        ]
    random.Random(2).shuffle(packets)
    for number in range(2):
        obspy.Stream(packets[number::2]).write(tmp_path / f"{number}.mseed", format="MSEED")
        packed("run", tmp_path / f"{number}.mseed", *metadata)
    for listing in ("detections", "masks", "events"):
        assert without_ids(packed.rows(listing)) == without_ids(whole.rows(listing))
    assert len(whole.rows("detections")) > 30
