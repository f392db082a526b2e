"""Analysts at work on a day's bulletin, over HTTP against `serve`. Its argument is the number of events."""

import math
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx2

from benchmarks.figures import Section, figure, latency
from benchmarks.running import SEISLEDGER, seisledger
from seisledger.domain.time import SECOND, iso, parse_iso

SECTION = Section(
    title="Review",
    method="Ten analysts work over HTTP against `serve`, on a day's bulletin of 2,000 events. Each gives"
    " a command every 2 s on average, which is brisk work, and then two a second, which nobody does. Values"
    " stand in the documents, so the server validates every one afresh.",
    seconds=480,
)
ANALYSTS = 10
DAY = parse_iso("2026-03-01")
STATIONS = [
    (f"S{n}", 40 + 0.02 * n**0.8 * math.cos(n * 2.4), 20 + 0.026 * n**0.8 * math.sin(n * 2.4))
    for n in range(50)
]
SHOWN = """{ location { time latitude longitude depthKm rmsS } magnitudes { type value }
  associations { detectionId station phase timeResidualS timeDefining detection { time } } }"""
DRAFT = f"{{ id done events {{ id hypothesis {SHOWN} }} }}"


def write_inputs(folder: Path, events: int) -> None:
    """The first two events have 100 arrivals, and the others 20."""
    chance, lines = random.Random(1), ["event_id,station,phase,time"]
    for number in range(events):
        latitude, longitude = 40 + chance.uniform(-0.2, 0.2), 20 + chance.uniform(-0.2, 0.2)
        for name, north, east in STATIONS if number < 2 else chance.sample(STATIONS, 10):
            km = math.hypot(111.2 * (north - latitude), 85.2 * (east - longitude), 8)
            for phase, speed in (("P", 5.8), ("S", 3.46)):
                seconds = number * 86_400 / events + km / speed + chance.gauss(0, 0.05)
                lines.append(f"e{number},{name},{phase},{iso(DAY + round(seconds * SECOND))}")
    (folder / "picks.csv").write_text("\n".join(lines))
    rows = (",".join(map(str, station)) for station in STATIONS)
    (folder / "stations.csv").write_text("\n".join(["station,latitude,longitude", *rows]))


class Client:
    def __init__(self, url: str, token: str, pause_s: float = 0.0) -> None:
        self._http = httpx2.Client(headers={"Authorization": f"Bearer {token}"}, timeout=120, trust_env=False)
        self._url, self._pause_s, self._chance = url, pause_s, random.Random(token)
        self.times: dict[str, list[float]] = defaultdict(list)

    def ask(self, name: str, document: str) -> dict:
        time.sleep(self._chance.uniform(0, 2 * self._pause_s))
        began = time.perf_counter()
        response = self._http.post(self._url, json={"query": document})
        self.times[name].append(1000 * (time.perf_counter() - began))
        reply = response.json()
        assert "errors" not in reply, reply["errors"]
        return reply["data"][name]

    def do(self, name: str, arguments: str, selected: str = DRAFT) -> dict:
        return self.ask(name, f"mutation {{ {name}({arguments}) {selected} }}")

    def review(self, event_id: str) -> None:
        draft = self.do("openDraft", f'eventId: "{event_id}"')
        own, first, last = (
            f'draftId: "{draft["id"]}"',
            *draft["events"][0]["hypothesis"]["associations"][::19],
        )
        later = iso(parse_iso(first["detection"]["time"]) + SECOND // 20)
        self.do("retimeDetection", f'{own}, detectionId: "{first["detectionId"]}", time: "{later}"')
        self.do("undo", own)
        self.do("redo", own)
        self.do("unassociate", f'{own}, eventId: "{event_id}", detectionIds: ["{last["detectionId"]}"]')
        self.do("relocate", f'{own}, eventId: "{event_id}"')
        self.do("saveDraft", own, f"{{ preferred {SHOWN} }}")
        self.do("completeEvent", f'eventId: "{event_id}"', "{ status }")


def measure_team(url: str, tokens: list[str], pause_s: float, events: range) -> None:
    """`pause_s` is the mean time between one analyst's commands."""
    clients = [Client(url, token, pause_s) for token in tokens]

    def work(number: int) -> None:
        for event in events[number :: len(clients)]:
            clients[number].review(f"e{event}")

    with ThreadPoolExecutor(len(clients)) as pool:
        list(pool.map(work, range(len(clients))))
    everything = [t for client in clients for times in client.times.values() for t in times]
    by_name = {name: [t for client in clients for t in client.times[name]] for name in clients[0].times}
    slowest = max(by_name, key=lambda name: statistics.median(by_name[name]))
    more = f"the slowest is `{slowest}`, median {statistics.median(by_name[slowest]):.0f} ms"
    latency(f"{len(clients)} analysts, each with a command every {pause_s:g} s", everything, 200, more)


def measure_large_events(client: Client, hypotheses: int) -> None:
    draft = client.do("openDraft", 'eventId: "e0"')
    own = f'draftId: "{draft["id"]}"'
    for number in range(20):
        client.do("relocate", f'{own}, eventId: "e0", afresh: {str(number % 2 == 0).lower()}')
    for name, times in (
        ("from its origin", client.times["relocate"][1::2]),
        ("afresh", client.times["relocate"][::2]),
    ):
        latency(f"relocation with 100 arrivals, {name}", times, 300)
    for number in range(hypotheses - 1):
        draft = client.do("openDraft", 'eventId: "e1"', "{ id }")
        own = f'draftId: "{draft["id"]}"'
        client.do("relocate", f'{own}, eventId: "e1", restraints: {{depthKm: {5 + number / 100}}}', "{ id }")
        client.do("saveDraft", own, "{ id }")
    listed = "number analyst stage location { time latitude longitude depthKm }"
    for _ in range(21):
        event = client.ask(
            "event", f'{{ event(id: "e1") {{ preferred {SHOWN} hypotheses {{ {listed} }} }} }}'
        )
    name, (first, *later) = (
        f"opening {len(event['hypotheses'])} hypotheses of 100 arrivals",
        client.times["event"],
    )
    figure(f"{name}, the first time", f"{first:.0f} ms", "under 200 ms", first < 200)
    latency(f"{name}, again", later, 200)


def main(events: int = 2000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, store = Path(name), Path(name) / "store"
        write_inputs(folder, events)
        seisledger(store, "run", folder / "stations.csv", folder / "picks.csv")
        tokens = []
        for number in range(ANALYSTS):
            seisledger(store, "user", "add", f"analyst{number}", "--role", "analyst")
            tokens.append(seisledger(store, "token", f"analyst{number}").stdout.strip())
        serve = [*SEISLEDGER, "--store", store, "serve", "--port", "0", "--rate-limit", "10000"]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            try:
                url = next(line for line in server.stdout if line.startswith("GraphQL")).split()[-1]
                # The first command loads the locator and its tables.
                Client(url, tokens[0]).review("e2")
                measure_team(url, tokens, 2, range(3, events)[: 4 * ANALYSTS])
                measure_team(url, tokens, 0.5, range(3, events)[4 * ANALYSTS : 10 * ANALYSTS])
                measure_large_events(Client(url, tokens[0]), min(300, events))
            finally:
                server.terminate()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
