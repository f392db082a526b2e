import asyncio
import json
from functools import partial
from pathlib import Path

import pytest
from sqlalchemy import func, select

from seisledger.commands import soh as commands
from seisledger.commands.configuration import load_configurations
from seisledger.commands.groups import set_group
from seisledger.commands.importing import Importer
from seisledger.commands.work import execute
from seisledger.config.steps import default_option
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.reception import LinkState
from seisledger.domain.soh import Status, by_monitor
from seisledger.domain.time import HOUR, SECOND, iso, parse_iso
from seisledger.formats.cd11.status import NO_FLAGS, StatusFlag
from seisledger.processors.soh.looking_back import health_at
from seisledger.processors.soh.service import Rounds, watch
from seisledger.projections.soh_rounds import latest_round, told_of_rounds
from seisledger.projections.subjects.links import ALIVE, LINK, SERVICE, write_notes
from seisledger.projections.subjects.messages import MESSAGES
from seisledger.projections.subjects.soh import CHANGES, rounds
from tests import small_network
from tests.command_line import CommandLine
from tests.digitisers import deliver, packet
from tests.served import embedded_store, serving
from tests.streams import packets_of

BAD, MARGINAL, GOOD = Status
START = parse_iso("2024-03-01T12:00:00")
CHANNELS = ["XX.A..BHZ", "XX.A..BHN", "XX.B..BHZ"]
DOOR = "ENV_VAULT_DOOR_OPENED"


class Network:
    def __init__(self):
        self.now_ns, self.store, self.rounds = START + 2 * SECOND, None, None

    def attach(self, store):
        self.store, self.rounds = store, Rounds(store)
        return self

    def run(self, seconds, channels=CHANNELS, flags=NO_FLAGS, **how):
        """Frames for that long, the first channel's with the flags; then a round, by station."""
        starts = range(self.now_ns - 2 * SECOND, self.now_ns + (seconds - 2) * SECOND, 10 * SECOND)
        self.now_ns += seconds * SECOND
        deliver(
            self.store,
            [
                packet(c, s, flags=flags if c == CHANNELS[0] else NO_FLAGS, **how)
                for s in starts
                for c in channels
            ],
        )
        return {own.station: own for own in self.rounds.run().stations}

    def do(self, command, **arguments):
        return execute(self.store, Author("user:ada", "test"), partial(command, **arguments))

    def configure(self, name, *options):
        self.do(load_configurations, configurations={name: options}, reason="test")

    def changes(self, subject):
        return [c for c in self.store.view().each(CHANGES) if c.subject == subject]


def option(parameters, **criteria):
    constraints = [
        {"constraintType": "STRING", "criterion": key, "operator": {"type": "IN"}, "value": [value]}
        for key, value in criteria.items()
    ]
    return {"name": "-".join(criteria.values()), "constraints": constraints, "parameters": parameters}


@pytest.fixture
def net(tmp_path):
    network = Network()
    with embedded_store(tmp_path / "store", clock=lambda: network.now_ns) as store:
        yield network.attach(store)


def test_an_outage_is_seen_logged_once_and_survives_a_restart(open_store):
    net = Network()
    net.attach(open_store(clock=lambda: net.now_ns))
    assert {own.status for own in net.run(20).values()} == {GOOD}
    assert net.run(700)["XX.B"].mean_lag_s == pytest.approx(2.025)
    silent = net.run(300, CHANNELS[:2])["XX.B"]
    assert by_monitor(silent.readings)["MISSING"].value == pytest.approx(100 * 182 / 600)
    assert (silent.status, silent.timeliness_s, silent.capabilities) == (BAD, 302.025, {"ALL": BAD})
    assert [(c.previous, c.status) for c in net.changes("XX.B")] == [(None, GOOD), (GOOD, BAD)]
    assert [m.text for m in net.store.view().each(MESSAGES) if "bad" in m.text] == [
        "The state of health is now bad at XX.B"
    ]

    before = latest_round(net.store)
    again = net.attach(open_store(clock=lambda: net.now_ns)).rounds.run()
    assert again == before
    assert len(net.changes("XX.B")) == 2
    looked_back = health_at(net.store, net.store.view(), net.now_ns)
    assert [own.readings for own in looked_back.stations] == [own.readings for own in before.stations]
    assert health_at(net.store, net.store.view(), START + 600 * SECOND).stations[1].status is GOOD


def test_a_flapping_flag_is_logged_once_and_its_end_once(net):
    net.configure(
        "soh-control.soh-monitor-timewindows", option({"calculationInterval": "PT10S"}, MonitorType=DOOR)
    )
    seen = [
        net.run(20, flags=StatusFlag.VAULT_DOOR_OPENED if turn % 2 else NO_FLAGS)["XX.A"].status
        for turn in range(20)
    ]
    assert seen == [GOOD, BAD] * 10
    assert [(c.status, c.monitors) for c in net.changes("XX.A")] == [(GOOD, {}), (BAD, {DOOR: BAD})]
    net.run(20)
    net.run(300)
    assert [c.status for c in net.changes("XX.A")] == [GOOD, BAD, GOOD]


def test_old_files_start_no_watch_but_can_be_asked_about(net, tmp_path):
    stream = small_network.waveforms().select(station="S[01]", channel="HHZ")
    stream = stream[:1] + stream[1:].cutout(small_network.START + 60, small_network.START + 120)
    file = small_network.write(stream, tmp_path / "old.mseed")
    content = bytearray(file.read_bytes())
    content[512 + 38] |= 0x02
    file.write_bytes(content)
    Importer(net.store, "user:ada").import_file(file, named=True)
    position = net.store.log.head()
    assert net.rounds.run().stations == ()
    assert net.store.log.head() == position

    cli = CommandLine(tmp_path / "store")
    available = cli.rows("soh", "availability")
    assert [(r["channel"], round(float(r["percent"])), r["gaps"]) for r in available] == [
        ("XX.S0..HHZ", 100, "0"),
        ("XX.S1..HHZ", 75, "1"),
    ]
    (flag,) = cli.rows("soh", "flags")
    second = packets_of(bytes(content[512:1024]))[0].chunks[0]
    assert (flag["monitor"], flag["start"]) == ("ENV_CLIPPED", iso(second.start_ns))
    assert [(r["station"], r["status"], r["problems"], r["lag_s"]) for r in cli.rows("soh")] == [
        ("XX.S0", "MARGINAL", "ENV_CLIPPED", ""),
        ("XX.S1", "BAD", "MISSING", ""),
    ]
    (early,) = cli.rows("soh", "--at", small_network.START + 90, "--station", "s1", "--by", "channel")
    assert (early["status"], float(early["timeliness_s"])) == ("GOOD", 30)


def test_streamed_miniseed_reports_its_three_flags(net, tmp_path):
    stream = small_network.waveforms().select(station="S0", channel="HHZ")
    content = bytearray(small_network.write(stream, tmp_path / "a").read_bytes())
    content[38] |= 0x80
    packets = packets_of(bytes(content))
    net.now_ns = packets[-1].received_ns
    deliver(net.store, packets)
    readings = by_monitor(net.rounds.run().stations[0].readings)
    assert {name: reading.value for name, reading in readings.items() if name.startswith("ENV")} == {
        "ENV_CALIBRATION_UNDERWAY": 0,
        "ENV_CLIPPED": 0,
        "ENV_CLOCK_DIFFERENTIAL_TOO_LARGE": 100 / len(packets),
    }


def test_a_clock_years_ahead_is_bad_only_while_it_lasts(net):
    net.run(100)
    ahead = packet(CHANNELS[2], START + 30_000 * HOUR)._replace(received_ns=net.now_ns)
    deliver(net.store, [ahead])
    assert [own.status for own in net.run(20).values()] == [GOOD, BAD]
    assert [own.status for own in net.run(720).values()] == [GOOD, GOOD]


def test_gms_overrides_reach_their_station_channel_and_group(net):
    net.do(set_group, name="pair", stations=["A", "XX.B"], description=None)
    net.run(200, lag_s=0)
    limits = {"goodThreshold": "PT0S", "marginalThreshold": "PT1S"}
    net.configure(
        "soh-control.soh-monitor-thresholds", option(limits, ChannelName="A.A.BHN", MonitorType="LAG")
    )
    assert [c.status for c in net.run(20)["XX.A"].channels] == [BAD, GOOD]
    net.configure(
        "soh-control.station-capability-rollup",
        option({"channelsToStationRollupOperator": {"operatorType": "WORST_OF"}}, StationGroupName="PAIR"),
    )
    needs = {"operatorType": "MIN_GOOD_OF", "goodThreshold": 2, "marginalThreshold": 1}
    net.configure(
        "soh-control.station-group-capability-rollup",
        default_option({"stationsToGroupRollupOperator": needs}),
    )
    listed = {"LAG": {"channelsMode": "USE_LISTED", "channels": ["A.A.BHZ"]}}
    net.configure("soh-control.channels-by-monitor-type", option(listed, StationName="A"))
    station = net.run(20)["XX.A"]
    assert (station.status, station.capabilities) == (GOOD, {"ALL": GOOD, "PAIR": BAD})
    assert [(g.group, g.capability) for g in latest_round(net.store).groups] == [
        ("ALL", GOOD),
        ("PAIR", MARGINAL),
    ]
    net.do(set_group, name="pair", stations=["XX.B"], description=None)
    assert net.run(20)["XX.A"].capabilities == {"ALL": GOOD}


def test_the_manuals_example(net):
    manual = (Path(__file__).parents[2] / "docs" / "health.md").read_text()
    example = manual.partition("```json")[2].partition("```")[0]
    net.configure("soh-control.soh-monitor-thresholds", json.loads(example))
    late = [packet(channel, START - 210 * SECOND, lag_s=200) for channel in (".LPAZ..BHZ", ".OTHER..BHZ")]
    deliver(net.store, late)
    assert [by_monitor(own.readings)["LAG"].status for own in net.rounds.run().stations] == [GOOD, MARGINAL]


def test_a_longer_window_reads_older_packets_again(net):
    net.run(1500, CHANNELS[:1])
    net.configure("soh-control.soh-monitor-timewindows", default_option({"calculationInterval": "PT20M"}))
    assert net.run(20, CHANNELS[:1])["XX.A"].mean_missing_percent == 0


def test_a_slow_channel_does_not_speak_for_its_station(net):
    deliver(net.store, [packet("XX.A..LHZ", START - HOUR, samples=10)])
    station = net.run(200)["XX.A"]
    assert (station.status, [c.status for c in station.channels]) == (GOOD, [GOOD, GOOD, BAD])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("soh-monitor-thresholds", [default_option({"goodThreshold": "PT5M"})], "MISSING is a percentage"),
        ("soh-monitor-thresholds", [option({"goodThreshold": 1}, MonitorType="LAGG")], "no monitor LAGG"),
        ("soh-monitor-timewindows", [option({}, Station="A")], "Station is not one of StationName"),
        ("soh-monitor-timewindows", [option({}, StationName="A"), option({}, MonitorType="LAG")], "equally"),
        ("soh-monitor-timewindows", [default_option({"backOff": "PT1M"})], "unknown field `backOff`"),
        ("soh-monitor-timewindows", [default_option({"calculationInterval": "PT0S"})], "must be from 1 to"),
        (
            "station-capability-rollup",
            [default_option({"channelsToStationRollupOperator": {"operatorType": "MIN_GOOD_OF"}})],
            "needs goodThreshold",
        ),
    ],
)
def test_senseless_configuration_is_refused(net, name, options, cause):
    with pytest.raises(Refusal, match=cause):
        net.configure(f"soh-control.{name}", *options)


def test_rounds_thin_out_and_expire(net):
    net.configure("soh", default_option({"keep_rounds_s": 500, "keep_trends_s": 2000}))
    for _ in range(20):
        net.run(200, CHANNELS[2:])
    with net.store.database.engine.connect() as connection:
        kept = connection.scalars(
            select(rounds.c.time_ns).group_by(rounds.c.time_ns).order_by(rounds.c.time_ns)
        )
        assert [(time_ns - START) // SECOND - 2 for time_ns in kept] == [2400, 3000, 3600, 3800, 4000]
        assert connection.scalar(select(func.count()).select_from(rounds)) == 10


WAITING = """{ stateOfHealth(station: "a") { time stale stations {
  needsAcknowledgement unacknowledged { channel monitor } quietPeriods { monitor comment } } } }"""


def test_operators_acknowledge_and_quiet(net):
    door, power = StatusFlag.VAULT_DOOR_OPENED, StatusFlag.MAIN_POWER_FAILURE
    with serving(net.store) as served:
        client = served.operator

        def waiting():
            return [c["monitor"] for c in client(WAITING)["stations"][0]["unacknowledged"]]

        assert client(WAITING) == {"time": None, "stale": True, "stations": []}
        net.run(100)
        assert waiting() == []
        net.run(20, flags=door)
        seen = client(WAITING)["time"]
        net.run(20, flags=door | power)
        acknowledge = 'mutation($t: Time) { acknowledgeSoh(stations: ["A", "B"], through: $t) { station } }'
        assert client(acknowledge, t=seen) == [{"station": "XX.A"}]
        assert waiting() == ["ENV_MAIN_POWER_FAILURE"]
        client(acknowledge)
        # The door turns bad within the five minutes for which acknowledging quiets it.
        net.run(280, flags=door)
        assert waiting() == []
        net.run(20, flags=door)
        assert waiting() == [DOOR]

        quiet = """mutation($s: Float!) {
          quietSoh(station: "A", channel: "bhz", durationS: $s) { needsAcknowledgement }
        }"""
        assert client(quiet, s=900) == {"needsAcknowledgement": False}
        assert "at most 604800 s" in client.error(quiet, s=1e9)["message"]
        cancel = 'mutation { cancelSohQuiet(station: "A") { needsAcknowledgement } }'
        assert client(cancel) == {"needsAcknowledgement": True}
        assert client.code(cancel) == "NOT_FOUND"
        history = client('{ history(id: "attention:XX.A") { nodes { type } } }')["nodes"]
        assert [entry["type"].removeprefix("attention.") for entry in history[1:]] == [
            *("acknowledged", "acknowledged", "quieted", "quiet-cancelled")
        ]
        net.now_ns += 301 * SECOND
        assert client(WAITING)["stale"]


def test_the_command_line_shows_and_quiets_what_the_server_found(net, tmp_path, monkeypatch):
    monkeypatch.setattr("seisledger.cli.stores.Store", partial(type(net.store), clock=lambda: net.now_ns))
    cli = CommandLine(tmp_path / "store")
    assert "`seisledger serve`" in cli("soh", "acknowledge", "A", status=1).stderr
    net.run(20, flags=StatusFlag.VAULT_DOOR_OPENED)
    assert [(r["problems"], r["attention"]) for r in cli.rows("soh")] == [(DOOR, "unacknowledged"), ("", "")]
    cli("soh", "quiet", "A", "--monitor", DOOR.lower(), "--minutes", 5)
    assert cli.rows("soh")[0]["attention"] == "quiet"
    cli("soh", "quiet", "A", "--cancel")
    assert "Acknowledged XX.A" in cli("soh", "acknowledge", "A").stderr
    (group,) = json.loads(cli("soh", "--by", "group", "--format", "json").stdout)
    assert (group["capability"], group["status"], group["good"]) == ("GOOD", "BAD", 2)
    net.now_ns += HOUR
    late = cli("soh", "--format", "json")
    assert "no server has computed" in late.stderr
    assert [row["timeliness_s"] for row in json.loads(late.stdout)] == [3602.025] * 2


def test_trends_intervals_and_subscriptions(net):
    net.run(100)
    with serving(net.store) as served, served.operator.socket() as socket:
        client = served.operator
        socket.start(
            "now", 'subscription { sohUpdated(station: "A") { stations { status needsAcknowledgement } } }'
        )

        def told():
            return tuple(socket.next()[1]["sohUpdated"]["stations"][0].values())

        assert told() == ("GOOD", False)
        net.run(20, flags=StatusFlag.VAULT_DOOR_OPENED)
        assert told() == ("MARGINAL", True)
        net.do(commands.acknowledge, stations=["A"], comment=None)
        assert told() == ("MARGINAL", False)
        socket.start("log", 'subscription { sohChanged(subject: "A", after: 0) { status members } }')
        assert [socket.next()[1]["sohChanged"] for _ in range(2)] == [
            {"status": "GOOD", "members": []},
            {"status": "MARGINAL", "members": [CHANNELS[0]]},
        ]

        trend = client(
            f'{{ sohTrend(station: "A", monitor: "{DOOR}") {{ times series {{ channel values }} }} }}'
        )
        assert {s["channel"]: s["values"] for s in trend["series"]} == {
            None: [0, 100 / 6],
            CHANNELS[0]: [0, 100 / 6],
            CHANNELS[1]: [0, 0],
        }
        assert client('{ environmentIntervals(station: "A") { monitor start end } }') == [
            {"monitor": DOOR, "start": iso(START + 100 * SECOND), "end": iso(START + 119_975_000_000)}
        ]
        longer = 'query($end: Time) { availability(station: "B", end: $end) { percent gaps { start } } }'
        assert client(longer, end=iso(START + 160 * SECOND)) == [
            {"percent": 75, "gaps": [{"start": iso(START + 120 * SECOND)}]}
        ]
        assert client('{ sohChanges(subject: "ALL") { nodes { kind status } } }')["nodes"] == [
            {"kind": "group", "status": "GOOD"}
        ]


def test_the_service_runs_rounds_until_it_is_cancelled(net):
    net.configure("soh-control", default_option({"reprocessingPeriod": "PT1S"}))

    async def serve_two_rounds():
        with told_of_rounds(net.store) as saved:
            service = asyncio.create_task(watch(net.store))
            await asyncio.wait_for(saved.wait(), 60)
            assert latest_round(net.store).stations == ()
            deliver(net.store, [packet(CHANNELS[0], START - 10 * SECOND)])
            while not latest_round(net.store).stations:
                saved.clear()
                await asyncio.wait_for(saved.wait(), 60)
            service.cancel()
            await asyncio.wait([service])

    asyncio.run(serve_two_rounds())
    assert [change.status for change in net.changes("XX.A")] == [GOOD]


def test_a_stations_best_link_is_its_connection(net):
    net.run(20)
    states = {("old", "A"): "disconnected", ("new", "XX.A"): "connected", ("other", "YY.B"): "connected"}
    with net.store.database.writing() as connection:
        links = {(LINK, n): LinkState(n, "cd11", "s", s, state, START) for (n, s), state in states.items()}
        write_notes(connection, links | {(SERVICE, ALIVE): net.now_ns})
    with serving(net.store) as served:
        stations = served.operator("{ stateOfHealth { stations { connection { state } } } }")["stations"]
    assert stations == [{"connection": {"state": "connected"}}, {"connection": None}]
