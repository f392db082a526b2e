"""Accounts. Their entries name passwords and tokens by id: no secret, and no hash of one, is in the log."""

from msgspec.structs import replace

from seisledger.domain.access import Principal, Role, permissions_of
from seisledger.domain.aggregate import Aggregate, DomainEvent, FirstEvent, object_id
from seisledger.domain.values import Value


class Password(Value, frozen=True):
    id: str
    set_ns: int
    temporary: bool = False
    """It serves only to choose another."""


class Token(Value, frozen=True):
    id: str
    label: str | None
    issued_ns: int
    expires_ns: int


class AccountRecord(Value, frozen=True):
    id: str
    """The account's name."""
    roles: tuple[Role, ...]
    stations: tuple[str, ...] = ()
    subject: str | None = None
    """Who it is to the issuer of single sign-on tokens."""
    password: Password | None = None
    tokens: tuple[Token, ...] = ()
    disabled: bool = False
    generation: int = 0
    """Raised to end every login."""

    @property
    def principal(self) -> Principal:
        return Principal(actor_of(self.id), permissions_of(self.roles), self.stations)

    def live_tokens(self, now_ns: int) -> tuple[Token, ...]:
        return tuple(token for token in self.tokens if now_ns < token.expires_ns)


def actor_of(name: str) -> str:
    return f"user:{name}"


class Account(Aggregate[AccountRecord]):
    TOPIC = "account"

    class Added(FirstEvent):
        TOPIC = "account.added"
        roles: tuple[Role, ...]

        def evolve(self, state: None) -> AccountRecord:
            return AccountRecord(object_id(self), self.roles)

    class RolesAssigned(DomainEvent):
        TOPIC = "account.roles-assigned"
        roles: tuple[Role, ...]

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, roles=self.roles)

    class StationsGranted(DomainEvent):
        TOPIC = "account.stations-granted"
        stations: tuple[str, ...]

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, stations=self.stations)

    class Linked(DomainEvent):
        TOPIC = "account.linked"
        subject: str | None

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, subject=self.subject)

    class PasswordSet(DomainEvent):
        TOPIC = "account.password-set"
        password: Password

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, password=self.password, generation=state.generation + 1)

    class Unlocked(DomainEvent):
        TOPIC = "account.unlocked"

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return state

    class Disabled(DomainEvent):
        TOPIC = "account.disabled"

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, disabled=True, tokens=(), generation=state.generation + 1)

    class Enabled(DomainEvent):
        TOPIC = "account.enabled"

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, disabled=False)

    class TokenIssued(DomainEvent):
        TOPIC = "account.token-issued"
        token: Token

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, tokens=(*state.live_tokens(self.token.issued_ns), self.token))

    class TokenRevoked(DomainEvent):
        TOPIC = "account.token-revoked"
        token_id: str

        def evolve(self, state: AccountRecord) -> AccountRecord:
            return replace(state, tokens=tuple(token for token in state.tokens if token.id != self.token_id))
