"""What kind of source an event was, in the words of QuakeML 1.2."""

from seisledger.domain.errors import Refusal

EVENT_TYPES = (
    *("earthquake", "anthropogenic event", "induced or triggered event", "other event", "not reported"),
    *("collapse", "cavity collapse", "mine collapse", "building collapse", "rock burst"),
    *("explosion", "accidental explosion", "chemical explosion", "controlled explosion"),
    *("experimental explosion", "industrial explosion", "mining explosion", "nuclear explosion"),
    *(
        "quarry blast",
        "road cut",
        "blasting levee",
        "reservoir loading",
        "fluid injection",
        "fluid extraction",
    ),
    *("crash", "plane crash", "train crash", "boat crash"),
    *("atmospheric event", "sonic boom", "sonic blast", "acoustic noise", "thunder", "meteorite"),
    *("avalanche", "snow avalanche", "debris avalanche", "slide", "landslide", "rockslide"),
    *("hydroacoustic event", "ice quake", "volcanic eruption"),
)


def event_type_named(text: str) -> str:
    name = " ".join(text.lower().replace("_", " ").split())
    if name not in EVENT_TYPES:
        raise Refusal(f"{text[:70]!r} is not a type of event; there are {', '.join(EVENT_TYPES)}")
    return name
