"""Catching up the copies of an archive."""

import hashlib
import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, islice
from typing import NamedTuple

from seisledger.infrastructure.archive import Archive, hash_in, name_of
from seisledger.infrastructure.volumes import Volume

_THREADS, _AT_ONCE = 8, 256


class Synced(NamedTuple):
    objects: int
    lacking: Counter[str]
    """By copy, the objects that it did not have sound. Unless this was only a check, it has them now."""
    lost: list[str]
    """The objects of which no copy is sound."""


def sync(archive: Archive, deep: bool = False, write: bool = True) -> Synced:
    """By the copies' listings, or if `deep` by reading every object in every copy. Nothing is deleted."""
    return _mend(archive, _listed(archive.copies, deep), write)


def sync_these(archive: Archive, hashes: Iterable[str]) -> Synced:
    return _mend(archive, ((sha256, False) for sha256 in hashes), write=True)


def without_sound(copies: Sequence[Volume], sha256: str) -> tuple[list[Volume], bytes | None]:
    """The copies that lack an object or have it altered, and its content if any has it."""
    lacking, sound = [], None
    for copy in copies:
        try:
            content = copy.read(name_of(sha256))
        except FileNotFoundError:
            content = None
        if content is not None and hashlib.sha256(content).hexdigest() == sha256:
            sound = content
        else:
            lacking.append(copy)
    return lacking, sound


def _listed(copies: Sequence[Volume], deep: bool) -> Iterator[tuple[str, bool]]:
    """Each object, and whether it needs no closer look."""
    listings = (filter(None, map(hash_in, copy.names())) for copy in copies)
    for sha256, found in groupby(heapq.merge(*listings)):
        yield sha256, not deep and len(list(found)) == len(copies)


def _mend(archive: Archive, objects: Iterator[tuple[str, bool]], write: bool) -> Synced:
    count, lacking, lost = 0, Counter[str](), list[str]()

    def mend(sha256: str) -> list[Volume]:
        behind, content = without_sound(archive.copies, sha256)
        if content is None:
            lost.append(sha256)
            return []
        for copy in behind if write else ():
            copy.write(name_of(sha256), content)
        return behind

    with ThreadPoolExecutor(_THREADS) as pool:
        while batch := list(islice(objects, _AT_ONCE)):
            count += len(batch)
            for behind in pool.map(mend, [sha256 for sha256, is_everywhere in batch if not is_everywhere]):
                lacking.update(copy.name for copy in behind)
    return Synced(count, lacking, sorted(lost))
