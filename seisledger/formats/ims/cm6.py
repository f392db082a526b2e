"""CM6: second differences in printable characters of six bits. ObsPy's decoder overruns on long lines.

A character's top bit says that another follows. A number's first has a sign and four bits, others five.
"""

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]

MODULUS = 100_000_000
_ALPHABET = np.frombuffer(b"+-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", np.uint8)
_VALUES = np.full(256, 255, np.uint8)
_VALUES[_ALPHABET] = np.arange(64)
_MORE, _MINUS, _LONGEST = 32, 16, 7


def second_differences(counts: Counts) -> Counts:
    return np.diff(counts, 2, prepend=[0, 0])


def encode(counts: Counts) -> bytes:
    steps = second_differences(counts)
    sizes = np.abs(steps)
    lengths = 1 + np.searchsorted(16 << 5 * np.arange(_LONGEST, dtype=np.int64), sizes, "right")
    ends = np.cumsum(lengths)
    values = np.empty(int(ends[-1]) if len(ends) else 0, np.uint8)
    for back in range(int(lengths.max(initial=0))):
        own = lengths > back
        values[ends[own] - 1 - back] = (sizes[own] >> 5 * back) & 31 | (_MORE if back else 0)
    values[(ends - lengths)[steps < 0]] |= _MINUS
    return _ALPHABET[values].tobytes()


def decode(text: bytes, count: int) -> Counts:
    """The first `count` numbers, or all if there are fewer. Raises ValueError."""
    values = _VALUES[np.frombuffer(text, np.uint8)]
    if (values == 255).any():
        raise ValueError("its data hold a character that CM6 does not have")
    ends = np.flatnonzero(values < _MORE)[:count] + 1
    lengths = np.diff(ends, prepend=0)
    if lengths.max(initial=0) > _LONGEST:
        raise ValueError("its data hold a number of more than 34 bits")
    firsts = ends - lengths
    sizes = (values[firsts] & 15).astype(np.int64)
    for at in range(1, int(lengths.max(initial=0))):
        own = lengths > at
        sizes[own] = sizes[own] << 5 | values[firsts[own] + at] & 31
    # Writers take differences in 32 bits, which may wrap.
    return (
        np.where(values[firsts] & _MINUS, -sizes, sizes).cumsum().cumsum().astype(np.int32).astype(np.int64)
    )


def checksum(counts: Counts) -> int:
    """The size of a running sum from which whole moduli are dropped towards zero at every step."""
    turns, rests = np.divmod(np.cumsum(np.fmod(counts, MODULUS)), MODULUS)
    changes = np.diff(turns, prepend=0)
    # The sum is negative if it last crossed a multiple of the modulus downwards.
    last = np.flatnonzero((changes != 0) | (rests == 0))[-1:]
    is_negative = bool(len(last) and changes[last[0]] < 0 and rests[last[0]])
    return int(MODULUS - rests[-1] if is_negative else rests[-1])
