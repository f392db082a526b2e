"""Differences of arrival times from waveforms."""

import numpy as np
import pytest

from seisledger.domain.time import SECOND
from seisledger.science.relocation.lags import cuts_of, shift_between
from seisledger.science.traces import Recording, Trace

RATE, BAND = 100.0, (2.0, 12.0)


class Record:
    """One wavelet, some fraction of a sample after second 10."""

    def __init__(self, late_s, flat=False):
        spectrum = np.fft.rfft(
            np.random.default_rng(1).normal(size=2000) * np.exp(-(((np.arange(2000) - 1050) / 60) ** 2))
        )
        samples = np.fft.irfft(spectrum * np.exp(-2j * np.pi * np.fft.rfftfreq(2000, 1 / RATE) * late_s))
        self._trace = Trace("X.A..HHZ", 0, RATE, samples * (not flat))

    def recordings(self, station, span):
        return [Recording(self._trace.within(span), None)]


@pytest.mark.parametrize("late_s", [0.0, 0.0037, -0.0612])
def test_a_lag_is_found_to_a_tenth_of_a_sample(late_s):
    first, second = (cuts_of(Record(each), "X.A", 10 * SECOND, BAND).popitem()[1] for each in (late_s, 0))
    shift = shift_between(first, second)
    assert shift.seconds == pytest.approx(late_s, abs=0.001) and shift.correlation > 0.95


def test_a_flat_record_gives_no_lag():
    assert cuts_of(Record(0, flat=True), "X.A", 10 * SECOND, BAND) == {}
