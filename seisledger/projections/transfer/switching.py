"""A planned switch from a primary to its standby. At no moment can both write."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from seisledger.domain.errors import Refusal
from seisledger.infrastructure import replication
from seisledger.infrastructure.archive import Archive
from seisledger.infrastructure.log import PAGE
from seisledger.infrastructure.places import open_database
from seisledger.infrastructure.postgres_roles import Server
from seisledger.projections.transfer.entries import objects_named

_HEAD = "SELECT coalesce(max(notification_id), 0) FROM public.stored_events"
_ENTRY = "SELECT state FROM public.stored_events WHERE notification_id = :position"
_ENTRIES_AFTER = text(
    "SELECT originator_id, originator_version, topic, state FROM public.stored_events"
    " WHERE notification_id > :after AND notification_id <= :after + :page"
)


@contextmanager
def switching(
    primary: str, standby: str, archive: Archive, wait_s: int, tell: Callable[[str], None]
) -> Iterator["Switch"]:
    with ExitStack() as stack:
        engines = [stack.enter_context(open_database(Path(), url)).engine for url in (primary, standby)]
        old, new = (e.connect().execution_options(isolation_level="AUTOCOMMIT") for e in engines)
        try:
            with old, new:
                yield Switch(old, new, archive, wait_s, tell)
        except DBAPIError as error:
            cause = str(error.orig).partition("\n")[0]
            raise Refusal(f"the switch was cut short: {cause}; run it again, or with --cancel") from None


class Switch:
    """Each step can be done twice, so a switch that was cut short is finished by starting it again."""

    def __init__(
        self, old: Connection, new: Connection, archive: Archive, wait_s: int, tell: Callable[[str], None]
    ) -> None:
        self._old, self._new, self._log = Server(old, wait_s), Server(new, wait_s), old
        self._archive, self._wait_s, self._tell = archive, wait_s, tell
        self._require_pair()

    def _require_pair(self) -> None:
        old, new = self._old, self._new
        for server in (old, new):
            if server.ask("SHOW is_superuser") != "on":
                raise Refusal(f"a switch needs a superuser, and the one given for {server.name} is not")
        if old.is_standby:
            raise Refusal(f"{old.name} is a standby itself; name the primary with --database")
        if not old.ask("SELECT to_regclass('public.stored_events')"):
            raise Refusal(f"the database at {old.name} holds no store")
        if old.successor not in (None, new.name):
            raise Refusal(f"{old.name} was already switched over to {old.successor}")
        if old.identity != new.identity or not (new.is_standby or old.successor):
            raise Refusal(f"the database at {new.name} is not a standby of the one at {old.name}")
        # Two switches at once could promote two standbys.
        if not old.ask("SELECT pg_try_advisory_lock(hashtext('seisledger.switch-over'), 0)"):
            raise Refusal(f"another switch is under way at {old.name}")

    def check(self) -> str:
        if not self._new.is_standby:
            return f"{self._new.name} has been promoted already."
        self._require_caught_up()
        for copy in self._archive.copies:
            copy.check()
        return f"{self._new.name} follows {self._old.name}, and can take over."

    def cancel(self) -> str:
        if not self._new.is_standby:
            raise Refusal(f"{self._new.name} has been promoted; run the switch again to finish it")
        # A promotion that was asked for, but has not ended, leaves this file or has stopped the stream.
        if self._new.ask("SELECT pg_stat_file('promote', true) IS NOT NULL") or not self._is_streaming():
            raise Refusal(f"{self._new.name} does not follow {self._old.name}, so it may be taking over")
        self._old.admit_writes()
        return f"{self._old.name} takes writes."

    def _is_streaming(self) -> bool:
        return bool(self._new.ask("SELECT status = 'streaming' FROM pg_stat_wal_receiver"))

    def carry_out(self) -> str:
        old, new = self._old, self._new
        if new.is_standby:
            self._hand_over()
            self._tell(f"Promoting {new.name}.")
            if not new.promote():
                raise Refusal(f"{new.name} is still being promoted; run the switch again to finish it")
        position = old.ask(_HEAD)
        self._require_same_log(position)
        new.admit_writes()
        if names := new.ask("SHOW synchronous_standby_names"):
            self._tell(
                f"Commits at {new.name} will wait for a standby: synchronous_standby_names is {names}."
            )
        return f"{new.name} is the primary, with all {position} entries. {old.name} takes no more writes."

    def _hand_over(self) -> None:
        """The long part of the work is done while the primary still writes."""
        old, copies = self._old, self._archive.copies
        synced_to, was_writing = old.ask(_HEAD), not old.successor
        self.check()
        if len(copies) > 1:
            self._require_sound(replication.sync(self._archive))
        else:
            self._tell(
                f"The archive has one copy, {copies[0].name}, which the new site must be able to reach."
            )
        self._tell(f"Stopping writes at {old.name}.")
        try:
            old.retire(self._new.name)
            self._require_caught_up()
            self._require_same_log(head := old.ask(_HEAD))
            if len(copies) > 1:
                self._require_sound(replication.sync_these(self._archive, self._objects(synced_to, head)))
        except BaseException:
            # After an earlier attempt, a promotion may be under way.
            if was_writing:
                with suppress(DBAPIError):
                    old.admit_writes()
                    self._tell(f"{old.name} takes writes again.")
            raise

    def _require_caught_up(self) -> None:
        if not self._new.replays(self._old.flushed()):
            raise Refusal(
                f"{self._new.name} has not caught up with {self._old.name} in {self._wait_s} s; "
                "see that it replicates, or give a longer --wait"
            )

    def _require_same_log(self, position: int) -> None:
        """An entry's hash stands for all before it."""
        if self._old.ask(_ENTRY, position=position) != self._new.ask(_ENTRY, position=position):
            raise Refusal(f"{self._new.name} does not have entry {position} of {self._old.name}")

    def _require_sound(self, synced: replication.Synced) -> None:
        if synced.lost:
            raise Refusal(f"archive object {synced.lost[0]} is sound in no copy; run `seisledger verify`")

    def _objects(self, after: int, head: int) -> Iterator[str]:
        for first in range(after, head, PAGE):
            rows = self._log.execute(_ENTRIES_AFTER, {"after": first, "page": PAGE})
            yield from {sha256 for row in rows for sha256 in objects_named(StoredEvent(*row))}
