"""Whether an event can be set aside as natural."""

from enum import StrEnum

from seisledger.domain.values import Value


class Category(StrEnum):
    NOT_CONSIDERED = "not-considered"
    """Too small."""
    INSUFFICIENT_DATA = "insufficient-data"
    NOT_SCREENED_OUT = "not-screened-out"
    SCREENED_OUT = "screened-out"


class Score(Value, frozen=True):
    criterion: str
    value: float | None
    """Above 0, the event is unlike an explosion at the configured confidence. None without the data."""
    basis: str


class Screening(Value, frozen=True):
    category: Category
    scores: tuple[Score, ...]
