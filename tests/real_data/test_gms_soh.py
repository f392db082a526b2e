"""GMS's own configuration tree, stations and frames, together."""

import json

import pytest

from seisledger.domain.soh import FLAGS
from seisledger.domain.time import iso, parse_iso
from tests.command_line import CommandLine


@pytest.fixture(scope="module")
def gms(shared_data):
    return shared_data / "gms"


@pytest.fixture(scope="module")
def cli(gms, tmp_path_factory):
    cli = CommandLine(tmp_path_factory.mktemp("store"))
    stations = gms / "stations-pi16" / "data"
    cli("import", stations / "GERES", stations / "KEST", *(gms / "cd11-pi7" / "frames").glob("GERES*"))
    cli.loading = cli("config", "load", gms / "config-pi16").stderr
    return cli


def test_the_tree_says_what_is_not_used_and_sets_nothing_of_acquisitions(cli, gms, tmp_path):
    unused = cli.loading.partition("not used: ")[2].strip().split(", ")
    used = {folder.name for folder in (gms / "config-pi16" / "processing").iterdir()} - set(unused)
    assert len(used) == 12
    assert all(name.startswith(("soh-control", "ui.soh", "acei")) for name in used)
    assert "global.cd11.station-parameters" in unused
    untouched = CommandLine(tmp_path)
    (tmp_path / "soh.json").write_text("[]")
    untouched("config", "load", tmp_path / "soh.json")
    assert cli("config", "get", "acquisition").stdout == untouched("config", "get", "acquisition").stdout


def test_one_real_frame_under_gms_rules(cli):
    at = iso(parse_iso("2018-04-02T06:00:00"))
    state = cli.query(
        """query($at: Time) { stateOfHealth(at: $at) { groups { group capability stations } stations {
        station status meanMissingPercent channels { channel monitors { monitor value status } } } } }""",
        at=at,
    )["stateOfHealth"]
    assert state["groups"] == [
        {"group": name, "capability": "BAD", "stations": ["GERES", "KEST"]} for name in ("ALL", "PS")
    ]
    geres, kest = state["stations"]
    assert (kest["status"], kest["meanMissingPercent"], len(kest["channels"])) == ("BAD", 100, 3)
    element = next(channel for channel in geres["channels"] if channel["channel"] == ".GEA3..SHZ")
    readings = {each["monitor"]: (each["value"], each["status"]) for each in element["monitors"]}
    assert readings["MISSING"] == (pytest.approx(100 * 59 / 60), "BAD")
    assert readings["TIMELINESS"] == (590.025, "MARGINAL")
    assert {flag: readings[flag] for flag in FLAGS if readings[flag][0]} == {
        "ENV_VAULT_DOOR_OPENED": (100, "BAD")
    }


def test_flags_agree_with_sandias_record_for_plca(gms, tmp_path):
    cli = CommandLine(tmp_path)
    cli("import", *(gms / "cd11-pi16" / "frames").glob("PLCA*"))
    fields = "channel monitor start end raised"
    ours = {
        (
            f"PLCA.{site}.{own['channel'][-3:]}",
            own["monitor"],
            parse_iso(own["start"]),
            parse_iso(own["end"]),
            own["raised"],
        )
        for site in ("PLCA1", "PLCAB")
        for own in cli.query(
            f'{{ all: environmentIntervals(station: "{site}", includeLowered: true) {{ {fields} }} }}'
        )["all"]
    }
    theirs = {
        (
            own["channelName"],
            f"ENV_{own['type']}",
            parse_iso(own["startTime"]),
            parse_iso(own["endTime"]),
            own["status"],
        )
        for own in json.loads((gms / "cd11-pi16" / "expected" / "PLCA-soh-acei.json").read_text())
        if own["valueType"] == "boolean"
    }
    assert len(ours) == 64
    assert ours == theirs
