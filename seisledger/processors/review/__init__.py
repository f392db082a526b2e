"""The processing that analysts set off, and how automatic processing gives way to their decisions."""
