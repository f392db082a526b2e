"""`run` on 100 stations x 3 channels x 40 Hz beside a plain ObsPy script; and the time `--help` takes."""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.running import SEISLEDGER, Rows, matches, measure, read_rows, run

STATIONS = 100


def write_network(folder: Path, hours: float) -> Rows:
    """Four events an hour, of magnitude 2 or more. Returns the true ones."""
    size = (
        f"--stations {STATIONS} --duration PT{round(hours * 3600)}S --events-per-day 96 --least-magnitude 2"
    )
    measure([*SEISLEDGER, "simulate", "--out", folder, *size.split()])
    return read_rows(folder / "events.csv")


def main() -> None:
    help_s = statistics.median(measure([*SEISLEDGER, "--help"]).wall_s for _ in range(5))
    print(f"--help: {help_s:.2f} s\n")
    with tempfile.TemporaryDirectory() as scratch:
        # Fills the caches of travel times and compiled code, which a user does once.
        write_network(Path(scratch), hours=0.5)
        run(f"{scratch}/waveforms", f"{scratch}/stations.xml")
    print("| Hours | `run`, s | Its CPU, s | Peak, MB | Events found | ObsPy, s | Its peak, MB | Ratio |")
    print("|---|---|---|---|---|---|---|---|")
    for hours in map(float, sys.argv[1:] or (6, 12)):
        with tempfile.TemporaryDirectory() as scratch:
            truth = write_network(Path(scratch), hours)
            plain = measure([sys.executable, "-m", "benchmarks.plain_obspy", f"{scratch}/waveforms"])
            ours = run(f"{scratch}/waveforms", f"{scratch}/stations.xml")
        found = len(matches(ours.rows, truth, seconds=5, km=25))
        print(
            f"| {hours:g} | {ours.wall_s:.1f} | {ours.cpu_s:.1f} | {ours.peak_mb:.0f} "
            f"| {found} of {len(truth)}, {len(ours.rows) - found} others "
            f"| {plain.wall_s:.1f} | {plain.peak_mb:.0f} | {ours.wall_s / plain.wall_s:.2f} |"
        )


if __name__ == "__main__":
    main()
