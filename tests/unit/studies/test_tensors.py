"""What follows from a tensor, against ObsPy and against sources whose type is known."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2plane

from seisledger.formats.items import BadFile
from seisledger.formats.reading import read_velocity_model
from seisledger.science.tensor.diagrams import hudson_place
from seisledger.science.tensor.source import describe

HEADING = (
    "MODEL.01\nname\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
    + "LINE\n" * 4
    + "H VP VS RHO QP QS\n"
)


@pytest.mark.parametrize(
    ("diagonal", "shares", "place"),
    [
        ((1, 1, 1), (100, 0, 0), (0, 1)),
        ((1, -1, 0), (0, 100, 0), (0, 0)),
        ((2, -1, -1), (0, 0, 100), (-1, 0)),
        ((3, 1, 1), (55.56, 0, 44.44), (-4 / 9, 5 / 9)),
    ],
)
def test_known_sources_have_their_parts_and_place(diagonal, shares, place):
    source = describe(1e15 * np.array([*diagonal, 0, 0, 0]))
    assert (source.isotropic_percent, source.double_couple_percent, source.clvd_percent) == shares
    assert hudson_place(source.epsilon, source.k) == pytest.approx(place, abs=1e-3)


@given(st.integers(0, 10_000))
def test_the_planes_are_obspys(seed):
    xx, yy, zz, xy, xz, yz = elements = np.random.default_rng(seed).normal(size=6) * 1e15
    source, one = describe(elements), mt2plane(MomentTensor(zz, xx, yy, xz, -yz, -xy, 0))
    theirs = sorted(
        [(one.strike, one.dip, one.rake), aux_plane(one.strike, one.dip, one.rake)], key=lambda p: p[1]
    )
    assume(theirs[1][1] - theirs[0][1] > 0.1)
    ours = [(plane.strike_deg, plane.dip_deg, plane.rake_deg) for plane in source.planes]
    assert np.abs((np.subtract(ours, theirs) + 180) % 360 - 180).max() < 0.1
    assert source.isotropic_percent + source.double_couple_percent + source.clvd_percent == pytest.approx(
        100, abs=0.02
    )


def test_a_model96_file_keeps_density_and_attenuation_and_names_a_bad_line(tmp_path):
    (path := tmp_path / "model.d").write_text(HEADING + "5 5.0 2.9 2.5 0.002 300\n0 8.0 4.5 3.3 900 400\n")
    points = read_velocity_model(path).points
    assert [(p.depth_km, p.density_g_cm3, p.qp) for p in points] == [
        (0, 2.5, 500),
        (5, 2.5, 500),
        (5, 3.3, 900),
    ]
    path.write_text(HEADING + "5 5.0 2.9 dense 500 300\n")
    with pytest.raises(BadFile, match=r"model\.d line 13"):
        read_velocity_model(path)
