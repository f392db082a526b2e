"""Detection thresholds and capability, where the answer is known."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from seisledger.domain.studies import Inconclusive
from seisledger.science.performance.capability import at_least
from seisledger.science.performance.thresholds import Likeliest


@given(st.lists(st.floats(0, 1), min_size=1, max_size=6), st.integers(1, 6))
def test_the_chance_of_enough_stations_is_that_of_all_such_outcomes(chances, count):
    outcomes = (each for each in product((0, 1), repeat=len(chances)) if sum(each) >= count)
    expected = sum(np.prod(np.where(each, chances, np.subtract(1, chances))) for each in outcomes)
    assert at_least(count, np.array(chances)) == pytest.approx(expected, abs=1e-9)


def test_a_threshold_is_recovered_from_what_was_detected():
    random = np.random.default_rng(0)
    magnitudes, decays = random.uniform(0, 4, 600), random.uniform(0.5, 1.5, 600)
    detected = random.random(600) < ndtr((magnitudes - decays - 1.0) / 0.3)
    found = Likeliest().threshold(magnitudes, decays, decays, detected, 0)
    assert (found.level, found.spread, found.magnitude) == pytest.approx((1.0, 0.3, 2.0), abs=0.1)
    with pytest.raises(Inconclusive, match="it detected all"):
        Likeliest().threshold(magnitudes, decays, decays, detected | True, 0)
