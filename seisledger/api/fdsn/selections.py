"""Which channels and times a request asks for: its codes with their wildcards, or the lines of a POST."""

import re
from collections.abc import Sequence
from typing import Any

from seisledger.api.fdsn.parameters import Parameter, TooLarge, read_value, read_values, time
from seisledger.domain.errors import Refusal
from seisledger.domain.selections import Codes, Selection
from seisledger.domain.time import EARLIEST, LATEST, Span

MOST_LINES = 10_000


def _read_codes(given: str) -> Codes:
    patterns = [each.strip() for each in given.upper().split(",")]
    if not all(re.fullmatch(r"[A-Z0-9_*?+-]{0,32}", each) for each in patterns):
        raise ValueError("codes with commas between them, in which * and ? are wildcards")
    return Codes(["" if each == "--" else each for each in patterns])


def _codes(name: str, meaning: str) -> Parameter:
    return Parameter(
        name, "string", _read_codes, f"{meaning}, with commas and the wildcards * and ?.", name[:3]
    )


CODES = (
    _codes("network", "Network codes"),
    _codes("station", "Station codes"),
    _codes("location", "Location codes (-- for none)"),
    _codes("channel", "Channel codes"),
)
TIMES = (
    time("starttime", "On or after this time.", "start"),
    time("endtime", "On or before this time.", "end"),
)


def selection_of(values: dict[str, Any]) -> Selection:
    start, end = values["starttime"], values["endtime"]
    span = Span(EARLIEST if start is None else start, LATEST if end is None else end + 1)
    network, station, location, channel = (values[each.name] or Codes(["*"]) for each in CODES)
    return Selection(network, station, location, channel, span)


def read_body(declared: Sequence[Parameter], body: bytes) -> tuple[dict[str, Any], list[Selection]]:
    """Lines of `key=value`, then of `NET STA LOC CHA START END`. Times left out are the parameters'."""
    try:
        lines = body.decode("utf-16" if body[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").splitlines()
    except UnicodeError:
        raise Refusal("the request's body is not UTF-8 text") from None
    filled = [(n, line) for n, line in enumerate(map(str.strip, lines), 1) if line and line[0] != "#"]
    if len(filled) > MOST_LINES:
        raise TooLarge(f"the request has more than the limit of {MOST_LINES} lines; split it")
    pairs = [
        (key.strip(), value) for key, equals, value in (line.partition("=") for _, line in filled) if equals
    ]
    values = read_values([each._replace(required=False) for each in declared], pairs)
    if misplaced := [each.name for each in CODES if values[each.name]]:
        raise Refusal(
            f"in a POST, the parameter {misplaced[0]} belongs in the lines NET STA LOC CHA START END"
        )
    selections = []
    for number, line in filled:
        if "=" not in line:
            try:
                selections.append(_read_line(declared, line.split(), values))
            except Refusal as error:
                raise Refusal(f"line {number}: {error}") from None
    if not selections:
        raise Refusal("the request's body has no line NET STA LOC CHA START END")
    return values, selections


def _read_line(declared: Sequence[Parameter], words: list[str], shared: dict[str, Any]) -> Selection:
    if len(words) not in (4, 6):
        raise Refusal(f"write NET STA LOC CHA START END, not {len(words)} words")
    values = dict(shared)
    for parameter, word in zip((*CODES, *TIMES), words, strict=False):
        values[parameter.name] = None if word == "*" else read_value(parameter, word, parameter.name)
    for each in declared:
        if each.required and values[each.name] is None:
            raise Refusal(f"the parameter {each.name} is required")
    selection = selection_of(values)
    if selection.span.start_ns >= selection.span.end_ns:
        raise Refusal("the parameter starttime lies beyond endtime")
    return selection
