"""Issues bulletins."""

import hashlib
from functools import cached_property

from seisledger.commands.work import UnitOfWork, require_text
from seisledger.config.bulletins import BULLETINS, Series
from seisledger.domain.access import Permission
from seisledger.domain.errors import Refusal
from seisledger.domain.issues import SIGNED_AS, Contents, Issue, IssueRecord, issue_id
from seisledger.domain.time import SECOND, Span
from seisledger.infrastructure.signing import SigningKey, signing_key, throwaway_key
from seisledger.projections.definition import configurations_in
from seisledger.projections.issuing import Compiler, event_times, has_listed, periods_of
from seisledger.projections.subjects.bulletins import ISSUES

MOST_PERIODS = 1000
_REPLAY = "service:replay"


class Press:
    """For one unit of work, from whose view every issue is compiled."""

    def __init__(self, work: UnitOfWork, key: SigningKey | None = None) -> None:
        self._work, self._given_key = work, key
        configurations = configurations_in(work.view)
        self.configured = BULLETINS.of(configurations)
        self._compiler = Compiler(work.view, configurations)

    @cached_property
    def _key(self) -> SigningKey:
        if self._given_key:
            return self._given_key
        # A replay, which may ask what if, is not the network's word.
        if self._work.store.log.entry(1).author.actor == _REPLAY:
            return throwaway_key()
        try:
            return signing_key()
        except OSError as error:
            raise Refusal(
                f"bulletins are signed, and no key can be made ({error}); set SEISLEDGER_SIGNING_KEY"
            ) from None

    @cached_property
    def _log_hash(self) -> str:
        return self._work.store.log.entry(self._work.view.position).hash

    def issue(
        self, series: Series, span: Span, last: IssueRecord | None, reason: str | None = None
    ) -> str | None:
        """Returns its id, or None if it would say nothing new. It is empty only beside one that is not."""
        work, before = self._work, last.contents if last else None
        compiled = self._compiler.compile(series, span, before)
        if compiled == ((before.lines, before.withdrawn) if before else ((), ())) and (
            before or not has_listed(work.view, span)
        ):
            return None
        contents = Contents(
            series.name,
            *span,
            last.contents.revision + 1 if last else 1,
            work.store.clock(),
            work.view.position,
            self._log_hash,
            compiled.lines,
            hashlib.sha256(before.encoded()).hexdigest() if before else None,
            compiled.withdrawn,
        )
        signed = self._key.sign(SIGNED_AS, contents.encoded())
        fields = {
            "contents": contents,
            "public_key": signed.public_key,
            "signature": signed.value,
            "reason": reason,
        }
        if last is None:
            return work.begin(Issue, Issue.Issued, issue_id(series.name, span.start_ns), **fields).state.id
        work.resume(Issue, ISSUES, [last.id])
        work.load(Issue, last.id).trigger_event(Issue.Revised, **fields)
        return last.id


def publish(
    work: UnitOfWork, bulletin: str, span: Span, reason: str | None = None, key: SigningKey | None = None
) -> list[str]:
    """Issues or revises the periods that a span touches, due or not. Returns those that said anything new."""
    work.require(Permission.PUBLISH)
    press, view = Press(work, key), work.view
    series = press.configured.named(bulletin)
    reason = None if reason is None else require_text("reason", reason)
    if span.end_ns <= span.start_ns:
        raise Refusal("the span must end after it starts")
    length_ns = series.period_s * SECOND
    times = event_times(view, span.outward(length_ns))
    if len({time_ns // length_ns for time_ns in times}) > MOST_PERIODS:
        raise Refusal(f"that span has events in more than {MOST_PERIODS} periods; publish it in parts")
    return [
        issued
        for period, last in periods_of(view, series, times)
        if period.start_ns < span.end_ns and period.end_ns > span.start_ns
        if (issued := press.issue(series, period, last, reason))
    ]
