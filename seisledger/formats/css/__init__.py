"""The flat files of the Center for Seismic Studies schema 3.0 (Anderson and others 1990), and its kin."""
