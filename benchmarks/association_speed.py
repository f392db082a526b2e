"""The cost of association on the Italian stream: beside PyOcto, as it grows, and live.

python -m benchmarks.association_speed [batch] [live]
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

from benchmarks.accuracy_association import ITALY, write_picks
from benchmarks.figures import Section, figure, latency
from benchmarks.running import DATA, SEISLEDGER, Measured, Rows, measure, seisledger
from seisledger.cli.main import main as command_line
from seisledger.cli.stores import LEDGER
from seisledger.domain.aggregate import object_id
from seisledger.domain.detections import SignalDetection
from seisledger.domain.events import Event
from seisledger.domain.time import SECOND
from seisledger.infrastructure.sqlite import SqliteDatabase
from seisledger.projections.store import Store

SECTION = Section(
    title="Association",
    method="A day of STA/LTA picks from central Italy, whose catalogue has 151 events. `run` includes "
    "importing, logging and locating; PyOcto, which the benchmark installs in an environment of "
    "its own, only associates. For the delay, the same picks are imported at 100 a second under "
    "`serve`.",
    seconds=290,
    remark="The delay holds for a settled network: a station's first pick can reprocess much of the store.",
)
PYOCTO = "pyocto==0.2.2"
# The lead-in ends after a station's first pick at 14,914: a new station reprocesses the whole store.
LIVE_RATE, LIVE_SECONDS, LEAD_IN_PICKS = 100, 60, 15_000


def batch() -> None:
    picks = ITALY.picks(DATA)
    # Fills the caches of travel times and compiled code, which a user does once.
    ITALY.run(DATA, picks[:500])
    tenth, whole, peer = ITALY.run(DATA, picks[: len(picks) // 10]), ITALY.run(DATA), _pyocto()
    name, count = PYOCTO.replace("pyocto==", "PyOcto "), f"{len(picks):,} picks"
    ours, peers = (
        (
            f"{result.cpu_s:.1f} s",
            f"{result.peak_mb:.0f} MB",
            f"{len(result.rows):,}, with {len(ITALY.matches(DATA, result.rows))} of the catalogue's",
        )
        for result in (whole, peer)
    )
    figure(f"{count}: CPU", ours[0], "the peer's", whole.cpu_s <= peer.cpu_s, f"{name}: {peers[0]}")
    figure(f"{count}: peak memory", ours[1], peer=f"{name}: {peers[1]}")
    figure(f"{count}: events", ours[2], peer=f"{name}: {peers[2]}")
    growth = whole.cpu_s / tenth.cpu_s
    figure("CPU for ten times the picks", f"{growth:.1f} times", "at most 10 times", growth <= 10)


def _pyocto() -> Measured:
    with tempfile.TemporaryDirectory() as scratch:
        venv.create(scratch, with_pip=True)
        python = Path(scratch) / "bin" / "python"
        subprocess.run([python, "-m", "pip", "install", "--quiet", PYOCTO], check=True)
        return measure([python, Path(__file__).with_name("pyocto_peer.py"), ITALY.folder(DATA)])


def live() -> None:
    """Imports a file of picks each second while `serve` runs, and reads the delays from the log."""
    picks = ITALY.picks(DATA)
    with tempfile.TemporaryDirectory() as scratch:
        folder, store = Path(scratch), Path(scratch) / "store"
        seisledger(
            store, "run", write_picks(folder / "lead-in.csv", picks[:LEAD_IN_PICKS]), *ITALY.metadata(DATA)
        )
        serve = [*SEISLEDGER, "--store", str(store), "serve", "--port", "0"]
        with subprocess.Popen(serve, stdout=subprocess.DEVNULL) as server:
            try:
                # The first windows pay for loading the compiled code and laying out the grid.
                warm = LEAD_IN_PICKS + 3 * LIVE_RATE
                _feed(folder, store, picks[LEAD_IN_PICKS:warm])
                time.sleep(15)
                began_ns = time.time_ns()
                _feed(folder, store, picks[warm : warm + LIVE_RATE * LIVE_SECONDS])
                fed_s = (time.time_ns() - began_ns) / SECOND
                time.sleep(15)
            finally:
                server.terminate()
        delays_s = sorted(_delays_s(store, began_ns))
    latency(
        f"last detection to event, at {LIVE_RATE * LIVE_SECONDS / fed_s:.0f} detections a second",
        [1000 * delay_s for delay_s in delays_s],
    )


def _feed(folder: Path, store: Path, picks: Rows) -> None:
    began = time.monotonic()
    for second, first in enumerate(range(0, len(picks), LIVE_RATE), start=1):
        path = write_picks(folder / "next.csv", picks[first : first + LIVE_RATE])
        with contextlib.redirect_stderr(io.StringIO()), contextlib.suppress(SystemExit):
            command_line(["--store", str(store), "import", str(path)])
        time.sleep(max(began + second - time.monotonic(), 0))


def _delays_s(store: Path, since_ns: int) -> list[float]:
    imported_ns, delays_s, position = {}, [], 0
    with contextlib.closing(SqliteDatabase(store / LEDGER)) as database:
        log = Store(database, store / "archive").log
        while entries := log.read(position):
            position = entries[-1].position
            for entry in entries:
                if isinstance(entry.event, SignalDetection.Imported):
                    imported_ns[object_id(entry.event)] = entry.recorded_ns
                elif isinstance(entry.event, Event.Formed):
                    associations = entry.event.hypothesis.finding.associations
                    complete_ns = max(imported_ns[a.detection_id] for a in associations)
                    if complete_ns >= since_ns:
                        delays_s.append((entry.recorded_ns - complete_ns) / SECOND)
    return delays_s


if __name__ == "__main__":
    for part in sys.argv[1:] or ("batch", "live"):
        {"batch": batch, "live": live}[part]()
