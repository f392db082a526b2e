"""The FDSN web services (fdsn.org/webservices): event 1.2, station 1.1, dataselect 1.1, availability 1.0."""

from seisledger.api.fdsn.availability import AVAILABILITY
from seisledger.api.fdsn.dataselect import DATASELECT
from seisledger.api.fdsn.event import EVENT
from seisledger.api.fdsn.routes import routes_of
from seisledger.api.fdsn.station import STATION

ROUTES = routes_of([EVENT, STATION, DATASELECT, AVAILABILITY])
