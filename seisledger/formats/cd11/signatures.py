"""Signatures of frames and subframes: DSA or ECDSA, as r and then s. The key decides the hash."""

import warnings
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import decode_dss_signature, encode_dss_signature

from seisledger.domain.errors import Refusal
from seisledger.domain.frames import Verdict
from seisledger.domain.station_keys import StationKeyRecord
from seisledger.domain.time import ALWAYS, Span, from_datetime
from seisledger.formats.cd11.chunks import Part
from seisledger.formats.cd11.data import Transformation, covered_as_sent
from seisledger.formats.cd11.frames import HEADER, Frame, Signer

# The library deprecates DSA, but it is what the stations sign with.
with warnings.catch_warnings(action="ignore"):
    from cryptography.hazmat.primitives.asymmetric.dsa import DSAPrivateKey, DSAPublicKey

LONGEST_KEY_FILE = 2**16

_Key = DSAPublicKey | ec.EllipticCurvePublicKey
_UNCHECKED = Verdict("unchecked")


class PublicKey(NamedTuple):
    pem: str
    algorithm: str
    validity: Span
    """A certificate's; a bare key has no end."""


def read_public_key(content: bytes) -> PublicKey:
    """From an X.509 certificate or a bare key, in PEM or DER."""
    if content.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        content = content.decode("utf-16", "replace").encode()
    if b"PRIVATE KEY" in content:
        raise Refusal("that holds a private key, which must stay at the station; give its public key")
    if len(content) > LONGEST_KEY_FILE:
        raise Refusal(f"a key or certificate is at most {LONGEST_KEY_FILE} bytes long")
    encoding = serialization.Encoding.PEM
    for load_certificate in (x509.load_pem_x509_certificate, x509.load_der_x509_certificate):
        with suppress(ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
            certificate = load_certificate(content)
            start_ns, end_ns = map(
                from_datetime, (certificate.not_valid_before_utc, certificate.not_valid_after_utc)
            )
            validity = Span(max(start_ns, ALWAYS.start_ns), min(end_ns, ALWAYS.end_ns))
            return PublicKey(
                certificate.public_bytes(encoding).decode(), _algorithm(certificate.public_key()), validity
            )
    for load_key in (serialization.load_pem_public_key, serialization.load_der_public_key):
        with suppress(ValueError, UnsupportedAlgorithm):
            key = load_key(content)
            pem = key.public_bytes(encoding, serialization.PublicFormat.SubjectPublicKeyInfo)
            return PublicKey(pem.decode(), _algorithm(key), ALWAYS)
    raise Refusal("that is neither a public key nor an X.509 certificate, in PEM or DER")


def _algorithm(key: object) -> str:
    if not isinstance(key, _Key):
        raise Refusal("CD-1.1 data are signed with DSA or ECDSA, and that key is neither")
    kind = f"DSA-{key.key_size}" if isinstance(key, DSAPublicKey) else f"ECDSA-{key.curve.name}"
    return f"{kind}-{_hash(_order_bytes(key)).name.upper()}"


def _order_bytes(key: _Key) -> int:
    if isinstance(key, DSAPublicKey):
        return (key.parameters().parameter_numbers().q.bit_length() + 7) // 8
    return (key.key_size + 7) // 8


def _hash(order_bytes: int) -> hashes.HashAlgorithm:
    if order_bytes <= 32:
        return hashes.SHA1() if order_bytes <= 20 else hashes.SHA256()
    return hashes.SHA384() if order_bytes <= 48 else hashes.SHA512()


def signer_of(key_id: int, private_key: DSAPrivateKey | ec.EllipticCurvePrivateKey) -> Signer:
    size = _order_bytes(private_key.public_key())

    def sign(content: bytes) -> bytes:
        if isinstance(private_key, DSAPrivateKey):
            wrapped = private_key.sign(content, _hash(size))
        else:
            wrapped = private_key.sign(content, ec.ECDSA(_hash(size)))
        return b"".join(number.to_bytes(size) for number in decode_dss_signature(wrapped))

    return Signer(key_id, sign)


@lru_cache(maxsize=8192)
def _loaded(pem: str) -> tuple[_Key, int]:
    if "CERTIFICATE" in pem:
        key: object = x509.load_pem_x509_certificate(pem.encode()).public_key()
    else:
        key = serialization.load_pem_public_key(pem.encode())
    assert isinstance(key, _Key)
    return key, _order_bytes(key)


def _verifies(pem: str, signature: bytes, content: bytes) -> bool:
    key, size = _loaded(pem)
    if len(signature) == 2 * size:
        signature = encode_dss_signature(int.from_bytes(signature[:size]), int.from_bytes(signature[size:]))
    try:
        if isinstance(key, DSAPublicKey):
            key.verify(signature, content, _hash(size))
        else:
            key.verify(signature, content, ec.ECDSA(_hash(size)))
    except InvalidSignature:
        return False
    return True


class _Outcome(NamedTuple):
    key: str | None
    """The one that verified."""
    cause: str = ""
    is_wrong: bool = False


class Keyring:
    def __init__(self, keys: Iterable[StationKeyRecord] = ()) -> None:
        self._by_station: dict[str, list[StationKeyRecord]] = defaultdict(list)
        for key in keys:
            self._by_station[key.station].append(key)

    def judge(
        self, station: str, content: bytes, frame: Frame, parts: Sequence[Part]
    ) -> tuple[Verdict, list[Part]]:
        """The frame's verdict, and the parts that failed.

        From the start of a station's first key on, a part needs a good signature of its own or,
        where that cannot be checked, of its frame.
        """
        keys = self._by_station.get(station, [])
        signing_from = min((key.start_ns for key in keys), default=ALWAYS.end_ns)
        if not (checked := [part for part in parts if part.chunk.start_ns >= signing_from]):
            return _UNCHECKED, []
        body, start_ns = content[: HEADER.size + len(frame.payload)], max(p.chunk.start_ns for p in checked)
        whole = _outcome(keys, frame.key_id, frame.signature, start_ns, [body])
        failed, used = [], {whole.key}
        causes = [f"the frame {whole.cause}"] if whole.is_wrong else []
        for part in checked:
            own = _outcome(
                keys, part.subframe.key_id, part.subframe.signature, part.chunk.start_ns, _covers(part)
            )
            used.add(own.key)
            if own.is_wrong or not (own.key or whole.key):
                failed.append(part)
                cause = (
                    own.cause
                    if part.subframe.signature or not frame.signature
                    else f"is in a frame that {whole.cause}"
                )
                causes.append(f"{part.chunk.channel} {cause}")
        ids = tuple(sorted(filter(None, used)))
        return Verdict("failed", causes[0], ids) if causes else Verdict("verified", None, ids), failed


def _outcome(
    keys: Sequence[StationKeyRecord], key_id: int, signature: bytes, time_ns: int, covers: Iterable[bytes]
) -> _Outcome:
    if not signature:
        return _Outcome(None, "is not signed")
    if not (named := [key for key in keys if key.key_id == key_id]):
        return _Outcome(None, f"is signed with key {key_id}, which is not registered")
    if not (valid := [key for key in named if key.start_ns <= time_ns < key.end_ns]):
        return _Outcome(None, f"is signed with key {key_id}, which is not valid at its time")
    for content in covers:
        for key in valid:
            if _verifies(key.public_key, signature, content):
                return _Outcome(key.id)
    return _Outcome(None, f"has a signature that key {key_id} did not make", is_wrong=True)


def _covers(part: Part) -> Iterable[bytes]:
    if part.subframe.transformation != Transformation.SIGNED_THEN_CANADIAN:
        yield covered_as_sent(part.chunk.content, part.subframe)
        return
    # Which transformation the signer saw is not known.
    plain = part.subframe.uncompressed()
    yield plain.covered()
    yield plain._replace(transformation=Transformation.NONE).covered()
