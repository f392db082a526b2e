"""Who may do what."""

from enum import StrEnum
from typing import NamedTuple

from seisledger.domain.errors import Refusal


class Permission(StrEnum):
    READ_RELEASED = "read-released"
    """Released events, and the stations that were granted."""
    READ = "read"
    """Every result, with its history and provenance, and the configuration."""
    READ_SECURITY = "read-security"
    REVIEW = "review"
    EDIT_MASKS = "edit-masks"
    MASK_FUTURE = "mask-future"
    CONFIGURE = "configure"
    CONTROL = "control"
    """Acquisition, processing and station health."""
    PUBLISH = "publish"
    SUBSCRIBE = "subscribe"
    WRITE_OPERATIONS_LOG = "write-operations-log"
    MANAGE_ACCOUNTS = "manage-accounts"


class Forbidden(Refusal):
    code = "FORBIDDEN"


class Principal(NamedTuple):
    """Whoever is asking."""

    actor: str
    """As log entries name them, such as `user:ada`."""
    permissions: frozenset[Permission]

    def require(self, permission: Permission) -> None:
        if permission not in self.permissions:
            raise Forbidden(f"{self.actor} lacks the permission {permission}; a maintainer can grant a role")


def unrestricted(actor: str) -> Principal:
    """For processors, and for whoever can open the store's files anyway."""
    return Principal(actor, frozenset(Permission))
