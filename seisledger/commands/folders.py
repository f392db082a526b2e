"""Keeps a folder of files that a study reads, so that it can be computed again."""

from seisledger.commands.work import UnitOfWork
from seisledger.domain.access import Permission
from seisledger.domain.values import derive_id
from seisledger.domain.waveforms import SourceFile, SourceRecord


def archive_folder(work: UnitOfWork, name: str, packed: bytes) -> str:
    """Returns its id."""
    work.require(Permission.STUDY)
    sha256 = work.store.archive.put(packed)
    source = SourceRecord(derive_id("src", sha256), name, sha256, len(packed))
    if not work.find(SourceFile, source.id):
        work.begin(SourceFile, SourceFile.Archived, source.id, source=source)
    return source.id
