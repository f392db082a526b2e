"""The mechanism that all studies share, with a method of the test's own."""

import json
import shutil

import pytest

from seisledger.domain.errors import NotFound
from seisledger.domain.studies import Inconclusive
from seisledger.domain.values import Value
from seisledger.processors import studies
from seisledger.projections.models import EVENTS
from tests.command_line import CommandLine


class Question(Value, frozen=True):
    event_id: str
    at_least: int = 1


class Answer(Value, frozen=True):
    depths_km: tuple[float, ...]


BIAS = [0.0]


def find(inquiry, request):
    if (event := inquiry.view.get(EVENTS, request.event_id)) is None:
        raise NotFound(f"there is no event {request.event_id}")
    inquiry.inputs.add(event.id)
    if len(event.detection_ids) < request.at_least:
        raise Inconclusive("too few detections")
    return Answer((inquiry.plugin("location").default_depth_km + BIAS[0],))


METHOD = studies.Method("depths", Question, Answer, find, lambda a: f"{a.depths_km}", lambda q: q.event_id)


class Installed(dict):
    names = frozenset({"depths"})


@pytest.fixture(scope="module")
def studied(network, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        entry = type("Entry", (), {"load": staticmethod(lambda: METHOD)})
        patch.setattr(studies, "entry_points", lambda group: Installed(depths=entry))
        cli = CommandLine(tmp_path_factory.mktemp("studied") / "store")
        event_id = cli.rows("run", network)[0]["event_id"]
        cli(
            "study",
            "run",
            "depths",
            json.dumps({"event_id": event_id}),
            "--set",
            "location.default_depth_km=7",
        )
        cli("study", "run", "depths", json.dumps({"event_id": event_id, "at_least": 999}), status=1)
        yield cli, event_id


def test_a_study_is_logged_with_its_result_or_its_reason(studied):
    cli, event_id = studied
    rows = cli.rows("study", "list", "--subject", event_id)
    assert [row["summary"] for row in rows] == ["(7.0,)", "too few detections"]
    assert json.loads(cli("study", "show", rows[0]["study_id"]).stdout)["result"] == {"depths_km": [7]}
    nodes = cli.query("{studies(newestFirst: true) {nodes {result making {inputs}}}}")["studies"]["nodes"]
    assert nodes[0] == {"result": None, "making": {"inputs": [event_id]}}
    explained = cli("explain", rows[0]["study_id"]).stdout
    assert explained.startswith("Studies")
    assert all(text in explained for text in (event_id, "default_depth_km=7", "Waveforms"))
    assert rows[0]["study_id"] in cli("dependents", "XX.S0").stdout


def test_asking_again_or_wrongly_adds_nothing(studied):
    cli, event_id = studied
    position = cli.position()
    mutation = (
        'mutation($r: JSON, $o: JSON) {runStudy(method: "depths", request: $r, overrides: $o) {result}}'
    )
    again = cli.query(mutation, r={"event_id": event_id}, o={"location": {"default_depth_km": 7}})
    assert again["runStudy"]["result"] == {"depths_km": [7]}
    for request, overrides, cause in (
        ({"event_id": "none"}, None, "no event none"),
        ({"event": event_id}, None, "takes no event"),
        ([1], None, "Expected `object`"),
        ({"event_id": event_id}, {"locate": {}}, "no step 'locate'"),
        ({"event_id": event_id}, {"location": {"depth": 1}}, "no parameter depth"),
        ({"event_id": event_id}, {"location": 1}, "overrides must be like"),
    ):
        assert cause in cli.query(mutation, status=1, r=request, o=overrides)["message"]
    assert cli.position() == position


@pytest.mark.long
def test_studies_are_recomputed_and_replayed(studied, tmp_path):
    cli = CommandLine(shutil.copytree(studied[0].folder, tmp_path / "store"))
    cli("replay", "--to", tmp_path / "again")
    again = CommandLine(tmp_path / "again")
    assert [(r["study_id"], r["summary"]) for r in again.rows("study", "list")] == [
        (r["study_id"], r["summary"]) for r in cli.rows("study", "list")
    ]
    assert "study 2" in cli("verify", "--recompute", "--strict").stdout
    BIAS[0] = 1.0
    try:
        assert "result.depths_km.0 is 7.0 in the log" in cli("verify", "--recompute", status=1).stdout
    finally:
        BIAS[0] = 0.0
