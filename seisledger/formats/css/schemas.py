"""The columns of the CSS tables that describe stations."""

from collections.abc import Callable
from typing import Any

from seisledger.formats.css.tables import Column, Schema, code, day, integer, name, number, text, time


def columns(**described: tuple[Callable[[str], Any], int]) -> tuple[Column, ...]:
    return tuple(Column(key, parse, width) for key, (parse, width) in described.items())


def letter(cell: str) -> str | None:
    if len(cell) > 1 or cell.isdigit():
        raise ValueError("is not one letter")
    return text(cell)


# fmt: off
SITE = Schema("site", columns(
    sta=(code, 6), ondate=(day, 8), offdate=(day, 8), lat=(number, 9), lon=(number, 9), elev=(number, 9),
    staname=(text, 50), statype=(text, 4), refsta=(text, 6), dnorth=(number, 9), deast=(number, 9),
), free="staname")
SITECHAN = Schema("sitechan", columns(
    sta=(code, 6), chan=(name, 8), ondate=(day, 8), chanid=(integer, 8), offdate=(day, 8), ctype=(text, 4),
    edepth=(number, 9), hang=(number, 6), vang=(number, 6), descrip=(text, 50),
), free="descrip")
SENSOR = Schema("sensor", columns(
    sta=(code, 6), chan=(name, 8), time=(time, 17), endtime=(time, 17), inid=(integer, 8),
    chanid=(integer, 8), jdate=(integer, 8), calratio=(number, 16), calper=(number, 16), tshift=(number, 6),
    instant=(letter, 1),
))
INSTRUMENT = Schema("instrument", columns(
    inid=(integer, 8), insname=(text, 50), instype=(text, 6), band=(letter, 1), digital=(letter, 1),
    samprate=(number, 11), ncalib=(number, 16), ncalper=(number, 16), dir=(text, 64), dfile=(text, 32),
    rsptype=(text, 6),
), free="insname")
NETWORK = Schema("network", columns(
    net=(name, 8), netname=(text, 80), nettype=(text, 4), auth=(text, 15), commid=(integer, 8),
), free="netname", needs_load_date=True)
AFFILIATION = Schema("affiliation", columns(net=(name, 8), sta=(name, 6)), needs_load_date=True)
TIMED_AFFILIATION = Schema("affiliation", columns(
    net=(name, 8), sta=(code, 6), time=(time, 17), endtime=(time, 17),
), needs_load_date=True)

# A data centre's own bookkeeping, which comes with station tables and says nothing that we use.
WFCONV = Schema("wfconv", columns(
    sta=(code, 6), chan=(name, 8), chanid=(integer, 8), inauth=(letter, 1), incomp=(text, 2),
    intype=(text, 2), insamp=(integer, 8), outauth=(letter, 1), outcomp=(text, 2), outtype=(text, 2),
    outsamp=(integer, 8), strip=(letter, 1), commid=(integer, 8),
))
CHAN_GROUPS = Schema("chan_groups", columns(
    kind=(name, 16), name=(name, 20), sta=(code, 6), chan=(name, 8), duration=(number, 7),
    inwfactivity=(integer, 1), ondate=(day, 8), offdate=(day, 8),
))
# fmt: on
