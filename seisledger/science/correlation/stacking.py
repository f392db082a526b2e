"""A pattern's correlation at every shift, by overlap-save transforms that all patterns share."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from seisledger.science.correlation.grid import Gridded, Singles
from seisledger.science.correlation.patterns import Pattern
from seisledger.science.merging import runs_of

_SMALLEST_BLOCK, _PIECES_PER_BLOCK = 512, 6
# Blocks are taken this many samples at a time, which stay in the processor's cache.
_BATCH = 2**16


class _Blocks(NamedTuple):
    first: int
    spectra: NDArray[np.complex64]
    weights: Singles
    """One over the root of each place's energy; 0 where a window there is not to be used."""
    alive: list[tuple[int, int]]
    level: float
    """What the samples were divided by, so that neither counts nor metres overflow single precision."""


class Stack(NamedTuple):
    first: int
    """The shift of the first value."""
    sums: Singles
    """By dimension and shift, over the pieces that have data there."""
    counts: NDArray[np.int32]


class Searched:
    """The channels of one stretch of time, in one band. What a channel gives depends on it alone."""

    def __init__(self, load: Callable[[str], Gridded]) -> None:
        self._load = load
        self._gridded: dict[str, Gridded] = {}
        self._blocks: dict[tuple[str, int], _Blocks | None] = {}

    def gridded(self, channel: str) -> Gridded:
        if channel not in self._gridded:
            self._gridded[channel] = self._load(channel)
        return self._gridded[channel]

    def blocks(self, channel: str, length: int) -> _Blocks | None:
        if (channel, length) not in self._blocks:
            self._blocks[channel, length] = _transformed(self.gridded(channel), length)
        return self._blocks[channel, length]

    def stack(self, pattern: Pattern, shifts: range, jointly: bool = False) -> Stack | None:
        """`jointly`, the pieces of one station and time are normalised as one vector."""
        found = [
            (index, blocks)
            for index, piece in enumerate(pattern.pieces)
            if (blocks := self.blocks(piece.channel, pattern.length))
        ]
        edges = [
            (a - pattern.pieces[k].first, b - pattern.pieces[k].first)
            for k, own in found
            for a, b in own.alive
        ]
        first = max(min((a for a, _ in edges), default=0), shifts.start)
        size = min(max((b for _, b in edges), default=0), shifts.stop) - first
        if not edges or size <= 0:
            return None
        changes = np.zeros(size + 1, np.int32)
        np.add.at(changes, np.clip(np.array(edges) - first, 0, size).ravel(), [1, -1] * len(edges))
        sums = np.zeros((len(pattern.shapes), size), np.float32)
        if jointly:
            _add_jointly(sums, first, pattern, found)
        else:
            for index, blocks in found:
                for row, shape in zip(sums, pattern.shapes[:, index], strict=True):
                    _add(row, blocks.first - pattern.pieces[index].first - first, blocks, shape)
        return Stack(first, sums, np.cumsum(changes[:-1], dtype=np.int32))


def _transformed(gridded: Gridded, length: int) -> _Blocks | None:
    from scipy.fft import rfft

    from seisledger.science.correlation.kernels import window_energies

    level = float(np.fmax.reduce(np.abs(gridded.samples), initial=0))
    if len(gridded.samples) < length or not level > 0:
        return None
    size = max(1 << (_PIECES_PER_BLOCK * length).bit_length(), _SMALLEST_BLOCK)
    step = size - length + 1
    count = (len(gridded.samples) - length) // step + 1
    padded = gridded.part(gridded.first, count * step + length - 1) / np.float32(level)
    blocks = sliding_window_view(padded, size)[::step].copy()
    energies = window_energies(blocks, length)
    is_alive = energies > 0
    weights = np.divide(1, np.sqrt(energies), out=np.zeros_like(energies), where=is_alive)
    alive = [(gridded.first + a, gridded.first + b) for a, b in runs_of(is_alive.ravel())]
    blocks[np.isnan(blocks)] = 0
    return _Blocks(gridded.first, rfft(blocks), weights, alive, level)


def _add(stack: Singles, offset: int, blocks: _Blocks, shape: Singles) -> None:
    from scipy.fft import irfft, rfft

    from seisledger.science.correlation.kernels import add_weighted

    size, step = 2 * (blocks.spectra.shape[1] - 1), blocks.weights.shape[1]
    spectrum, rows = rfft(shape, size).conj(), max(_BATCH // size, 16)
    for row in range(
        max(-offset // step, 0), min(len(blocks.weights), (len(stack) - offset) // step + 1), rows
    ):
        products = irfft(blocks.spectra[row : row + rows] * spectrum, size, overwrite_x=True)
        add_weighted(stack, offset + row * step, products, blocks.weights[row : row + rows])


def _add_jointly(sums: Singles, first: int, pattern: Pattern, found: list[tuple[int, _Blocks]]) -> None:
    """The components keep their relative amplitudes, so the direction of motion must match too."""
    from seisledger.science.correlation.kernels import add_weighted

    together = defaultdict(list)
    for index, blocks in found:
        together[pattern.pieces[index].station, pattern.pieces[index].first].append((index, blocks))
    for (_, start), group in together.items():
        products, energies, own, counts = np.zeros((4, sums.shape[1]), np.float32)
        level = max(blocks.level for _, blocks in group)
        whole = sum(pattern.pieces[index].energy for index, _ in group)
        for index, blocks in group:
            offset, share = blocks.first - start - first, pattern.pieces[index].energy / whole
            alive = (blocks.weights > 0).astype(np.float32)
            scale = alive * np.float32(blocks.level / level)
            _add(products, offset, blocks._replace(weights=scale), pattern.shapes[0, index] * share**0.5)
            sizes = scale / np.where(alive, blocks.weights, 1)
            add_weighted(energies, offset, sizes, sizes)
            add_weighted(own, offset, alive, alive * np.float32(share))
            add_weighted(counts, offset, alive, alive)
        norms = np.sqrt(energies * own)
        sums[0] += np.divide(products * counts, norms, out=np.zeros_like(norms), where=norms > 0)
