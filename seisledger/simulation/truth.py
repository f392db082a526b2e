"""What really happened, as rows. Arrivals and faults are JSON lines, which no importer takes for picks."""

import csv
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from seisledger.domain.time import Span, iso
from seisledger.simulation.network import Site
from seisledger.simulation.plan import Source
from seisledger.simulation.records import Simulation
from seisledger.simulation.seismicity import sizes

Row = dict[str, Any]

EVENT_FIELDS = (
    *("event_id", "time", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type"),
    *("event_type", "ml", "mb", "ms"),
)
_CLEAR_SNR = 3.0


def event_row(simulation: Simulation, source: Source) -> Row:
    place = source.latitude, source.longitude, source.depth_km
    values = (source.id, iso(simulation.time_ns(source.time_s)), *place, source.magnitude, "Mw", source.kind)
    return dict(zip(EVENT_FIELDS, (*values, *(round(size, 2) for size in sizes(source))), strict=True))


def arrival_rows(simulation: Simulation, site: Site, span: Span) -> Iterator[Row]:
    """In true time, whatever the site's clock shows."""
    start_s, end_s = simulation.seconds(span)
    waves = [wave for wave in simulation.wavefield.waves(site, start_s, end_s) if wave.onset_s >= start_s]
    waves.sort(key=lambda wave: wave.onset_s)
    for wave, name in zip(waves, simulation.wavefield.names(waves), strict=True):
        yield {
            "event_id": wave.source.id,
            "station": site.id,
            "phase": name,
            "time": iso(simulation.time_ns(round(wave.onset_s, 4))),
            "distance_deg": round(wave.distance_deg, 4),
            "azimuth_deg": round(wave.back_azimuth_deg, 2),
            "slowness_s_deg": round(wave.slowness_s_deg, 3),
            "snr": float(f"{wave.snr:.3g}"),
            "first_p": wave.phase.name == "P",
        }


def fault_rows(simulation: Simulation, site: Site, span: Span) -> Iterator[Row]:
    for fault in simulation.faults(site, span):
        if span.holds(start_ns := simulation.time_ns(fault.start_s)):
            end_ns = start_ns if fault.kind == "spike" else simulation.time_ns(fault.end_s)
            row: Row = {"station": site.id, "kind": fault.kind, "start": iso(start_ns), "end": iso(end_ns)}
            if fault.kind == "spike":
                row |= {"channel": fault.channel, "counts": fault.size}
            elif fault.kind == "clock":
                row["ahead_s"] = fault.size
            yield row


def write_truth(simulation: Simulation, folder: Path, steps: Iterable[Span]) -> int:
    """Returns the number of events. The steps follow each other from the start."""
    clear: Counter[str] = Counter()
    end_ns, count = simulation.plan.start_ns, 0
    with (folder / "arrivals.jsonl").open("w") as arrivals, (folder / "faults.jsonl").open("w") as faults:
        for step in steps:
            for site in simulation.sites:
                for row in arrival_rows(simulation, site, step):
                    if row["first_p"] and row["snr"] >= _CLEAR_SNR and site.number == site.reference:
                        clear[row["event_id"]] += 1
                    print(json.dumps(row), file=arrivals)
                for row in fault_rows(simulation, site, step):
                    print(json.dumps(row), file=faults)
            end_ns = step.end_ns
    with (folder / "events.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, (*EVENT_FIELDS, "clear_stations"), lineterminator="\n")
        table.writeheader()
        for source in simulation.sources(Span(simulation.plan.start_ns, end_ns)):
            table.writerow(event_row(simulation, source) | {"clear_stations": clear[source.id]})
            count += 1
    return count
