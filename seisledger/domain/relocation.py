"""What relative relocation and the learning of station corrections are asked, and what they answer."""

from seisledger.domain.locations import Ellipse, Origin
from seisledger.domain.values import Value

RELOCATION, CORRECTIONS = "relocation", "station-corrections"
"""Each is the name of a study's method, and of its step."""
RELATIVE = "relative"
"""The kind of an ellipse that holds only against the master, or the rest of the cluster."""


class RelocationRequest(Value, frozen=True):
    event_ids: tuple[str, ...] = ()
    """None means all that are located."""
    master_event_id: str | None = None
    """Without one, by double differences."""
    stations: tuple[str, ...] = ()
    """Patterns for NET.STA or STA. None means all."""
    adopt: bool = True
    """Whether the new places become hypotheses."""


class Move(Value, frozen=True):
    event_id: str
    cluster: int
    """From 1, the largest first."""
    before: Origin
    after: Origin
    ellipse: Ellipse
    """Without a depth error if the depth was held."""
    stations: int
    pick_differences: int
    lags: int
    rms_s: float
    """Of its double differences."""


class Omission(Value, frozen=True):
    event_id: str
    reason: str


class Misfit(Value, frozen=True):
    """Median sizes of the double differences of one kind."""

    count: int
    before_s: float
    after_s: float


class Relocation(Value, frozen=True):
    moves: tuple[Move, ...]
    omissions: tuple[Omission, ...] = ()
    picks: Misfit | None = None
    lags: Misfit | None = None


class CorrectionsRequest(Value, frozen=True):
    event_ids: tuple[str, ...] = ()
    """None means all whose review is complete."""
    adopt: bool = True
    """Whether the corrections become configuration."""


class Correction(Value, frozen=True):
    station: str
    phase: str
    delay_s: float
    sigma_s: float
    events: int


class Corrections(Value, frozen=True):
    corrections: tuple[Correction, ...]
    events: int
    earth_model: str
    held_out_before_s: float
    held_out_after_s: float
    """The mean size of the residuals, each corrected by what the other events gave."""
