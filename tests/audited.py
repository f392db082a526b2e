"""Stores with a past, made once for all the tests of proof. Tests that change one work on a copy."""

import json
from contextlib import closing, contextmanager

from cachetools import cached
from obspy import Stream

from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store
from tests import small_network
from tests.analysts import Analyst, arrival
from tests.command_line import CommandLine
from tests.forgery import copy_of

SECRET = "a hunch that stays private"


def _once(build):
    return cached({}, key=id)(build)


@contextmanager
def opened(cli):
    with closing(SqliteDatabase(cli.folder / "ledger.sqlite")) as database:
        yield Store(database, cli.folder / "archive")


@_once
def automatic(tmp_path_factory):
    """With a gap filled later, a spike, grouped picks, and a station that only a second look hears."""
    folder = tmp_path_factory.mktemp("automatic")
    cli, stream, start = CommandLine(folder / "store"), small_network.waveforms(), small_network.START
    stream.select(station="S2", component="N")[0].data[1000] = 2_000_000
    late = stream.select(station="S1").slice(start + 50, start + 80)
    early = Stream([trace for trace in stream if trace.stats.station != "S1"])
    early += stream.select(station="S1").cutout(start + 55, start + 75)
    stations = small_network.write_stations(folder / "stations.csv")
    picks = _reported(folder / "picks.csv", lambda station: station != "XX.S7")
    cli("run", stations, picks, small_network.write(early, folder / "early.mseed"))
    deaf = {"constraintType": "STRING", "criterion": "StationName", "value": ["S3"]}
    deaf["operator"] = {"type": "IN", "negated": False}
    option = {"name": "deaf", "constraints": [deaf], "parameters": {"threshold": 10_000}}
    (folder / "detection.json").write_text(json.dumps(option))
    cli("run", small_network.write(late, folder / "late.mseed"), "--config", folder / "detection.json")
    return cli


@_once
def reviewed(tmp_path_factory):
    """Ada has reviewed two events, and one has had late picks since. Bob has a draft of the third."""
    folder = tmp_path_factory.mktemp("reviewed")
    cli = copy_of(automatic(tmp_path_factory), folder / "store")
    _, first, second = (row["event_id"] for row in cli.rows("events"))
    with opened(cli) as store:
        ada, bob = Analyst(store, "ada"), Analyst(store, "bob")
        hypothesis = ada.open(first)["events"][0]["hypothesis"]
        retimed, replaced = arrival(hypothesis, "S0", "P"), arrival(hypothesis, "S4", "S")
        later = small_network.UTCDateTime(retimed["detection"]["time"]) + 0.04
        ada.edit("retimeDetection", detectionId=retimed["detectionId"], time=str(later))
        ada.edit("rejectDetection", detectionId=replaced["detectionId"], rationale="too early")
        ada.edit(
            "addDetection", channel="XX.S4..HHE", time=replaced["detection"]["time"], phase="S", eventId=first
        )
        ada.edit("relocate", eventId=first, restraints={"depthKm": 9})
        ada.save()
        hypothesis = ada.open("reported")["events"][0]["hypothesis"]
        ada.edit(
            "unassociate", eventId="reported", detectionIds=[arrival(hypothesis, "S2", "S")["detectionId"]]
        )
        ada.save()
        bob.open(second)
        bob.edit("rejectEvent", eventId=second, rationale=SECRET)
    cli("run", _reported(folder / "late.csv", lambda station: station == "XX.S7"))
    return cli


def _reported(path, is_wanted):
    picks = (pick for pick in small_network.picks() if pick[0] == 0 and is_wanted(pick[1]))
    rows = [f"reported,{station},{phase},{time - 86400},500,0.2" for _, station, phase, time in picks]
    path.write_text("\n".join(["event_id,station,phase,time,amplitude_nm,period_s", *rows]))
    return path
