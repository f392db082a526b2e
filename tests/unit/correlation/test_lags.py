import numpy as np
import pytest

from seisledger.science.correlation.lags import best_lag, sliding_correlation


def wavelet(times):
    return np.exp(-(((times - 60) / 18) ** 2)) * (np.sin(0.7 * times) + 0.6 * np.cos(0.45 * times))


@pytest.mark.parametrize("delay", [3.0, 7.25, 11.5, 16.9])
def test_a_lag_is_found_to_a_fiftieth_of_a_sample(delay):
    lag = best_lag(wavelet(np.arange(120.0)), 5 + 40 * wavelet(np.arange(150.0) - delay))
    assert lag.samples == pytest.approx(delay, abs=0.02)
    assert 0.995 < lag.correlation <= 1


def test_coefficients_are_pearsons():
    window, searched = (np.random.default_rng(1).normal(3, 1, size) for size in (30, 50))
    expected = [np.corrcoef(window, searched[i : i + 30])[0, 1] for i in range(21)]
    assert sliding_correlation(window, searched) == pytest.approx(expected)


def test_flat_stretches_and_peaks_at_the_edge_give_no_lag():
    signal, step = wavelet(np.arange(120.0)), np.repeat([0.0, 1.0], 60)
    assert best_lag(signal, np.full(150, 0.1)) is None
    assert best_lag(np.full(120, 0.1), wavelet(np.arange(150.0))) is None
    assert best_lag(step, np.pad(step, 10, "edge")) is None
    assert best_lag(signal, wavelet(np.arange(124.0))) is None
    assert best_lag(signal, signal[:50]) is None
