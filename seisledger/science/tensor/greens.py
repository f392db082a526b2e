"""The ten fundamental Green's functions, and where they come from."""

import contextlib
import hashlib
import io
import math
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import scipy

from seisledger.domain.tensors import Band, Bounds
from seisledger.science.geodesy import Floats
from seisledger.science.prediction.cache import cache_folder, write_whole
from seisledger.science.tensor.layers import Layers
from seisledger.science.tensor.wavenumber import LEAD_CYCLES, seismograms

FUNCTIONS = ("ZSS", "ZDS", "ZDD", "ZEX", "RSS", "RDS", "RDD", "REX", "TSS", "TDS")
"""In Herrmann's names and signs: Z is up, R away from the source, and T clockwise from it."""

SAMPLES_PER_CYCLE = 20
"""Of the band's highest frequency. Time shifts are whole samples."""

# A neighbouring distance serves if the time shift can make up for the difference.
_NEAR_KM, _NEAR_SHARE = 2.5, 0.02
_CACHED_FILES = 200


class Greens(NamedTuple):
    """Metres for a step in moment of 1 N m."""

    depth_km: float
    distance_km: float
    start_s: float
    """After the origin."""
    rate_hz: float
    samples: Floats
    """A row for each of FUNCTIONS."""

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(self.samples.shape[1]) / self.rate_hz


class Library(Protocol):
    @property
    def filtered(self) -> Band | None:
        """The filter that the functions have been through already."""

    @property
    def depths_km(self) -> tuple[float, ...] | None:
        """None if it has any that is asked for."""

    def span_s(self, depths_km: Sequence[float], distance_km: float) -> Bounds | None:
        """The times that it has at all those depths; None if it lacks the distance."""

    def greens(
        self, depths_km: Sequence[float], distances_km: Sequence[float], high_hz: float, duration_s: float
    ) -> list[list[Greens]]:
        """By depth and distance."""


class Supplied:
    def __init__(self, sets: Sequence[Greens], filtered: Band | None) -> None:
        self.sets, self.filtered = sets, filtered
        self.depths_km = tuple(sorted({each.depth_km for each in sets}))

    def span_s(self, depths_km: Sequence[float], distance_km: float) -> Bounds | None:
        sets = [self._nearest(depth, distance_km) for depth in depths_km]
        if max(abs(each.distance_km - distance_km) for each in sets) > max(
            _NEAR_KM, _NEAR_SHARE * distance_km
        ):
            return None
        # Before the first arrival there is nothing to miss, unless a filter has smeared it.
        start_s = max(each.start_s for each in sets) if self.filtered else -math.inf
        return start_s, min(float(each.times_s[-1]) for each in sets)

    def greens(
        self, depths_km: Sequence[float], distances_km: Sequence[float], high_hz: float, duration_s: float
    ) -> list[list[Greens]]:
        return [[self._nearest(depth, distance) for distance in distances_km] for depth in depths_km]

    def _nearest(self, depth_km: float, distance_km: float) -> Greens:
        level = (each for each in self.sets if each.depth_km == depth_km)
        return min(level, key=lambda each: abs(each.distance_km - distance_km))


class Computed:
    """Kept on disk. Losing or damaging that costs only the time to compute them again."""

    filtered = depths_km = None

    def __init__(self, layers: Layers) -> None:
        self._layers = layers

    def span_s(self, depths_km: Sequence[float], distance_km: float) -> Bounds | None:
        return -math.inf, math.inf

    def greens(
        self, depths_km: Sequence[float], distances_km: Sequence[float], high_hz: float, duration_s: float
    ) -> list[list[Greens]]:
        rate_hz, start_s = SAMPLES_PER_CYCLE * high_hz, -LEAD_CYCLES / high_hz
        depths, distances = np.array(depths_km, float), np.array(distances_km, float)
        found = _cached(self._layers, depths, distances, high_hz, rate_hz, duration_s)
        return [
            [
                Greens(z, r, start_s, rate_hz, each.astype(float))
                for r, each in zip(distances_km, row, strict=True)
            ]
            for z, row in zip(depths_km, found, strict=True)
        ]


@cache
def _code_digest() -> bytes:
    sources = (Path(__file__).with_name(f"{name}.py") for name in ("kernel", "layers", "wavenumber"))
    return b"".join((*map(Path.read_bytes, sources), np.__version__.encode(), scipy.__version__.encode()))


def _cached(layers: Layers, depths: Floats, distances: Floats, *sampling: float) -> Floats:
    request = repr([np.asarray(part).tolist() for part in (layers, depths, distances, sampling)])
    path = cache_folder() / "greens" / hashlib.sha256(_code_digest() + request.encode()).hexdigest()[:32]
    with (
        contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(io.BytesIO(path.read_bytes())) as kept,
    ):
        return np.asarray(kept["samples"])
    samples = seismograms(layers, depths, distances, *sampling).astype(np.float32)
    np.savez(packed := io.BytesIO(), samples=samples)
    with contextlib.suppress(OSError):
        write_whole(path, packed.getvalue())
        for old in sorted(path.parent.iterdir(), key=lambda each: each.stat().st_mtime)[:-_CACHED_FILES]:
            old.unlink()
    return np.asarray(samples)


def excitation(azimuth_deg: float) -> Floats:
    """Each function's weight in Z, R and T for each element of a tensor (Minson and Dreger 2008).

    The elements are xx, yy, zz, xy, xz and yz, with x north, y east and z down.
    """
    angle = math.radians(azimuth_deg)
    cos, sin, cos2, sin2 = math.cos(angle), math.sin(angle), math.cos(2 * angle), math.sin(2 * angle)
    weights = np.zeros((3, 6, len(FUNCTIONS)))
    weights[0, :, :4] = weights[1, :, 4:8] = (
        (cos2 / 2, 0, -1 / 6, 1 / 3),
        (-cos2 / 2, 0, -1 / 6, 1 / 3),
        (0, 0, 1 / 3, 1 / 3),
        (sin2, 0, 0, 0),
        (0, cos, 0, 0),
        (0, sin, 0, 0),
    )
    weights[2, :, 8:] = (sin2 / 2, 0), (-sin2 / 2, 0), (0, 0), (-cos2, 0), (0, sin), (0, -cos)
    return weights
