"""Layered velocity models: tables, TauP's .nd and .tvel files, and Herrmann's model96."""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import msgspec

from seisledger.domain.earth import VelocityModel, VelocityPoint
from seisledger.domain.values import derive_id
from seisledger.formats.columns import Header, find_header, is_comment
from seisledger.formats.items import BadFile, Item, Setting
from seisledger.formats.numbers import parse_number
from seisledger.formats.table import Table
from seisledger.formats.text import head_lines, read_text

NAME = "velocity model"
MOST_ROWS = 5000

_HIGHEST_KM, _DEEPEST_KM, _DEEPEST_START_KM = -9.0, 6400.0, 0.0
_SLOWEST_KM_S, _FASTEST_KM_S = 0.1, 15.0
# Below this a solid's bulk modulus would be negative.
_LEAST_VP_VS = (4 / 3) ** 0.5

_ELASTIC_Q = 1e6

_LAYERS = ("top_depth_km", "top_depth_m", "thickness_km", "thickness_m")
_DEPTHS = (*_LAYERS, "depth_km", "depth_m")
_P_SPEEDS = ("vp_km_s", "vp_m_s")
_S_SPEEDS = ("vs_km_s", "vs_m_s", "vp_vs")
_MOHO = ("mantle", "moho")
_BOUNDARY = re.compile(r"[a-z][a-z_-]{2,30}")
_COMMENT = re.compile(r"#|//")


class _Row(NamedTuple):
    place: str
    depth_km: float
    vp_km_s: float
    vs_km_s: float


def missing_columns(header: Header) -> list[str] | None:
    if not header.has(*_LAYERS, *_P_SPEEDS, *_S_SPEEDS):
        return None
    needs = {"top_depth_km": _DEPTHS, "vp_km_s": _P_SPEEDS, "vs_km_s or vp_vs": _S_SPEEDS}
    return [name for name, columns in needs.items() if not header.has(*columns)]


def recognise(head: bytes) -> bool:
    lines = head_lines(head)
    return _is_model96(lines) or _is_table(lines) or _is_taup(lines)


def read(path: Path) -> Iterator[Item]:
    yield Setting("prediction", "model", msgspec.to_builtins(read_model(path)))


def read_model(path: Path) -> VelocityModel:
    lines = read_text(path).lines
    if sum(bool(line.strip()) for line in lines) > MOST_ROWS:
        raise BadFile(f"{path}: a velocity model may have {MOST_ROWS:,} lines; thin it out")
    if _is_model96(lines):
        return _from_model96(path, lines)
    if _is_table(lines):
        return _from_table(Table(path))
    header = find_header(lines)
    if header and not _is_taup(lines) and (missing := missing_columns(header)):
        raise BadFile(f"{path} line {header.line}: a velocity model needs the column {' and '.join(missing)}")
    if not any(map(_numbers, lines)):
        raise BadFile(
            f"{path}: not a velocity model; give a .nd, .tvel or model96 file, "
            "or a table with the columns top_depth_km, vp_km_s and vs_km_s"
        )
    return _from_taup(path, lines)


def _is_table(lines: list[str]) -> bool:
    header = find_header(lines)
    if header is None or missing_columns(header) != []:
        return False
    # The second title line of a .tvel file often names its columns, and so may a comment in a .nd file.
    is_title = header.line == 2 or is_comment(lines[header.line - 1])
    return header.has(*_LAYERS, "vp_vs", "depth_m", "vp_m_s") or not (is_title and _is_taup(lines))


def _words(line: str) -> list[str]:
    return _COMMENT.split(line)[0].split()


def _numbers(line: str) -> list[float] | None:
    """Depth, Vp and Vs; density and Q may follow."""
    words = _words(line)
    try:
        values = [parse_number(word, "," if "," in word else ".") for word in words[:6]]
    except ValueError:
        return None
    numbers = [value for value in values if value is not None]
    return numbers[:3] if 3 <= len(words) == len(numbers) else None


def _is_taup(lines: list[str]) -> bool:
    """Whether, after a title, most lines give a depth and two speeds, from the surface down."""
    rows = [_numbers(line) for line in lines[:200] if _words(line)][:30]
    first = next((place for place, row in enumerate(rows[:5]) if row), len(rows))
    points = [row for row in rows[first:] if row]
    if len(points) < max(2, len(rows[first:]) / 2) or points[0][0] > 0 or points[-1][0] <= points[0][0]:
        return False
    return 2 * sum(vp >= 1 and 1.2 * vs <= vp <= 4 * vs for _, vp, vs in points) > len(points)


def _from_taup(path: Path, lines: list[str]) -> VelocityModel:
    rows: list[_Row] = []
    moho_km = None
    for number, line in enumerate(lines, 1):
        words = " ".join(_words(line)).lower()
        if values := _numbers(line):
            rows.append(_Row(f"line {number}", *values))
        elif rows and words in _MOHO:
            moho_km = rows[-1].depth_km
        elif words and not _BOUNDARY.fullmatch(words) and (rows or (number > 2 and words[0].isdigit())):
            raise BadFile(f"{path} line {number}: {line.strip()[:60]!r} is not a depth, Vp and Vs")
    _check(path, rows)
    return _model([VelocityPoint(*row[1:]) for row in rows], moho_km)


def _is_model96(lines: list[str]) -> bool:
    return next((line for line in lines if line.strip()), "").split()[:1] in (["MODEL.01"], ["MODEL"])


def _from_model96(path: Path, lines: list[str]) -> VelocityModel:
    """Eleven lines of heading and one of column names, then the layers."""
    first = next(index for index, line in enumerate(lines) if line.strip())
    heading = [line.strip().upper() for line in lines[first : first + 7]] + [""] * 7
    for index, expected in ((2, "ISOTROPIC"), (3, "KGS"), (5, "1-D"), (6, "CONSTANT VELOCITY")):
        if not heading[index].startswith(expected):
            raise BadFile(
                f"{path} line {first + index + 1}: only a model96 file that says {expected} is read"
            )
    rows, points, top_km = list[_Row](), list[VelocityPoint](), 0.0
    for number, line in enumerate(lines[first + 12 :], first + 13):
        if not (words := _words(line)):
            continue
        try:
            thickness_km, vp, vs, density, *losses = (float(word.replace(",", ".")) for word in words[:6])
        except ValueError:
            losses = []
        if len(losses) < 2 or not (0 <= thickness_km < _DEEPEST_KM and 0.5 <= density <= 15):
            raise BadFile(f"{path} line {number}: {line.strip()[:60]!r} is not H, Vp, Vs, density, Qp and Qs")
        # Below 1 a column holds 1/Q.
        qp, qs = (value if value >= 1 else 1 / max(value, 1 / _ELASTIC_Q) for value in losses)
        if not all(value >= 0 for value in losses) or not 5 <= min(qp, qs) <= max(qp, qs) < math.inf:
            raise BadFile(f"{path} line {number}: Qp and Qs must be at least 5, or 0 for no attenuation")
        rows.append(_Row(f"line {number}", top_km, vp, vs))
        points += [msgspec.structs.replace(each, depth_km=top_km) for each in points[-1:]]
        points.append(VelocityPoint(top_km, vp, vs, density, qp, qs))
        top_km = round(top_km + thickness_km, 9)
    _check(path, rows)
    return _model(points, None)


def _from_table(table: Table) -> VelocityModel:
    columns = [next(filter(table.header.has, choice)) for choice in (_DEPTHS, _P_SPEEDS, _S_SPEEDS)]
    parse = partial(parse_number, mark=table.decimal_mark(columns))
    is_thickness = columns[0].startswith("thickness")
    cells = [table.values(column, parse) for column in columns]
    if is_thickness and len(table):
        # The last layer is a half-space, whatever its thickness.
        cells[0][-1] = 0.0
    depths, p_speeds, s_speeds = (_filled(table, *pair) for pair in zip(columns, cells, strict=True))
    if is_thickness and depths:
        depths = [round(depth, 9) for depth in accumulate(depths[:-1], initial=0.0)]
    if columns[2] == "vp_vs":
        for row, ratio in enumerate(s_speeds):
            if not _LEAST_VP_VS < ratio <= 20:
                raise BadFile(f"{table.path} {table.place(row)}: vp_vs {ratio:g} is no ratio such as 1.73")
        s_speeds = [round(vp / ratio, 9) for vp, ratio in zip(p_speeds, s_speeds, strict=True)]
    places = map(table.place, range(len(table)))
    rows = [_Row(*values) for values in zip(places, depths, p_speeds, s_speeds, strict=True)]
    _check(table.path, rows)

    repeat = next((lower for upper, lower in pairwise(rows) if upper.depth_km == lower.depth_km), None)
    if repeat and columns[0] in _LAYERS:
        raise BadFile(f"{table.path} {repeat.place}: two layers begin at {repeat.depth_km:g} km; remove one")
    points = [VelocityPoint(*rows[0][1:])]
    for upper, lower in pairwise(rows):
        if not repeat:
            points.append(VelocityPoint(lower.depth_km, upper.vp_km_s, upper.vs_km_s))
        points.append(VelocityPoint(*lower[1:]))
    return _model(points, None)


def _filled(table: Table, column: str, values: list[float | None]) -> list[float]:
    """In km. A model with a row left out would be another model, so any fault refuses it."""
    for row, value in enumerate(values):
        if row in table.faults or value is None:
            raise BadFile(
                f"{table.path} {table.place(row)}: {table.faults.get(row, f'{column} has no value')}"
            )
    unit = 1000 if column.endswith(("_m", "_m_s")) else 1
    return [value / unit + 0.0 for value in values if value is not None]


def _check(path: Path, rows: list[_Row]) -> None:
    if not rows:
        raise BadFile(f"{path}: the velocity model has no layers")
    for index, row in enumerate(rows):
        if cause := _fault(row, rows[index - 1] if index else None):
            raise BadFile(f"{path} {row.place}: {cause}")
    if not any(row.vs_km_s for row in rows):
        raise BadFile(f"{path}: Vs is 0 at every depth; give it in km/s, or give vp_vs")


def _fault(row: _Row, above: _Row | None) -> str | None:
    depth, vp, vs = row[1:]
    if not _SLOWEST_KM_S <= vp <= _FASTEST_KM_S:
        return f"Vp {vp:g} is outside {_SLOWEST_KM_S:g} to {_FASTEST_KM_S:g}; give speeds in km/s, not m/s"
    if vs < 0 or 0 < vs < 0.01 or vs * _LEAST_VP_VS >= vp:
        return f"Vs {vs:g} is impossible beside Vp {vp:g}; check the columns' order, and give both in km/s"
    # Nothing in the Earth below 200 km is as slow as its crust.
    if not _HIGHEST_KM <= depth <= _DEEPEST_KM or (depth > 200 and vp < 7):
        return f"Vp {vp:g} km/s at a depth of {depth:g} km is not on Earth; give depths in km, not metres"
    if above is None and depth > _DEEPEST_START_KM:
        return f"the model begins at a depth of {depth:g} km; give the speeds from 0 km down"
    if above and depth < above.depth_km:
        return (
            f"depth {depth:g} km is above the {above.depth_km:g} km before it; list depths from the top down"
        )
    return None


def _model(points: list[VelocityPoint], moho_km: float | None) -> VelocityModel:
    distinct = (points[0], *(lower for upper, lower in pairwise(points) if lower != upper))
    return VelocityModel(derive_id("user", distinct, moho_km)[: len("user-") + 10], distinct, moho_km)
