import pytest

from seisledger.domain.screening import StationRatio
from seisledger.science.screening import Characteristics, Criteria, Mean, screen


def scores(criteria=None, **known):
    result = screen(Characteristics(**known), criteria or Criteria())
    return {score.criterion: score.value for score in result.scores} | {"category": result.category}


def ratios(value, count, shear_snr=3.0):
    return tuple(StationRatio(f"S{n}", "", 10.0, value, "Lg", 10.0, shear_snr) for n in range(count))


def test_depth():
    assert scores(depth_km=100, depth_sigma_km=10)["depth"] == pytest.approx(90 / 39.6 - 1, abs=0.001)
    assert scores(depth_km=30, depth_sigma_km=2)["category"] == "not-screened-out"
    assert scores(depth_km=30, depth_sigma_km=2, depth_phases=3)["category"] == "screened-out"
    assert scores(depth_km=600)["category"] == "insufficient-data"
    assert scores(depth_km=600, depth_sigma_km=2, stations=4)["depth"] is None


def test_ms_mb():
    found = scores(mb=Mean(5.0, 4), ms=Mean(4.9, 4))
    assert found["ms-mb"] == pytest.approx(0.54 / (1.96 * 0.2052) - 1, abs=0.001)
    assert scores(mb=Mean(6.1, 40), ms=Mean(4.9, 40))["category"] == "not-screened-out"
    assert scores(mb=Mean(3.4, 4), ms=Mean(4.9, 4))["category"] == "not-considered"
    only_depth = scores(Criteria(combined=("depth",)), mb=Mean(5.0, 4), ms=Mean(4.9, 4))
    assert (only_depth["ms-mb"], only_depth["category"]) == (found["ms-mb"], "insufficient-data")


def test_p_s():
    assert scores(ratios=ratios(-0.5, 4))["p-s"] == pytest.approx(0.5 / (1.96 * 0.1601) - 1, abs=0.001)
    assert scores(ratios=ratios(-0.5, 4, shear_snr=1))["p-s"] is None
    assert scores(ratios=ratios(0.8, 4, shear_snr=1))["category"] == "not-screened-out"
    assert scores(Criteria(ps_distance_correction=(0, -0.5, 0)), ratios=ratios(-0.5, 4))["p-s"] == -1
