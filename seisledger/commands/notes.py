"""Writing in the operations log."""

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.domain.access import Permission
from seisledger.domain.notes import Note
from seisledger.domain.values import derive_id


def write_note(work: UnitOfWork, text: str, subject: str | None = None) -> str:
    work.require(Permission.WRITE_OPERATIONS_LOG)
    text, subject = require_text("note", text), None if subject is None else require_text("subject", subject)
    note_id = derive_id("note", work.view.position, work.principal.actor, text, subject)
    work.begin(Note, Note.Written, note_id, text=text, subject=subject)
    return note_id
