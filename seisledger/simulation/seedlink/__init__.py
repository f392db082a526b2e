"""A SeedLink server, versions 3 and 4, for simulated records."""
