"""Noise, detection thresholds and the capability of a network."""
