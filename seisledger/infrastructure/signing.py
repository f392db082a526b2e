"""Ed25519 keys and signatures. Keys are PEM files that OpenSSL reads too, and never lie in a store."""

import base64
import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from platformdirs import user_config_path

from seisledger.domain.errors import Refusal
from seisledger.domain.values import Value

KEY_VARIABLE, PASSPHRASE_VARIABLE = "SEISLEDGER_SIGNING_KEY", "SEISLEDGER_KEY_PASSPHRASE"
_LARGEST_KEY_BYTES = 4096


class Signature(Value, frozen=True):
    public_key: str
    """Base64 of the 32 raw bytes. It proves nothing until it is compared with a key that one trusts."""
    value: str
    """Base64."""

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.public_key)

    def holds_for(self, purpose: str, content: bytes) -> bool:
        try:
            key = Ed25519PublicKey.from_public_bytes(base64.b64decode(self.public_key, validate=True))
            key.verify(base64.b64decode(self.value, validate=True), _message(purpose, content))
        except (InvalidSignature, ValueError):
            return False
        return True


class SigningKey:
    def __init__(self, key: Ed25519PrivateKey) -> None:
        self._key = key
        self.public_key = _raw(key.public_key())

    def sign(self, purpose: str, content: bytes) -> Signature:
        """`purpose` is a word such as checkpoint: a signature for one purpose is void for any other."""
        return Signature(
            self.public_key, base64.b64encode(self._key.sign(_message(purpose, content))).decode()
        )

    def public_pem(self) -> bytes:
        return self._key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)


def fingerprint(public_key: str) -> str:
    """Short enough to be read out, or printed in a report."""
    return hashlib.sha256(public_key.encode()).hexdigest()[:32]


def signing_key(path: Path | None = None) -> SigningKey:
    """From a file, else from the one that the environment names, else the user's own, made on first use."""
    if path is None and (named := os.environ.get(KEY_VARIABLE)):
        path = Path(named)
    if path is None:
        path = user_config_path("seisledger") / "signing-key.pem"
        if not path.exists():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Another process may be making it too.
            with suppress(Refusal):
                create_key(path)
    content = _read(path)
    try:
        key = pem.load_pem_private_key(content, _passphrase() if b"ENCRYPTED" in content else None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        if b"ENCRYPTED" in content:
            raise Refusal(f"{path} is encrypted; set {PASSPHRASE_VARIABLE} to its passphrase") from None
        key = None
    if not isinstance(key, Ed25519PrivateKey):
        raise Refusal(f"{path} is not a private Ed25519 key; make one with `seisledger key create`")
    return SigningKey(key)


def throwaway_key() -> SigningKey:
    """For what must have a signature, and must not be taken for its maker's word."""
    return SigningKey(Ed25519PrivateKey.generate())


def create_key(path: Path) -> SigningKey:
    """Readable by its owner alone, and encrypted if the environment holds a passphrase."""
    key, passphrase = Ed25519PrivateKey.generate(), _passphrase()
    encryption = pem.BestAvailableEncryption(passphrase) if passphrase else pem.NoEncryption()
    if not path.parent.is_dir():
        raise Refusal(f"there is no folder {path.parent} for the key")
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".partial-") as file:
        file.write(key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, encryption))
        file.flush()
        os.fsync(file.fileno())
        try:
            os.link(file.name, path)
        except FileExistsError:
            raise Refusal(f"{path} exists, and a key is never overwritten; choose another name") from None
    return SigningKey(key)


def read_public_key(path: Path) -> str:
    """In the form of `Signature.public_key`."""
    try:
        key = pem.load_pem_public_key(_read(path))
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise Refusal(f"{path} is not a public Ed25519 key; its owner prints one with `seisledger key show`")
    return _raw(key)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_KEY_BYTES)
    except OSError as error:
        raise Refusal(f"the key {path} cannot be read: {error.strerror}") from None
    # A shell on Windows writes redirected output as UTF-16.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return content.decode(encoding, "replace").encode()


def _passphrase() -> bytes | None:
    return os.fsencode(os.environ.get(PASSPHRASE_VARIABLE, "")) or None


def _raw(key: Ed25519PublicKey) -> str:
    return base64.b64encode(key.public_bytes_raw()).decode()


def _message(purpose: str, content: bytes) -> bytes:
    return f"seisledger {purpose}\n".encode() + content
