"""What every value object shares."""

import hashlib

import msgspec

from seisledger.domain.time import Span


class Value(msgspec.Struct, frozen=True, omit_defaults=True):
    """An immutable value. Those in the log are a stored format: add fields with defaults, change none."""


class Making(Value, frozen=True):
    """How an automatic result came about."""

    plugins: tuple[str, ...]
    """Each as `step:name:version`."""
    parameters: tuple[str, ...]
    """For each plugin, the id of its resolved parameter set."""
    position: int
    """The log position at which inputs and metadata were read."""
    configuration_version: int
    """The position of the last configuration change before that; 0 if there was none."""
    inputs: tuple[str, ...] = ()
    masks: tuple[str, ...] = ()
    window: Span | None = None
    """The data time that was worked on in one piece; None where the unit is an event or a group of picks."""
    weighed: Span | None = None
    """For association: every standing detection in this span was weighed, kept or not."""
    events_position: int | None = None
    """For association: the log position at which earlier windows' events were read."""
    software: str | None = None
    """The id of the parameter set that lists the versions of Seisledger and its libraries."""
    at_edge: bool = False
    """Found as live data came in, in `window` alone. It stands for as long as its hour finds it too."""


def derive_id(prefix: str, *parts: object) -> str:
    """An id that follows from content, so that the same input never makes a second object."""
    digest = hashlib.sha256(msgspec.json.encode(parts, order="sorted")).hexdigest()
    return f"{prefix}-{digest[:16]}"
