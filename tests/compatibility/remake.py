"""Keeps what this version writes and serves, for later versions to be tested against.

    python -m tests.compatibility.remake

It writes the folder named after the package's version. Once that version is released, leave its folder alone.
"""

import io
import json
import os
import tarfile
import tempfile
from importlib.metadata import version
from pathlib import Path

from seisledger.api.schema import schema
from seisledger.cli.main import main
from tests import small_network
from tests.command_line import CommandLine
from tests.reviewing import listings, review
from tests.workflows import configure

HERE = Path(__file__).parent
_OPERATIONS = (
    'setStationGroup(id: "north", stations: ["XX.S0", "XX.S1"]) { id }',
    'switchStation(station: "XX.S7", acquisition: false, reason: "repairs") { __typename }',
    'writeOperationsLog(text: "S7 is being repaired") { text }',
)


def flags_of(command=main, name="seisledger"):
    """Each command, and each option after its command."""
    found = [name, *(f"{name} {flag}" for each in command.params for flag in each.opts if flag[0] == "-")]
    for key, member in getattr(command, "commands", {}).items():
        found += flags_of(member, f"{name} {key}")
    return sorted(found)


def make_store(folder, inputs):
    cli, start = CommandLine(folder), small_network.START
    configure(cli, "detection", threshold=6)
    # One station's waveforms and the others' picks keep it small.
    recorded = small_network.waveforms().select(station="S0").slice(start, start + 200)
    picks = [row for row in small_network.picks() if row[1] != "XX.S0"]
    cli(
        "run",
        small_network.write(recorded, inputs / "S0.mseed"),
        small_network.write_picks(inputs / "picks.csv", picks),
        small_network.write_stations(inputs / "stations.csv"),
    )
    review(cli, "XX.S0..HHZ")
    for operation in _OPERATIONS:
        cli.query(f"mutation {{ {operation} }}")
    cli("user", "add", "first", "--role", "analyst")
    cli("token", "first")
    cli("run")
    return cli


def remake(kept):
    os.environ["LOGNAME"] = "operator"
    kept.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cli = make_store(scratch / "store", scratch)
        files = {
            "listings.json": json.dumps(listings(cli)).encode(),
            "log.jsonl": cli("export-log", "-").stdout_bytes,
            "backup.tar": cli("backup", "-").stdout_bytes,
        }
        stored = (path for path in sorted(cli.folder.rglob("*")) if path.is_file() and path.suffix != ".lock")
        files |= {path.relative_to(scratch).as_posix(): path.read_bytes() for path in stored}
    with tarfile.open(kept / "stored.tar.xz", "w:xz") as packed:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            packed.addfile(member, io.BytesIO(content))
    (kept / "schema.graphql").write_text(f"{schema()}\n")
    (kept / "commands.txt").write_text("\n".join(flags_of()) + "\n")


if __name__ == "__main__":
    remake(HERE / version("seisledger"))
