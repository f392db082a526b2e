"""Screening of a nuclear test and of earthquakes, after `seisledger run` and without review."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.running import DATA, Rows, read_rows, seisledger

DEEP_KM = 70


def _screened(folder: Path, *names: str) -> Rows:
    with tempfile.TemporaryDirectory() as store:
        seisledger(Path(store), "run", *(folder / name for name in names))
        return seisledger(Path(store), "screen", "--format", "csv").rows


def _by(criterion: str, events: Rows) -> str:
    scores = [float(row[f"{criterion}_score"]) for row in events if row[f"{criterion}_score"]]
    counts = f"{sum(score > 0 for score in scores)} of {len(events)}"
    return (
        f"{counts}; {len(scores)} scored, from {min(scores):.1f} to {max(scores):.1f}" if scores else counts
    )


def rows(data: Path) -> Iterator[tuple[str, str, str, str]]:
    name = "regional-dprk-2017"
    for test in _screened(data / "waveforms" / name, "waveforms.mseed", "stations.csv"):
        if test["time"].startswith("2017-09-03T03:30"):
            measured = f"{test['category']}; P/S score {float(test['p_s_score']):.1f} ({test['p_s_basis']})"
            yield name, "the nuclear test", "not screened out", measured
    for name in ("isc-2010-01-01", "neic-2021"):
        folder = data / "picks" / name
        deep = {
            row["event_id"] for row in read_rows(folder / "events.csv") if float(row["depth_km"]) > DEEP_KM
        }
        events = _screened(folder, "arrivals.csv", "stations.csv")
        below, above = (
            [row for row in events if (row["event_id"] in deep) is side] for side in (True, False)
        )
        yield name, f"earthquakes below {DEEP_KM} km screened out by depth", "all", _by("depth", below)
        if above:
            yield name, "shallower ones screened out by depth", "", _by("depth", above)
            yield name, "shallower ones screened out by Ms:mb", "", _by("ms_mb", above)
    name = "regional-germany-ml"
    events = _screened(data / "waveforms" / name, "waveforms.mseed", "stations.xml")
    yield name, "shallow earthquakes screened out by P/S", "", _by("p_s", events)


if __name__ == "__main__":
    for row in rows(DATA):
        print(*row, sep=" | ")
