"""Chooses bands, windows and association scale from the network, and logs them as configuration."""

from functools import partial

from seisledger.commands.configuration import Choice, set_configurations
from seisledger.config.steps import AUTOMATIC, DEFAULT_PLUGINS, default_option, plugin_class
from seisledger.domain.configuration import Options
from seisledger.domain.stations import Position
from seisledger.processors.array_layout import arrays_of
from seisledger.processors.rounds import Processor, Round
from seisledger.projections.models import CONFIGURATIONS, STATIONS, SUPPLIERS
from seisledger.science.detection.scale import HYDROACOUSTIC, LOWEST_RATE_HZ, scale_of


def _run(round_: Round) -> None:
    if not (round_.touched(STATIONS, SUPPLIERS) or round_.reconfigured("arrays")):
        return
    round_.commit([partial(set_configurations, **choose(round_)._asdict())])


def choose(round_: Round) -> Choice:
    inventory = round_.view.inventory
    # The spacing of an array's elements does not tell how far its sources are.
    declared = (array for array in arrays_of(round_.view, round_.steps).values() if array.basis != "geometry")
    site_of = {station: array.station for array in declared for station in array.stations}
    everywhere, recording, rates = set[Position](), set[Position](), set[tuple[float, bool]]()
    for supplier in round_.view.each(SUPPLIERS):
        positions = inventory.positions(supplier.station)
        everywhere.update(positions)
        if positions and supplier.sample_rate_hz and supplier.sample_rate_hz >= LOWEST_RATE_HZ:
            recording.update(inventory.positions(site_of.get(supplier.station, "")) or positions)
            rates.add((supplier.sample_rate_hz, supplier.hydrophone))
    chosen = {"detection": _detection(_ordered(recording), rates)} if recording else {}
    if everywhere:
        associator = plugin_class("association", DEFAULT_PLUGINS["association"])
        chosen["association"] = (default_option(associator.configure(_ordered(everywhere))),)
    configurations = {AUTOMATIC + step: options for step, options in chosen.items()}
    reason = f"chosen from the geometry and sample rates of {len(everywhere)} sites"
    return Choice(configurations, reason, round_.making([], []))


def _detection(positions: list[Position], rates: set[tuple[float, bool]]) -> Options:
    """An option for each sample rate; the fastest one's also serves as the default."""
    scale = scale_of(positions)
    options = [default_option(scale.parameters(max(rates)[0]))]
    for rate, hydrophone in sorted(rates):
        tests: list[dict[str, object]] = [
            {"constraintType": "NUMERIC_SCALAR", "criterion": "SampleRate", "value": rate}
        ]
        if hydrophone:
            tests.append({"constraintType": "BOOLEAN", "criterion": "Hydrophone", "value": True})
        parameters = (HYDROACOUSTIC if hydrophone else scale).parameters(rate)
        name = f"{rate:g} Hz" + " hydrophones" * hydrophone
        options.append({"name": name, "constraints": tests, "parameters": parameters})
    return tuple(options)


def _ordered(positions: set[Position]) -> list[Position]:
    return sorted(positions, key=lambda p: (p.latitude, p.longitude, p.elevation_m))


SCALE = Processor("scale", (STATIONS, SUPPLIERS, CONFIGURATIONS), _run)
