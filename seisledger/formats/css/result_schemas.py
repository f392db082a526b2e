"""The columns of the CSS tables of results and waveforms, at the widths of CSS 3.0."""

from seisledger.formats.css.schemas import columns, letter
from seisledger.formats.css.tables import Column, Schema, code, integer, number, text, time


def epoch(cell: str) -> int:
    if (time_ns := time(cell)) is None:
        raise ValueError("is not a time")
    return time_ns


def datatype(cell: str) -> str:
    if len(cell) != 2 or not cell[0].isalpha():
        raise ValueError("is not a data type like s4")
    return cell


def without(schema: Schema, name: str) -> Schema:
    """For a table in which a column was left blank."""
    return schema._replace(columns=tuple(each for each in schema.columns if each.name != name), free=None)


_ID = integer, 8
# fmt: off
EVENT = Schema("event", columns(
    evid=_ID, evname=(text, 15), prefor=_ID, auth=(text, 15), commid=_ID,
), free="evname", needs_load_date=True)
ORIGIN = Schema("origin", columns(
    lat=(number, 9), lon=(number, 9), depth=(number, 9), time=(epoch, 17), orid=_ID, evid=_ID, jdate=_ID,
    nass=(integer, 4), ndef=(integer, 4), ndp=(integer, 4), grn=_ID, srn=_ID, etype=(text, 7),
    depdp=(number, 9), dtype=(letter, 1), mb=(number, 7), mbid=_ID, ms=(number, 7), msid=_ID, ml=(number, 7),
    mlid=_ID, algorithm=(text, 15), auth=(text, 15), commid=_ID,
), free="auth")
ORIGERR = Schema("origerr", columns(
    orid=_ID,
    **dict.fromkeys(("sxx", "syy", "szz", "stt", "sxy", "sxz", "syz", "stx", "sty", "stz"), (number, 15)),
    sdobs=(number, 9), smajax=(number, 9), sminax=(number, 9), strike=(number, 6), sdepth=(number, 9),
    stime=(number, 8), conf=(number, 5), commid=_ID,
), needs_load_date=True)
ARRIVAL = Schema("arrival", columns(
    sta=(code, 6), time=(epoch, 17), arid=_ID, jdate=_ID, stassid=_ID, chanid=_ID, chan=(text, 8),
    iphase=(text, 8), stype=(letter, 1), deltim=(number, 6), azimuth=(number, 7), delaz=(number, 7),
    slow=(number, 7), delslo=(number, 7), ema=(number, 7), rect=(number, 7), amp=(number, 10),
    per=(number, 7), logat=(number, 7), clip=(letter, 1), fm=(text, 2), snr=(number, 10), qual=(text, 1),
    auth=(text, 15), commid=_ID,
), free="auth")
ASSOC = Schema("assoc", columns(
    arid=_ID, orid=_ID, sta=(code, 6), phase=(text, 8), belief=(number, 4), delta=(number, 8),
    seaz=(number, 7), esaz=(number, 7), timeres=(number, 8), timedef=(letter, 1), azres=(number, 7),
    azdef=(letter, 1), slores=(number, 7), slodef=(letter, 1), emares=(number, 7), wgt=(number, 6),
    vmodel=(text, 15), commid=_ID,
), free="vmodel")
NETMAG = Schema("netmag", columns(
    magid=_ID, net=(text, 8), orid=_ID, evid=_ID, magtype=(text, 6), nsta=_ID, magnitude=(number, 7),
    uncertainty=(number, 7), auth=(text, 15), commid=_ID,
), free="auth", needs_load_date=True)
STAMAG = Schema("stamag", columns(
    magid=_ID, sta=(code, 6), arid=_ID, orid=_ID, evid=_ID, phase=(text, 8), magtype=(text, 6),
    magnitude=(number, 7), uncertainty=(number, 7), auth=(text, 15), commid=_ID,
), needs_load_date=True)
REMARK = Schema("remark", columns(commid=_ID, lineno=_ID, remark=(text, 80)), "remark", needs_load_date=True)
WFDISC = Schema("wfdisc", columns(
    sta=(code, 6), chan=(code, 8), time=(epoch, 17), wfid=_ID, chanid=_ID, jdate=_ID, endtime=(time, 17),
    nsamp=_ID, samprate=(number, 11), calib=(number, 16), calper=(number, 16), instype=(text, 6),
    segtype=(letter, 1), datatype=(datatype, 2), clip=(letter, 1), dir=(text, 64), dfile=(code, 32),
    foff=(integer, 10), commid=_ID,
), free="dir")

# As the IDC and the NNSA knowledge base have extended them.
IDC_STAMAG = Schema("stamag", columns(
    magid=(integer, 9), ampid=(integer, 9), sta=(code, 6), arid=(integer, 9), orid=(integer, 9),
    evid=(integer, 9), phase=(text, 8), delta=(number, 8), magtype=(text, 6), magnitude=(number, 7),
    uncertainty=(number, 7), magres=(number, 7), magdef=(letter, 1), mmodel=(text, 15), auth=(text, 20),
    commid=(integer, 9),
), needs_load_date=True)
AMPLITUDE = Schema("amplitude", columns(
    ampid=(integer, 9), arid=(integer, 9), parid=(integer, 9), chan=(text, 8), amp=(number, 11),
    per=(number, 7), snr=(number, 10), amptime=(time, 17), time=(time, 17), duration=(number, 7),
    bandw=(number, 7), amptype=(text, 8), units=(text, 15), clip=(letter, 1), inarrival=(letter, 1),
    auth=(text, 15),
), needs_load_date=True)
# fmt: on
# A belief of -1.00 is too wide for its column, and runs into the distance.
CROWDED_ASSOC = ASSOC._replace(
    columns=tuple(
        Column("delta", lambda cell: number(cell.removeprefix("-1.00")), 13) if each.name == "delta" else each
        for each in without(ASSOC, "belief").columns
    )
)

EVENT_TYPES = {
    "eq": "earthquake",
    "qb": "quarry blast",
    "ex": "explosion",
    "me": "explosion",
    "o": "other event",
}
POLARITIES = {"c": "positive", "d": "negative"}
ONSETS = {"i": "impulsive", "e": "emergent", "w": "questionable"}
EVENT_ID = "event_id="
"""Begins the remark in which we give an event's own id."""
