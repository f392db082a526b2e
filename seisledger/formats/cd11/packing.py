"""The bit loops of Canadian compression, apart because importing numba is slow. They check no bounds."""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def unpack(content: NDArray[np.uint8], samples: NDArray[np.int32]) -> None:
    blocks = (len(samples) + 19) // 20
    place, value, slope, done = 2 * blocks, 0, 0, 0
    for _ in range(4):
        value = value << 8 | _byte(content, place)
        place += 1
    for block in range(blocks):
        word = _byte(content, 2 * block) << 8 | _byte(content, 2 * block + 1)
        for group in range(5):
            width = 4 + (word >> (12 - 3 * group) & 7) * (4 if word >> 15 else 2)
            held, bits = 0, 0
            for _ in range(4):
                if done == len(samples):
                    return
                while bits < width:
                    held, bits = held << 8 | _byte(content, place), bits + 8
                    place += 1
                bits -= width
                difference = held >> bits
                held &= (1 << bits) - 1
                samples[done] = value = _wrapped(value)
                slope = _wrapped(slope + difference - (difference >> (width - 1) << width))
                value += slope
                done += 1


@njit(cache=True, nogil=True)
def pack(samples: NDArray[np.int32], has_following: bool, following: int, content: NDArray[np.uint8]) -> int:
    """Returns how many bytes it filled."""
    count, blocks = len(samples), (len(samples) + 19) // 20
    differences, slope = np.zeros(20 * blocks, np.int64), 0
    for index in range(count if has_following else count - 1):
        step = (np.int64(samples[index + 1]) if index + 1 < count else following) - np.int64(samples[index])
        differences[index], slope = _wrapped(int(step - slope)), int(step)
    place, first = 2 * blocks, int(samples[0]) if count else 0
    for shift in (24, 16, 8, 0):
        content[place] = first >> shift & 0xFF
        place += 1
    needed = np.empty(5, np.int64)
    for block in range(blocks):
        groups = differences[20 * block : 20 * block + 20]
        for group in range(5):
            reach, width = 0, 4
            for difference in groups[4 * group : 4 * group + 4]:
                reach |= difference if difference >= 0 else ~difference
            while reach >> (width - 1):
                width += 1
            needed[group] = width
        unit = 4 if needed.max() > 18 else 2
        word = 0x8000 if unit == 4 else 0
        for group in range(5):
            code = (needed[group] - 4 + unit - 1) // unit
            word |= code << (12 - 3 * group)
            width, held, bits = 4 + code * unit, 0, 0
            for difference in groups[4 * group : 4 * group + 4]:
                held, bits = held << width | difference & ((1 << width) - 1), bits + width
                while bits >= 8:
                    bits -= 8
                    content[place] = held >> bits & 0xFF
                    place += 1
                held &= (1 << bits) - 1
        content[2 * block], content[2 * block + 1] = word >> 8, word & 0xFF
    return place


@njit(cache=True, inline="always")
def _wrapped(value: int) -> int:
    return ((value + 2**31) & 0xFFFFFFFF) - 2**31


@njit(cache=True, inline="always")
def _byte(content: NDArray[np.uint8], place: int) -> int:
    # Left unsigned, it would turn sums with signed numbers into floats.
    return int(np.int64(content[place]))
