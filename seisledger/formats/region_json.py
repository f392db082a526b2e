"""Regions in GeoJSON (RFC 7946). A Point with the property `radius_km` is a circle."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seisledger.domain.errors import Refusal
from seisledger.domain.regions import Circle, Polygon, Ring, Shape
from seisledger.formats.text import decode_text

_LARGEST_BYTES = 16 * 2**20
_DEGREES = ("CRS84", "4326")


def read_shape(path: Path) -> Shape:
    """All the file's features as one."""
    if not path.is_file() or path.stat().st_size > _LARGEST_BYTES:
        raise Refusal(f"{path}: not a file of at most {_LARGEST_BYTES // 2**20} MiB")
    try:
        return shape_of(json.loads(decode_text(path.read_bytes())[0].rstrip("\x1a\0")))
    except json.JSONDecodeError as error:
        raise Refusal(f"{path} line {error.lineno}: not GeoJSON ({error.msg})") from None
    except (Refusal, RecursionError, ValueError) as error:
        raise Refusal(f"{path}: {error}") from None


def shape_of(document: Any) -> Shape:
    system = document.get("crs") if isinstance(document, dict) else None
    if system and not any(name in str(system) for name in _DEGREES):
        raise Refusal("its crs is not longitude and latitude; save it as WGS 84")
    if not (shape := tuple(_parts(document, "the GeoJSON", None))):
        raise Refusal("the GeoJSON holds no polygon")
    return shape


def _parts(node: Any, place: str, radius_km: Any) -> Iterator[Circle | Polygon]:
    kind = str(node.get("type", "")).lower() if isinstance(node, dict) else ""
    if kind == "featurecollection":
        for number, feature in enumerate(_list(node.get("features"), place), 1):
            yield from _parts(feature, f"feature {number}", None)
    elif kind == "feature":
        properties = node.get("properties")
        radius_km = properties.get("radius_km") if isinstance(properties, dict) else None
        yield from () if node.get("geometry") is None else _parts(node["geometry"], place, radius_km)
    elif kind == "geometrycollection":
        for geometry in _list(node.get("geometries"), place):
            yield from _parts(geometry, place, radius_km)
    elif kind in ("polygon", "multipolygon"):
        coordinates = _list(node.get("coordinates"), place)
        for rings in [coordinates] if kind == "polygon" else coordinates:
            if read := [_ring(ring, place) for ring in _list(rings, place)]:
                yield Polygon(read[0], tuple(read[1:]))
    elif kind == "point" and _is_number(radius_km):
        longitude, latitude = _position(node.get("coordinates"), place)
        yield Circle(latitude, longitude, float(radius_km))
    else:
        raise Refusal(f"{place} is neither a Polygon, a MultiPolygon nor a Point with the property radius_km")


def _ring(positions: Any, place: str) -> Ring:
    corners = tuple(_position(position, place) for position in _list(positions, place))
    return corners[:-1] if corners[:1] == corners[-1:] else corners


def _position(value: Any, place: str) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) < 2 or not all(map(_is_number, value[:2])):
        raise Refusal(f"{place} has {str(value)[:40]} where a longitude and a latitude belong")
    return float(value[0]), float(value[1])


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _list(value: Any, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise Refusal(f"{place} has {str(value)[:40]} where a list belongs")
    return value


def document_of(shape: Shape) -> dict[str, Any]:
    """What `shape_of` reads back."""
    return {"type": "FeatureCollection", "features": [_feature(part) for part in shape]}


def _feature(part: Circle | Polygon) -> dict[str, Any]:
    if isinstance(part, Circle):
        point = {"type": "Point", "coordinates": [part.longitude, part.latitude]}
        return {"type": "Feature", "properties": {"radius_km": part.radius_km}, "geometry": point}
    rings = [[list(corner) for corner in (*ring, ring[0])] for ring in (part.outline, *part.holes)]
    return {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": rings}}
