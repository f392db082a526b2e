"""100 templates over a day of 30 channels, beside ObsPy's correlation_detector."""

import argparse
import csv
import tempfile
import time
from pathlib import Path

import obspy
from obspy.signal.cross_correlation import correlation_detector

from benchmarks.figures import Section, figure
from benchmarks.running import read_rows, seisledger
from seisledger.domain.time import HOUR
from seisledger.simulation.files import write_files
from seisledger.simulation.plan import Plan
from seisledger.simulation.records import Simulation

SECTION = Section(
    title="Correlation",
    method="Ten simulated stations of 3 channels at 40 Hz. The day is first processed as usual. Then the "
    "whole command `correlate` is timed, with the 100 largest true events as templates: starting, "
    "decoding, filtering, searching and logging. ObsPy's `correlation_detector` gets samples that are "
    "already read and filtered, and 8 s of each channel as a template. It is timed on 10 templates "
    "and one hour, and scaled to the whole.",
    seconds=200,
)
_TEMPLATES, _PEER_TEMPLATES, _PEER_WINDOW_S = 100, 10, 8


def peer_s(folder: Path, times: list[str]) -> float:
    """For one template and hour."""
    stream = obspy.Stream([trace for path in sorted(folder.rglob("*.mseed")) for trace in obspy.read(path)])
    stream.merge().filter("bandpass", freqmin=2, freqmax=15)
    starts = (obspy.UTCDateTime(each) + 4 for each in times[:_PEER_TEMPLATES])
    templates = [stream.slice(start, start + _PEER_WINDOW_S).copy() for start in starts]
    hour = stream.slice(endtime=stream[0].stats.starttime + 3600).copy()
    began = time.perf_counter()
    correlation_detector(hour, templates, 0.3, 5)
    return (time.perf_counter() - began) / len(templates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    hours = parser.parse_args().hours
    plan = Plan(10, events_per_day=1.3 * _TEMPLATES * 24 / hours, least_magnitude=2)
    with tempfile.TemporaryDirectory() as scratch:
        files, store, chosen = (Path(scratch, name) for name in ("files", "store", "templates.csv"))
        write_files(Simulation(plan), files, hours * HOUR)
        largest = sorted(read_rows(files / "events.csv"), key=lambda row: -float(row["magnitude"]))[
            :_TEMPLATES
        ]
        with chosen.open("w", newline="") as file:
            writer = csv.DictWriter(file, largest[0])
            writer.writeheader()
            writer.writerows(largest)
        seisledger(store, "run", files / "waveforms", files / "stations.xml")
        seisledger(store, "import", chosen, "--bulletin", "truth")
        ours = seisledger(store, "correlate", "--bulletin", "truth", "--format", "csv")
        count = len(seisledger(store, "templates", "--format", "csv").rows)
        theirs_s = count * hours * peer_s(files / "waveforms", [row["time"] for row in largest])
    measured = f"{ours.wall_s:.0f} s ({ours.cpu_s:.0f} s of CPU): {theirs_s / ours.wall_s:.1f} times as fast"
    name, is_fast = f"{count} templates over {hours} hours", theirs_s >= 3 * ours.wall_s
    figure(name, measured, "3 times", is_fast, f"ObsPy: {theirs_s:.0f} s")
    figure("peak memory", f"{ours.peak_mb:.0f} MB", "under 2 GB", ours.peak_mb < 2000)


if __name__ == "__main__":
    main()
