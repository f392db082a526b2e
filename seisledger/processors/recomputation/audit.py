"""`verify --recompute` on a whole store."""

from collections.abc import Iterator

from seisledger.domain.entries import LogEntry
from seisledger.processors.recomputation.claims import claims_in
from seisledger.processors.recomputation.completeness import check_completeness, is_behind
from seisledger.processors.recomputation.issues import check_issues
from seisledger.processors.recomputation.results import Recomputation
from seisledger.processors.rounds import Progress
from seisledger.projections.store import Store
from seisledger.projections.verification import Check

_PAGE = 100


def recompute(store: Store, fresh: Store, progress: Progress = lambda *_: None) -> Iterator[Check]:
    """`fresh` holds the store's checked log, with read models that were projected from it just now."""
    view = fresh.view()

    def entries() -> Iterator[LogEntry]:
        for after in range(0, view.position, _PAGE):
            progress("recompute", after, view.position)
            yield from fresh.log.read(after, min(_PAGE, view.position - after))

    recomputation = Recomputation(fresh, view)
    yield from recomputation.checks(claims_in(entries(), fresh.log, view))
    yield from check_issues(fresh.log, view)
    behind = is_behind(store, view) or store.log.head() > view.position
    yield from check_completeness(fresh, behind, recomputation.met_other_software, progress)
