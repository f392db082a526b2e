"""What analysts made of the automatic bulletin, by stage and analyst."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
from sqlalchemy import select, true

from seisledger.domain.bulletins import listed
from seisledger.domain.events import EventRecord
from seisledger.domain.performance import ReviewFigures, ReviewStatistics, Shift
from seisledger.domain.studies import Inconclusive
from seisledger.domain.values import Value
from seisledger.processors.performance.periods import DAY, MOST_EVENTS, span_of, too_many_events
from seisledger.processors.rounds import Round
from seisledger.processors.studies import Inquiry, Method, as_step
from seisledger.projections.bulletins import workflow_in
from seisledger.projections.filters import during, standing
from seisledger.projections.models import EVENTS
from seisledger.projections.view import View, batches
from seisledger.science.comparison import Pair, pair_of

c = EVENTS.c


class ReviewRequest(Value, frozen=True):
    start_ns: int | None = None
    end_ns: int | None = None
    against: Literal["automatic", "previous"] = "automatic"
    """What a stage's result is compared with: the automatic event, or the event as the stage got it."""


class _Outcome(NamedTuple):
    stage: str
    analyst: str
    kind: str
    arrivals: Counter[str]
    pair: Pair | None


def _find(inquiry: Inquiry, request: ReviewRequest) -> ReviewStatistics:
    view, within = inquiry.view, during(c.time_ns, span_of(request.start_ns, request.end_ns))
    records = list(islice(view.each(EVENTS, within, c.reviewed == true()), MOST_EVENTS + 1))
    if len(records) > MOST_EVENTS:
        raise too_many_events()
    groups: dict[tuple[str, str | None], list[_Outcome]] = defaultdict(list)
    finished = 0
    for versions in _histories(view, [record.id for record in records]):
        outcomes = list(_outcomes(versions, request.against == "automatic"))
        inquiry.inputs.update([versions[-1].id] if outcomes else [])
        finished += bool(outcomes) and not versions[-1].rejection
        for outcome in outcomes:
            groups[outcome.stage, None].append(outcome)
            groups[outcome.stage, outcome.analyst].append(outcome)
    if not groups:
        raise Inconclusive("no analyst has completed or rejected an event of that time")
    order = {stage.name: number for number, stage in enumerate(workflow_in(view).stages)}
    keys = sorted(groups, key=lambda key: (order.get(key[0], len(order)), key[0], key[1] or ""))
    unreviewed = view.count(EVENTS, within, standing(EVENTS)) - finished
    return ReviewStatistics(unreviewed, tuple(_figures(*key, groups[key]) for key in keys))


def _histories(view: View, ids: Sequence[str]) -> Iterator[list[EventRecord]]:
    for batch in batches(ids):
        versions = defaultdict(list)
        statement = select(c.id, c.state).where(c.id.in_(batch), c.valid_from <= view.position)
        for key, state in view.rows(statement.order_by(c.valid_from)):
            versions[key].append(EVENTS.decode(state))
        yield from (versions[key] for key in batch)


def _outcomes(versions: list[EventRecord], against_automatic: bool) -> Iterator[_Outcome]:
    """For each stage that is done with the event."""
    review = versions[-1].review
    for stage in review.stages if review else ():
        if stage.completed_by is None:
            continue
        own = [n for n, v in enumerate(versions) if v.review and v.review.stages[-1].stage == stage.stage]
        earlier = [v for v in versions[: own[0]] if not (against_automatic and v.review)]
        before, after = earlier[-1] if earlier else None, versions[own[-1]]
        if before and before.rejection:
            before = None
        arrivals, pair = Counter[str](), None
        if after.rejection:
            # One that an analyst built and then withdrew says nothing about what the stage was given.
            if before is None:
                continue
            kind = "merged" if after.review and after.review.merged_into else "rejected"
        elif before is None:
            kind = "built"
        else:
            arrivals, sides = _arrivals(before, after), (listed(before), listed(after))
            pair = pair_of(sides[0], sides[1], exact=False) if sides[0] and sides[1] else None
            is_same = not arrivals.total() and (pair.status == "same" if pair else sides[0] == sides[1])
            kind = "accepted" if is_same else "changed"
        yield _Outcome(stage.stage, stage.completed_by, kind, arrivals, pair)


def _arrivals(before: EventRecord, after: EventRecord) -> Counter[str]:
    old, new = ({a.detection_id: a for a in side.finding.associations} for side in (before, after))
    both = [(old[key], new[key]) for key in old.keys() & new.keys()]
    return Counter(
        added=len(new) - len(both),
        removed=len(old) - len(both),
        renamed=sum(a.phase != b.phase for a, b in both),
        revised=sum(a.detection_hypothesis != b.detection_hypothesis for a, b in both),
    )


def _figures(stage: str, analyst: str | None, outcomes: list[_Outcome]) -> ReviewFigures:
    kinds, arrivals = (
        Counter(each.kind for each in outcomes),
        sum((each.arrivals for each in outcomes), Counter[str]()),
    )
    kept = kinds["accepted"] + kinds["changed"]

    def share(lost: int) -> float | None:
        return round(kept / (kept + lost), 4) if kept + lost else None

    def shift(name: str) -> Shift | None:
        sizes = [
            abs(value) for each in outcomes if each.pair and (value := getattr(each.pair, name)) is not None
        ]
        return Shift(len(sizes), *np.percentile(sizes, (50, 90)).round(3).tolist()) if sizes else None

    return ReviewFigures(
        stage=stage,
        analyst=analyst,
        **{kind: kinds[kind] for kind in ("accepted", "changed", "built", "rejected", "merged")},
        recall=share(kinds["built"]),
        precision=share(kinds["rejected"] + kinds["merged"]),
        **{f"arrivals_{kind}": arrivals[kind] for kind in ("added", "removed", "renamed", "revised")},
        distance_km=shift("distance_km"),
        depth_shift_km=shift("depth_shift_km"),
        time_shift_s=shift("time_shift_s"),
        magnitude_shift=shift("magnitude_shift"),
    )


def _summarise(found: ReviewStatistics) -> str:
    return "; ".join(
        f"{row.stage} kept {row.accepted + row.changed}, built {row.built}, "
        f"dropped {row.rejected + row.merged}"
        for row in found.rows
        if row.analyst is None
    )


def _days(round_: Round) -> Iterator[ReviewRequest]:
    days = {
        time_ns // DAY
        for time_ns, is_reviewed in round_.changed(EVENTS, "time_ns", "reviewed")
        if is_reviewed
    }
    return (ReviewRequest(day * DAY, (day + 1) * DAY) for day in sorted(days))


REVIEW = Method("review-statistics", ReviewRequest, ReviewStatistics, _find, _summarise)
STEP = as_step(REVIEW, (EVENTS,), _days)
