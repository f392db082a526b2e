"""Formats of waveforms."""

import logging
import re
from collections.abc import Iterator
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from seisledger.domain.time import to_datetime
from seisledger.formats.ims.waveforms import block_of
from seisledger.formats.sac_output import sac_file
from seisledger.formats.trace_output import miniseed_records
from seisledger.processors.exports.base import Streamed, Zipped
from seisledger.processors.exports.selection import recordings
from seisledger.projections.exporting import Request

_log = logging.getLogger(__name__)


class MiniSeed(Streamed):
    """Waveforms in miniSEED."""

    is_binary, media_type, suffix = True, "application/vnd.fdsn.mseed", ".mseed"

    def parts(self, request: Request) -> Iterator[bytes]:
        for (trace, _), _ in recordings(request):
            yield from miniseed_records([trace], trace.channel, compact=True)


class Ims(Streamed):
    """Waveforms as an IMS2.0 message, in CM6."""

    media_type, suffix = "text/plain", ".txt"

    def parts(self, request: Request) -> Iterator[bytes]:
        yield b"BEGIN IMS2.0\nMSG_TYPE DATA\nMSG_ID waveforms Seisledger\nDATA_TYPE WAVEFORM IMS2.0:CM6\n"
        yield from (block_of(recording) for recording, _ in recordings(request))
        yield b"STOP\n"


class Sac(Zipped):
    """Waveforms as SAC files."""

    def write(self, request: Request, file: IO[bytes]) -> None:
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for recording, event in recordings(request, per_event=True):
                trace = recording.trace
                with np.errstate(over="ignore"):
                    if (trace.samples.astype(np.float32) != trace.samples).any():
                        _log.warning(
                            "%s: SAC's 32-bit floats round some samples; miniseed keeps them", trace.channel
                        )
                    content = sac_file(recording, event)
                folder = re.sub(r"[^\w-]", "_", event.id)[-100:] + "/" if event else ""
                name = f"{trace.channel.lstrip('.')}.{to_datetime(trace.start_ns):%Y%m%dT%H%M%S.%f}.sac"
                archive.writestr(folder + name, content)
