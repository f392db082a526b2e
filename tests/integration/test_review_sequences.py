"""Sequences of decisions in which an analyst's wish could get lost."""

from tests.analysts import arrival, ids_of, literal
from tests.integration.test_review import prepared, shifted, team  # noqa: F401

# ruff: noqa: F811


def test_preferring_ones_own_hypothesis_sheds_late_detections_for_good(team):
    team.first.do("completeEvent", eventId=team.id)
    team.late_picks(events=(0,))
    assert team.first.event(team.id)["preferred"]["number"] == 2
    event = team.first.do("preferHypothesis", eventId=team.id, hypothesis=1)
    assert (ids_of(event["preferred"]), event["flag"]) == (ids_of(team.automatic), None)
    team.cli("run")
    assert team.first.event(team.id) == event


def test_a_preferred_hypothesis_whose_detection_was_since_retimed_can_be_sized_and_saved(team):
    first = team.first
    first.open(team.id)
    first.edit("retimeDetection", **shifted(arrival(team.automatic, "S0", "P"), 0.25))
    (retimed,) = first.save()
    first.do("preferHypothesis", eventId=team.id, hypothesis=1)
    first.open(team.id)
    first.edit("recomputeMagnitudes", eventId=team.id)
    (saved,) = first.save()
    assert saved["preferred"]["location"] == retimed["preferred"]["location"]


def test_opening_an_event_whose_inclusion_was_undone_gives_a_draft_that_holds_it(team):
    team.first.open(team.id)
    team.first.edit("includeEvent", eventId=team.two["id"])
    team.first.edit("undo")
    draft = team.first.open(team.two["id"])
    assert [event["id"] for event in draft["events"]] == [team.two["id"]]
    assert team.first.open(team.two["id"]) == draft


def test_a_merge_through_an_event_that_is_never_saved_names_the_last_one(team):
    first = team.first
    first.open(team.id)
    draft = first.edit("buildVirtualEvent", time="2024-03-01", latitude=10, longitude=10)
    passing = draft["events"][1]["id"]
    first.edit("mergeEvents", eventId=passing, otherId=team.id)
    first.edit("mergeEvents", eventId=team.two["id"], otherId=passing)
    first.edit("unassociate", eventId=team.two["id"], detectionIds=ids_of(team.automatic))
    first.save()
    assert first.event(team.id)["mergedInto"] == team.two["id"]
    team.late_picks(events=(0,))
    rebuilt = first.event(team.id)
    assert (rebuilt["status"], rebuilt["mergedInto"]) == ("NEEDS_REVIEW", None)


def test_a_rejected_event_is_not_rebuilt_with_a_detection_that_an_analyst_removed(team):
    first, removed = team.first, arrival(team.automatic, "S0", "S")["detectionId"]
    option = {"name": "default", "constraints": [{"constraintType": "DEFAULT"}]}
    options = literal([option | {"parameters": {"rebuild_quality_gain": 1}}])
    first.ask(f'mutation {{ setConfiguration(name: "review", options: {options}, reason: "x") {{ name }} }}')
    first.open(team.id)
    first.edit("unassociate", eventId=team.id, detectionIds=[removed])
    first.save()
    first.open(team.id)
    first.edit("rejectEvent", eventId=team.id, rationale="a quarry's blast")
    first.save()
    team.late_picks(events=(0,))
    assert removed not in ids_of(first.event(team.id)["preferred"])
