import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from seisledger.commands.configuration import load_configurations
from seisledger.commands.idempotency import Request, execute_once
from seisledger.domain.access import unrestricted
from seisledger.domain.entries import Author
from tests.served import embedded_store, serving

SET = """mutation($ratio: JSON!, $key: String) {
  setConfiguration(
    name: "qc", options: [{parameters: {spike_ratio: $ratio}}], reason: "r", idempotencyKey: $key
  ) {
    version options
  }
}"""


@pytest.fixture
def served(tmp_path):
    with embedded_store(tmp_path) as store, serving(store) as served:
        yield served


def test_a_repeat_gives_the_first_outcome_after_later_changes_and_a_restart(served, tmp_path):
    first = served.operator(SET, ratio=5, key="a")
    assert served.operator(SET, ratio=6)["version"] == 2
    head = served.store.log.head()
    with embedded_store(tmp_path) as store, serving(store) as restarted:
        assert restarted.operator(SET, ratio=5, key="a") == first
        assert restarted.operator.code(SET, ratio=7, key="a") == "IDEMPOTENCY_KEY_REUSED"
    assert served.store.log.head() == head


def test_keys_belong_to_their_actor_and_a_refusal_does_not_use_one_up(served):
    served.operator(SET, ratio=5, key="a")
    other = served.account("max", "maintainer")
    assert other.code(SET, ratio=-1, key="a") == "REFUSED"
    assert other(SET, ratio=6, key="a")["version"] == 2
    assert [other.code(SET, ratio=7, key=key) for key in ("", "k" * 201, "\0")] == ["REFUSED"] * 3


def test_a_token_is_issued_and_shown_once(served):
    served.account("ada", "analyst")
    issue = 'mutation { issueToken(name: "ada", idempotencyKey: "t") { id token } }'
    first = served.operator(issue)
    assert served.operator(issue) == {"id": first["id"], "token": None}
    assert (
        len(served.client(first["token"])("{ me { account { tokens { id } } } }")["account"]["tokens"]) == 2
    )


def test_twins_in_two_processes_make_one_change(open_store):
    both_running = threading.Barrier(2, timeout=60)

    def request(store, name):
        def command(work):
            both_running.wait()
            # Different objects, so that only the receipt can stop the second.
            return load_configurations(work, {name: ({"parameters": {}},)}, "r")

        return execute_once(
            store, Author("user:a", "test"), command, unrestricted("user:a"), Request("k", "f")
        )

    stores = open_store(), open_store()
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(request, stores, ("global.a", "global.b"))
    assert one.result == other.result
    assert {one.repeat_of, other.repeat_of} == {None, 2}
    assert [entry.event.TOPIC for entry in stores[0].log.read(0)] == [
        "configuration.defined",
        "receipt.issued",
    ]
