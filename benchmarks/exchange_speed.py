"""A real bulletin read and written in each format, beside ObsPy, and waveforms exported in flat memory."""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import obspy

from benchmarks.figures import Section, figure
from benchmarks.running import DATA, seisledger
from seisledger.domain.reports import BulletinEvent
from seisledger.formats.event_xml.writing import quakeml_parts, seiscomp_parts
from seisledger.formats.ims.bulletin_output import bulletin_parts
from seisledger.formats.reading import read_file
from seisledger.formats.trace_output import miniseed_records
from seisledger.science.traces import Trace

SECTION = Section(
    title="Import and export",
    method="CPU time for the ISC's 15 events of 2010-01-01, with 3,429 arrivals. Peak memory of `export` for "
    "one channel of noise at 100 Hz.",
    seconds=40,
)
FORMATS = {
    "QUAKEML": quakeml_parts,
    "SCML": seiscomp_parts,
    "IMS10BULLETIN": partial(bulletin_parts, version="IMS1.0", title="benchmark"),
}


def cpu_s(work: Callable[[], object]) -> str:
    began = time.process_time()
    work()
    return f"{time.process_time() - began:.2f} s"


def bulletins(path: Path) -> None:
    original = DATA / "picks/isc-2010-01-01/original/isf_test_input1.dat"
    events = [item for item in read_file(original) if isinstance(item, BulletinEvent)]
    for name, parts in FORMATS.items():
        writing = cpu_s(lambda parts=parts: path.write_bytes(b"".join(parts(events))))
        with warnings.catch_warnings(action="ignore"):
            peer = cpu_s(partial(obspy.read_events, path, name))
        figure(f"write {name}", writing)
        figure(f"read {name}", cpu_s(lambda: list(read_file(path))), peer=f"ObsPy {peer}")


def waveforms(folder: Path, hours: int) -> None:
    random = np.random.default_rng(0)
    with (folder / "noise").open("wb") as file:
        for hour in range(hours):
            trace = Trace(
                "XX.A..HHZ", hour * 3600 * 10**9, 100.0, random.integers(-9999, 9999, 360_000) * 1.0
            )
            file.writelines(miniseed_records([trace], trace.channel, compact=True))
    seisledger(folder / "store", "import", folder / "noise")
    for count in (hours // 10, hours):
        end, output = obspy.UTCDateTime(count * 3600), folder / f"{count}.mseed"
        run = seisledger(folder / "store", "export", "--format", "miniseed", "--end", str(end), "-o", output)
        figure(f"export {count} hours as miniSEED", f"{run.cpu_s:.1f} s, {run.peak_mb:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=240)
    hours = parser.parse_args().hours
    with tempfile.TemporaryDirectory() as folder:
        # First, because a child's peak memory starts from its parent's.
        waveforms(Path(folder), hours)
        bulletins(Path(folder, "bulletin"))


if __name__ == "__main__":
    main()
