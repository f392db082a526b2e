"""Whole responses. The log keeps poles, zeros and sensitivity; every other stage is in the archived file."""

import logging
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import obspy
from cachetools import LRUCache, cached
from obspy.core.inventory import Channel

from seisledger.domain.stations import ChannelEpoch, Response, StationRecord
from seisledger.domain.time import EARLIEST, SECOND
from seisledger.domain.waveforms import SourceRecord
from seisledger.formats import dataless, resp, stationxml
from seisledger.formats.codes import channel_id
from seisledger.formats.reading import read_file
from seisledger.formats.text import HEAD_BYTES

_Key = tuple[str, int, Response | None]
_FORMATS = ((dataless, "SEED"), (stationxml, "STATIONXML"), (resp, "RESP"))
_CACHED_CHANNELS = 20_000

_log = logging.getLogger(__name__)


class Originals:
    """Finds an epoch's channel in the first source that describes it exactly as the log does."""

    def __init__(self, sources: Iterable[SourceRecord], content_of: Callable[[str], bytes]) -> None:
        """Give the newest source first. They are read only as far as needed."""
        self._unread = iter(sources)
        self._content_of = content_of
        self._found: dict[_Key, Channel] = {}

    def __call__(self, epoch: ChannelEpoch) -> Channel | None:
        key = _key(epoch)
        while key not in self._found and (source := next(self._unread, None)):
            self._found = _channels_in(source, self._content_of) | self._found
        return self._found.get(key)


def _key(epoch: ChannelEpoch) -> _Key:
    return epoch.channel, epoch.start_ns, epoch.response


@cached(
    LRUCache(_CACHED_CHANNELS, lambda channels: len(channels) + 1),
    key=lambda source, _: source.sha256,
    condition=threading.Condition(),
)
def _channels_in(source: SourceRecord, content_of: Callable[[str], bytes]) -> dict[_Key, Channel]:
    content = content_of(source.sha256)
    name = next((name for reader, name in _FORMATS if reader.recognise(content[:HEAD_BYTES])), None)
    if name is None:
        return {}
    with tempfile.TemporaryDirectory(prefix="seisledger-source-") as folder:
        path = Path(folder, "source")
        path.write_bytes(content)
        epochs = [e for item in read_file(path) if isinstance(item, StationRecord) for e in item.channels]
        try:
            with warnings.catch_warnings(action="ignore"):
                whole = _by_start(obspy.read_inventory(str(path), format=name))
        # ObsPy is stricter than our readers, and fails in many ways.
        except Exception as error:
            _log.warning(
                "%s: ObsPy cannot read it (%s), so its digital stages are left out", source.name, error
            )
            return {}
    starts = ((epoch, (epoch.channel, epoch.start_ns // SECOND)) for epoch in epochs)
    return {_key(epoch): whole[start] for epoch, start in starts if start in whole}


def _by_start(inventory: obspy.Inventory) -> dict[tuple[str, int], Channel]:
    """Of two with one start, the one that the reader keeps: the longer, or else the first."""
    found: dict[tuple[str, int], Channel] = {}
    for network in inventory:
        for station in network:
            for channel in station:
                name = channel_id(network.code, station.code, channel.location_code, channel.code)
                start_ns = max(channel.start_date.ns, EARLIEST) if channel.start_date else EARLIEST
                known = found.setdefault((name, start_ns // SECOND), channel)
                if known.end_date and (not channel.end_date or channel.end_date > known.end_date):
                    found[name, start_ns // SECOND] = channel
    return found
