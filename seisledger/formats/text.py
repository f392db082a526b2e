"""Text files, in whichever encoding they were saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from seisledger.formats.items import BadFile

HEAD_BYTES = 2**16
LARGEST_BYTES = 128 * 2**20
MOST_LINES = 2_000_000
LONGEST_LINE = 10_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


class Text(NamedTuple):
    lines: list[str]
    is_guessed: bool
    """The bytes are in some legacy code page, and were read as Windows-1252; or they are faulty UTF-8."""


def decode_text(content: bytes) -> tuple[str, bool]:
    """The text, and whether its code page was guessed. The bytes may stop within a character."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding := encoding or _unmarked_utf16(content[:400]):
        return content.decode(encoding, "replace"), False
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode(), False
    except UnicodeDecodeError:
        # A stray byte in UTF-8 must not spoil every other accent.
        text = content.decode(errors="replace")
        faults = text.count("\ufffd")
        is_utf8 = len(text) - len(text.encode("ascii", "ignore")) - faults > 2 * faults
        return text if is_utf8 else content.decode("cp1252", "replace"), True


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _plain(text: str) -> str:
    """One kind of line end, and no invisible characters."""
    text = text if text.isascii() else _INVISIBLE.sub("", text)
    return text.rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def head_of(path: Path) -> bytes:
    # Opening a named pipe would wait for its writer, and a file is read more than once.
    if path.exists() and not path.is_file():
        raise BadFile(f"{path}: not a regular file")
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def head_lines(head: bytes) -> list[str]:
    """The lines at the start of a file; none if it is not text."""
    text = _plain(decode_text(head)[0])
    return [] if _CONTROL.search(text, 0, 100) else text.split("\n")


def read_text(path: Path) -> Text:
    if path.stat().st_size > LARGEST_BYTES:
        raise BadFile(f"{path}: a text file may have {LARGEST_BYTES >> 20} MiB; split it")
    text, is_guessed = decode_text(path.read_bytes())
    text = _plain(text)
    if text.count("\n") > MOST_LINES:
        raise BadFile(f"{path}: a text file may have {MOST_LINES:,} lines; split it")
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        number = next(number for number, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
        raise BadFile(f"{path} line {number}: a line may have {LONGEST_LINE:,} characters; shorten it")
    return Text(lines, is_guessed)
