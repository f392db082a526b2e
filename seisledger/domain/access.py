"""Who may do what."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from seisledger.domain.errors import Refusal


class Permission(StrEnum):
    LOG_IN = "log-in"
    """Everybody has it, with or without a token."""
    OWN_ACCOUNT = "own-account"
    READ_RELEASED = "read-released"
    """Released events, and the stations that were granted."""
    READ = "read"
    """Every result, with its history and provenance, and the configuration."""
    READ_SECURITY = "read-security"
    REVIEW = "review"
    STUDY = "study"
    EDIT_MASKS = "edit-masks"
    MASK_FUTURE = "mask-future"
    CONFIGURE = "configure"
    CONTROL = "control"
    """Acquisition, processing and station health."""
    PUBLISH = "publish"
    SUBSCRIBE = "subscribe"
    """To have products delivered. A GraphQL subscription needs the permission to read what it shows."""
    WRITE_OPERATIONS_LOG = "write-operations-log"
    MANAGE_ACCOUNTS = "manage-accounts"


class Role(StrEnum):
    ANALYST = "analyst"
    MAINTAINER = "maintainer"
    CONTROLLER = "controller"
    AUDITOR = "auditor"
    EXTERNAL = "external"


_ACCOUNT = {Permission.LOG_IN, Permission.OWN_ACCOUNT, Permission.READ_RELEASED}
_STAFF = _ACCOUNT | {
    Permission.READ,
    Permission.EDIT_MASKS,
    Permission.STUDY,
    Permission.SUBSCRIBE,
    Permission.WRITE_OPERATIONS_LOG,
}
_GRANTS = {
    Role.ANALYST: _STAFF | {Permission.REVIEW},
    Role.MAINTAINER: _STAFF
    | {Permission.MASK_FUTURE, Permission.CONFIGURE, Permission.READ_SECURITY, Permission.MANAGE_ACCOUNTS},
    Role.CONTROLLER: _STAFF | {Permission.MASK_FUTURE, Permission.CONTROL, Permission.PUBLISH},
    Role.AUDITOR: _ACCOUNT | {Permission.READ, Permission.READ_SECURITY},
    Role.EXTERNAL: _ACCOUNT | {Permission.SUBSCRIBE},
}


def permissions_of(roles: Iterable[Role]) -> frozenset[Permission]:
    return frozenset(permission for role in roles for permission in _GRANTS[role])


class Unauthenticated(Refusal):
    code = "UNAUTHENTICATED"


class Forbidden(Refusal):
    code = "FORBIDDEN"


class Principal(NamedTuple):
    """Whoever is asking."""

    actor: str
    """As log entries name them, such as `user:ada`."""
    permissions: frozenset[Permission]
    stations: tuple[str, ...] = ()
    """What is granted to somebody without READ: each `NET.STA`, `NET.*` or `*`."""

    @property
    def is_anonymous(self) -> bool:
        return self.actor == ANONYMOUS.actor

    def may(self, permission: Permission) -> bool:
        return permission in self.permissions

    def is_granted(self, station: str) -> bool:
        return any(
            station.startswith(granted[:-1]) if granted.endswith("*") else station == granted
            for granted in self.stations
        )

    def require(self, permission: Permission) -> None:
        if self.may(permission):
            return
        if self.is_anonymous:
            raise Unauthenticated(
                "send 'Authorization: Bearer TOKEN'; `serve` prints a token, and `login` gives one"
            )
        roles = " or ".join(role for role in Role if permission in _GRANTS[role])
        raise Forbidden(
            f"{self.actor} lacks the permission {permission}, which comes with the role {roles}",
            {"permission": permission.value},
        )


ANONYMOUS = Principal("anonymous", frozenset({Permission.LOG_IN}))


def the_public(stations: Iterable[str]) -> Principal:
    """Who a request without a token is from, on a server that is open to all."""
    return Principal(ANONYMOUS.actor, ANONYMOUS.permissions | {Permission.READ_RELEASED}, tuple(stations))


def unrestricted(actor: str) -> Principal:
    """For processors, and for whoever can open the store's files anyway."""
    return Principal(actor, frozenset(Permission))
