"""A made-up array through the command line. Its one wave comes from 60 degrees as an hour ends."""

import json
import random

import numpy as np
import pytest
from graphql import build_schema, parse, validate
from obspy import Stream, Trace, UTCDateTime

from seisledger.api.schema import schema
from seisledger.config.steps import default_option
from seisledger.domain.time import SECOND, Span
from seisledger.processors.readings import Network
from seisledger.processors.rounds import Round
from tests.command_line import CommandLine
from tests.databases import on_sqlite
from tests.end_to_end.test_manual import examples
from tests.plane_waves import RATE_HZ, burst, noise, ring
from tests.small_network import without_ids, write

OFFSETS, START = ring(7, 4), UTCDateTime("2024-03-01T00:57:00")
ONSET = START + 179.9
FK = """query($array: String, $channels: [String!], $end: Time!, $highHz: Float!, $points: Int!) {
  fk(array: $array, channels: $channels, start: "2024-03-01T00:59:59", end: $end,
     highHz: $highHz, points: $points)
  {channels axisSDeg power peak {azimuthDeg traceVelocityMS}}}"""


@pytest.fixture(scope="module")
def stream():
    samples = 100 * (noise(OFFSETS) + burst(OFFSETS, ONSET - START, 60, 10, 40))
    traces = [Trace(row.astype(np.int32), {"starttime": START, "sampling_rate": RATE_HZ}) for row in samples]
    for trace, channel in zip(traces, OFFSETS, strict=True):
        trace.id = channel
    return Stream(traces)


@pytest.fixture(scope="module")
def files(stream, tmp_path_factory):
    folder = tmp_path_factory.mktemp("array")
    rows = [f"{c[:6]},{north / 110.45},{east / 111.2}" for c, (east, north, _) in OFFSETS.items()]
    (folder / "stations.csv").write_text("\n".join(["station,latitude,longitude", *rows]))
    return write(stream, folder / "waveforms.mseed"), folder / "stations.csv"


@pytest.fixture(scope="module")
def whole(files, tmp_path_factory):
    cli = CommandLine(tmp_path_factory.mktemp("store"))
    cli("run", *files)
    return cli


def near_onset(cli):
    return [row["channel"] for row in cli.rows("detections") if abs(UTCDateTime(row["time"]) - ONSET) < 3]


def configure(cli, folder, step, **parameters):
    (folder / f"{step}.json").write_text(json.dumps([default_option(parameters)]))
    cli("config", "load", folder / f"{step}.json")


def test_the_array_speaks_for_its_elements_on_both_sides_of_the_hour(whole):
    assert near_onset(whole) == ["XX.A00.BEAM.SHZ"]
    (array,) = whole.query("{arrays {name basis apertureKm elements {channel eastKm}}}")["arrays"]
    assert (array["name"], array["basis"]) == ("XX.A00", "geometry")
    assert [e["eastKm"] for e in array["elements"]] == pytest.approx(
        [o[0] for o in OFFSETS.values()], abs=0.01
    )


@on_sqlite
def test_delivery_does_not_matter(cli, stream, files, whole, tmp_path):
    packets = [t.slice(START + s, START + s + 10 - 1 / RATE_HZ) for t in stream for s in range(0, 300, 10)]
    random.Random(1).shuffle(packets)
    packets.sort(key=lambda packet: packet.stats.station == "A00")
    for number in range(3):
        cli("run", files[1], write(Stream(packets[70 * number :][:70]), tmp_path / f"{number}.mseed"))
    assert without_ids(cli.rows("detections")) == without_ids(whole.rows("detections"))


@on_sqlite
def test_configuration_takes_an_array_apart_and_makes_another(cli, store, files, tmp_path):
    def listening():
        span = Span(ONSET.ns, ONSET.ns + SECOND)
        return [
            each.station
            for each in Network(Round("test", store, store.view(), 0, print)).listeners(span, ONSET.ns)
            if each.recording
        ]

    cli("run", *files)
    assert listening() == ["XX.A00"]
    configure(cli, tmp_path, "arrays", recognised={})
    cli("run", files[1])
    assert sorted(near_onset(cli)) == list(OFFSETS)
    assert len(listening()) == 7
    configure(cli, tmp_path, "arrays", arrays={"outer": {"channels": list(OFFSETS)[1:]}})
    cli("run", files[1])
    assert sorted(channel[6:] for channel in near_onset(cli)) == ["..SHZ", ".BEAM.SHZ"]
    configure(cli, tmp_path, "array-detection", bands_hz=[[5, 15]])
    assert "array outer: bands_hz reaches 15 Hz" in cli("run", files[1]).stderr
    assert sorted(near_onset(cli)) == list(OFFSETS)


@on_sqlite
def test_a_second_element_table_adds_its_array(cli, tmp_path):
    for name in "AB":
        rows = (f"XX.{name}.0{n}.BDF,{n % 2},{n // 2}" for n in range(3))
        (tmp_path / "table.csv").write_text("\n".join(["id,east_km,north_km", *rows]))
        cli("import", tmp_path / "table.csv")
    assert cli.query("{arrays {name}}")["arrays"] == [{"name": "XX.A"}, {"name": "XX.B"}]


@pytest.mark.parametrize("chosen", [{"array": "xx.a00"}, {"channels": list(OFFSETS)[:5]}])
def test_fk(whole, chosen):
    fk = whole.query(FK, end="2024-03-01T01:00:09", highHz=3, points=41, **chosen)["fk"]
    assert list(fk["peak"].values()) == pytest.approx([60, 10_000], rel=0.03)
    north, east = (fk["axisSDeg"][index] for index in np.unravel_index(np.argmax(fk["power"]), (41, 41)))
    assert (east, north) == pytest.approx((9.6, 5.6), abs=1.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"array": "nowhere"}, "no array named nowhere; there are: XX.A00"),
        ({"array": None}, "either an array or channels"),
        ({"array": None, "channels": ["A", "B", "C"]}, "not a channel"),
        ({"end": "2024-03-01T02:00:00"}, "at most 5 minutes"),
        ({"end": "2024-03-01T00:59:59.1"}, "lengthen it"),
        ({"end": "2024-03-01T01:03:00"}, "usable samples on 0 elements"),
        ({"highHz": 10}, "below half the 20 Hz rate of XX.A00..SHZ"),
        ({"points": 5000}, "from 3 to 201"),
    ],
)
def test_fk_refuses(whole, change, message):
    variables = {"array": "XX.A00", "end": "2024-03-01T01:00:09", "highHz": 3, "points": 41} | change
    assert message in whole.query(FK, status=1, **variables)["message"]


def test_a_trial_uses_other_parameters_and_logs_nothing(whole):
    document = """query($parameters: JSON) {tryArrayDetection(array: "XX.A00", start: "2024-03-01T00:58:00",
      end: "2024-03-01T01:01:00", parameters: $parameters) {picks {features {name}}}}"""

    def consistencies(parameters):
        picks = whole.query(document, parameters=parameters)["tryArrayDetection"]["picks"]
        return [{"name": "consistency_s"} in pick["features"] for pick in picks]

    position = whole.position()
    assert consistencies(None) == [False]
    assert consistencies({"array-detection": {"detectors": ["f-detector", "pmcc"]}}) == [True]
    assert consistencies({"f-detector": {"threshold": 1e6}}) == []
    assert "no parameter" in whole.query(document, status=1, parameters={"f-detector": {"f": 1}})["message"]
    assert whole.position() == position


@on_sqlite
def test_the_manuals_examples(cli, tmp_path):
    (tmp_path / "arrays.json").write_text(examples("arrays.md", "json")[0])
    cli("config", "load", tmp_path / "arrays.json")
    assert cli.query("{arrays {name}}")["arrays"] == [{"name": "hill"}, {"name": "roof"}]
    assert validate(build_schema(str(schema())), parse(examples("arrays.md", "graphql")[0])) == []
