"""Recomputes real recordings with an analyst's edits on top, from the store and from a bundle.

python -m benchmarks.proof_real_data
"""

import tempfile
import time
from pathlib import Path

from obspy import UTCDateTime

from benchmarks.running import DATA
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


def show(folder, scratch):
    """A check that fails, or has a note, raises AssertionError."""
    cli = CommandLine(scratch / "store")
    model = [part for path in folder.glob("velocity.csv") for part in ("--velocity-model", path)]
    cli("run", *folder.glob("*.mseed"), folder / "stations.xml", *model)
    with audited.opened(cli) as store:
        event = review(Analyst(store, "ada"), cli)
    cli("run")
    began = time.process_time()
    report = cli("verify", "--recompute", "--strict").stdout
    print(f"{folder.name}, in {time.process_time() - began:.1f} s of CPU (target: all exactly)\n{report}")

    key, public, bundle = (scratch / file for file in ("key.pem", "public.pem", "event.zip"))
    public.write_text(cli("key", "create", key).stdout)
    cli("export", "--format", "evidence", event, "--key", key, "-o", bundle)
    report = CommandLine(scratch / "nowhere")("verify", bundle, "--public-key", public, "--strict").stdout
    print(f"its reviewed event, from a bundle of {bundle.stat().st_size / 1e6:.1f} MB\n{report}")


def main():
    for name in ("local-corinth-2010", "regional-germany-ml", "array-grf-1991"):
        with tempfile.TemporaryDirectory() as scratch:
            show(DATA / "waveforms" / name, Path(scratch))


if __name__ == "__main__":
    main()
