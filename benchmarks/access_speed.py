"""What access control costs a request, and how quickly bad requests are refused, over real HTTP.

python -m benchmarks.access_speed [--requests N]
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import httpx2
import psutil

from benchmarks.figures import Section, latency
from benchmarks.running import SEISLEDGER, seisledger

SECTION = Section(
    title="Access control",
    method="Requests of each kind, one after another, over HTTP to `serve` on an empty store.",
    seconds=100,
)
NOTE = 'mutation($key: String) { writeOperationsLog(text: "x", idempotencyKey: $key) { __typename } }'
COSTLY = "{ events(first: 1000) { nodes { hypotheses { associations { station phase weight } } } } }"
DOUBLING = " ".join(f"fragment f{n} on Query {{ ...f{n + 1} ...f{n + 1} }}" for n in range(40))
EVENTS = "{ events { nodes { id time } } }"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=200, help="of each kind")
    count = parser.parse_args().requests
    with tempfile.TemporaryDirectory() as folder:
        store, tokens = Path(folder), {}
        for role in ("analyst", "external"):
            seisledger(store, "user", "add", role, "--role", role)
            tokens[role] = seisledger(store, "token", role).stdout.strip()
        command = [*SEISLEDGER, "--store", folder, "serve", "--port", "0", "--rate-limit", "100000"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                url, tokens["operator"] = (server.stdout.readline().split()[-1] for _ in range(2))
                _measure(url, tokens | {"wrong": "sl_wrong"}, psutil.Process(server.pid), count)
            finally:
                server.terminate()


def _measure(url: str, tokens: dict[str, str], server: psutil.Process, count: int) -> None:
    cases = [
        ("a query with the operator's token", "operator", EVENTS, None),
        ("the same with an account's token", "analyst", EVENTS, None),
        ("the same as an external user", "external", EVENTS, None),
        ("a mutation", "analyst", NOTE, None),
        ("a mutation with a key", "analyst", NOTE, None),
        ("refused: a wrong token", "wrong", EVENTS, "UNAUTHENTICATED"),
        ("refused: cost", "analyst", COSTLY, "BAD_REQUEST"),
        ("refused: fragments that double", "analyst", "{ ...f0 } " + DOUBLING, "BAD_REQUEST"),
        ("refused: 400,000 tokens", "analyst", "{" + "a " * 400_000 + "}", "BAD_REQUEST"),
    ]
    with httpx2.Client(trust_env=False, timeout=60) as http:
        for name, who, document, code in cases:
            headers, times, began_s = {"Authorization": f"Bearer {tokens[who]}"}, [], 0.0
            for number in range(count + 1):
                body = {"query": document, "variables": {"key": str(number) if "key" in name else None}}
                began = time.perf_counter()
                errors = http.post(url, json=body, headers=headers).json().get("errors")
                times.append(1000 * (time.perf_counter() - began))
                assert (errors and errors[0]["extensions"]["code"]) == code, errors
                began_s = began_s or sum(server.cpu_times()[:2])
            cpu_ms = 1000 * (sum(server.cpu_times()[:2]) - began_s) / count
            latency(name, times[1:], 200, f"{cpu_ms:.1f} ms of the server's CPU")


if __name__ == "__main__":
    main()
