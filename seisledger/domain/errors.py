"""Errors whose message is meant for the user."""

from collections.abc import Mapping
from typing import Any


class Refusal(Exception):
    """A request that cannot be met. The message names the thing, the cause and the way out."""

    code = "REFUSED"

    def __init__(self, message: str, details: Mapping[str, Any] | None = None) -> None:
        """`details` are for programs: plain JSON, which GraphQL gives as the error's `extensions.details`."""
        super().__init__(message)
        self.details = details


class NotFound(Refusal):
    code = "NOT_FOUND"


class Conflict(Refusal):
    """Somebody else changed the object first."""

    code = "CONFLICT"
