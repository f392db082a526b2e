"""fdsnws-station: networks, stations, channels and responses, as StationXML or text."""

from seisledger.api.fdsn.parameters import NODATA, PLACE, choice, flag, time
from seisledger.api.fdsn.selections import CODES, TIMES
from seisledger.api.fdsn.service import TEXT, XML, Asked, Method, Reply, Service
from seisledger.domain.errors import Refusal

_PARAMETERS = (
    *TIMES,
    time("startbefore", "Epochs that start before this time."),
    time("startafter", "Epochs that start after this time."),
    time("endbefore", "Epochs that end before this time."),
    time("endafter", "Epochs that end after this time."),
    *CODES,
    *PLACE,
    choice("level", "How much detail.", "station", "network", "channel", "response"),
    flag("includerestricted", "Also the stations that are granted to you and not public.", True),
    flag("includeavailability", "With the extent of each channel's waveforms."),
    time("updatedafter", "Stations whose metadata were changed after this time."),
    flag("matchtimeseries", "Only channels with waveforms in the time asked for."),
    choice("format", "Of the reply.", "xml", "text"),
    NODATA,
)


def _answer(asked: Asked) -> Reply:
    # These import ObsPy, which is slow.
    from seisledger.api.fdsn.station_search import found_stations
    from seisledger.api.fdsn.station_text import station_lines
    from seisledger.formats.stationxml_output import stationxml_document

    level, is_text = asked.values["level"], asked.values["format"] == "text"
    if is_text and level == "response":
        raise Refusal("the parameter level cannot be response if format is text")
    if (found := found_stations(asked)) is None:
        return Reply(TEXT, ())
    if is_text:
        return Reply(TEXT, station_lines(found, level))
    return Reply(XML, stationxml_document(found, level, asked.store.clock()))


STATION = Service("station", "1.1.0", [Method("query", _PARAMETERS, [XML, TEXT], _answer)])
