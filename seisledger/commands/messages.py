"""Posting system messages."""

from seisledger.commands.work import MAX_TEXT, UnitOfWork
from seisledger.domain.messages import MessageRecord, Severity, SystemMessage
from seisledger.domain.time import from_seconds
from seisledger.domain.values import derive_id
from seisledger.projections.subjects.messages import latest_message


def post_message(
    work: UnitOfWork,
    severity: Severity,
    category: str,
    text: str,
    *,
    subject: str | None = None,
    key: str | None = None,
    quiet_s: float = 3600,
) -> str | None:
    """Returns the message's id, or None for a repeat, which is not stored.

    A repeat has the `key` and severity of the last message with that key, and follows it within `quiet_s`.
    """
    now_ns = work.store.clock()
    text, subject, key = storable(text), subject and storable(subject), key and storable(key)
    if key:
        last = latest_message(work.view, key)
        if last and last.severity == severity and now_ns - last.time_ns < from_seconds(quiet_s):
            return None
        # Of two writers that saw the same last message, one loses and finds its own to be a repeat.
        message_id = derive_id("msg", key, severity, last and last.id)
    else:
        message_id = derive_id("msg", work.view.position, now_ns, severity, category, subject, text)
    if work.holds(SystemMessage, message_id):
        return None
    message = MessageRecord(message_id, now_ns, Severity(severity), category, text, subject, key)
    work.begin(SystemMessage, SystemMessage.Posted, message_id, message=message)
    return message_id


def storable(text: str) -> str:
    """Messages quote errors, which can hold anything."""
    return text[:MAX_TEXT].replace("\0", "").encode(errors="replace").decode()
