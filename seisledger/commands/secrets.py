"""Makes and checks passwords and tokens."""

import hashlib
import secrets
import unicodedata
from functools import cache
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from seisledger.projections.credentials import Secret

MAX_PASSWORD = 256
REALM = "FDSN"
TOKEN_PREFIX = "sl_"

# Argon2id with the library's defaults: the second choice of RFC 9106, 64 MiB and three passes.
_hasher = PasswordHasher()


class NewToken(NamedTuple):
    id: str
    text: str

    def secret(self, account: str, now_ns: int) -> Secret:
        digest = hashlib.md5(f"{account}:{REALM}:{self.text}".encode(), usedforsecurity=False).hexdigest()
        return Secret(self.id, account, hash_token(self.text), digest, now_ns)


def new_id(prefix: str) -> str:
    return f"{prefix}-{secrets.token_hex(8)}"


def new_token() -> NewToken:
    return NewToken(new_id("tok"), TOKEN_PREFIX + secrets.token_urlsafe(32))


def hash_token(text: str) -> str:
    """A token is 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def hash_password(password: str) -> str:
    return _hasher.hash(_normal(password))


def is_password(hashed: str | None, password: str) -> bool:
    """Takes as long without a hash, so that the time does not tell which accounts exist."""
    try:
        _hasher.verify(hashed or _decoy(), _normal(password[: MAX_PASSWORD + 1]))
    except (VerificationError, InvalidHashError):
        return False
    return hashed is not None


def _normal(password: str) -> str:
    """Keyboards compose the same letter in different ways."""
    return unicodedata.normalize("NFKC", password)


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes(32))
