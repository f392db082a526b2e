"""Green's functions as Herrmann's programs write them: a SAC file for each function, depth and distance."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from seisledger.formats import sac
from seisledger.formats.items import BadFile
from seisledger.formats.sac_folder import unpack
from seisledger.science.tensor.greens import FUNCTIONS, Greens

MOST_SAMPLES = 65_536
CENTIMETRES = 1e-15
"""A centimetre for 1e20 dyne cm, in metres for a newton metre."""


def greens_in(content: bytes, place: str, unit: float) -> list[Greens]:
    """From a packed folder. Raises BadFile."""
    sets = defaultdict[tuple[float, float], dict[str, tuple[str, sac.Synthetic]]](dict)
    for name, series in unpack(content, place, _series):
        other, known = sets[series.depth_km, series.distance_km].setdefault(series.component, (name, series))
        if not np.array_equal(known.samples, series.samples):
            raise BadFile(f"{place}: {other} and {name} differ, but are for one function, depth and distance")
    return [_whole(f"{place}: {key[0]:g} km deep at {key[1]:g} km", sets[key], unit) for key in sorted(sets)]


def _series(name: str, content: bytes) -> sac.Synthetic:
    series = sac.synthetic(content)
    labels = series.component.upper(), name.upper().removesuffix(".SAC")[-3:]
    if (function := next((label for label in labels if label in FUNCTIONS), None)) is None:
        raise ValueError(f"neither KCMPNM nor the name's end is one of {', '.join(FUNCTIONS)}")
    if not (0 <= series.depth_km <= 800 and 0 < series.distance_km <= 20_000):
        raise ValueError("EVDP and DIST must be the depth and distance in km")
    if not 16 <= len(series.samples) <= MOST_SAMPLES or not np.isfinite(series.samples).all():
        raise ValueError(f"it needs 16 to {MOST_SAMPLES:,} samples, all of them numbers")
    if not (0.02 <= series.rate_hz <= 200 and abs(series.start_s) <= 3600):
        raise ValueError("DELTA must be 0.005 to 50 s, and B within an hour of the origin time O")
    return series._replace(component=function)


def _whole(place: str, named: dict[str, tuple[str, sac.Synthetic]], unit: float) -> Greens:
    if missing := [function for function in FUNCTIONS if function not in named]:
        raise BadFile(f"{place}, {', '.join(missing)} is missing; all ten functions are needed")
    own = [named[function][1] for function in FUNCTIONS]
    if len({(each.start_s, each.rate_hz, len(each.samples)) for each in own}) > 1:
        raise BadFile(f"{place}, the functions differ in B, DELTA or NPTS")
    first, samples = own[0], unit * np.array([each.samples for each in own])
    return Greens(first.depth_km, first.distance_km, first.start_s, first.rate_hz, samples)


def sac_files(sets: Iterable[Greens]) -> Iterator[tuple[str, bytes]]:
    """Names and contents, in centimetres for 1e20 dyne cm."""
    from obspy.io.sac import SACTrace

    for each in sets:
        place = {"evdp": each.depth_km, "dist": each.distance_km, "o": 0.0, "b": each.start_s}
        for function, samples in zip(FUNCTIONS, (each.samples / CENTIMETRES).astype("<f4"), strict=True):
            trace = SACTrace(data=samples, delta=1 / each.rate_hz, kstnm="GREEN", kcmpnm=function, **place)
            trace.write(file := io.BytesIO())
            yield f"{each.distance_km:g}km-{each.depth_km:g}deep.{function}", file.getvalue()
