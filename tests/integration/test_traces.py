"""`POST /traces`: binary samples, reduced to the pixel."""

import json

import numpy as np
import pytest

from tests import small_network
from tests.served import serving
from tests.small_network import START
from tests.streams import opened

CHANNEL = "XX.S1..HHZ"


@pytest.fixture(scope="module")
def served(reviewed):
    with opened(reviewed.folder) as store, serving(store) as served:
        yield served


def ask(served, width, start, end, **more):
    wanted = {"channel": CHANNEL, "start": str(start), "end": str(end)} | more
    body = {"width": width, "traces": [wanted]}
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


def test_wrong_requests_are_refused(served):
    assert ask(served, 0, START, START + 1).status_code == 400
    assert "traces[0]" in ask(served, 100, START + 1, START).text
    assert served.http.post("/traces", json={"width": 1, "traces": []}).status_code == 401
