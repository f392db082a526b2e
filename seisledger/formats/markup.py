"""Writing XML as text, which is many times faster than building a tree. Every value is escaped here."""

import re

from seisledger.domain.time import iso, to_datetime

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_FORBIDDEN = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"})


def xml_text(text: str) -> str:
    """With U+FFFD for each character that XML cannot hold, even escaped."""
    return text if text.isprintable() else _FORBIDDEN.sub("\ufffd", text)


def escaped(text: str) -> str:
    return text if text.isalnum() else xml_text(text).translate(_ENTITIES)


def leaf(name: str, value: str | float | None) -> str:
    """Nothing for None."""
    if value is None:
        return ""
    text = escaped(value) if isinstance(value, str) else str(value).lower()
    return f"<{name}>{text}</{name}>"


def node(name: str, /, *children: str, **attributes: str | None) -> str:
    """Of children that are markup already. Nothing if it has neither them nor attributes."""
    content = "".join(children)
    if not attributes:
        return content and f"<{name}>{content}</{name}>"
    stated = "".join([f' {key}="{escaped(value)}"' for key, value in attributes.items() if value is not None])
    return f"<{name}{stated}>{content}</{name}>"


def xml_time(time_ns: int) -> str:
    """With nanoseconds only where microseconds would lose something."""
    if not time_ns % 1000:
        return iso(time_ns)
    return f"{to_datetime(time_ns - time_ns % 10**9):%Y-%m-%dT%H:%M:%S}.{time_ns % 10**9:09d}Z"
