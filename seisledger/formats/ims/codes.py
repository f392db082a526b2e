"""The letters of a bulletin, and what they stand for."""

# The first code of a type and certainty is the one that is written.
EVENT_TYPES = {
    "ke": ("earthquake", "known"),
    "se": ("earthquake", "suspected"),
    "fe": ("earthquake", "known"),
    "de": ("earthquake", "known"),
    "kr": ("rock burst", "known"),
    "sr": ("rock burst", "suspected"),
    "ki": ("induced or triggered event", "known"),
    "si": ("induced or triggered event", "suspected"),
    "km": ("mining explosion", "known"),
    "sm": ("mining explosion", "suspected"),
    "kh": ("chemical explosion", "known"),
    "sh": ("chemical explosion", "suspected"),
    "kx": ("experimental explosion", "known"),
    "sx": ("experimental explosion", "suspected"),
    "kn": ("nuclear explosion", "known"),
    "sn": ("nuclear explosion", "suspected"),
    "ls": ("landslide", "known"),
}
MODES = {"a": "automatic", "m": "manual"}
POLARITIES = {"c": "positive", "d": "negative"}
ONSETS = {"i": "impulsive", "e": "emergent", "q": "questionable"}
PROBABILITY = 0.9
"""Of every error ellipse."""

# Our own formatted comments, for what is too long for its columns.
EVENT_ID, STATION = "#EVENTID ", "#STATIONID "
