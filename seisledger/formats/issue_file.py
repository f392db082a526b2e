"""An issued bulletin as a file. What is signed is one string, which survives tools that rewrite JSON."""

from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from seisledger.domain.errors import Refusal
from seisledger.domain.issues import Contents, IssueRecord
from seisledger.formats.text import decode_text

FORMAT = "seisledger-bulletin-1"
_LARGEST_BYTES = 128 * 2**20


class _File(msgspec.Struct):
    format: str
    contents: str
    public_key: str
    signature: str


class SignedIssue(NamedTuple):
    signed: bytes
    contents: Contents
    public_key: str
    signature: str


def file_of(record: IssueRecord) -> dict[str, Any]:
    return msgspec.structs.asdict(
        _File(FORMAT, record.contents.encoded().decode(), record.public_key, record.signature)
    )


def read_issue(path: Path) -> SignedIssue:
    if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
        raise Refusal(f"{path}: not a file of at most {_LARGEST_BYTES // 2**20} MiB")
    try:
        file = msgspec.json.decode(decode_text(path.read_bytes())[0], type=_File)
        if file.format != FORMAT:
            raise Refusal(f"{path} has the format {file.format[:40]!r}, not {FORMAT}; upgrade")
        contents = msgspec.json.decode(file.contents, type=Contents)
    except (msgspec.DecodeError, RecursionError) as error:
        raise Refusal(f"{path} is not an issued bulletin ({error}); `bulletin fetch` writes one") from None
    return SignedIssue(file.contents.encode(), contents, file.public_key, file.signature)
