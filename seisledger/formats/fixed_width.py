"""Values at fixed columns of a line."""

import re
from datetime import datetime

from seisledger.domain.time import HOUR, MINUTE, from_datetime, from_seconds

_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")


def number_at(line: str, start: int, stop: int, name: str) -> float | None:
    """None for blanks, and for the stars that Fortran prints if a number does not fit. Raises ValueError."""
    text = line[start:stop].strip()
    if not text.strip("*") or text.lower() == "nan":
        return None
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"its {name}, {text!r} in columns {start + 1} to {stop}, is not a number")
    return float(text)


def day_ns(year: int, month: int, day: int) -> int:
    try:
        return from_datetime(datetime(year, month, day))
    except ValueError:
        raise ValueError(f"{year}/{month:02}/{day:02} is no date") from None


def clock_ns(hour: float, minute: float, second: float, *, is_strict: bool = True) -> int:
    """Unless it `is_strict`, hours may count on into the next day, and seconds into the next minutes."""
    most_hours, most_seconds = (24, 61) if is_strict else (48, 1000)
    if not (0 <= hour < most_hours and 0 <= minute < 60 and 0 <= second < most_seconds):
        raise ValueError(f"{hour:02g}:{minute:02g}:{second:02g} is no time of day")
    return round(hour) * HOUR + round(minute) * MINUTE + from_seconds(second)


def fitted(value: float | None, width: int, decimals: int, at_least: int = 0) -> str | None:
    """With as many of the decimals as fit, less the zeros beyond `at_least`. None if it cannot fit."""
    for places in range(decimals, -1, -1) if value is not None else ():
        whole, _, fraction = f"{value:z.{places}f}".partition(".")
        fraction = fraction[:at_least] + fraction[at_least:].rstrip("0")
        if len(text := f"{whole}.{fraction}" if fraction else whole) <= width:
            return text.rjust(width)
    return None
