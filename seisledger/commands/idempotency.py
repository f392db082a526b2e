"""Runs a command at most once for each actor and key."""

from collections.abc import Callable
from typing import Any, NamedTuple

from seisledger.commands.work import UnitOfWork, execute
from seisledger.domain.access import Principal
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.receipts import Receipt
from seisledger.domain.values import derive_id
from seisledger.projections.store import Store

MAX_KEY = 200


class KeyReused(Refusal):
    code = "IDEMPOTENCY_KEY_REUSED"


class Request(NamedTuple):
    key: str
    fingerprint: str
    step: int = 0
    """Tells the commands of a request apart, should it issue several."""

    def receipt_id(self, actor: str) -> str:
        return derive_id("req", actor, self.key, self.step)


class Outcome(NamedTuple):
    result: Any
    repeat_of: int | None
    """For a repeat, the log position at which the first request was done."""


class _Repeat(Exception):
    pass


def execute_once(
    store: Store, author: Author, command: Callable[[UnitOfWork], Any], principal: Principal, request: Request
) -> Outcome:
    """Two that run together both begin the same receipt, so the log takes the entries of only one.

    A refusal leaves no receipt, and the request can be tried again.
    """
    if not 0 < len(request.key) <= MAX_KEY:
        raise Refusal(f"an idempotency key must be 1 to {MAX_KEY} characters")
    receipt_id = request.receipt_id(author.actor)

    def receipted(work: UnitOfWork) -> Any:
        if work.find(Receipt, receipt_id):
            raise _Repeat
        result = command(work)
        require_plain(result)
        work.begin(Receipt, Receipt.Issued, receipt_id, fingerprint=request.fingerprint, result=result)
        return result

    try:
        return Outcome(execute(store, author, receipted, principal), None)
    except (_Repeat, Refusal):
        # A twin that finished meanwhile may be the very reason for a refusal.
        if not (entries := store.log.stream(Receipt.stream(receipt_id))):
            raise
    receipt = entries[0].event.evolve(None)
    if receipt.fingerprint != request.fingerprint:
        raise KeyReused("that idempotency key was used for another request; take a new key for each")
    return Outcome(receipt.result, entries[0].position)


def require_plain(result: Any) -> None:
    """Anything else would not be the same when it is read back for a repeat."""
    if type(result) in (list, tuple, dict):
        for member in result.values() if isinstance(result, dict) else result:
            require_plain(member)
    elif not (result is None or isinstance(result, str | int | float)):
        raise TypeError(f"a command must return plain JSON, not {type(result).__name__}")
