"""A process's connections to PostgreSQL, other than those that SQLAlchemy pools."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

import psycopg
from psycopg.pq import TransactionStatus
from psycopg.rows import DictRow, dict_row

from seisledger.infrastructure.outages import Outage, first_line

_MOST_IDLE = 4


class Connections:
    """Stands in for eventsourcing's pool, which hides why it cannot connect and is slow to try again."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self._guard = threading.Lock()
        self._all = WeakSet[psycopg.Connection[Any]]()
        self._idle: list[psycopg.Connection[DictRow]] = []

    def connect(self, **settings: Any) -> psycopg.Connection[Any]:
        try:
            return self.note(psycopg.connect(**self.settings | settings, autocommit=True))
        except psycopg.Error as error:
            raise Outage(f"cannot reach database {self.settings['dbname']}: {first_line(error)}") from None

    def note(self, connection: psycopg.Connection[Any]) -> psycopg.Connection[Any]:
        with self._guard:
            self._all.add(connection)
        return connection

    def sever(self) -> None:
        """Whoever waits for an answer gets an error instead."""
        with self._guard:
            connections = list(self._all)
        for connection in connections:
            with suppress(psycopg.Error, OSError), socket.socket(fileno=os.dup(connection.fileno())) as own:
                own.shutdown(socket.SHUT_RDWR)

    def open(self, *_: object) -> None:
        """eventsourcing calls it before each use."""

    @contextmanager
    def connection(self) -> Iterator[psycopg.Connection[DictRow]]:
        with self._guard:
            kept = self._idle.pop() if self._idle else None
        connection = kept or self.connect(row_factory=dict_row)
        try:
            yield connection
        finally:
            if connection.closed:
                # What broke this one has most likely broken the others.
                self.close()
            elif (
                connection.info.transaction_status != TransactionStatus.IDLE or len(self._idle) >= _MOST_IDLE
            ):
                connection.close()
            else:
                with self._guard:
                    self._idle.append(connection)

    def close(self) -> None:
        with self._guard:
            idle, self._idle = self._idle, []
        for connection in idle:
            connection.close()
