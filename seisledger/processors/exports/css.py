"""CSS 3.0 databases."""

import time
from pathlib import Path

from seisledger.domain.errors import NotFound
from seisledger.domain.groups import is_same_station
from seisledger.domain.stations import station_of
from seisledger.formats.css.output import Database
from seisledger.formats.css.result_output import add_event
from seisledger.formats.css.station_output import add_sites, add_waveform
from seisledger.formats.site_epochs import sites_of
from seisledger.processors.exports.base import Zipped
from seisledger.processors.exports.selection import NO_STATION, chosen_sites, chosen_stations, recordings
from seisledger.projections.exporting import Request
from seisledger.projections.models import STATIONS


class Results(Zipped):
    """Events as CSS 3.0 tables, with the stations of their arrivals."""

    def fill(self, request: Request, folder: Path) -> None:
        with Database(folder, time.time_ns()) as database:
            stations = set[str]()
            for event in request.reports():
                add_event(database, event)
                stations.update(arrival.pick.station for arrival in event.arrivals)
            _add_stations(database, request, stations)


class Stations(Zipped):
    """Stations as CSS 3.0 tables, with their response files."""

    def fill(self, request: Request, folder: Path) -> None:
        if not (sites := chosen_sites(request, list(chosen_stations(request)))):
            raise NotFound(NO_STATION)
        with Database(folder, time.time_ns()) as database:
            add_sites(database, sites)


class Waveforms(Zipped):
    """Waveforms as a CSS 3.0 wfdisc table with its data files and stations."""

    def fill(self, request: Request, folder: Path) -> None:
        with Database(folder, time.time_ns()) as database:
            stations = set[str]()
            for recording, _ in recordings(request):
                add_waveform(database, recording)
                stations.add(station_of(recording.trace.channel))
            _add_stations(database, request, stations)


def _add_stations(database: Database, request: Request, names: set[str]) -> None:
    codes = {name.rpartition(".")[2] for name in names}
    alike = (each for each in request.view.each(STATIONS) if each.id.rpartition(".")[2] in codes)
    records = [
        each for each in alike if each.id in names or any(is_same_station(each.id, name) for name in names)
    ]
    add_sites(database, sites_of(records, request.view.inventory))
