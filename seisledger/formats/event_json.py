"""Events as `events --format json` prints them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import msgspec

from seisledger.domain.bulletins import ListedEvent
from seisledger.domain.time import parse_iso
from seisledger.formats.items import BadFile
from seisledger.formats.text import decode_text, read_text


class _Row(msgspec.Struct):
    event_id: str
    time: str
    latitude: Annotated[float, msgspec.Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, msgspec.Meta(ge=-180, le=360)] | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    rejection: str | None = None


def recognise(head: bytes) -> bool:
    return bool(re.match(r"\s*\[\s*[\]{]", decode_text(head)[0]))


def read(path: Path) -> Iterator[ListedEvent]:
    try:
        for row in msgspec.json.decode("\n".join(read_text(path).lines), type=list[_Row]):
            if not row.rejection:
                yield ListedEvent(row.event_id, parse_iso(row.time), *msgspec.structs.astuple(row)[2:-1])
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise BadFile(f"{path}: not a list of events as `events --format json` prints it: {error}") from None
