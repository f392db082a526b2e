"""A review of real earthquakes through a running server, with a stock GraphQL client."""

import asyncio
import signal

import obspy
import pytest
from gql import Client, gql
from gql.transport.exceptions import TransportQueryError
from gql.transport.requests import RequestsHTTPTransport
from gql.transport.websockets import WebsocketsTransport

from benchmarks.running import read_rows
from tests.analysts import EVENT, arrival, ids_of, mutation
from tests.command_line import CommandLine
from tests.processes import PATIENCE_S, serving

LATE = ("PYR", "SERG")


class Remote:
    def __init__(self, url, token):
        self._url, self._headers = url, {"Authorization": f"Bearer {token}"}
        self._client = Client(transport=RequestsHTTPTransport(url, self._headers, timeout=PATIENCE_S))

    def ask(self, document):
        (answer,) = self._client.execute(gql(document)).values()
        return answer

    def do(self, name, **arguments):
        return self.ask(mutation(name, **arguments))

    def notices(self, after, until):
        async def listen():
            transport = WebsocketsTransport(self._url.replace("http", "ws"), init_payload=self._headers)
            document, heard = gql(f"subscription {{ reviewNotices(after: {after}) {{ kind actor }} }}"), []
            async with Client(transport=transport) as session:
                async for reply in session.subscribe(document):
                    heard.append(tuple(reply["reviewNotices"].values()))
                    if heard[-1][0] == until:
                        break
            return heard

        return asyncio.run(asyncio.wait_for(listen(), PATIENCE_S))


def save_on_top(analyst, draft):
    """Each save frees detections, with which processing may revise the next event meanwhile."""
    while True:
        try:
            return analyst.do("saveDraft", **draft)
        except TransportQueryError as error:
            assert error.errors[0]["extensions"]["code"] == "STALE"
            analyst.do("refreshDraft", **draft)


def test_a_review_of_corinth_and_then_late_data(shared_data, tmp_path):
    folder, cli = shared_data / "waveforms/local-corinth-2010", CommandLine(tmp_path / "store")
    stream = obspy.read(folder / "20100120T081041.mseed")
    for name, wanted in (("early", False), ("late", True)):
        part = obspy.Stream([trace for trace in stream if (trace.stats.station in LATE) == wanted])
        part.write(tmp_path / f"{name}.mseed", format="MSEED")
    cli("run", tmp_path / "early.mseed", folder / "stations.xml", folder / "velocity.csv")
    for name in ("first", "second"):
        cli("user", "add", name, "--role", "analyst")

    with serving(cli, signal.SIGTERM) as (url, _):
        first, second = (Remote(url, cli("token", name).stdout.strip()) for name in ("first", "second"))
        start, (event, *others) = (
            first.ask("{ position }"),
            first.ask(f"{{ events {{ nodes {EVENT} }} }}")["nodes"],
        )
        automatic, target = event["preferred"], {"eventId": event["id"]}
        own = {"draftId": first.do("openDraft", **target)["id"]}
        second.do("discardDraft", draftId=second.do("openDraft", **target)["id"])

        manual = next(
            row
            for row in read_rows(folder / "picks.csv")
            if (row["station"], row["phase"], row["time"][:10]) == ("TRIZ", "P", "2010-01-20")
        )
        pick = arrival(automatic, "TRIZ", "P")
        retimed = first.do("retimeDetection", **own, detectionId=pick["detectionId"], time=manual["time"])
        assert obspy.UTCDateTime(retimed["detections"][0]["time"]) == obspy.UTCDateTime(manual["time"])
        assert retimed["detections"][0]["amplitudeNm"] > 0
        assert first.do("undo", **own)["detections"] == []
        assert first.do("redo", **own)["events"] == retimed["events"]
        removed = arrival(automatic, "TRIZ", "S")["detectionId"]
        first.do("unassociate", **own, **target, detectionIds=[removed])
        first.do("relocate", **own, **target, restraints={"depthKm": 7.0})
        (saved,) = first.do("saveDraft", **own)
        reviewed = saved["preferred"]
        assert reviewed["location"]["depthKm"] == 7
        assert reviewed["magnitudes"][0]["value"] == pytest.approx(
            automatic["magnitudes"][0]["value"], abs=0.2
        )
        assert first.do("completeEvent", **target)["status"] == "COMPLETE"
        for other in others:
            draft = {"draftId": second.do("openDraft", eventId=other["id"])["id"]}
            second.do("rejectEvent", **draft, eventId=other["id"], rationale="too small to locate")
            save_on_top(second, draft)

        cli("import", tmp_path / "late.mseed")
        assert first.notices(start, until="FLAGGED") == [
            ("JOINED", "user:second"),
            ("LEFT", "user:second"),
            ("FLAGGED", "processor:association"),
        ]
        cli("run")
        event = first.ask(f'{{ event(id: "{event["id"]}") {EVENT} }}')
        history = first.ask(f'{{ history(id: "{event["id"]}") {{ nodes {{ type actor cause stage }} }} }}')[
            "nodes"
        ]

    extended = event["preferred"]
    late = [each for each in extended["associations"] if each["detectionId"] not in ids_of(reviewed)]
    assert event["status"] == "NEEDS_REVIEW"
    assert {each["station"].split(".")[1] for each in late} == set(LATE)
    assert not any(each["timeDefining"] for each in late)
    assert [each for each in extended["associations"] if each not in late] == reviewed["associations"]
    assert removed not in ids_of(extended)
    for kept in ("location", "magnitudes", "parameters"):
        assert extended[kept] == reviewed[kept]

    steps = [(step["type"], step["cause"]) for step in history if step["actor"] == "user:first"]
    assert steps == [
        ("draft.opened", "openDraft"),
        ("draft.edited", "retimeDetection"),
        ("draft.undone", "undo"),
        ("draft.redone", "redo"),
        ("draft.edited", "unassociate"),
        ("draft.edited", "relocate"),
        ("draft.edited", "saveDraft"),
        ("draft.saved", "saveDraft"),
        ("event.saved", "saveDraft"),
        ("event.completed", "completeEvent"),
    ]
    assert {step["stage"] for step in history if step["actor"] == "user:first"} == {"AL1"}
    assert "user:second" not in {step["actor"] for step in history}
    cli("verify")
