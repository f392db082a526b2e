"""IMS1.0 and IMS2.0 data messages: bulletins (also called ISF) and waveforms."""
