"""Stretches too straight to be ground motion: one value repeated, or a linear ramp.

A quiet channel of few counts has such stretches by nature. So a stretch is a fault only if the samples
beside it make it all but impossible, or if it lasts so long that the sensor must be dead.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seisledger.domain.time import SECOND, Span, joined
from seisledger.science.qc.blocks import BLOCK, Blocks, long_runs

_SIDE = 2 * BLOCK
_CHANCE = 1e-12
# Beyond this share the samples are far from independent, and chance cannot be reckoned.
_QUIET_SHARE = 0.6
_SHORTEST_RAMP = 16
_LEAST_RISE = 10


def flats(blocks: Blocks, fewest: int, dead_s: float) -> list[Span]:
    if blocks.repeats.max() < fewest - 1:
        return []
    samples = blocks.trace.samples
    same = samples[1:] == samples[:-1]
    dead = max(blocks.count_in(dead_s), _SIDE)
    found, silent = list[Span](), list[Span]()
    for first, stop, _ in _suspect(blocks, same, fewest - 1, dead):
        (silent if stop - first >= dead else found).append(blocks.span(first, stop + 1))
    # A dead channel that flickers now and then is one fault.
    return found + joined(silent, round(_SIDE * SECOND / blocks.trace.sample_rate_hz))


def ramps(blocks: Blocks, dead_s: float) -> Iterator[Span]:
    if blocks.straights.max() < _SHORTEST_RAMP - 2:
        return
    samples = blocks.trace.samples
    straight = np.abs(np.diff(samples, 2)) <= blocks.rounding
    dead = max(blocks.count_in(dead_s), _SIDE)
    for first, stop, is_unlikely in _suspect(blocks, straight, _SHORTEST_RAMP - 2, dead):
        # The outermost samples may be in line by chance.
        inner = samples[first + 3 : stop - 1]
        places = np.linspace(-0.5, 0.5, len(inner))
        centred = inner - inner.mean()
        rise = centred @ places / (places @ places)
        is_line = np.abs(centred - rise * places).max() <= 1.5 * blocks.rounding
        never_turns = (np.diff(inner) * rise >= 0).all()
        rises = abs(inner[-1] - inner[0]) > (0 if is_unlikely else _LEAST_RISE * blocks.rounding)
        if is_line and never_turns and rises:
            yield blocks.span(first, stop + 2)


def _suspect(
    blocks: Blocks, flags: NDArray[np.bool_], shortest: int, dead: int
) -> list[tuple[int, int, bool]]:
    """Runs of True that are dead, or unlikely given the quieter of their sides; and whether unlikely."""
    first, stop = np.array(long_runs(flags, shortest), int).reshape(-1, 2).T
    samples, quantum = blocks.trace.samples, max(blocks.rounding, blocks.finest_step.min())
    share, is_abrupt = np.zeros(len(first)), np.zeros(len(first), bool)
    for side in (first[:, None] - np.arange(_SIDE), stop[:, None] + np.arange(_SIDE)):
        exists, values = (side >= 0) & (side < len(flags)), samples.take(side, mode="clip")
        is_abrupt |= (np.abs(np.diff(values[:, :3])) > 1.5 * quantum).any(axis=1)
        # A slow wave is as smooth as that at every crest and every inflection.
        smooth = np.abs(np.diff(values, 3)) <= 2 * quantum
        count = exists.sum(axis=1)
        alike = np.maximum(
            (flags.take(side, mode="clip") & exists)[:, 1:].sum(axis=1), (smooth & exists[:, 3:]).sum(axis=1)
        )
        share = np.maximum(share, np.where(count >= _SIDE // 4, alike / np.maximum(count, 1), 0))
    is_unlikely = (share < _QUIET_SHARE) & (np.maximum(share, 1 / _SIDE) ** (stop - first) < _CHANCE)
    is_unlikely &= is_abrupt | (stop - first == len(flags))
    kept = is_unlikely | (stop - first >= dead)
    return list(zip(first[kept].tolist(), stop[kept].tolist(), is_unlikely[kept].tolist(), strict=True))
