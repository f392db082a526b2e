"""Everything that an analyst can do in a draft, as data: so it can be shown, and done again."""

from typing import Any

from seisledger.domain.locations import Defining, Origin
from seisledger.domain.values import Value


class _Edit(Value, frozen=True, tag_field="edit"):
    """In the fields of each, None leaves a thing as it is."""


class Include(_Edit, frozen=True, tag="include"):
    """Brings an event into the draft, beginning from one of its hypotheses or the preferred one."""

    event_id: str
    hypothesis: int | None = None


class AddDetection(_Edit, frozen=True, tag="add-detection"):
    detection_id: str
    channel: str
    time_ns: int
    phase: str | None = None
    time_sigma_s: float | None = None
    event_id: str | None = None


class Retime(_Edit, frozen=True, tag="retime"):
    detection_id: str
    time_ns: int


class Rename(_Edit, frozen=True, tag="rename"):
    detection_id: str
    phase: str


class SetUncertainties(_Edit, frozen=True, tag="set-uncertainties"):
    detection_id: str
    time_sigma_s: float | None = None
    azimuth_sigma_deg: float | None = None
    slowness_sigma_s_deg: float | None = None


class RejectDetection(_Edit, frozen=True, tag="reject-detection"):
    detection_id: str
    rationale: str


class Associate(_Edit, frozen=True, tag="associate"):
    event_id: str
    detection_ids: tuple[str, ...]


class Unassociate(_Edit, frozen=True, tag="unassociate"):
    event_id: str
    detection_ids: tuple[str, ...]


class SetDefining(_Edit, frozen=True, tag="set-defining"):
    event_id: str
    detection_ids: tuple[str, ...]
    defining: Defining
    reset: bool = False
    """First hands every flag back to the locator."""


class Relocate(_Edit, frozen=True, tag="relocate"):
    event_id: str
    parameters: dict[str, dict[str, Any]] | None = None
    """For the steps `location` and `prediction`, in place of the event's earlier ones."""
    afresh: bool = False
    """Searches the whole Earth, rather than beginning at the present origin."""


class Resize(_Edit, frozen=True, tag="resize"):
    event_id: str
    parameters: dict[str, Any] | None = None


class Build(_Edit, frozen=True, tag="build"):
    event_id: str
    detection_ids: tuple[str, ...]


class BuildVirtual(_Edit, frozen=True, tag="build-virtual"):
    event_id: str
    origin: Origin


class Merge(_Edit, frozen=True, tag="merge"):
    event_id: str
    other_id: str


class Split(_Edit, frozen=True, tag="split"):
    event_id: str
    new_id: str
    detection_ids: tuple[str, ...]


class RejectEvent(_Edit, frozen=True, tag="reject-event"):
    event_id: str
    rationale: str


class Reinstate(_Edit, frozen=True, tag="reinstate"):
    event_id: str


class SetType(_Edit, frozen=True, tag="set-type"):
    event_id: str
    event_type: str | None
    """None takes the type away."""


class SetScreened(_Edit, frozen=True, tag="set-screened"):
    event_id: str
    detection_ids: tuple[str, ...]
    excluded: bool


class Refresh(_Edit, frozen=True, tag="refresh"):
    """Does the draft's edits again on the store as it is now."""


Edit = (
    Include
    | AddDetection
    | Retime
    | Rename
    | SetUncertainties
    | RejectDetection
    | Associate
    | Unassociate
    | SetDefining
    | Relocate
    | Resize
    | Build
    | BuildVirtual
    | Merge
    | Split
    | RejectEvent
    | Reinstate
    | SetType
    | SetScreened
    | Refresh
)
