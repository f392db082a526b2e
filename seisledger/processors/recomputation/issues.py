"""Holds each issued bulletin against its signature, the log before it, and the criteria of its time."""

import hashlib
from collections.abc import Iterator

from sqlalchemy import select

from seisledger.config.bulletins import BULLETINS
from seisledger.domain.errors import Refusal
from seisledger.domain.issues import SIGNED_AS, Contents, IssueRecord
from seisledger.infrastructure.log import EventLog
from seisledger.infrastructure.signing import Signature, fingerprint
from seisledger.processors.recomputation.results import MOST_NAMED
from seisledger.projections.definition import configurations_in
from seisledger.projections.issuing import Compiler, revision_of
from seisledger.projections.subjects.bulletins import ISSUES
from seisledger.projections.verification import Check
from seisledger.projections.view import View

SUBJECT = "bulletins"


def check_issues(log: EventLog, view: View) -> Iterator[Check]:
    c, failures, keys = ISSUES.c, 0, set[str]()
    revisions = view.rows(select(c.id, c.version, c.valid_from).order_by(c.valid_from))
    for key, version, position in revisions:
        then = view.at(position)
        record, before = then.find(ISSUES, [key])[key], revision_of(then, key, version - 1)
        keys.add(fingerprint(record.public_key))
        if fault := _fault(log, then, record, before.record.contents if before else None):
            failures += 1
            if failures <= MOST_NAMED:
                yield Check(SUBJECT, False, f"revision {version} of {key} (log entry {position}) {fault}")
    if failures:
        yield Check(SUBJECT, False, f"{failures} of {len(revisions)} issues and revisions are at fault")
    elif revisions:
        signers = ", ".join(sorted(keys))
        yield Check(SUBJECT, True, f"{len(revisions)} compiled again alike, and signed with key {signers}")


def _fault(log: EventLog, view: View, record: IssueRecord, before: Contents | None) -> str | None:
    contents = record.contents
    if not Signature(record.public_key, record.signature).holds_for(SIGNED_AS, contents.encoded()):
        return "does not match its signature"
    if (
        not 0 < contents.log_position < view.position
        or log.entry(contents.log_position).hash != contents.log_hash
    ):
        return "was signed on another log than this"
    if contents.supersedes != (before and hashlib.sha256(before.encoded()).hexdigest()):
        return "does not follow the revision before it"
    then = view.at(contents.log_position)
    try:
        configurations = configurations_in(then)
        series = BULLETINS.of(configurations).named(contents.bulletin)
        compiled = Compiler(then, configurations).compile(series, contents.span, before)
    except Refusal as refusal:
        return f"cannot be compiled again: {refusal}"
    differing = {line.event_id for line in set(compiled.lines) ^ set(contents.lines)}
    differing |= {each.event_id for each in set(compiled.withdrawn) ^ set(contents.withdrawn)}
    return f"differs from what its criteria select, in event {min(differing)}" if differing else None
