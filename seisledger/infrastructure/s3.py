"""An archive's volume on S3-compatible storage. It talks to its endpoint and to no other host."""

import base64
import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from botocore.config import Config
from botocore.credentials import CredentialResolver, EnvProvider, SharedCredentialProvider
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError
from botocore.session import Session
from cachetools import LRUCache

from seisledger.domain.errors import Refusal

_SETTINGS = ("endpoint", "region", "profile")
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
_CONNECT_TIMEOUT_S, _READ_TIMEOUT_S, _ATTEMPTS = 3, 20, 2
_CACHED_BYTES = 128 * 2**20


def _client_for(endpoint: str, region: str | None, profile: str | None) -> Any:
    session = Session(profile=profile)
    # Only keys that lie here: botocore's other sources ask a metadata or token service, or run a program.
    filed = SharedCredentialProvider(
        session.get_config_variable("credentials_file"), session.get_config_variable("profile") or "default"
    )
    sources = [filed] if profile else [EnvProvider(), filed]
    session.register_component("credential_provider", CredentialResolver(sources))
    session.set_config_variable("csm_enabled", False)
    config = Config(
        connect_timeout=_CONNECT_TIMEOUT_S,
        read_timeout=_READ_TIMEOUT_S,
        retries={"mode": "standard", "total_max_attempts": _ATTEMPTS},
        max_pool_connections=32,
        # The mode `auto` would ask a metadata service for the region.
        defaults_mode="standard",
        proxies={},
        s3={"addressing_style": "path"},
        # Many other makers' stores do not know the newer checksums.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    return session.create_client("s3", region, endpoint_url=endpoint, config=config)


class Bucket:
    def __init__(self, url: SplitResult) -> None:
        settings = dict(parse_qsl(url.query, keep_blank_values=True))
        endpoint = next(filter(None, (settings.get("endpoint"), *map(os.getenv, _ENDPOINT_VARIABLES))), "")
        if "@" in url.netloc + url.path + endpoint:
            raise Refusal(
                "keep keys out of the archive's URL; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        if not url.netloc or ":" in url.netloc or not settings.keys() <= set(_SETTINGS):
            raise Refusal(f"write s3://bucket/prefix?NAME=VALUE&..., where a name is {', '.join(_SETTINGS)}")
        prefix = unquote(url.path).strip("/")
        self._bucket, self._prefix = url.netloc, prefix and f"{prefix}/"
        self.name = f"s3://{self._bucket}/{prefix}".rstrip("/")
        self._cache: LRUCache[str, bytes] = LRUCache(_CACHED_BYTES, getsizeof=len)
        self._caching = threading.Lock()
        try:
            if urlsplit(endpoint).scheme not in ("http", "https"):
                raise ValueError("name its server with ?endpoint=https://HOST, or in AWS_ENDPOINT_URL")
            self.name += f" at {urlsplit(endpoint).netloc}"
            self._client = _client_for(endpoint, settings.get("region"), settings.get("profile"))
        except (BotoCoreError, ValueError) as error:
            raise Refusal(f"the archive {self.name} cannot be used: {error}") from None

    def check(self) -> None:
        # Unlike a HEAD request, a listing is told why it is refused.
        with self._asking():
            self._client.list_objects_v2(Bucket=self._bucket, Prefix=self._prefix, MaxKeys=1)

    def has(self, name: str) -> bool:
        try:
            with self._asking():
                self._client.head_object(Bucket=self._bucket, Key=self._prefix + name)
        except FileNotFoundError:
            return False
        return True

    def read(self, name: str) -> bytes:
        with self._asking():
            reply = self._client.get_object(Bucket=self._bucket, Key=self._prefix + name)
            content: bytes = reply["Body"].read()
        return content

    def read_part(self, name: str, offset: int, size: int) -> bytes:
        """Packets that came together are mostly read together, so one request fetches them all."""
        with self._caching:
            content = self._cache.get(name)
        if content is None:
            self._remember(name, content := self.read(name))
        return content[offset : offset + size]

    def write(self, name: str, content: bytes) -> None:
        checksum = base64.b64encode(hashlib.md5(content, usedforsecurity=False).digest()).decode()
        with self._asking():
            self._client.put_object(
                Bucket=self._bucket, Key=self._prefix + name, Body=content, ContentMD5=checksum
            )
        self._remember(name, content)

    def _remember(self, name: str, content: bytes) -> None:
        """Only sound objects, or one that is mended would stay damaged here."""
        if len(content) < _CACHED_BYTES // 16 and name.endswith(hashlib.sha256(content).hexdigest()):
            with self._caching:
                self._cache[name] = content

    def names(self) -> Iterator[str]:
        listing = self._client.get_paginator("list_objects_v2")
        with self._asking():
            for page in listing.paginate(Bucket=self._bucket, Prefix=self._prefix):
                keys = (item["Key"] for item in page.get("Contents", ()))
                yield from (key.removeprefix(self._prefix) for key in keys if not key.endswith("/"))

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except ClientError as error:
            # Its code alone: the text can quote a key.
            code = error.response.get("Error", {}).get("Code")
            if code in ("NoSuchKey", "404"):
                raise FileNotFoundError(self.name) from None
            raise OSError(
                f"the archive {self.name} answered {code}; check its name, keys and rights"
            ) from None
        except NoCredentialsError:
            raise OSError(
                f"there are no keys for the archive {self.name}; "
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            ) from None
        except BotoCoreError as error:
            cause = str(error).partition("\n")[0].partition(":")[0]
            raise OSError(f"the archive {self.name} cannot be used: {cause}") from None
