"""Importing and processing with progress shown: the body of `import`, `run` and `demo`."""

import asyncio
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from seisledger.cli.environment import adopt_environment
from seisledger.cli.stores import local_user
from seisledger.cli.terminal import note, progress_bars
from seisledger.commands.importing import Importer
from seisledger.domain.errors import Refusal
from seisledger.infrastructure.places import LEDGER
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.publishing import issue_ripened
from seisledger.projections.store import Store
from seisledger.projections.subjects.cluster import paused_in
from seisledger.projections.waiting import unlocated_events, waiting_for_metadata

_MOST_WARNINGS = 20

_log = logging.getLogger(__name__)


def import_paths(
    store: Store,
    paths: Sequence[Path],
    velocity_model: Path | None,
    reapply: bool = False,
    bulletin: str | None = None,
) -> bool:
    """Returns whether every file could be used."""
    importer = Importer(store, local_user(), reapply, bulletin)
    if velocity_model:
        importer.import_velocity_model(velocity_model)
    unreadable: list[OSError] = []
    files = dict(_files(paths, store.archive.root.resolve(), unreadable))
    sizes = {path: path.stat().st_size for path in files}
    done, total = 0, sum(sizes.values())
    with progress_bars() as bars:

        def advanced(size_read: int) -> None:
            bars("import", done + size_read, total)

        for path, named in files.items():
            importer.import_file(path, named, advanced)
            done += sizes[path]
            advanced(0)
    importer.finish()
    for error in unreadable:
        _log.error("%s: %s", error.filename, error.strerror)
    if not paths:
        return not importer.refusals
    if bulletin is not None and not importer.events_read and not importer.refusals:
        raise Refusal("found no events to import as a bulletin")
    if not importer.files_read and not importer.refusals:
        raise Refusal("found no waveforms, stations, picks or velocity model to import")
    added = ", ".join(f"{kind}: {count}" for kind, count in importer.added.items() if count)
    note(
        f"Read {importer.files_read} of {len(files)} files. " + (f"New {added}." if added else "Nothing new.")
    )
    return not importer.refusals and not unreadable


def process(store: Store) -> bool:
    """Until idle. Returns whether all work succeeded."""
    adopt_environment(store)
    with progress_bars() as bars:
        succeeded = asyncio.run(Pipeline(store, bars).run_until_idle())
    issue_ripened(store)
    view = store.view()
    warn_of(f"{name} is paused; see `seisledger processor resume`" for name in sorted(paused_in(view)))
    warn_of(waiting_for_metadata(view))
    warn_of(unlocated_events(view))
    if not succeeded:
        _log.error(
            "some processing failed; the next run, or a running server, tries it again and names the cause"
        )
    return succeeded


def warn_of(messages: Iterator[str]) -> None:
    for message in islice(messages, _MOST_WARNINGS):
        _log.warning("%s", message)
    if more := sum(1 for _ in messages):
        _log.warning("and %d more of that kind", more)


def _files(paths: Iterable[Path], archive: Path, unreadable: list[OSError]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether the user named it. Hidden files and stores inside a folder are passed over."""
    for path in paths:
        if not path.is_dir():
            if not path.is_file():
                raise Refusal(f"{path} is a pipe or device; save its content to a file first")
            yield path, True
            continue
        visited = {archive}
        for folder, folders, names in os.walk(path, onerror=unreadable.append, followlinks=True):
            if LEDGER in names:
                folders[:] = [name for name in folders if name != "archive"]
                names = [name for name in names if not name.startswith(LEDGER) and not name.endswith(".lock")]
            visited.add(Path(folder).resolve())
            folders[:] = sorted(
                n for n in folders if n[0] != "." and Path(folder, n).resolve() not in visited
            )
            found = (Path(folder, name) for name in sorted(names) if name[0] != ".")
            yield from ((file, False) for file in found if file.is_file())
