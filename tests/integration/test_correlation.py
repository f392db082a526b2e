"""Templates on the small network, whose first earthquake comes again far too faintly to be detected."""

import json

import pytest

from tests import small_network
from tests.analysts import Analyst
from tests.audited import opened
from tests.command_line import CommandLine
from tests.forgery import copy_of
from tests.small_network import EVENTS, RATE, START, UTCDateTime

LATER_S, FAINTER = 60, 0.005
ORIGIN = EVENTS[0][0], *EVENTS[0][1:], 8


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder, stream = tmp_path_factory.mktemp("correlation"), small_network.waveforms()
    for trace in stream:
        signal = trace.slice(START + 60, START + 90).data * FAINTER
        trace.data[round((60 + LATER_S) * RATE) :][: len(signal)] += signal.round().astype("i4")
    cli = CommandLine(folder / "store")
    files = small_network.write(stream, folder / "w.mseed"), small_network.write_stations(folder / "s.csv")
    small_network.assert_both_found(cli.rows("run", *files))
    return cli


@pytest.fixture(scope="module")
def deepened(plain):
    cli = copy_of(plain, plain.folder.with_name("deepened"))
    (cli.match,) = cli.rows("correlate")
    return cli


@pytest.fixture
def copy(deepened, tmp_path):
    return copy_of(deepened, tmp_path / "store")


def test_correlate_adds_the_faint_event_with_its_templates_phases(deepened):
    first, faint, _ = deepened.rows("events")
    match = deepened.match
    assert (match["event_id"], match["outcome"], match["template"]) == (
        faint["event_id"],
        "new",
        first["event_id"],
    )
    assert UTCDateTime(faint["time"]) - UTCDateTime(first["time"]) == pytest.approx(LATER_S, abs=0.01)
    assert float(match["relative_magnitude"]) == pytest.approx(-2.3, abs=0.2)
    picks = {event["event_id"]: {} for event in (first, faint)}
    for row in deepened.rows("detections"):
        picks.get(row["event_id"], {})[row["station"], row["phase"]] = UTCDateTime(row["time"])
    assert len(picks[faint["event_id"]]) >= 12
    for key, time in picks[faint["event_id"]].items():
        assert time - picks[first["event_id"]][key] == pytest.approx(LATER_S, abs=0.05)
    position = deepened.position()
    assert deepened.rows("correlate") == [match]
    assert deepened.position() == position


@pytest.mark.long
def test_it_is_explained_recomputed_and_replayed(deepened, tmp_path):
    match = deepened.match
    explained = deepened("explain", match["event_id"]).stdout
    assert all(match[name] in explained for name in ("match_id", "template_id", "template"))
    assert match["event_id"] in deepened("dependents", match["template"]).stdout
    assert "match 1" in deepened("verify", "--recompute", "--strict").stdout
    deepened("replay", "--to", tmp_path / "again")
    assert CommandLine(tmp_path / "again").rows("matches") == [match]
    deepened("export", "--format", "evidence", match["event_id"], "-o", tmp_path / "event.zip")
    assert match["event_id"] in deepened("export", "--format", "quakeml").stdout


def test_graphql_shows_the_match_and_its_waveforms(deepened):
    found = deepened.query(
        """query($id: ID!) {
          match(id: $id) { outcome template { eventIds } phases { phase } making { plugins } }
          matchWaveforms(id: $id, channels: 2) { template found }
          matches { totalCount } templates { totalCount }
        }""",
        id=deepened.match["match_id"],
    )
    assert (found["match"]["outcome"], found["match"]["template"]["eventIds"]) == (
        "new",
        [deepened.match["template"]],
    )
    assert (found["matches"], found["templates"]) == ({"totalCount": 1}, {"totalCount": 2})
    assert [len(each["found"]) == len(each["template"]) > 200 for each in found["matchWaveforms"]] == [
        True
    ] * 2


def test_an_event_that_association_forms_later_takes_its_place(copy, deepened, tmp_path):
    picks = [(n, s, phase, time + LATER_S) for n, s, phase, time in small_network.picks() if n == 0]
    _, formed, _ = copy.rows("run", small_network.write_picks(tmp_path / "picks.csv", picks))
    (match,) = copy.rows("matches")
    assert (match["event_id"], match["outcome"]) == (formed["event_id"], "known")
    assert f"it is event {formed['event_id']}" in copy("history", deepened.match["event_id"]).stdout
    assert all(
        row["channel"] == "" for row in copy.rows("detections") if row["event_id"] == formed["event_id"]
    )


def test_a_rejected_event_is_not_brought_back_by_another_template(copy, deepened):
    with opened(copy) as store:
        ada = Analyst(store, "ada")
        ada.open(deepened.match["event_id"])
        ada.edit("rejectEvent", eventId=deepened.match["event_id"], rationale="noise")
        ada.save()
    found = copy.rows("correlate", "--origin", *ORIGIN)
    assert [(row["event_id"], row["outcome"]) for row in found] == [(deepened.match["event_id"], "rejected")]
    small_network.assert_both_found(copy.rows("events"))


def test_a_reviewed_event_outlives_its_template_and_an_unreviewed_one_does_not(copy, deepened, tmp_path):
    other = copy_of(deepened, tmp_path / "other")
    other("templates", "retire", "--all", "--reason", "a trial")
    assert other.rows("matches") == other.rows("templates") == []
    assert all(row["event_id"] or row["snr"] for row in other.rows("detections"))
    small_network.assert_both_found(other.rows("events"))
    with opened(copy) as store:
        Analyst(store, "ada").do("completeEvent", eventId=deepened.match["event_id"])
    copy("templates", "retire", deepened.match["template_id"], "--reason", "a trial")
    assert copy.rows("detections") == deepened.rows("detections")
    assert deepened.match["event_id"] in [row["event_id"] for row in copy.rows("events")]


def test_a_mask_over_the_signal_withdraws_the_match(copy):
    span = f'start: "{START + 115}", end: "{START + 150}"'
    channels = [f"XX.{station}..HH{c}" for station in list(small_network.STATIONS)[2:] for c in "ZNE"]
    drawn = (
        f'm{k}: createMask(channel: "{c}", {span}, rationale: "a test") {{id}}'
        for k, c in enumerate(channels)
    )
    for each in drawn:
        copy.query(f"mutation {{ {each} }}")
    small_network.assert_both_found(copy.rows("run"))


@pytest.mark.long
def test_configuration_makes_templates_and_two_matches_make_one_event(plain, tmp_path):
    cli = copy_of(plain, tmp_path / "store")
    cli.configure("correlation", {"own_events": "all"})
    assert len(cli.rows("run")) == 3
    stated = dict(
        zip(("time", "latitude", "longitude", "depthKm"), (str(ORIGIN[0]), *ORIGIN[1:]), strict=True)
    )
    cli.query("mutation($o: StatedOrigin) {correlate(origin: $o) {templateIds}}", o=stated | {"magnitude": 3})
    _, faint, _ = cli.rows("run")
    assert [row["event_id"] for row in cli.rows("matches")] == [faint["event_id"]] * 2
    cli.configure("correlation", {"own_events": "none"})
    _, sized, _ = cli.rows("run")
    assert (sized["event_id"], sized["magnitude_type"]) == (faint["event_id"], "Mrel")
    assert float(sized["magnitude"]) == pytest.approx(0.7, abs=0.2)
    assert "template 2, match 2" in cli("verify", "--recompute", "--strict").stdout


def test_a_window_alone_gives_detections_but_no_event(plain, tmp_path):
    cli = copy_of(plain, tmp_path / "store")
    (match,) = cli.rows("correlate", "--window", START + 62, START + 72, "--channel", "xx.s[0-5]")
    assert UTCDateTime(match["time"]) - START == pytest.approx(62 + LATER_S, abs=0.01)
    assert (match["event_id"], match["channels"], len(cli.rows("events"))) == ("", "18", 2)
    assert len(cli.rows("detections")) == len(plain.rows("detections")) + 6


def test_similar_events_and_families(copy):
    first, faint, last = (row["event_id"] for row in copy.rows("events"))
    lenient = "--set", "similarity.min_snr=0"
    ranked = copy.rows("similar", first, *lenient)
    assert [row["event_id"] for row in ranked] == [faint, last]
    between = sum(float(row["correlation"]) for row in ranked) / 2
    overrides = {"similarity": {"min_snr": 0, "part_below": between, "join_above": between}}
    asked = "mutation($o: JSON) {findFamilies(overrides: $o) {events {eventId family} branches {left}}}"
    found = copy.query(asked, o=overrides)["findFamilies"]
    assert {each["eventId"]: each["family"] for each in found["events"]} == {first: 1, faint: 1, last: None}
    assert copy.query("{families {branches {left}}}")["families"]["branches"] == found["branches"]
    assert "needs 2 events" in copy("families", first, status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"eventIds": ["none"]}, "no event none"),
        ({"channels": ["YY.*"]}, "has no waveforms on YY.*"),
        ({"windowStart": str(START), "windowEnd": str(START - 1)}, "must end after it starts"),
        ({"windowStart": str(START - 500), "windowEnd": str(START - 490)}, "has no waveforms"),
        ({"parameters": {"plugin": "magic"}}, "no plugin magic"),
        ({"parameters": {"low_hz": 5}}, "give both low_hz and high_hz"),
        ({"parameters": {"min_snr": 1e9}}, "as strong as the noise"),
        ({"parameters": [1]}, "parameters must be like"),
        ({"minMagnitude": 9}, "no such event"),
    ],
)
def test_a_wrong_request_is_refused_and_leaves_nothing(plain, arguments, cause):
    position = plain.position()
    given = {name: value for name, value in arguments.items() if name != "parameters"}
    listed = "".join(f", {name}: {json.dumps(value)}" for name, value in given.items())
    document = f"mutation($p: JSON) {{correlate(parameters: $p{listed}) {{templateIds}}}}"
    assert cause in plain.query(document, status=1, p=arguments.get("parameters"))["message"]
    assert plain.position() == position
