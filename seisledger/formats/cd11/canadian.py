"""Canadian compression: second differences in blocks of 20, each group of four at its own width.

First come the blocks' index words, then the first sample, then the differences. Sums wrap at 32 bits.
"""

import struct

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.reception import Fault
from seisledger.formats.cd11.fields import BadFrame

BLOCK = 20

Counts = NDArray[np.int32]


def _block_sizes() -> bytes:
    words = np.arange(2**16)
    codes = sum((words >> shift) & 7 for shift in range(0, 15, 3))
    return bytes((10 + codes * (1 + (words >> 15))).astype(np.uint8))


_BLOCK_BYTES = _block_sizes()


def check(content: bytes, count: int) -> None:
    """Raises BadFrame unless the bytes hold that many samples. Cheaper than decompressing them."""
    blocks = -(-count // BLOCK)
    needed = 2 * blocks + 4
    if needed <= len(content):
        needed += sum(map(_BLOCK_BYTES.__getitem__, struct.unpack_from(f">{blocks}H", content)))
    # Some stations count their filler.
    if not needed <= len(content) <= needed + 3:
        raise BadFrame(f"{len(content)} bytes are not {count} compressed samples", Fault.LENGTH)


def decompress(content: bytes, count: int) -> Counts:
    from seisledger.formats.cd11.packing import unpack

    check(content, count)
    samples = np.empty(count, np.int32)
    unpack(np.frombuffer(content, np.uint8), samples)
    return samples


def compress(samples: Counts, following: int | None = None) -> bytes:
    """The last difference leads to a `following` sample outside the data; by default it is zero."""
    from seisledger.formats.cd11.packing import pack

    content = np.empty(-(-len(samples) // BLOCK) * (2 + 4 * BLOCK) + 4, np.uint8)
    length = pack(np.array(samples, np.int32), following is not None, following or 0, content)
    return content[:length].tobytes()
