"""The built-in formats of `export`."""
