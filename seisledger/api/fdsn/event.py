"""fdsnws-event: our bulletins and third parties', as QuakeML or text."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from itertools import chain
from typing import Any

from lxml import etree
from lxml.builder import E

from seisledger.api.fdsn import parameters
from seisledger.api.fdsn.parameters import (
    NODATA,
    PLACE,
    Parameter,
    TooLarge,
    choice,
    flag,
    number,
    text,
    time,
)
from seisledger.api.fdsn.selections import TIMES
from seisledger.api.fdsn.service import TEXT, XML, Asked, Method, Reply, Service
from seisledger.api.fdsn.text import cell, moment
from seisledger.domain.errors import NotFound, Refusal
from seisledger.domain.reports import AUTOMATIC, OUR_AUTHOR
from seisledger.formats.event_xml.words import EVENT_TYPES, own_id
from seisledger.formats.event_xml.writing import quakeml_parts
from seisledger.projections.filters import EventFilter
from seisledger.projections.search import EventSummary, Order, count, search
from seisledger.projections.shelves import bulletins_in
from seisledger.projections.tensors import with_mechanisms
from seisledger.projections.view import View

_HEADING = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName|EventType\n"
)
_SAME = {
    "minlatitude": "min_latitude",
    "maxlatitude": "max_latitude",
    "minlongitude": "min_longitude",
    "maxlongitude": "max_longitude",
    "mindepth": "min_depth_km",
    "maxdepth": "max_depth_km",
    "minmagnitude": "min_magnitude",
    "maxmagnitude": "max_magnitude",
    "starttime": "start",
    "updatedafter": "updated_after",
    "region": "region",
    "station": "station",
    "evaluationmode": "mode",
}


def _read_types(given: str) -> tuple[str, ...]:
    patterns = [each.strip() for each in given.lower().split(",")]
    known = [*EVENT_TYPES, "unknown"]
    if "*" in patterns:
        return ()
    matches = [
        [name for name in known if re.fullmatch(r"[a-z *?]+", p) and fnmatchcase(name, p)] for p in patterns
    ]
    if not all(matches):
        raise ValueError("QuakeML's event types, such as earthquake, or unknown, with commas between them")
    return tuple(chain.from_iterable(matches))


_PARAMETERS = (
    *TIMES,
    *PLACE,
    number("mindepth", "In km."),
    number("maxdepth", "In km."),
    number("minmagnitude", "Of the preferred magnitude, or of magnitudetype.", "minmag"),
    number("maxmagnitude", "Of the preferred magnitude, or of magnitudetype.", "maxmag"),
    text("magnitudetype", "Only events with a magnitude of this type.", "magtype"),
    Parameter("eventtype", "string", _read_types, "QuakeML's types with commas; unknown for events without."),
    flag("includeallorigins", "Also the origins that are not preferred."),
    flag("includeallmagnitudes", "Also the magnitudes that are not preferred."),
    flag("includearrivals", "With picks and arrivals."),
    text("eventid", "An event's id or its publicID; several with commas."),
    parameters.count("limit", "Events at most."),
    parameters.count("offset", "The first event to give, counting from 1.")._replace(default="1"),
    choice("orderby", "The order of events.", "time", "time-asc", "magnitude", "magnitude-asc"),
    text("catalog", "A bulletin. Without one, the best version of each of our events."),
    text("contributor", "Whose bulletin."),
    time("updatedafter", "Changed or issued after this time."),
    text("region", "A region's name, or a Flinn-Engdahl name or number. Not in the standard."),
    text("station", "Only events with an arrival at this [NET.]STA. Not in the standard."),
    choice("evaluationmode", "Not in the standard.", "automatic", "manual", has_default=False),
    choice("format", "Of the reply.", "xml", "text"),
    NODATA,
)


def _answer(asked: Asked) -> Reply:
    values, view = asked.values, asked.view
    wanted = _with_bulletin(view, _filter(values), values["catalog"], values["contributor"])
    if wanted is None:
        return Reply(TEXT, ())
    is_text, limit, skipped = values["format"] == "text", values["limit"], values["offset"] - 1
    most = asked.limits.events_per_request // (1 if is_text else 50 if values["includearrivals"] else 10)
    try:
        if (limit is None or limit > most) and (found := count(view, wanted) - skipped) > most:
            raise TooLarge(
                f"{found} events match, past the limit of {most} in this form; "
                "narrow the search, or use limit and offset"
            )
        events = search(view, wanted, Order(values["orderby"]), limit=limit, offset=skipped)
    except NotFound as error:
        raise Refusal(f"the parameter region is wrong: {error}") from None
    if (first := next(events, None)) is None:
        return Reply(TEXT, ())
    events = chain([first], events)
    return Reply(TEXT, _lines(events)) if is_text else Reply(XML, _quakeml(view, events, values))


def _filter(values: Mapping[str, Any]) -> EventFilter:
    given = {ours: values[theirs] for theirs, ours in _SAME.items()}
    if values["minradius"] is not None or values["maxradius"] is not None:
        given |= {"latitude": values["latitude"] or 0.0, "longitude": values["longitude"] or 0.0}
        given |= {"min_radius_deg": values["minradius"], "max_radius_deg": values["maxradius"]}
    if values["eventid"] is not None:
        given["ids"] = tuple(own_id("event", each.strip()) for each in values["eventid"].split(","))
    if (values["magnitudetype"] or "preferred").lower() not in ("preferred", "all"):
        given["magnitude_type"] = values["magnitudetype"]
    end = None if values["endtime"] is None else values["endtime"] + 500
    return EventFilter(**given, end=end, event_types=values["eventtype"] or ())


def _with_bulletin(
    view: View, wanted: EventFilter, catalog: str | None, contributor: str | None
) -> EventFilter | None:
    """None if the catalog is not that contributor's."""
    if catalog is None and contributor is None and not wanted.ids:
        return wanted
    owners = _owners(view)
    name, owner = catalog and catalog.upper(), contributor and contributor.upper()
    if name is not None and name not in owners:
        raise Refusal(f"the parameter catalog must be one of those under catalogs, not {catalog!r:.80}")
    if owner is not None and owner not in map(str.upper, (OUR_AUTHOR, *owners.values())):
        raise Refusal(f"the parameter contributor must be one under contributors, not {contributor!r:.80}")
    if name and owner and owners[name].upper() != owner:
        return None
    if name or owner:
        return dataclasses.replace(wanted, bulletin=name or (None if owner == OUR_AUTHOR.upper() else owner))
    # In QuakeML, a third party's event has its author's id.
    theirs = (dataclasses.replace(wanted, bulletin=key) for key in owners if owners[key] == key)
    return next((each for each in (wanted, *theirs) if count(view, each)), None)


def _owners(view: View) -> dict[str, str]:
    return {shelf.name: shelf.name if shelf.is_third_party else OUR_AUTHOR for shelf in bulletins_in(view)}


def _lines(events: Iterable[EventSummary]) -> Iterator[bytes]:
    yield _HEADING.encode()
    for event in events:
        is_ours = event.source_id is None
        # The format has no column for it.
        author = f"{event.author or ''} (automatic)".lstrip() if event.mode == AUTOMATIC else event.author
        row = (
            event.id,
            moment(event.time_ns),
            f"{event.latitude:.5f}",
            f"{event.longitude:.5f}",
            "" if event.depth_km is None else f"{event.depth_km:.3f}",
            cell(author),
            event.bulletin or "",
            OUR_AUTHOR if is_ours else event.bulletin or "",
            event.id if is_ours else cell(event.source_id),
            cell(event.magnitude_type),
            "" if event.magnitude is None else f"{event.magnitude:.2f}",
            cell(event.magnitude_author),
            cell(event.region),
            cell(event.event_type),
        )
        yield f"{'|'.join(row)}\n".encode()


def _quakeml(view: View, events: Iterable[EventSummary], values: Mapping[str, Any]) -> Iterator[bytes]:
    return quakeml_parts(
        with_mechanisms(view, events, arrivals=values["includearrivals"]),
        all_origins=values["includeallorigins"],
        all_magnitudes=values["includeallmagnitudes"],
    )


def _listed(kind: str, names: Iterable[str]) -> bytes:
    root = E(f"{kind}s", *(E(kind, name) for name in dict.fromkeys(names)))
    document: bytes = etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
    return document


EVENT = Service(
    "event",
    "1.2.0",
    [Method("query", _PARAMETERS, [XML, TEXT], _answer, selects_channels=False)],
    {
        "catalogs": lambda view: _listed("Catalog", _owners(view)),
        "contributors": lambda view: _listed("Contributor", [OUR_AUTHOR, *_owners(view).values()]),
    },
)
