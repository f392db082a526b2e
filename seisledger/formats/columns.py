"""The columns that tables may have, and finding the header line that names them."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

MOST_TITLE_LINES = 10
WHITESPACE = " "

_MOST_LINES_ABOVE = 200
_SEPARATORS = (",", ";", "\t", "|", WHITESPACE)
_UNITS = {"m", "km", "ft", "s", "ms", "kms", "deg", "degrees", "sdeg", "skm", "nm", "utc", "gcm3"}
_ERROR_VALUE = re.compile(r"#(?:N/A|DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!|#{3,} *[,;\t|])")
_DIGIT = re.compile(r"\d")

# For each column its other spellings, the preferred first. Only letters and digits are compared.
_SPELLINGS = {
    "station": "sta stn station_code sta_code station_id station_name code site",
    "network": "net network_code net_code",
    "location": "loc location_code",
    "channel": "cha chan channel_code channel_id",
    "latitude": "lat latitude_deg lat_deg latitude_degrees latitude_n lat_n station_latitude stla",
    "longitude": "lon long lng longitude_deg lon_deg longitude_degrees longitude_e lon_e "
    "station_longitude stlo",
    "elevation_m": "elev_m elevation elev ele altitude_m altitude alt_m alt height_m height "
    "elevation_masl elevation_meters elevation_metres station_elevation stel",
    "elevation_km": "elev_km altitude_km alt_km height_km",
    "elevation_ft": "elev_ft altitude_ft alt_ft height_ft",
    "element": "element_id id seed_id trace_id",
    "array": "array_name",
    "east_km": "x_km dx_km easting_km east_offset_km",
    "north_km": "y_km dy_km northing_km north_offset_km",
    "up_km": "dz_km",
    "east_m": "x_m dx_m easting_m east_offset_m",
    "north_m": "y_m dy_m northing_m north_offset_m",
    "up_m": "dz_m",
    "start": "start_time start_date start_utc on_date",
    "end": "end_time end_date end_utc off_date",
    "time": "time_utc arrival_time pick_time phase_time onset_time peak_time datetime datetime_utc timestamp",
    "date": "date_utc",
    "phase": "phase_type phase_hint phase_name iphase",
    "event_id": "evid event event_index event_idx",
    "time_sigma_s": "time_sigma time_uncertainty_s time_uncertainty time_error_s deltim",
    "azimuth_deg": "back_azimuth_deg back_azimuth baz azimuth",
    "azimuth_sigma_deg": "azimuth_sigma delaz",
    "slowness_s_deg": "slowness slow",
    "slowness_s_km": "",
    "slowness_sigma_s_deg": "slowness_sigma delslo",
    "snr": "",
    "amplitude_nm": "amp_nm",
    "period_s": "period per",
    "magnitude": "mag",
    "magnitude_type": "mag_type",
    "origin_time": "origin_time_utc otime event_time",
    "rejection": "",
    "top_depth_km": "top_km top_depth top depth_top_km depth_top layer_top_km layer_top",
    "thickness_km": "thickness",
    "depth_km": "depth",
    "vp_km_s": "vp p_velocity_km_s p_velocity",
    "vs_km_s": "vs s_velocity_km_s s_velocity",
    "vp_vs": "vp_vs_ratio",
    "top_depth_m": "top_m",
    "thickness_m": "",
    "depth_m": "",
    "vp_m_s": "",
    "vs_m_s": "",
}


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


_COLUMNS = {
    _letters(spelling): (column, rank)
    for column, others in _SPELLINGS.items()
    for rank, spelling in enumerate((column, *others.split()))
}


class Header(NamedTuple):
    line: int
    """Counted from 1."""
    last_line: int
    separator: str
    cells: list[str]
    columns: dict[str, int]
    """Where each known column is."""
    repeated: dict[str, int]
    """Where a known column is named a second time."""

    def has(self, *columns: str) -> bool:
        """Whether there is any of these columns."""
        return any(column in self.columns for column in columns)


def split_line(line: str, separator: str) -> list[str]:
    """Raises csv.Error."""
    if '"' not in line:
        return line.split() if separator == WHITESPACE else line.split(separator)
    line = line.replace("\t", " ").strip() if separator == WHITESPACE else line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def is_comment(line: str) -> bool:
    """A spreadsheet's error value also begins with #, but stands in a row."""
    return line.lstrip().startswith(("#", "```")) and not _ERROR_VALUE.match(line.lstrip())


def find_header(lines: list[str]) -> Header | None:
    """The line near the top that names the most known columns, at least two, and has rows below it."""
    candidates, titles = [], 0
    for number, line in enumerate(lines[:_MOST_LINES_ABOVE], 1):
        candidates += [found for mark in _SEPARATORS if (found := _as_header(number, line, mark))]
        titles += any(map(str.isalnum, line)) and not is_comment(line)
        if titles > MOST_TITLE_LINES:
            break
    # A comment that lists the columns gives way to a header that names as many.
    candidates.sort(key=lambda header: (-len(header.columns), is_comment(lines[header.line - 1])))
    headers = (_with_units(header, lines) for header in candidates)
    return next((header for header in headers if _has_rows(header, lines)), None)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return split_line(line, separator)
    except csv.Error:
        return []


def _as_header(number: int, line: str, separator: str) -> Header | None:
    header = _named(number, separator, _cells(line.lstrip("# ") if is_comment(line) else line, separator))
    # A sentence has a few such words too.
    is_prose = separator == WHITESPACE and len(header.columns) * 2 <= len(header.cells)
    return header if len(header.columns) >= 2 and not is_prose else None


def _named(number: int, separator: str, cells: list[str], units: Sequence[str] = ()) -> Header:
    known = []
    for place, (cell, unit) in enumerate(zip_longest(cells, units[: len(cells)], fillvalue="")):
        if found := _COLUMNS.get(_letters(cell + unit)) or _COLUMNS.get(_letters(cell)):
            known.append((*found, place))
    columns: dict[str, int] = {}
    repeated: dict[str, int] = {}
    for column, _, place in sorted(known):
        first = columns.setdefault(column, place)
        if first != place and _letters(cells[first]) == _letters(cells[place]):
            repeated[column] = place
    return Header(number, number, separator, cells, columns, repeated)


def _with_units(header: Header, lines: list[str]) -> Header:
    """A row of units below the names belongs to them: `elevation` over `km` is elevation_km."""
    units = _cells(lines[header.line], header.separator) if header.line < len(lines) else []
    words = {_letters(unit) for unit in units} - {""}
    if not words or not words <= _UNITS:
        return header
    return _named(header.line, header.separator, header.cells, units)._replace(last_line=header.line + 1)


def _has_rows(header: Header, lines: list[str]) -> bool:
    """False where a text only mentions column names. A table may be empty."""
    below = lines[header.last_line : header.last_line + 50]
    filled = [line for line in below if any(map(str.isalnum, line)) and not is_comment(line)]
    rows = [line for line in filled if _DIGIT.search(line) and len(_cells(line, header.separator)) > 1]
    # Nothing else opens a file with a line of column names alone.
    is_certain = header.line == 1 and len(header.columns) == len(header.cells)
    return is_certain or 2 * len(rows) >= len(filled)
