"""Green's functions of a layered half-space, by summing over discrete wavenumbers (Bouchon 1981, 2003)."""

import math

import numpy as np

from seisledger.science.geodesy import Floats
from seisledger.science.response import Spectrum
from seisledger.science.tensor.layers import Layers

LEAD_CYCLES = 4
"""Series begin this many periods of the highest frequency before the origin, where the low-pass rings."""

# Kilometres, km/s and g/cm³ make the unit of moment 1e18 N m, and that of motion 1e3 m.
_METRES_PER_NEWTON_METRE = 1e-15
# What wraps round the end of the series is damped by this factor.
_DAMPING = 300.0


def low_pass(frequency_hz: Spectrum | Floats, high_hz: float) -> Spectrum:
    """Flat up to `high_hz` and nothing at four times that. Analytic, so it suits complex frequencies."""
    return np.asarray(np.exp(-((frequency_hz / (2.9 * high_hz)) ** 8)), complex)


def seismograms(
    layers: Layers, depths_km: Floats, distances_km: Floats, high_hz: float, rate_hz: float, duration_s: float
) -> Floats:
    """Metres for a step of 1 N m, by depth, distance, function and sample, through `low_pass`."""
    lead_s = LEAD_CYCLES / high_hz
    kept = math.ceil((lead_s + duration_s) * rate_hz)
    count = 2 * math.ceil(0.65 * kept)
    period_s = count / rate_hz
    damping = math.log(_DAMPING) / period_s
    omega = 2 * np.pi * np.arange(math.ceil(4 * high_hz * period_s)) / period_s - 1j * damping
    # The sum stands for rings of sources this far apart; the next ring's waves must come too late.
    ring_km = max(distances_km.max() + 1.05 * layers.vp.max() * period_s, 8 * distances_km.max())
    found = spectra(layers, depths_km, distances_km, omega, 2 * np.pi / ring_km)
    found *= low_pass(omega / (2 * np.pi), high_hz) * np.exp(-1j * omega * lead_s) / (1j * omega)
    return np.fft.irfft(found, count)[..., :kept] * rate_hz * np.exp(damping * np.arange(kept) / rate_hz)


def spectra(
    layers: Layers,
    depths_km: Floats,
    distances_km: Floats,
    omega: Spectrum,
    step_per_km: float,
    free_surface: bool = True,
) -> Spectrum:
    """Motion over moment, by depth, distance, function (in `greens.FUNCTIONS`' order) and frequency.

    Depths must increase and be above zero.
    """
    from scipy.special import erfc, jv

    from seisledger.science.tensor.kernel import responses

    cut = layers.cut_at(depths_km)
    sources, thickness = np.searchsorted(cut.top_km, depths_km), np.append(np.diff(cut.top_km), 0)
    # Past the slowest surface wave the integrand is smooth, so fading it out changes nothing at a distance
    # of many fading lengths. Nor does it where the source's depth has already made it vanish.
    fade = 8 / max(distances_km.min(), 2 * depths_km[0])
    slowest = np.abs(omega) / (0.85 * layers.vs.min())
    k = np.arange(math.ceil((slowest.max() + 6 * fade) / step_per_km)) * step_per_km
    # The first weight is Euler and Maclaurin's correction to the trapezoid rule.
    weights = np.append(step_per_km / 12, k[1:]) * step_per_km / (2 * np.pi) * _METRES_PER_NEWTON_METRE
    bessel = np.array([jv(order, np.outer(k, distances_km)) for order in range(4)]) * weights[:, None]
    found = np.empty((len(depths_km), len(distances_km), 10, len(omega)), complex)
    for index, (frequency, edge) in enumerate(zip(omega, slowest, strict=True)):
        # Constant Q (Aki and Richards 2002, equation 5.94).
        dispersion = np.log(1j * frequency / (2 * np.pi)) / np.pi
        vp, vs = cut.vp * (1 + dispersion / cut.qp), cut.vs * (1 + dispersion / cut.qs)
        own = k[k <= edge + 6 * fade]
        kernels = responses(complex(frequency), own, thickness, vp, vs, cut.density, sources, free_surface)
        kernels *= erfc((own - edge) / fade - 3) / 2
        moduli = ((cut.density * speed**2)[sources, None] for speed in (vp, vs))
        found[..., index] = _summed(kernels, own, bessel[:, : len(own)].astype(complex), *moduli)
    return found


def _summed(kernels: Spectrum, k: Floats, bessel: Spectrum, p_modulus: Spectrum, mu: Spectrum) -> Spectrum:
    """A moment tensor makes motion jump by Mxz/mu and Mzz/(lambda + 2 mu), and shear traction by
    k (Mxx - Mzz lambda/(lambda + 2 mu)). Averaging over the direction of k brings in the Bessel functions.
    """
    x_slip, z_slip, x_opening, z_opening, x_shear, z_shear, y_slip, y_shear = kernels
    j0, j1, j2, j3 = bessel
    share = 1 - 2 * mu / p_modulus
    x_shear, z_shear, y_shear = k * x_shear, k * z_shear, k * y_shear
    z_level, r_level = -z_shear @ j0, -x_shear @ j1
    z_upright = -z_opening @ j0 / p_modulus - share * z_level
    r_upright = -x_opening @ j1 / p_modulus - share * r_level
    dip_even, dip_odd = (x_slip + y_slip) @ j0 / (2 * mu), (x_slip - y_slip) @ j2 / (2 * mu)
    strike_even, strike_odd = (x_shear + y_shear) @ j1 / 2, (x_shear - y_shear) @ j3 / 2
    vertical = z_shear @ j2, -z_slip @ j1 / mu, 2 * z_upright - z_level, z_upright + z_level
    radial = strike_odd - strike_even, dip_even - dip_odd, 2 * r_upright - r_level, r_upright + r_level
    return np.stack((*vertical, *radial, strike_even + strike_odd, -dip_even - dip_odd), axis=-1)
