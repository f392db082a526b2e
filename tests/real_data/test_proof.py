"""Real recordings with an analyst's edits on top are recomputed, from the store and from a bundle."""

import pytest
from obspy import UTCDateTime

from tests import audited
from tests.analysts import Analyst
from tests.command_line import CommandLine


def review(ada, cli):
    """Returns the event that she saved."""
    if events := cli.rows("events"):
        event = max(events, key=lambda row: float(row["magnitude"] or 0))["event_id"]
        first, *_, last = ada.open(event)["events"][0]["hypothesis"]["associations"]
        later = str(UTCDateTime(first["detection"]["time"]) + 0.05)
        ada.edit("retimeDetection", detectionId=first["detectionId"], time=later)
        ada.edit("setDefining", eventId=event, detectionIds=[last["detectionId"]], time=False)
        ada.edit("relocate", eventId=event, restraints={"depthKm": 7})
    else:
        # One array makes no event by itself, but its azimuth and slowness place one.
        beam = max(cli.rows("detections"), key=lambda row: (".BEAM." in row["channel"], float(row["snr"])))
        ada.open()
        ada.edit("addDetection", channel="GR.GRA1..BHZ", time=beam["time"], phase="P")
        event = ada.edit("buildEvent", detectionIds=[beam["detection_id"]])["events"][0]["id"]
        ada.edit("relocate", eventId=event, restraints={"depthKm": 126})
    ada.save(complete=True)
    return event


@pytest.mark.parametrize("name", ["local-corinth-2010", "regional-germany-ml", "array-grf-1991"])
def test_every_result_is_reproduced_exactly(shared_data, tmp_path, name):
    folder, cli = shared_data / "waveforms" / name, CommandLine(tmp_path / "store")
    model = [part for path in folder.glob("velocity.csv") for part in ("--velocity-model", path)]
    # Corinth's second file adds time to the test, and nothing else.
    cli("run", max(folder.glob("*.mseed")), folder / "stations.xml", *model)
    with audited.opened(cli) as store:
        event = review(Analyst(store, "ada"), cli)
    cli("run")
    assert "recomputed, all exactly" in cli("verify", "--recompute", "--strict").stdout

    key, public, bundle = (tmp_path / file for file in ("key.pem", "public.pem", "event.zip"))
    public.write_text(cli("key", "create", key).stdout)
    cli("export", "--format", "evidence", event, "--key", key, "-o", bundle)
    report = CommandLine(tmp_path / "nowhere")("verify", bundle, "--public-key", public, "--strict").stdout
    assert "recomputed, all exactly" in report
