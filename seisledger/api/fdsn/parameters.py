"""A request's parameters. One declaration serves both to read them and to describe them in the WADL."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from seisledger.domain.errors import Refusal
from seisledger.domain.time import EARLIEST, LATEST, from_datetime

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LONGEST_VALUE = 4000


class TooLarge(Refusal):
    pass


class Parameter(NamedTuple):
    name: str
    xml_type: str
    read: Callable[[str], Any]
    """Raises ValueError with what the value should be."""
    meaning: str
    alias: str | None = None
    default: str | None = None
    options: tuple[str, ...] = ()
    required: bool = False


def read_time(text: str) -> int:
    """Clients write "for ever" as the year 1 or 2599, so such times are held to the supported range."""
    try:
        # In an address, the + of a time zone arrives as a space.
        moment = datetime.fromisoformat(re.sub(r"(?<=:\d\d)(\.\d*)? (?=\d\d:?\d\d$)", r"\1+", text.upper()))
        return min(max(from_datetime(moment), EARLIEST), LATEST - 1)
    except (ValueError, OverflowError):
        raise ValueError("a time like 2026-01-31T12:00:00") from None


def time(name: str, meaning: str, alias: str | None = None) -> Parameter:
    return Parameter(name, "dateTime", read_time, meaning, alias)


def text(name: str, meaning: str, alias: str | None = None) -> Parameter:
    return Parameter(name, "string", str, meaning, alias)


def number(
    name: str, meaning: str, alias: str | None = None, low: float = -math.inf, high: float = math.inf
) -> Parameter:
    def read(given: str) -> float:
        if _NUMBER.fullmatch(given) and math.isfinite(value := float(given)) and low <= value <= high:
            return value
        bounds = f" from {low:g}" * math.isfinite(low) + f" to {high:g}" * math.isfinite(high)
        raise ValueError(f"a number{bounds}")

    return Parameter(name, "double", read, meaning, alias)


def count(name: str, meaning: str) -> Parameter:
    def read(given: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,15}", given) or not int(given):
            raise ValueError("a whole number from 1")
        return int(given)

    return Parameter(name, "int", read, meaning)


def flag(name: str, meaning: str, default: bool = False) -> Parameter:
    def read(given: str) -> bool:
        if given.lower() not in ("true", "false"):
            raise ValueError("true or false")
        return given.lower() == "true"

    return Parameter(name, "boolean", read, meaning, default=str(default).lower())


def choice(name: str, meaning: str, *options: str, has_default: bool = True) -> Parameter:
    """The first option is the default."""
    spelled = {option.lower(): option for option in options}

    def read(given: str) -> str:
        if given.lower() not in spelled:
            raise ValueError(f"one of {', '.join(options)}")
        return spelled[given.lower()]

    return Parameter(name, "string", read, meaning, None, options[0] if has_default else None, options)


def choices(name: str, meaning: str, *options: str) -> Parameter:
    one = choice(name, meaning, *options).read
    return Parameter(name, "string", lambda given: {one(each.strip()) for each in given.split(",")}, meaning)


NODATA = choice("nodata", "The status when nothing is found.", "204", "404")._replace(xml_type="int")
PLACE = (
    number("minlatitude", "The box's southern edge, in degrees.", "minlat", -90, 90),
    number("maxlatitude", "The box's northern edge.", "maxlat", -90, 90),
    number(
        "minlongitude", "The box's western edge; above maxlongitude, it crosses 180.", "minlon", -360, 360
    ),
    number("maxlongitude", "The box's eastern edge.", "maxlon", -360, 360),
    number("latitude", "The centre of a search by radius.", "lat", -90, 90),
    number("longitude", "The centre of a search by radius.", "lon", -360, 360),
    number("minradius", "Degrees from the centre, at least.", None, 0, 180),
    number("maxradius", "Degrees from the centre, at most.", None, 0, 180),
)


def read_values(declared: Sequence[Parameter], given: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Every declared parameter by its long name; None where it has neither a value nor a default."""
    known = {name: each for each in declared for name in (each.name, each.alias) if name}
    values: dict[str, Any] = {}
    for name, value in given:
        parameter = known.get(name.lower())
        if parameter is None:
            raise Refusal(f"{name[:80]!r} is not a parameter of this service; see its application.wadl")
        if parameter.name in values:
            raise Refusal(f"the parameter {parameter.name} is given twice")
        values[parameter.name] = read_value(parameter, value, name.lower())
    for each in declared:
        if each.name not in values:
            if each.required:
                raise Refusal(f"the parameter {each.name} is required")
            values[each.name] = None if each.default is None else each.read(each.default)
    for low, high in (("starttime", "endtime"), *((n, f"max{n[3:]}") for n in values if n.startswith("min"))):
        ends = values.get(low), values.get(high)
        if low != "minlongitude" and ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
            raise Refusal(f"the parameter {low} lies beyond {high}")
    return values


def read_value(parameter: Parameter, value: str, name: str) -> Any:
    try:
        if len(value) > _LONGEST_VALUE or not value.isprintable():
            raise ValueError(f"text of up to {_LONGEST_VALUE} characters")
        return parameter.read(value.strip())
    except ValueError as error:
        raise Refusal(f"the parameter {name} must be {error}, not {value[:80]!r}") from None
