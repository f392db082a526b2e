"""Peterson's (1993) new low- and high-noise models, in dB relative to 1 (m/s^2)^2/Hz."""

import numpy as np
from numpy.typing import ArrayLike

from seisledger.science.geodesy import Floats

SHORTEST_S, LONGEST_S = 0.1, 100_000.0

# Period in s, and dB. The models are straight between these corners, over the logarithm of period.
# fmt: off
LOW_CORNERS = (
    (0.1, -168.0), (0.17, -166.7), (0.4, -166.7), (0.8, -169.2), (1.24, -163.7), (2.4, -148.6), (4.3, -141.1),
    (5.0, -141.1), (6.0, -149.0), (10.0, -163.8), (12.0, -166.2), (15.6, -162.1), (21.9, -177.5),
    (31.6, -185.0), (45.0, -187.5), (70.0, -187.5), (101.0, -185.0), (154.0, -185.0), (328.0, -187.5),
    (600.0, -184.4), (10_000.0, -151.9), (100_000.0, -103.1),
)
HIGH_CORNERS = (
    (0.1, -91.5), (0.22, -97.4), (0.32, -110.5), (0.8, -120.0), (3.8, -98.0), (4.6, -96.5), (6.3, -101.0),
    (7.9, -113.5), (15.4, -120.0), (20.0, -138.5), (354.8, -126.0), (100_000.0, -48.5),
)
# fmt: on


def low_noise_db(period_s: ArrayLike) -> Floats:
    """Held level beyond the model's ends, as the other is."""
    return _along(LOW_CORNERS, period_s)


def high_noise_db(period_s: ArrayLike) -> Floats:
    return _along(HIGH_CORNERS, period_s)


def models_at(period_s: float) -> tuple[float, float] | None:
    """The low and the high one, where they are defined."""
    if not SHORTEST_S <= period_s <= LONGEST_S:
        return None
    return round(float(low_noise_db(period_s)), 1), round(float(high_noise_db(period_s)), 1)


def _along(corners: tuple[tuple[float, float], ...], period_s: ArrayLike) -> Floats:
    periods_s, decibels = np.array(corners).T
    return np.asarray(np.interp(np.log(period_s), np.log(periods_s), decibels))
