"""Plays a script into a new store, through the same pipeline as any other data."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple

from seisledger.commands.work import MAX_TEXT, UnitOfWork, execute
from seisledger.domain.configuration import Configuration
from seisledger.domain.entries import Author, LogEntry
from seisledger.domain.errors import Refusal
from seisledger.domain.notes import Note
from seisledger.domain.time import MINUTE
from seisledger.domain.values import derive_id
from seisledger.infrastructure.database import Database
from seisledger.infrastructure.places import ARCHIVE, open_database
from seisledger.processors.pipeline import Pipeline
from seisledger.processors.rounds import Progress
from seisledger.projections.store import Store
from seisledger.projections.transfer.targets import require_empty
from seisledger.replay.actions import Actions
from seisledger.replay.clock import ReplayClock
from seisledger.replay.copying import copy_entries
from seisledger.replay.script import Script
from seisledger.replay.selection import Role, is_by_service
from seisledger.replay.what_if import WhatIf

ACTOR = "service:replay"
# Flat out, streamed packets are processed this much at a time, not as often as they were live.
_STREAM_BATCH = 10 * MINUTE


class Outcome(NamedTuple):
    succeeded: bool
    """Whether all processing did."""
    left_out: list[str]
    """Why, for each analyst's action that could not be done."""


def require_apart(folder: Path, script: Script) -> None:
    source = script.source.archive.root.resolve().parent
    if folder.resolve().is_relative_to(source):
        raise Refusal(f"{folder} lies in the store that is replayed, which is only read; name another folder")


def replay(
    script: Script,
    folder: Path,
    url: str | None,
    what_if: WhatIf,
    speed: float | None = None,
    progress: Progress = lambda *_: None,
) -> Outcome:
    """At `speed` times real time, or else flat out."""
    require_apart(folder, script)
    require_empty(folder, url)
    what_if.check(script.configurations)
    folder.mkdir(parents=True, exist_ok=True)
    with open_database(folder, url) as database:
        return asyncio.run(_Player(script, database, folder / ARCHIVE, what_if, speed, progress).play())


class _Player:
    def __init__(
        self,
        script: Script,
        database: Database,
        archive: Path,
        what_if: WhatIf,
        speed: float | None,
        progress: Progress,
    ) -> None:
        self._script, self._what_if, self._is_paced, self._progress = script, what_if, bool(speed), progress
        self._clock = ReplayClock(speed)
        self._recorded_ns = script.source.log.entry(1).recorded_ns
        self._clock.skip_to(self._recorded_ns)
        # One store with two clocks: inputs keep their recorded times, and results get the replay's.
        self._fed = Store(database, archive, lambda: self._recorded_ns)
        self._processed = Store(database, archive, self._clock)
        self._actions = Actions(script.source, self._fed)
        self._waiting_since: int | None = None
        self._only_packets_wait = True
        self._was_processed = False

    async def play(self) -> Outcome:
        execute(self._fed, Author(ACTOR, "replay"), self._begin)
        left_out: list[str] = []
        async with self._processing_meanwhile():
            for role, commit in self._script.commits():
                if role is Role.RESULT:
                    await self._follow_suit(commit[0])
                    continue
                await self._await_turn(commit[0])
                if role in (Role.ACTION, Role.STUDY):
                    # An analyst sees what processing had found by then.
                    if self._was_processed:
                        await self._settle()
                    left_out += await asyncio.to_thread(list, self._actions.repeat(commit))
                else:
                    archive = self._script.source.archive
                    await asyncio.to_thread(copy_entries, commit, archive, self._fed, self._what_if)
                self._waiting_since = self._waiting_since or self._recorded_ns
                self._only_packets_wait &= is_by_service(commit[0])
                self._progress("replay", commit[-1].position, self._script.until)
            if self._is_paced:
                await self._settle()
        return Outcome(await self._settle(), left_out)

    def _begin(self, work: UnitOfWork) -> None:
        """The first entry says that this store is a replay, and of what."""
        last, what_if = self._script.source.log.entry(self._script.until), self._what_if
        text = f"A replay of the log whose entry {last.position} has the hash {last.hash}."
        text += f" What if: {what_if}." if what_if.names else ""
        work.begin(Note, Note.Written, derive_id("note", text), text=text[:MAX_TEXT], subject="replay")
        for name in what_if.names:
            options, reason = what_if.in_place_of(name, ()), f"what if: {what_if}"[:MAX_TEXT]
            work.begin(Configuration, Configuration.Defined, name, options=options, reason=reason)

    async def _await_turn(self, entry: LogEntry) -> None:
        first, last = self._script.first, self._script.last
        self._recorded_ns = entry.recorded_ns
        if first and last and first.position < entry.position <= last.position:
            await self._clock.reach(entry.recorded_ns)
        else:
            self._clock.skip_to(entry.recorded_ns)

    async def _follow_suit(self, result: LogEntry) -> None:
        """Processing where the source did gives events the same ids and the same earlier hypotheses."""
        if self._waiting_since is None:
            return
        self._was_processed = True
        is_due = not self._only_packets_wait or result.recorded_ns - self._waiting_since >= _STREAM_BATCH
        if is_due and not self._is_paced:
            self._clock.skip_to(result.recorded_ns)
            await self._settle()

    async def _settle(self) -> bool:
        self._waiting_since, self._only_packets_wait, self._was_processed = None, True, False
        return await Pipeline(self._processed, self._progress).run_until_idle()

    @asynccontextmanager
    async def _processing_meanwhile(self) -> AsyncIterator[None]:
        """Paced inputs do not wait for processing, any more than a station would."""
        tasks = [asyncio.create_task(Pipeline(self._processed).run_forever())] if self._is_paced else []
        try:
            yield
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
