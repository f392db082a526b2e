import hashlib
import json
from collections import defaultdict

import pytest
from prov.model import ProvActivity, ProvDerivation, ProvDocument, ProvElement, ProvEntity, ProvRelation

from tests import audited


@pytest.fixture
def cli(tmp_path_factory):
    return audited.reviewed(tmp_path_factory)


@pytest.fixture
def event(cli):
    """The one on which Ada retimed, replaced and relocated."""
    return cli.rows("events")[1]["event_id"]


def explained(cli, *arguments):
    document = json.loads(cli("explain", *arguments, "--format", "json").stdout)
    return document["roots"], {node["id"]: node for node in document["nodes"]}


def linked(nodes, node, role):
    return [nodes[link["id"]] for link in node["links"] if link["role"] == role]


def test_an_analysts_location_leads_through_her_edits_to_the_bytes_received(cli, event):
    (*_, root), nodes = explained(cli, event)
    location = nodes[root]
    assert (location["entry"]["actor"], location["entry"]["stage"]) == ("user:ada", "AL1")
    plugins = {each["summary"]: each["value"]["values"] for each in linked(nodes, location, "parameters")}
    assert plugins["location:least-squares:1"]["fixed_depth_km"] == 9
    assert "numpy" in linked(nodes, location, "software")[0]["value"]["values"]
    (parent,) = linked(nodes, location, "earlier")
    assert (parent["status"], parent["entry"]["actor"]) == ("replaced", "processor:association")

    (retimed,) = [d for d in linked(nodes, location, "input") if d["entry"]["type"] == "detection.amended"]
    (automatic,) = linked(nodes, retimed, "earlier")
    assert retimed["value"]["time_ns"] - automatic["value"]["time_ns"] == 40_000_000
    assert automatic in linked(nodes, parent, "input")
    assert [each["object_id"] for each in linked(nodes, automatic, "configuration")] == ["auto.detection"]
    (site,) = linked(nodes, automatic, "metadata")
    assert (site["object_id"], linked(nodes, site, "source")[0]["value"]["name"]) == ("XX.S0", "stations.csv")
    segments = linked(nodes, automatic, "input")
    assert {each["value"]["channel"] for each in segments} == {f"XX.S0..HH{c}" for c in "ZNE"}
    digest = segments[0]["value"]["sha256"]
    assert hashlib.sha256((cli.folder / "archive" / digest[:2] / digest).read_bytes()).hexdigest() == digest
    assert any(node["kind"] == "mask" and node["value"]["channel"] == "XX.S2..HHN" for node in nodes.values())

    text = cli("explain", event).stdout
    assert all(part in text for part in ("by user:ada in AL1", "location: fixed_depth_km=9", digest))


def test_an_early_hypothesis_says_what_came_too_late_for_it(cli, event):
    (root,), nodes = explained(cli, event, "--hypothesis", 1)
    arrived = nodes[root]["arrived"]
    assert (arrived["stations"], arrived["later_segments"]) == (8, 3)
    assert "3 segments" in cli("explain", event, "--hypothesis", 1, "--depth", 0).stdout
    roots, then = explained(cli, event, "--as-of", nodes[root]["entry"]["position"])
    assert (roots, then[root]["status"], then[root]["arrived"]["later_segments"]) == ([root], "current", 0)


def test_a_magnitude_leads_to_the_file_of_its_picks(cli):
    (magnitudes, location), nodes = explained(cli, "reported")
    assert nodes[location]["entry"]["type"] == "event.extended"
    # The late picks left the magnitude alone, so it rests on the hypothesis before.
    assert linked(nodes, nodes[magnitudes], "input")[0] in linked(nodes, nodes[location], "earlier")
    files = {node["value"]["name"] for node in nodes.values() if node["kind"] == "source"}
    assert files == {"picks.csv", "late.csv", "stations.csv"}


def test_prov_json_is_read_by_the_prov_package_and_declares_all_that_it_relates(cli, event):
    content = cli("explain", event, "--format", "prov").stdout
    document = ProvDocument.deserialize(content=content, format="json")
    _, nodes = explained(cli, event)
    entities = {record.identifier for record in document.get_records(ProvEntity)}
    assert len(entities) == len(nodes)
    assert len(list(document.get_records(ProvActivity))) == len({n["entry"]["hash"] for n in nodes.values()})
    declared = {record.identifier for record in document.get_records(ProvElement)}
    assert {end for relation in document.get_records(ProvRelation) for end in relation.args[:2]} == declared
    revisions = [d for d in document.get_records(ProvDerivation) if "prov:Revision" in d.get_provn()]
    assert len(revisions) == 2


def test_dependents_are_exactly_those_whose_provenance_leads_back(cli):
    nodes = {}
    for listing, name in (("events", "event_id"), ("detections", "detection_id")):
        for row in cli.rows(listing) if listing == "events" else cli.rows(listing, "--station", "S1"):
            nodes |= explained(cli, row[name])[1]
    users = defaultdict(set)
    for node in nodes.values():
        for link in node["links"]:
            users[link["id"]].add(node["id"])

    def above(key):
        return {found for user in users[key] for found in (user, *above(user))}

    results = {
        k for k, node in nodes.items() if node["kind"] in ("mask", "detection", "location", "magnitudes")
    }
    for kind in ("mask", "segment", "epoch", "configuration", "source", "parameters"):
        target = max((n for n in nodes.values() if n["kind"] == kind), key=lambda n: len(users[n["id"]]))
        rows = cli.rows("dependents", target["object_id"], "--version", target["entry"]["position"])
        listed = {f"{row['kind']}:{row['id']}@{row['position']}" for row in rows}
        assert listed & results == above(target["id"]) & results != set(), kind


def test_dependents_of_a_configuration_version_page_through_graphql(cli):
    version = cli.rows("config", "history", "detection")[-1]["position"]
    expected = cli.rows("dependents", version)
    assert expected == cli.rows("dependents", "detection")
    assert [row for row in expected if row["kind"] == "detection" and "XX.S3" in row["summary"]]
    document = """query($id: ID!, $after: String) { dependents(id: $id, first: 3, after: $after) {
      totalCount pageInfo { endCursor } nodes { objectId isDirect entry { position } } } }"""
    one = cli.query(document, id=version)["dependents"]
    two = cli.query(document, id=version, after=one["pageInfo"]["endCursor"])["dependents"]
    assert one["totalCount"] == len(expected)
    assert [node["objectId"] for node in one["nodes"] + two["nodes"]] == [row["id"] for row in expected[:6]]


def test_two_hypotheses_differ_field_by_field(cli, event):
    (*_, root), nodes = explained(cli, event)
    number, parent = nodes[root]["value"]["number"], linked(nodes, nodes[root], "earlier")[0]["value"]
    rows = {row["field"]: row for row in cli.rows("diff", f"{event}/{number - 1}", f"{event}/{number}")}
    depth = rows["location.origin.depth_km"]
    assert (float(depth["before"]), depth["after"]) == (
        parent["finding"]["location"]["origin"]["depth_km"],
        "9.0",
    )
    whole = [row for field, row in rows.items() if field.startswith("associations[") and field.endswith("]")]
    assert sorted((bool(row["before"]), bool(row["after"])) for row in whole) == [
        (False, True),
        (True, False),
    ]
    assert cli("diff", event, event).stdout == "Nothing differs.\n"
    served = cli.query(
        """query($e: ID!, $n: Int) {
          hypothesisDiff(before: {eventId: $e, number: $n}, after: {eventId: $e}) { field } }""",
        e=event,
        n=number - 1,
    )
    assert [each["field"] for each in served["hypothesisDiff"]] == list(rows)


def test_two_moments_differ_in_both_directions_and_never_show_a_draft(cli, event, tmp_path_factory):
    before = audited.automatic(tmp_path_factory).position()
    rows = cli.rows("diff", before)
    assert [row["change"] for row in rows if row["field"] == "pick.time_ns"] == ["0.04"]
    added = {row["id"] for row in rows if row["what"] == "added"}
    assert len(added) == 4
    assert added == {row["id"] for row in cli.rows("diff", "now", before) if row["what"] == "removed"}
    document = """query($since: AsOf!, $after: String) {
      changes(since: $since, first: 4, after: $after) { nodes { objectId } pageInfo { endCursor } } }"""
    served, cursor = [], None
    while (page := cli.query(document, since=before, after=cursor)["changes"])["nodes"]:
        served, cursor = served + [node["objectId"] for node in page["nodes"]], page["pageInfo"]["endCursor"]
    assert served == list(dict.fromkeys(row["id"] for row in rows))

    drafted = cli.rows("events")[2]["event_id"]
    with audited.opened(cli) as store:
        (draft,) = {e.event.originator_id for e in store.log.read(before) if e.author.actor == "user:bob"} - {
            ""
        }
    shown = cli("explain", drafted, "--format", "json").stdout + cli("diff", 0, "--format", "json").stdout
    assert "bob" not in shown
    assert audited.SECRET not in shown
    assert "has the id" in cli("explain", draft.partition(":")[2], status=1).stderr


def test_graphql_gives_the_same_provenance_and_says_when_it_is_cut(cli, event):
    document = """query($id: ID!, $depth: Int) { provenance(id: $id, depth: $depth) {
      isWhole json text prov
      nodes(kinds: ["location"]) { id making { plugins } arrived { read } entry { actor } } } }"""
    whole, cut = (cli.query(document, id=event, depth=depth)["provenance"] for depth in (None, 1))
    assert whole["json"] == json.loads(cli("explain", event, "--format", "json").stdout)
    assert (whole["isWhole"], cut["isWhole"]) == (True, False)
    assert "This is not all" in cut["text"]
    assert whole["nodes"][0]["entry"]["actor"] == "user:ada"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("explain", "evt-0"), "has the id 'evt-0'"),
        (("explain", "reported", "--hypothesis", 9), "has hypotheses 1 to 3, not 9"),
        (("dependents", 3), "log entry 3 changed no configuration"),
        (("dependents", "detection", "--epoch", "2024-01-01"), "no station or channel"),
        (("dependents", "detection", "--version", 1), "did not yet exist"),
        (("diff", "reported/7", "reported"), "not 7"),
        (("diff", 0, "--kind", "draft"), "draft is not one of the kinds"),
        (("diff", 10**9), "the log ends at"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_its_cause(cli, arguments, message):
    assert message in cli(*arguments, status=1).stderr
