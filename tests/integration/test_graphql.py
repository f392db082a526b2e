import re

import pytest
from graphql import get_named_type, is_leaf_type
from starlette.testclient import TestClient

from seisledger.api.app import create_app
from seisledger.api.schema import schema
from tests.databases import on_sqlite
from tests.small_network import START

CREATE_MASK = """mutation($channel: String!, $start: Time!, $end: Time!) {
  createMask(channel: $channel, start: $start, end: $end, rationale: "cattle") { id version kind }
}"""
MASK = {"channel": "XX.S0..HHZ", "start": str(START + 50), "end": str(START + 80)}
SET = """mutation($name: String!, $o: [JSON!]!) {
  setConfiguration(name: $name, options: $o, reason: "r") { version }
}"""


@pytest.fixture
def client(store):
    with TestClient(
        create_app(store, "secret"), base_url="http://localhost", headers={"Authorization": "Bearer secret"}
    ) as client:
        yield client


def every_field(kind):
    """A selection of all that can be reached from a type."""
    named = get_named_type(kind)
    if is_leaf_type(named):
        return ""
    return "{" + " ".join(name + every_field(field.type) for name, field in named.fields.items()) + "}"


def test_every_field_of_every_list_resolves(processed):
    processed.query(CREATE_MASK, **MASK)
    fields = schema()._schema.query_type.fields
    for name in ("events", "detections", "masks", "segments", "stations", "configurations", "log"):
        page = processed.query(f"{{ {name}(first: 2) {every_field(fields[name].type)} }}")[name]
        assert len(page["nodes"]) == min(page["totalCount"], 2) > 0
        assert processed.query(f"{{ {name}(asOf: 0) {{ totalCount }} }}")[name]["totalCount"] == 0
        if name not in ("configurations", "log"):
            single, node = name.removesuffix("s"), page["nodes"][0]
            assert (
                processed.query(f'{{ {single}(id: "{node["id"]}") {every_field(fields[single].type)} }}')[
                    single
                ]
                == node
            )
            history = processed.query(
                "query($id: ID!) { history(id: $id) { nodes { objectId } } }", id=node["id"]
            )
            assert history["history"]["nodes"][0] == {"objectId": node["id"]}


@on_sqlite
def test_pages_join_up_and_stay_at_the_moment_of_the_first(processed, tmp_path):
    document = """query($after: String) {
      detections(first: 7, after: $after) { nodes { id } pageInfo { hasNextPage endCursor } }
    }"""
    expected = [row["detection_id"] for row in processed.rows("detections")]
    (tmp_path / "late.csv").write_text("station,time\nXX.S0,2024-03-01T02:00:00Z")
    seen, page = [], {"pageInfo": {"hasNextPage": True, "endCursor": None}}
    while page["pageInfo"]["hasNextPage"]:
        page = processed.query(document, after=page["pageInfo"]["endCursor"])["detections"]
        seen += [node["id"] for node in page["nodes"]]
        processed("import", tmp_path / "late.csv")
    assert seen == expected
    cursor = processed.query("{ stations(first: 1) { pageInfo { endCursor } } }")["stations"]["pageInfo"][
        "endCursor"
    ]
    for wrong in (cursor, "nonsense", "é"):
        assert "cursor" in processed.query(document, status=1, after=wrong)["message"]


def test_filters(processed):
    counts = {
        "events(minLatitude: 40)": 1,
        "events(minLongitude: 20, maxLongitude: -170)": 1,
        'events(start: "2024-03-01T01:59:00+01:00")': 1,
        "events(minMagnitude: 9)": 0,
        'detections(station: "s0", phase: "S")': 2,
        'detections(station: "%")': 0,
        'segments(channel: "XX.S0..HHZ", end: "2024-03-01T00:58:00Z")': 1,
        'stations(network: "XX")': 8,
        'stations(network: "X_")': 0,
    }
    found = processed.query("{" + " ".join(f"q{n}: {q} {{ totalCount }}" for n, q in enumerate(counts)) + "}")
    assert [page["totalCount"] for page in found.values()] == list(counts.values())


@on_sqlite
def test_a_mask_reprocesses_what_it_covers_and_rejecting_it_undoes_that(processed, network):
    def p_picks():
        processed("run", network / "stations.csv")
        return [row["channel"] for row in processed.rows("detections", "--station", "S0", "--phase", "P")]

    assert p_picks() == ["XX.S0..HHZ"] * 2
    mask = processed.query(CREATE_MASK, **MASK)["createMask"]
    assert processed.query(CREATE_MASK, **MASK)["createMask"] == mask
    assert p_picks().count("XX.S0..HHZ") == 1

    modify = """mutation($id: ID!) {
      modifyMask(id: $id, kind: "noise", rationale: "r", version: 1) { version kind }
    }"""
    assert processed.query(modify, id=mask["id"])["modifyMask"] == {"version": 2, "kind": "noise"}
    assert processed.query(modify, status=1, id=mask["id"])["extensions"]["code"] == "CONFLICT"
    processed.query('mutation($id: ID!) { rejectMask(id: $id, rationale: "sheep") { id } }', id=mask["id"])
    assert p_picks() == ["XX.S0..HHZ"] * 2


def test_bad_mutations_are_refused_and_write_nothing(cli, network):
    cli("import", network)
    position = cli.position()
    for document, variables, message in [
        (CREATE_MASK, MASK | {"end": MASK["start"]}, "end after it starts"),
        (CREATE_MASK, MASK | {"channel": "XX.S9..HHZ"}, "neither waveforms nor metadata"),
        (CREATE_MASK, MASK | {"channel": "S0"}, "NET.STA.LOC.CHA"),
        (CREATE_MASK, MASK | {"end": "9999-01-01"}, "is not a time"),
        (SET, {"name": "detection", "o": [{"parameters": {"threshold": -1}}]}, "threshold"),
        (SET, {"name": "auto.filter", "o": []}, "override it in filter"),
        (SET, {"name": "../x", "o": []}, "cannot name a configuration"),
        (SET, {"name": "qc", "o": [3]}, "not a list of options"),
        ('mutation { rejectMask(id: "x", rationale: "r") { id } }', {}, "there is no mask x"),
        ('{ event(id: "a\\u0000") { id } }', {}, "NUL"),
        ("{ events(first: 1001) { totalCount } }", {}, "between 0 and 1000"),
    ]:
        assert message in cli.query(document, status=1, **variables)["message"]
    assert cli.position() == position


def test_mutations_need_the_token(client, store):
    request = {"query": SET, "variables": {"name": "qc", "o": [{"parameters": {"spike_ratio": 9}}]}}
    for headers in ({"Authorization": ""}, {"Authorization": "Bearer wrong"}, {"Authorization": "secret"}):
        reply = client.post("/graphql", json=request, headers=headers).json()
        assert reply["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"
    assert store.log.head() == 0
    reply = client.post("/graphql", json=request, headers={"Authorization": "Bearer secret"}).json()
    assert reply == {"data": {"setConfiguration": {"version": 1}}}
    assert (
        client.post("/graphql", json={"query": '{ parameters(name: "qc") }'}).json()["data"]["parameters"][
            "spike_ratio"
        ]
        == 9
    )


@on_sqlite
def test_our_own_faults_stay_out_of_the_reply(client, store, monkeypatch):
    monkeypatch.setattr(store.log, "head", lambda: {}["a secret"])
    (error,) = client.post("/graphql", json={"query": "{ position }"}).json()["errors"]
    assert error["extensions"]["code"] == "INTERNAL"
    assert "secret" not in error["message"]


@on_sqlite
def test_graphiql_is_served_whole_and_other_hosts_and_big_bodies_are_refused(client):
    links = re.findall(
        r'(?:src|href)="(?!data:)([^"]+)"', client.get("/graphql", headers={"Accept": "text/html"}).text
    )
    assert len(links) == 5
    assert all(link.startswith("/graphiql/") and client.get(link).status_code == 200 for link in links)
    assert client.get("/health", headers={"Host": "elsewhere.example"}).status_code == 400
    assert client.post("/graphql", json={"query": " " * 1_000_001}).status_code == 413
