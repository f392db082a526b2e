"""A dishonest operator, who edits a SQLite store's log and then hashes and projects all of it again."""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing, contextmanager

from tests.command_line import CommandLine


def copy_of(cli, folder):
    return CommandLine(shutil.copytree(cli.folder, folder))


def rehashed(rows, previous="0" * 64):
    """By the recipe in docs/store.md."""
    for row in rows:
        body = json.dumps(row["entry"], separators=(",", ":"))
        sealed = f"{previous}\n{row['stream']}\n{row['version']}\n{row['topic']}\n{body}"
        previous = hashlib.sha256(sealed.encode()).hexdigest()
        yield row["stream"], row["version"], row["topic"], f'{{"hash":"{previous}","entry":{body}}}'.encode()


@contextmanager
def forging(cli, rebuild=True):
    """Yields the log as a list to edit. Entries before the first edit keep their bytes."""
    with closing(sqlite3.connect(cli.folder / "ledger.sqlite")) as database, database:
        stored = database.execute("SELECT * FROM stored_events ORDER BY rowid").fetchall()

        def parsed():
            return [
                {"stream": s, "version": v, "topic": t, "entry": json.loads(state)["entry"]}
                for s, v, t, state in stored
            ]

        yield (rows := parsed())
        kept = next((n for n, (a, b) in enumerate(zip(rows, parsed(), strict=False)) if a != b), None)
        kept = min(len(rows), len(stored)) if kept is None else kept
        for position, row in enumerate(rows, 1):
            row["entry"]["position"] = position
        database.execute("DELETE FROM stored_events WHERE rowid > ?", (kept,))
        previous = json.loads(stored[kept - 1][3])["hash"] if kept else "0" * 64
        database.executemany("INSERT INTO stored_events VALUES (?, ?, ?, ?)", rehashed(rows[kept:], previous))
        database.execute("DELETE FROM tracking")
        database.execute("UPDATE progress SET position = ?", (len(rows),))
    if rebuild:
        cli("rebuild")


def first(rows, topic, where=lambda data: True):
    """The id and the data of an entry."""
    row = next(row for row in rows if row["topic"] == topic and where(row["entry"]["data"]))
    return row["stream"].partition(":")[2], row["entry"]["data"]
