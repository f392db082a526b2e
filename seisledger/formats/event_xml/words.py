"""QuakeML's identifiers and closed vocabularies."""

import re
from urllib.parse import quote, unquote

OURS = "smi:seisledger/"

MODES = frozenset({"manual", "automatic"})
STATUSES = frozenset({"preliminary", "confirmed", "reviewed", "final", "rejected"})
ONSETS = frozenset({"emergent", "impulsive", "questionable"})
POLARITIES = frozenset({"positive", "negative", "undecidable"})
CERTAINTIES = frozenset({"known", "suspected"})
# fmt: off
EVENT_TYPES = frozenset({
    "not existing", "not reported", "earthquake", "anthropogenic event", "collapse", "cavity collapse",
    "mine collapse", "building collapse", "explosion", "accidental explosion", "chemical explosion",
    "controlled explosion", "experimental explosion", "industrial explosion", "mining explosion",
    "quarry blast", "road cut", "blasting levee", "nuclear explosion", "induced or triggered event",
    "rock burst", "reservoir loading", "fluid injection", "fluid extraction", "crash", "plane crash",
    "train crash", "boat crash", "other event", "atmospheric event", "sonic boom", "sonic blast",
    "acoustic noise", "thunder", "avalanche", "snow avalanche", "debris avalanche", "hydroacoustic event",
    "ice quake", "slide", "landslide", "rockslide", "meteorite", "volcanic eruption",
})
# fmt: on
_SYNONYMS = {
    "induced earthquake": "induced or triggered event",
    "meteor impact": "meteorite",
    "quarry": "quarry blast",
    "duplicate": "not existing",
}
_PLAIN = re.compile(r"[A-Za-z0-9_.-]+")
_IDENTIFIER = re.compile(
    r"(?:smi|quakeml):[A-Za-z0-9][\w.*()~'-]{2,}/[\w.*()~'-][\w.*()+?~'=,;/&-]*", re.ASCII
)


def resource_id(kind: str, *parts: object) -> str:
    """What QuakeML does not allow in an id is escaped as in a URL, but with `=` for `%`."""
    texts = (t if _PLAIN.fullmatch(t) else quote(t, safe="").replace("%", "=") for t in map(str, parts))
    return "/".join([OURS + kind, *texts])


def public_id(kind: str, own_id: str) -> str:
    """An id that came from QuakeML stays as it is."""
    return own_id if _IDENTIFIER.fullmatch(own_id) else resource_id(kind, own_id)


def own_id(kind: str, public: str) -> str:
    """Undoes `public_id`."""
    rest = public.removeprefix(f"{OURS}{kind}/")
    return public if rest == public or "/" in rest else unquote(rest.replace("=", "%"))


def event_type(text: str | None) -> str | None:
    if not (name := " ".join((text or "").lower().replace("_", " ").split())) or name == "null":
        return None
    return name if name in EVENT_TYPES else _SYNONYMS.get(name, "other event")


def among(words: frozenset[str], text: str | None) -> str | None:
    return word if text and (word := text.strip().lower()) in words else None
