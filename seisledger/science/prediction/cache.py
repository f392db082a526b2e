"""Traced tables on disk. Losing or damaging them costs only the time to trace them again."""

import contextlib
import hashlib
import os
import tempfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from seisledger.science.prediction.grid import FIELDS, Sheet

_HEADER = np.dtype([("depths", "<i4"), ("first", "<i4"), ("focus_km", "<f8")])


@cache
def _code_digest() -> bytes:
    """Any change to this package or to NumPy retires the tables, so they equal freshly traced ones."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources + np.__version__.encode()).digest()


def cache_folder() -> Path:
    return Path(os.environ.get("SEISLEDGER_CACHE") or platformdirs.user_cache_dir("seisledger"))


def cached_sheet(key: bytes, build: Callable[[], Sheet]) -> Sheet:
    path = cache_folder() / "travel-times" / hashlib.sha256(_code_digest() + key).hexdigest()[:32]
    with contextlib.suppress(OSError, ValueError):
        return _decoded(path.read_bytes())
    sheet = build()
    with contextlib.suppress(OSError):
        write_whole(path, _encoded(sheet))
    return sheet


def _encoded(sheet: Sheet) -> bytes:
    header = np.array((len(sheet.cells), sheet.first, sheet.focus_km), _HEADER)
    body = header.tobytes() + sheet.cells.astype("<f4").tobytes()
    return zlib.crc32(body).to_bytes(4) + body


def _decoded(content: bytes) -> Sheet:
    body = memoryview(content)[4:]
    if zlib.crc32(body).to_bytes(4) != content[:4]:
        raise ValueError("damaged table")
    depths, first, focus_km = np.frombuffer(body, _HEADER, count=1)[0].item()
    return Sheet(
        np.frombuffer(body, "<f4", offset=_HEADER.itemsize).reshape(depths, -1, FIELDS), first, focus_km
    )


def write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        draft.write_bytes(content)
        draft.replace(path)
