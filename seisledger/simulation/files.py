"""Writes a simulation to a folder: all of it, or nothing."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from seisledger.domain.errors import Refusal
from seisledger.domain.time import MINUTE, SECOND, Span
from seisledger.simulation.metadata import write_stationxml
from seisledger.simulation.packets import miniseed
from seisledger.simulation.records import Simulation
from seisledger.simulation.truth import write_truth

_STEP_NS = 20 * MINUTE
_RECORD_BYTES = 512
_BYTES_PER_SAMPLE = 1.0


def write_files(
    simulation: Simulation,
    folder: Path,
    duration_ns: int | None,
    waveforms: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> int:
    """Returns the number of events. Without a duration there is only stations.xml to write."""
    with _staging(folder) as stage:
        if duration_ns and waveforms:
            _require_room(simulation, folder, duration_ns)
            (stage / "waveforms").mkdir()
        write_stationxml(simulation.stations(), stage / "stations.xml")
        if duration_ns is None:
            return 0

        def steps() -> Iterator[Span]:
            start_ns = simulation.plan.start_ns
            for offset_ns in range(0, duration_ns, _STEP_NS):
                step = Span(start_ns + offset_ns, start_ns + min(offset_ns + _STEP_NS, duration_ns))
                if waveforms:
                    _append(simulation, stage / "waveforms", step)
                yield step
                progress(step.end_ns - start_ns, duration_ns)

        return write_truth(simulation, stage, steps())


def _append(simulation: Simulation, folder: Path, span: Span) -> None:
    for site in simulation.sites:
        for block in simulation.blocks(site, span):
            for row, channel in enumerate(site.channels):
                with (folder / f"{channel.id}.mseed").open("ab") as file:
                    file.writelines(miniseed(block, row, _RECORD_BYTES))


def _require_room(simulation: Simulation, folder: Path, duration_ns: int) -> None:
    rate_hz = sum(site.sample_rate_hz * len(site.channels) for site in simulation.sites)
    needed, free = rate_hz * duration_ns / SECOND * _BYTES_PER_SAMPLE, shutil.disk_usage(folder).free
    if needed > free:
        raise Refusal(
            f"{folder}: the waveforms need about {needed / 1e9:.1f} GB and {free / 1e9:.1f} GB are free; "
            "simulate fewer stations or less time"
        )


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A hidden folder, which an import passes over even if a killed run leaves it behind."""
    folder.mkdir(parents=True, exist_ok=True)
    if any(not entry.name.startswith(".") for entry in folder.iterdir()):
        raise Refusal(f"{folder} is not empty; give the simulation a new folder")
    with TemporaryDirectory(prefix=".unfinished-", dir=folder) as stage:
        yield Path(stage)
        for entry in list(Path(stage).iterdir()):
            entry.rename(folder / entry.name)
