"""`run` on 100 stations x 3 channels x 40 Hz beside a plain ObsPy script; and the time `--help` takes."""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.figures import Section, figure
from benchmarks.running import SEISLEDGER, Rows, matches, measure, read_rows, run

SECTION = Section(
    title="Waveform files",
    method="100 stations of 3 channels at 40 Hz, as Steim-2, with four simulated earthquakes an hour. "
    "`run` imports, archives, masks, detects, measures, associates, locates and sizes, on all "
    "cores. The ObsPy script only reads, band-passes and runs a recursive STA/LTA with a "
    "coincidence trigger, on one.",
    seconds=200,
    remark="Time grows with the number of detections, and with the sample rate and the number of bands.",
)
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
    figure("`seisledger --help`", f"{help_s:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        # Fills the caches of travel times and compiled code, which a user does once.
        write_network(Path(scratch), hours=0.5)
        run(f"{scratch}/waveforms", f"{scratch}/stations.xml")
    for hours in map(float, sys.argv[1:] or (3, 6)):
        with tempfile.TemporaryDirectory() as scratch:
            truth = write_network(Path(scratch), hours)
            plain = measure([sys.executable, "-m", "benchmarks.plain_obspy", f"{scratch}/waveforms"])
            ours = run(f"{scratch}/waveforms", f"{scratch}/stations.xml")
        found = len(matches(ours.rows, truth, seconds=5, km=25))
        ratio = ours.wall_s / plain.wall_s
        figure(
            f"{hours:g} hours: time",
            f"{ours.wall_s:.1f} s ({ours.cpu_s:.1f} s of CPU), {ratio:.2f} times the peer's",
            "at most 3 times",
            ratio <= 3,
            f"ObsPy: {plain.wall_s:.1f} s",
        )
        peak, peers = f"{ours.peak_mb:,.0f} MB", f"ObsPy: {plain.peak_mb:,.0f} MB"
        figure(f"{hours:g} hours: peak memory", peak, "under 1,500 MB", ours.peak_mb < 1500, peers)
        figure(f"{hours:g} hours: events", f"{found} of {len(truth)}, and {len(ours.rows) - found} others")


if __name__ == "__main__":
    main()
