"""Logging in and out. Every attempt is in the security log when it returns."""

from functools import partial
from typing import NamedTuple

from seisledger.commands.accounts import account_name, revoke_token
from seisledger.commands.configuration import options_by_name
from seisledger.commands.messages import post_message
from seisledger.commands.secrets import hash_token, is_password, new_token
from seisledger.commands.work import execute
from seisledger.config.access import ACCESS, AccessPolicy
from seisledger.domain.accounts import AccountRecord, actor_of
from seisledger.domain.entries import Author
from seisledger.domain.errors import Refusal
from seisledger.domain.messages import Severity
from seisledger.domain.time import HOUR, MINUTE
from seisledger.projections import credentials
from seisledger.projections.security import Incident, Kind, SecurityLog
from seisledger.projections.store import Store
from seisledger.projections.subjects.accounts import ACCOUNTS


class LoginFailed(Refusal):
    """The same for every cause, so that it does not tell which accounts exist."""

    code = "LOGIN_FAILED"

    def __init__(self) -> None:
        super().__init__("the name or password is wrong, or the account is locked or disabled")


class PasswordExpired(Refusal):
    code = "PASSWORD_EXPIRED"


class Login(NamedTuple):
    account: AccountRecord
    token: str
    expires_ns: int


class Logins:
    """For one client, at a network address."""

    def __init__(self, store: Store, security: SecurityLog, address: str | None) -> None:
        self._store = store
        self._security = security
        self._address = address

    def log_in(self, name: str, password: str) -> Login:
        account = self.verified(name, password, Kind.LOGIN)
        policy, now_ns = self._policy(), self._store.clock()
        assert account.password
        is_old = now_ns - account.password.set_ns > policy.password_days * 24 * HOUR
        if is_old or account.password.temporary:
            cause = "has expired" if is_old else "is temporary"
            self.record(Kind.LOGIN, False, account.id, f"the password {cause}")
            raise PasswordExpired(f"the password {cause}; choose another with changePassword")
        new, expires_ns = new_token(), now_ns + round(policy.login_hours * HOUR)
        secret = new.secret(account.id, now_ns)._replace(generation=account.generation, expires_ns=expires_ns)
        credentials.keep(self._store, secret, account)
        self._security.saw(account.id)
        self.record(Kind.LOGIN, True, account.id)
        return Login(account, new.text, expires_ns)

    def log_out(self, token: str) -> bool:
        """Ends a login, or revokes an issued token. False for a token that is not the store's own."""
        for secret, account in credentials.with_hash(self._store, hash_token(token)):
            if secret.expires_ns is None:
                command = partial(revoke_token, name=account.id, token_id=secret.id)
                execute(self._store, Author(actor_of(account.id), "logout"), command, account.principal)
            credentials.forget(self._store, secret.id)
            self.record(Kind.LOGOUT, True, account.id)
            return True
        return False

    def verified(self, name: str, password: str, kind: Kind) -> AccountRecord:
        """The account, if that is its password, however old."""
        policy, account = self._policy(), self._store.view().get(ACCOUNTS, account_name(name))
        if account is None:
            is_password(None, password)
            # What was typed stays out: people type their password in the wrong box.
            self.record(kind, False, None, "no such account")
            raise LoginFailed
        lockout_ns = round(policy.lockout_minutes * MINUTE)
        use = credentials.count_attempt(self._store, account.id, policy.max_failures, lockout_ns)
        hashes = {secret.id: secret.hash for secret, _ in credentials.of_account(self._store, account.id)}
        hashed = hashes.get(account.password.id) if account.password else None
        if is_password(hashed, password) and use and not account.disabled:
            credentials.clear_failures(self._store, account.id)
            return account
        causes = {"disabled": account.disabled, "locked": not use, "no password is set": not hashed}
        self.record(kind, False, account.id, next((c for c in causes if causes[c]), "wrong password"))
        if use and use.locked_until_ns:
            self._report_lockout(account.id, use.failures)
        raise LoginFailed

    def record(self, kind: Kind, success: bool, name: str | None, detail: str | None = None) -> None:
        self._security.record(Incident(kind, success, name and actor_of(name), None, self._address, detail))

    def _policy(self) -> AccessPolicy:
        return ACCESS.of(options_by_name(self._store.view()))

    def _report_lockout(self, name: str, failures: int) -> None:
        self.record(Kind.LOCKOUT, False, name, f"after {failures} failures in a row")
        # All staff read system messages, so this one names no account.
        text = "An account was locked after wrong passwords; see the security log."
        execute(
            self._store,
            Author("system:access", "lockout"),
            lambda work: post_message(work, Severity.WARNING, "security", text, key="lockout"),
        )
