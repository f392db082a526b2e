"""Relocation, station corrections and the network's performance, on a made-up cluster of picks."""

import math
import random

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from tests import small_network
from tests.analysts import Analyst
from tests.audited import opened
from tests.command_line import CommandLine
from tests.forgery import copy_of
from tests.small_network import SPEEDS, START, STATIONS

_chance = random.Random(1)
PLACES = {f"e{n}": (40.02 + _chance.gauss(0, 0.01), 20.03 + _chance.gauss(0, 0.01)) for n in range(12)}
DELAYS_S = {"S0": 0.3, "S3": -0.2}


def picks(chance):
    for number, place in enumerate(PLACES.values()):
        # Each event lacks a station, so the delays pull each another way.
        for station in (name for index, name in enumerate(STATIONS) if index != number % len(STATIONS)):
            km = math.hypot(gps2dist_azimuth(*place, *STATIONS[station])[0] / 1000, 8)
            for phase, speed in SPEEDS.items():
                after_s = 600 * number + km / speed + DELAYS_S.get(station, 0) + chance.gauss(0, 0.003)
                yield number, f"XX.{station}", phase, START + after_s


def offsets_m(rows):
    """From the true places, but for what all share."""
    found = [np.subtract((float(r["latitude"]), float(r["longitude"])), PLACES[r["event_id"]]) for r in rows]
    return np.linalg.norm((found - np.mean(found, axis=0)) * (111_000, 85_000), axis=1)


@pytest.fixture(scope="module")
def located(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    cli = CommandLine(folder / "store")
    files = small_network.write_picks(folder / "picks.csv", list(picks(random.Random(2))), list(PLACES))
    cli("run", files, small_network.write_stations(folder / "stations.csv"))
    return cli


@pytest.fixture
def cli(located, tmp_path):
    return copy_of(located, tmp_path / "store")


def test_double_differences_sharpen_a_cluster_and_can_be_proved(cli, tmp_path):
    before = cli.rows("events")
    moved = cli.rows("relocate", "--trial")
    assert cli.rows("events") == before
    assert np.median(offsets_m(moved)) < 60 < 150 < np.median(offsets_m(before))
    assert cli.rows("relocate") == moved
    assert offsets_m(cli.rows("events")) == pytest.approx(offsets_m(moved), abs=12)
    position = cli.position()
    cli("relocate")
    cli("run")
    assert cli.position() == position
    assert "std-" in cli("explain", "e3").stdout
    cli("verify", "--recompute", "--strict")
    cli("replay", "--to", tmp_path / "again")
    assert CommandLine(tmp_path / "again").rows("events") == cli.rows("events")


def test_a_master_stays_and_a_reviewed_event_is_only_offered_its_place(cli):
    with opened(cli) as store:
        Analyst(store, "ada").do("completeEvent", eventId="e5")
    before = {row["event_id"]: row for row in cli.rows("events")}
    asked = 'mutation { relocateEvents(masterEventId: "e1") { moves { eventId movedKm } } }'
    moved = {each["eventId"]: each["movedKm"] for each in cli.query(asked)["relocateEvents"]["moves"]}
    assert moved["e1"] == 0 < moved["e5"]
    after = {row["event_id"]: row for row in cli.rows("events")}
    assert [key for key in PLACES if after[key] == before[key]] == ["e1", "e5"]
    assert len(cli.query('{ event(id: "e5") { hypotheses { number } } }')["event"]["hypotheses"]) == 2


def test_too_little_gives_a_reason_and_no_number(cli):
    before = cli.rows("events")
    assert "too few stations" in cli("relocate", "--using", "S[01]", status=1).stderr
    assert "needs two located events" in cli("relocate", "e1", status=1).stderr
    assert "there is no event none" in cli("relocate", "--master", "none", status=1).stderr
    assert "no station shows a steady delay" in cli("station-corrections", status=1).stderr
    assert cli.rows("events") == before


def test_corrections_are_learned_from_reviews_which_are_counted(cli):
    with opened(cli) as store:
        ada, bea = Analyst(store, "ada"), Analyst(store, "bea")
        for key in list(PLACES)[:10]:
            ada.do("completeEvent", eventId=key)
        bea.open("e10")
        bea.edit("rejectEvent", eventId="e10", rationale="a blast")
        bea.save()
    counted = {row["analyst"]: row for row in cli.rows("performance", "review")}
    assert [(counted[k]["accepted"], counted[k]["rejected"]) for k in ("", "user:ada", "user:bea")] == [
        ("10", "1"),
        ("10", "0"),
        ("0", "1"),
    ]
    assert float(counted[""]["precision"]) == pytest.approx(10 / 11, abs=1e-3)

    residuals = {
        r["station"]: float(r["time_residual_s_median"]) for r in cli.rows("performance", "stations")
    }
    assert (min(residuals, key=residuals.get), max(residuals, key=residuals.get)) == ("XX.S3", "XX.S0")
    rms_s = float(cli.rows("events")[-1]["rms_s"])
    learned = {
        r["station"]: float(r["delay_s"]) for r in cli.rows("station-corrections") if r["phase"] == "P"
    }
    # The cluster's place has absorbed a part of each delay.
    assert DELAYS_S["S3"] < learned["XX.S3"] < -0.05 < 0.05 < learned["XX.S0"] < DELAYS_S["S0"]
    assert float(cli.rows("run")[-1]["rms_s"]) < rms_s / 2
    assert "learned by study std-" in cli("config", "history", "learned.prediction").stdout
    cli("verify", "--recompute")
