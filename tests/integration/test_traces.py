"""`POST /traces`: binary samples, reduced to the pixel."""

import json
import shutil

import numpy as np
import pytest

from tests import small_network
from tests.command_line import CommandLine
from tests.served import serving
from tests.small_network import START
from tests.streams import opened

CHANNEL = "XX.S1..HHZ"


@pytest.fixture(scope="module")
def served(reviewed):
    with opened(reviewed.folder) as store, serving(store) as served:
        yield served


def ask(served, width, start, end, as_of=None, **more):
    wanted = {"channel": CHANNEL, "start": str(start), "end": str(end)} | more
    body = {"width": width, "traces": [wanted], "asOf": as_of}
    return served.http.post("/traces", json=body, headers=served.operator.headers)


def decoded(reply):
    length = int.from_bytes(reply.content[:4], "little")
    (trace,) = json.loads(reply.content[4 : 4 + length])["traces"]
    return trace["runs"], np.frombuffer(reply.content[4 + length :], "<f4")


def test_a_short_span_gives_the_samples_and_a_long_one_their_extremes(served):
    samples = small_network.waveforms().select(id=CHANNEL)[0].data
    (run,), values = decoded(ask(served, 1000, START + 60, START + 64))
    first = round((60 + run["offsetS"]) * small_network.RATE)
    assert (
        run["kind"] == "samples"
        and np.array_equal(values, samples[first:][: len(values)])
        and len(values) >= 200
    )
    runs, values = decoded(ask(served, 100, START, START + 240))
    assert {run["kind"] for run in runs} == {"extremes"} and 2 * 100 <= len(values) <= 2 * 250
    assert (values.min(), values.max()) == (samples.min(), samples.max())


def test_long_spans_come_from_overviews_until_more_data_arrive(tmp_path, network):
    cli, (trace,) = CommandLine(tmp_path / "store"), small_network.waveforms().select(id=CHANNEL)
    trace.slice(START, START + 100).write(str(tmp_path / "early.mseed"), "MSEED")
    trace.slice(START + 120).write(str(tmp_path / "late.mseed"), "MSEED")
    cli("run", tmp_path / "early.mseed", network / "stations.csv")

    with opened(cli.folder) as store, serving(store) as served:

        def drawn(**more):
            return decoded(ask(served, 30, START, START + 240, **more))[1]

        early, position = drawn(), store.view().position
        assert np.nanmax(early) == trace.slice(START, START + 100).data.max() and np.isnan(early[-1])
        cli("import", tmp_path / "late.mseed")
        from_samples = drawn()
        assert from_samples[-1] == trace.data[-8 * int(small_network.RATE) :].max()
        cli("run")
        np.testing.assert_array_equal(drawn(as_of=position), early)

    shutil.rmtree(cli.folder / "archive")
    with opened(cli.folder) as store, serving(store) as served:
        np.testing.assert_array_equal(drawn(), from_samples)


def test_wrong_requests_are_refused(served):
    assert ask(served, 0, START, START + 1).status_code == 400
    assert "traces[0]" in ask(served, 100, START + 1, START).text
    assert served.http.post("/traces", json={"width": 1, "traces": []}).status_code == 401
