"""A simulated network: its stations, events, records and faults. Processing never imports it."""
