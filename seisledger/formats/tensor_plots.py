"""Figures of moment tensors. Importing matplotlib is slow, so import this late."""

import io
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path

from seisledger.domain.tensors import MomentTensor
from seisledger.domain.time import iso
from seisledger.science.geodesy import Floats
from seisledger.science.tensor.diagrams import (
    HUDSON_LANDMARKS,
    compressions,
    hudson_grid,
    hudson_outline,
    hudson_place,
    nodal_lines,
)
from seisledger.science.tensor.interface import Inverted
from seisledger.science.tensor.records import COMPONENTS

_INK, _FAINT, _ACCENT = "#1b1f24", "#c5cad1", "#c8401e"
_ROW_INCHES = 0.62


def rendered(figure: Figure, suffix: str) -> bytes:
    figure.savefig(file := io.BytesIO(), format=suffix, dpi=130)
    return file.getvalue()


def summary(inverted: Inverted) -> Figure:
    tensor, rows = inverted.tensor, _ROW_INCHES * len(inverted.tensor.stations) + 0.9
    figure = _figure(11, 3.7 + rows, tensor)
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(3.4, rows)).ravel()
    ball, types, depths = np.ravel(above.subplots(1, 3, width_ratios=(1, 1.25, 1)))
    _beachball(ball, tensor)
    _source_types(types, {"": tensor}, inverted.resampled)
    _depth(depths, tensor)
    _fit(below, inverted)
    return figure


def beachball(tensor: MomentTensor) -> Figure:
    _beachball((figure := _figure(5.5, 5.8, tensor)).subplots(), tensor)
    return figure


def depth(tensor: MomentTensor) -> Figure:
    _depth((figure := _figure(5.5, 4.5, tensor)).subplots(), tensor)
    return figure


def fit(inverted: Inverted) -> Figure:
    _fit(figure := _figure(11, _ROW_INCHES * len(inverted.tensor.stations) + 1.2, inverted.tensor), inverted)
    return figure


def source_types(tensors: Mapping[str, MomentTensor], resampled: Floats | None = None) -> Figure:
    figure = Figure((8, 6), layout="constrained")
    _source_types(axes := figure.subplots(), tensors, resampled)
    for text in axes.legend(loc="lower right", frameon=False, fontsize=8).get_texts():
        text.set_parse_math(False)
    return figure


def _figure(width: float, height: float, tensor: MomentTensor) -> Figure:
    figure = Figure((width, height), layout="constrained")
    figure.suptitle(
        f"{iso(tensor.origin.time_ns)[:19]}Z   Mw {tensor.source.mw:.2f} at {tensor.depth_km:g} km   "
        f"VR {tensor.variance_reduction_percent:.0f}%",
        fontsize=11,
    )
    return figure


def _beachball(axes: Axes, tensor: MomentTensor) -> None:
    source = tensor.source
    axes.add_patch(rim := Circle((0, 0), 1, fill=False, color=_INK, zorder=3))
    if rings := [Path(ring, closed=True) for ring in compressions(source)]:
        axes.add_patch(PathPatch(Path.make_compound_path(*rings), color=_ACCENT, lw=0)).set_clip_path(rim)
    for line in nodal_lines(source):
        axes.plot(*line.T, color=_INK, lw=0.8)
    azimuths = np.radians([each.azimuth_deg for each in tensor.stations])
    axes.plot(1.08 * np.sin(azimuths), 1.08 * np.cos(azimuths), "^", color=_INK, ms=4)
    caption = (
        f"{source.planes[0]} and {source.planes[1]}\nDC {source.double_couple_percent:.0f}%, "
        f"CLVD {source.clvd_percent:.0f}%, ISO {source.isotropic_percent:.0f}% ({tensor.constraint})"
    )
    axes.text(0, -1.2, caption, ha="center", va="top", fontsize=9)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.5, 1.2), aspect=1)
    axes.axis("off")


def _source_types(axes: Axes, tensors: Mapping[str, MomentTensor], resampled: Floats | None) -> None:
    for line in hudson_grid():
        axes.plot(*line.T, color=_FAINT, lw=0.5)
    axes.add_patch(Polygon(hudson_outline((-0.5, 0.5), (-1, 1)), fill=False, color=_INK, lw=0.8))
    for name, place in HUDSON_LANDMARKS.items():
        u, v = hudson_place(*place)
        axes.plot(u, v, "+", color=_INK, ms=5)
        outward = np.array((u, v)) / np.hypot(u, v) if u or v else np.array((0.7, -0.7))
        across = "left" if outward[0] > 0.3 else "right" if outward[0] < -0.3 else "center"
        axes.annotate(
            name, (u, v), tuple(8 * outward), textcoords="offset points", ha=across, va="center", size=8
        )
    if resampled is not None:
        axes.plot(*hudson_place(*resampled.T).T, ".", color=_ACCENT, ms=1.5, alpha=0.25, rasterized=True)
    for index, (name, tensor) in enumerate(tensors.items()):
        colour, spread = _ACCENT if len(tensors) == 1 else f"C{index % 10}", tensor.bootstrap
        label = f"{name}, Mw {tensor.source.mw:.1f}" + (
            f", {100 * spread.confidence:g}% bounds" if spread else ""
        )
        if spread:
            axes.plot(*hudson_outline(spread.epsilon, spread.k).T, color=colour, lw=1.2)
        here = hudson_place(tensor.source.epsilon, tensor.source.k)
        axes.plot(*here, "os^Dv"[index // 10 % 5], color=colour, mec="white", ms=7, zorder=4, label=label)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.15, 1.15), aspect=1)
    axes.axis("off")


def _depth(axes: Axes, tensor: MomentTensor) -> None:
    trials = tensor.depths
    axes.plot(
        [t.variance_reduction_percent for t in trials], [t.depth_km for t in trials], ".-", color=_INK, lw=1
    )
    axes.plot(tensor.variance_reduction_percent, tensor.depth_km, "o", color=_ACCENT)
    axes.set(xlabel="Variance reduction, %", ylabel="Depth, km")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)


def _fit(figure: Figure | SubFigure, inverted: Inverted) -> None:
    """A station's components share a scale."""
    tensor = inverted.tensor
    grid = figure.subplots(len(tensor.stations), 3, sharex=True, sharey="row", squeeze=False)
    for row, station in zip(grid, tensor.stations, strict=True):
        own = [each for each in inverted.comparisons if each.station == station.station]
        for each in own:
            axes = row[COMPONENTS.index(each.component)]
            times = each.start_s + np.arange(len(each.observed)) / each.rate_hz
            axes.plot(times, each.observed, color=_INK, lw=1)
            axes.plot(times, each.synthetic, color=_ACCENT, lw=1, ls="--")
        peak = 1e6 * max(np.abs(each.observed).max() for each in own)
        where = f"{station.station}\n{station.distance_km:.0f} km, {station.azimuth_deg:.0f}°"
        how = f"VR {station.variance_reduction_percent:.0f}%, {station.shift_s:+g} s\n{peak:.3g} µm"
        how += "/s" if tensor.motion == "velocity" else ""
        row[0].set_ylabel(where, rotation=0, ha="right", va="center", size=8, parse_math=False)
        row[2].text(1.02, 0.5, how, transform=row[2].transAxes, va="center", size=8)
    for axes in grid.flat:
        axes.spines[:].set_visible(False)
        axes.tick_params(bottom=False)
        axes.set_yticks([])
    for top, bottom, name in zip(grid[0], grid[-1], ("Vertical", "Radial", "Transverse"), strict=True):
        top.set_title(name, size=9)
        bottom.spines["bottom"].set_visible(True)
        bottom.tick_params(bottom=True, labelsize=8)
    figure.supxlabel(
        f"Seconds after the origin. Recorded (black) and synthetic (dashed), {tensor.band}", size=9
    )
