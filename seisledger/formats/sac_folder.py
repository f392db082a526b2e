"""A folder's SAC files, unaltered, as one object for the archive."""

import io
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from seisledger.formats import sac
from seisledger.formats.items import BadFile
from seisledger.formats.text import head_of

MOST_FILES, LARGEST_BYTES = 50_000, 256 * 2**20

Parsed = TypeVar("Parsed")


def pack(folder: Path) -> bytes:
    """Those in and below it, as a ZIP that follows from their names and bytes alone."""
    try:
        paths = sorted(path for path in folder.rglob("*") if path.is_file())
        if len(paths) > MOST_FILES or sum(path.stat().st_size for path in paths) > LARGEST_BYTES:
            raise BadFile(f"{folder} may hold {MOST_FILES:,} files and {LARGEST_BYTES >> 20} MiB")
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for path in paths:
                if sac.recognise(head_of(path)):
                    name = path.relative_to(folder).as_posix().encode(errors="replace").decode()
                    archive.writestr(zipfile.ZipInfo(name), path.read_bytes())
    except OSError as fault:
        raise BadFile(f"{fault.filename or folder} cannot be read: {fault.strerror or fault}") from None
    return packed.getvalue()


def unpack(content: bytes, place: str, parse: Callable[[str, bytes], Parsed]) -> Iterator[tuple[str, Parsed]]:
    """By name. A ValueError of `parse` becomes a BadFile that names the file in `place`."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile:
        raise BadFile(f"{place} is not a folder of SAC files") from None
    if not archive.infolist():
        raise BadFile(f"{place} holds no SAC files")
    for member in archive.infolist():
        try:
            if member.compress_type != zipfile.ZIP_STORED:
                raise ValueError("it is compressed")
            yield member.filename, parse(member.filename, archive.read(member))
        except (ValueError, zipfile.BadZipFile) as fault:
            raise BadFile(f"{place}/{member.filename}: {fault}") from None
