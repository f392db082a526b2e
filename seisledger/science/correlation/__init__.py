"""Waveform correlation: lags, matched filters, subspace detectors and clustering."""
