"""Waveform correlation: templates, the search for their matches, and the events that matches make."""
