import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.geodetics import FlinnEngdahl

from seisledger.domain.errors import Refusal
from seisledger.domain.regions import Circle, Polygon
from seisledger.formats.region_json import document_of, shape_of
from seisledger.science.areas import Drawn, Spot, overlap
from seisledger.science.flinn_engdahl import region_name, region_number
from seisledger.science.geodesy import destination


def box(west, east, south, north):
    return ((west, south), (east, south), (east, north), (west, north))


def inside(shape, *places):
    return Drawn(shape).contains(*np.array(places, dtype=float).T).tolist()


def test_flinn_engdahl_agrees_with_obspy():
    theirs, chance = FlinnEngdahl(), np.random.default_rng(1)
    edges = [(north, east) for north in (-90, -1, 0, 90) for east in (-180, -1, 0, 180)]
    for north, east in [*edges, *chance.uniform((-90, -180), (90, 180), (3000, 2)).tolist()]:
        assert region_number(north, east) == theirs.get_number(east, north)
        assert region_name(north, east) == theirs.get_region(east, north)


@pytest.mark.parametrize(
    "shape",
    [
        (Polygon(box(170, -170, -20, -10)),),
        (Polygon(box(170, 190, -20, -10)),),
        (Polygon(box(-190, -170, -20, -10)[::-1]),),
        (Polygon(box(170, 180, -20, -10)), Polygon(box(-180, -170, -20, -10))),
        (
            Polygon(
                (
                    (170, -20),
                    (180, -20),
                    (-180, -20),
                    (-170, -20),
                    (-170, -10),
                    (-180, -10),
                    (180, -10),
                    (170, -10),
                )
            ),
        ),
    ],
)
def test_every_way_to_draw_across_180_degrees(shape):
    assert all(inside(shape, (-15, 175), (-15, -175), (-15, 180), (-15, -180)))
    assert not any(inside(shape, (-15, 0), (-15, 169), (-15, -169), (-25, 180)))
    assert Drawn(shape).box.east - Drawn(shape).box.west == 20
    assert shape_of(document_of(shape)) == shape


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("longitudes", [(0, 90, 180, -90), (45, -45, -135, 135), (-180, -60, 60, 180), None])
def test_a_ring_round_a_pole_holds_it(sign, longitudes):
    ring = (
        tuple((east, 70 * sign) for east in longitudes)
        if longitudes
        else box(-180, 180, 70 * sign, 90 * sign)
    )
    assert all(
        inside((Polygon(ring),), *((north * sign, east) for north in (71, 90) for east in (-180, 0, 33, 180)))
    )
    assert not any(inside((Polygon(ring),), (69 * sign, 10), (-90 * sign, 0), (0, 180)))


def test_a_hole_is_outside():
    assert inside((Polygon(box(0, 9, 0, 9), (box(3, 6, 3, 6),)),), (1, 1), (4, 4)) == [True, False]


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(1, 15_000), st.floats(0, 360))
def test_a_circle_lies_within_its_box(north, east, km, azimuth):
    area = Drawn((Circle(north, east, km),))
    latitude, longitude = destination([north], [east], 0.999 * km / 111.195, azimuth)
    assert area.contains(latitude, longitude)[0]
    assert area.box.south <= latitude[0] <= area.box.north
    assert (longitude[0] - area.box.west) % 360 <= area.box.east - area.box.west


def test_shares_of_an_ellipse_are_those_of_geometry():
    east = Drawn((Polygon(box(180, 190, -10, 10)),))
    assert overlap(east, Spot(0, 180, 80, 20, 33)).share == pytest.approx(0.5, abs=0.005)
    # A chord half a radius from the centre cuts this off a circle, and so off an ellipse.
    segment = (math.acos(0.5) - 0.5 * math.sqrt(0.75)) / math.pi
    beside = overlap(east, Spot(0, 179.5, 111.195, 20, 90))
    assert beside == (False, True, pytest.approx(segment, abs=0.005))
    assert overlap(east, Spot(0, 179.5, 111.195, 20, 0)) == (False, False, 0)
    cap = Drawn((Circle(90, 0, 30),))
    assert overlap(cap, Spot(90, 0, 100, 50, 0)).share == pytest.approx(900 / 5000, abs=0.005)
    assert overlap(Drawn((Circle(1, 1, 0.01),)), Spot(0, 0, 500, 500, 0)) == (False, True, 0)


_JSON = st.recursive(
    st.one_of(
        st.none(),
        st.floats(),
        st.integers(),
        st.sampled_from(["Polygon", "MultiPolygon", "Feature", "Point"]),
    ),
    lambda inner: (
        st.lists(inner) | st.dictionaries(st.sampled_from(["type", "coordinates", "geometry"]), inner)
    ),
)


@given(st.sampled_from(["Polygon", "MultiPolygon", "Feature", "FeatureCollection", "LineString"]), _JSON)
def test_any_json_is_a_shape_or_is_refused(kind, value):
    try:
        assert shape_of({"type": kind, "coordinates": value, "geometry": value, "features": value})
    except Refusal as refusal:
        assert "GeoJSON" in str(refusal) or "feature" in str(refusal)
