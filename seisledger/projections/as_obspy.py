"""A view's events and stations as ObsPy objects. Importing ObsPy is slow, so import this late."""

from collections.abc import Iterable

import obspy
from sqlalchemy import select

from seisledger.domain.events import EventRecord
from seisledger.domain.stations import StationRecord
from seisledger.formats.obspy_catalog import to_catalog
from seisledger.formats.obspy_inventory import to_inventory
from seisledger.formats.obspy_originals import Originals
from seisledger.infrastructure.archive import Archive
from seisledger.projections.models import DETECTIONS, SOURCES
from seisledger.projections.view import View


def catalog_of(view: View, events: Iterable[EventRecord], arrivals: bool = True) -> obspy.Catalog:
    records = list(events)
    wanted = {key for record in records for key in record.detection_ids} if arrivals else ()
    return to_catalog(records, view.find(DETECTIONS, wanted))


def inventory_of(view: View, stations: Iterable[StationRecord], archive: Archive | None) -> obspy.Inventory:
    """With the archive, responses have every stage of the files that they came from."""
    return to_inventory(stations, view.inventory, originals_in(view, archive) if archive else None)


def originals_in(view: View, archive: Archive) -> Originals:
    # A restricted view hides the source files. Only channels that it does show are looked up in them.
    whole = View.at(view, view.position)
    newest_first = (
        select(SOURCES.c.state).where(whole.holds(SOURCES.table)).order_by(SOURCES.c.valid_from.desc())
    )
    return Originals((SOURCES.decode(state) for (state,) in whole.rows(newest_first)), archive.get)
