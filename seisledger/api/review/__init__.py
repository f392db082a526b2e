"""GraphQL for analysts: drafts, their edits, and the review of stored events."""

from seisledger.api.review.decisions import DecisionMutations, DecisionQueries
from seisledger.api.review.detection_edits import DetectionEdits
from seisledger.api.review.drafts import DraftMutations, DraftQueries
from seisledger.api.review.event_edits import EventEdits
from seisledger.api.review.notices import NoticeSubscriptions

QUERIES = (DraftQueries, DecisionQueries)
MUTATIONS = (DraftMutations, DetectionEdits, EventEdits, DecisionMutations)
SUBSCRIPTIONS = (NoticeSubscriptions,)
