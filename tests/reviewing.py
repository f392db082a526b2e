"""A shift's work on whatever bulletin a store holds, and listings by which to tell two stores apart."""

import hashlib
from contextlib import closing

from obspy import UTCDateTime

from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from tests.analysts import Analyst


def review(cli, channel=None):
    """Edits the first event in two stages, and rejects the last if there are several."""
    with closing(SqliteDatabase(cli.folder / "ledger.sqlite")) as database:
        store = Store(database, cli.folder / "archive")
        first, second = Analyst(store, "first"), Analyst(store, "second")
        event, *others = first.events() or _built(cli, first)
        key, time = event["id"], UTCDateTime(event["preferred"]["location"]["time"])
        onset = event["preferred"]["associations"][0]
        arrived = UTCDateTime(onset["detection"]["time"])
        first.open(key)
        first.edit("retimeDetection", detectionId=onset["detectionId"], time=str(arrived + 0.2))
        first.edit("setUncertainties", detectionId=onset["detectionId"], timeSigmaS=0.3)
        first.edit("undo")
        first.edit("redo")
        first.edit("rejectEvent", eventId=key, rationale="a slip of the hand")
        first.edit("undo")
        if channel:
            first.edit("addDetection", channel=channel, time=str(arrived + 12))
        first.edit("relocate", eventId=key, restraints={"depthKm": 12})
        first.save(complete=True, note="the first onset was early")
        second.do("comment", eventId=key, text="agreed", feedback=True)
        for other in others[-1:]:
            second.open(other["id"])
            second.edit("rejectEvent", eventId=other["id"], rationale="a quarry's blast")
            second.save()
        if channel:
            span = f'start: "{arrived + 20}", end: "{arrived + 22}"'
            second.ask(
                f'mutation {{ createMask(channel: "{channel}", {span}, rationale: "a truck") {{ id }} }}'
            )
        first.ask(
            f'mutation {{ completeInterval(stage: "AL1", time: "{time}", forceReason: "late") {{ status }} }}'
        )
        cli("run")
        second.open(key, stage="AL2")
        second.edit("relocate", eventId=key, restraints={"depthKm": 15})
        second.save(complete=True)
        second.do("reopenEvent", eventId=key, reason="one more look")
        second.open(key, stage="AL2")
        second.edit("discardDraft")
    cli("run")


def _built(cli, analyst):
    """Where processing formed no event, from the strongest detection and those within ten seconds of it."""
    rows = cli.rows("detections")
    strongest = UTCDateTime(max(rows, key=lambda row: float(row["snr"]))["time"])
    analyst.open()
    analyst.edit(
        "buildEvent",
        detectionIds=[r["detection_id"] for r in rows if abs(UTCDateTime(r["time"]) - strongest) < 10],
    )
    return analyst.save()


def listings(cli):
    return {name: cli.rows(name) for name in ("events", "detections", "masks", "stations")}


def fingerprint(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
