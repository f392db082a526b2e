"""Reads a data message, which may hold both a bulletin and waveforms."""

import re
from collections.abc import Iterator
from pathlib import Path

from seisledger.formats.gathering import Gathering
from seisledger.formats.ims import waveforms
from seisledger.formats.ims.bulletin import block_of, read_bulletin
from seisledger.formats.items import Item
from seisledger.formats.text import head_lines, read_text

FORMAT, decode = waveforms.FORMAT, waveforms.decode

_SIGN = re.compile(r"\s*DATA_TYPE\s+(BULLETIN|EVENT)\s+(IMS|ISF|GSE)|WID2 \d{4}/", re.IGNORECASE)


def recognise(head: bytes) -> bool:
    return any(_SIGN.match(line) or block_of(line) == "origin" for line in head_lines(head))


def read(path: Path) -> Iterator[Item]:
    found, lines = Gathering(path), read_text(path).lines
    read_bulletin(lines, found)
    has_waveforms = False
    for item in waveforms.read_blocks(lines, found):
        has_waveforms = True
        yield item
    yield from found.items(may_be_empty=has_waveforms)
